//! The `check` command: reads everything, and runs nothing.

use crate::error::both;
use crate::output::text;
use crate::portfolio::{Portfolio, Reader, ResultSet};
use crate::run::Run;
use crate::{Error, Job, Result, compress};

/// What a check found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Checked {
    /// What was detected in each file, and the control totals of the rows that are sound.
    pub summary: String,
    /// Every fault that would stop a run.
    pub faults: Option<Error>,
}

/// Reads a job's run file and every file that it names. It writes nothing and needs no worker.
pub fn check(job: &Job) -> Result<Checked> {
    let (run, mut faults) = Run::resolve_partly(job)?;
    let mut note = |result: Result<()>| faults = both(faults.clone().map_or(Ok(()), Err), result).err();
    note(compress::check_settings(&run));
    let reader = Reader { attributes: &run.settings.compress.attributes, set_aside: true, ..run.reader() };
    let (portfolio, results) = (
        reader.open(&run.inputs).and_then(|sources| reader.read(sources)),
        ResultSet::open(&run.settings, &run.inputs),
    );
    let mut totals = String::new();
    if let Ok(portfolio) = &portfolio {
        totals = control_totals(&run, portfolio);
        match portfolio.set_aside.faults.clone().into_result() {
            Err(error) if run.reader().set_aside => totals += &format!("These will be set aside:\n{error}\n"),
            found => note(found.map_err(Error::from)),
        }
        note(run.fix_economy(portfolio.years().max(1)).map(drop));
    }
    note(both(portfolio, results).and_then(|(portfolio, sources)| {
        for set in ResultSet::join(&run.settings, sources, &portfolio)? {
            totals += &format!(
                "Results {:?} ({}): {}\n",
                set.name,
                set.purpose.name(),
                text::counted(set.metrics.len(), "metric")
            );
        }
        Ok(())
    }));
    let file = |input: &crate::inputs::Fingerprint| {
        format!("{}\n{}", input.path, input.notes.iter().map(|note| format!("  {note}\n")).collect::<String>())
    };
    let files: String = run.inputs.fingerprints().iter().map(file).collect();
    Ok(Checked {
        summary: format!("{files}{totals}{}", if faults.is_none() { "No faults." } else { "" }).trim_end().to_owned(),
        faults,
    })
}

fn control_totals(run: &Run, portfolio: &Portfolio) -> String {
    let mut text = format!("Sound: {}.\n", text::portfolio(portfolio));
    for segments in portfolio.products() {
        let (product, shards) = (segments[0].key.product, portfolio.shards_of(segments));
        let mut rows = vec![
            vec!["rows".into(), text::count(segments.iter().map(|segment| segment.rows).sum())],
            vec!["policy_count".into(), text::money(shards.iter().map(|placed| placed.policies).sum())],
            vec!["past their term".into(), text::count(shards.iter().map(|placed| placed.expired).sum())],
        ];
        for (at, name) in run.model(product).map_or(&[][..], |model| model.shape().amounts).iter().enumerate() {
            let amounts = shards
                .iter()
                .flat_map(|placed| placed.shard.policies.amounts[at].iter().zip(&placed.shard.policies.count));
            rows.push(vec![
                format!("{name} × count"),
                text::money(amounts.map(|(amount, count)| amount * count).sum()),
            ]);
        }
        text += &format!(
            "{}\n{}",
            product.map_or("All products", |product| &run.assumptions.product_names[product as usize]),
            text::table(&rows)
        );
    }
    text
}
