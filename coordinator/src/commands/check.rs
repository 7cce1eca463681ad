//! The `check` command: reads everything, and runs nothing.

use crate::error::both;
use crate::grouping::Method;
use crate::inputs::{Fingerprint, Portfolio, Reader, ResultSet};
use crate::output::ensure_writable;
use crate::run::Run;
use crate::validation::check_challenge;
use crate::{Error, Job, Result, text};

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
    note(Method::new(&run.settings.compress).map(drop));
    if run.settings.compress.points.is_some() || run.settings.compress.tolerance.is_some() {
        check_challenge(&run);
    }
    let reader = Reader { attributes: &run.settings.compress.attributes, set_aside: true, ..run.reader() };
    let (portfolio, results) = run.open(&reader, true);
    let mut totals = String::new();
    if let Ok(portfolio) = &portfolio {
        note(run.examine(portfolio));
        note(control_totals(&run, portfolio).map(|text| totals = text));
        totals.extend((portfolio.left_out > 0).then(|| portfolio.left_out_in_words() + "\n"));
        note(ensure_writable(&run, portfolio));
        match portfolio.set_aside.faults.clone().into_result() {
            Err(error) if run.reader().set_aside => totals += &format!("These will be set aside:\n{error}\n"),
            found => note(found.map_err(Error::from)),
        }
        note(run.fix_economy(portfolio.years().max(1)).map(drop));
    }
    note(both(portfolio, results).and_then(|(portfolio, files)| {
        for set in ResultSet::join(&run.settings, &files, &portfolio, &run.inputs)? {
            totals += &format!(
                "Results {:?} ({}): {}\n",
                set.name,
                set.purpose.name(),
                text::counted(set.metrics.len(), "metric")
            );
        }
        Ok(())
    }));
    note(run.tell_warnings());
    let file = |input: &Fingerprint| {
        format!("{}\n{}", input.path, input.notes.iter().map(|note| format!("  {note}\n")).collect::<String>())
    };
    let warnings = run.inputs.warnings.all().len();
    let verdict = if warnings > 0 {
        format!("No faults, and {}.", text::counted(warnings, "warning"))
    } else {
        "No faults.".into()
    };
    let files: String = run.inputs.fingerprints().iter().map(file).collect();
    Ok(Checked {
        summary: format!("{files}{totals}{}", if faults.is_none() { &verdict } else { "" }).trim_end().to_owned(),
        faults,
    })
}

fn control_totals(run: &Run, portfolio: &Portfolio) -> Result<String> {
    let mut text = format!("Sound: {}.\n", portfolio.size_in_words());
    for segments in portfolio.products() {
        let (product, shards) = (segments[0].key.product, portfolio.shards_of(segments));
        let mut rows = vec![
            vec!["rows".into(), text::count(segments.iter().map(|segment| segment.rows).sum())],
            vec!["policy_count".into(), text::money(shards.iter().map(|placed| placed.policies).sum())],
            vec!["past their term".into(), text::count(portfolio.expired_of(product))],
        ];
        let amounts = run.product(product).map_or(Ok(Vec::new()), |product| portfolio.amounts(product, segments))?;
        rows.extend(amounts.into_iter().map(|(name, total)| vec![format!("{name} × count"), text::money(total)]));
        text += &format!(
            "{}\n{}",
            product.map_or("All products", |product| &run.assumptions.product_names[product as usize]),
            text::table(&rows)
        );
    }
    Ok(text)
}
