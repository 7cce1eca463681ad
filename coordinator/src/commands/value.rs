//! The `value` command.

use crate::inputs::{Placed, Reader};
use crate::output::{
    Folder, PerPolicy, present_values, results_report, valuation_report, write_capital, write_martingale,
    write_result_totals, write_valuations,
};
use crate::run::{Data, Run};
use crate::valuation::{Condensed, PathSet, PolicySink, Request, Valuation, Valuer};
use crate::{Engine, Error, Job, Outcome, Result, text};
use ndarray::ArrayView2;
use serde_json::json;

/// Projects every policy under the base and each stress, and writes the totals.
///
/// A run file with imported results and no products gets the totals of those results.
pub fn value(job: &Job) -> Result<Outcome> {
    value_run(&Run::resolve(job)?)
}

pub(crate) fn value_run(run: &Run) -> Result<Outcome> {
    let (job, _span) = (run.job, run.span.enter());
    if run.assumptions.products.is_empty() {
        return sum_results(run);
    }
    let exceptions = match job.engine {
        Engine::Full => Vec::new(),
        Engine::Analytic if job.per_policy => {
            return Err(Error::Input(
                "the analytic engine sums policies before it values them, so --per-policy needs --engine full".into(),
            ));
        }
        Engine::Analytic => Condensed::exceptions(run)?,
    };
    let mut folder = Folder::prepare(&job.out)?;
    let portfolio =
        run.read(&Reader { segment_by: &job.by, by_spcode: &false.into(), ..run.reader() }, false, 0)?.portfolio;
    folder.ensure_spares_inputs(run, &["totals.csv", "cashflows.csv"])?;
    let pool = run.connect("value")?;
    let valuer = Valuer { run, pool: &pool, portfolio: &portfolio };
    let (valuations, crossing) = project(&valuer, &mut folder)?;
    let solvency2 = run.assumptions.solvency2.as_ref();
    let capital = solvency2.map(|own| own.figures(&valuer, &PathSet::all(run), &valuations[0])).transpose()?;
    run.timeline.begin("write");
    folder.report =
        Some(valuation_report(run, &portfolio, &valuations, capital.as_ref().map_or(&[], |own| &own.figures)));
    let mut summary = format!(
        "Valued {}.\n{}",
        portfolio.size_in_words(),
        write_valuations(run, &portfolio, &valuations, &mut folder)?
    );
    if let Some((solvency2, capital)) = solvency2.zip(capital) {
        summary += &write_capital(solvency2, &capital, &solvency2.curves(run)?, &mut folder)?;
    }
    summary += &write_martingale(run, &mut folder)?;
    if crossing > 0 {
        summary += &format!(
            "Projected in full, as they may cross a max: up to {} in a scenario.\n",
            text::counted(crossing, "row")
        );
    }
    exceptions.iter().for_each(|why| summary += &format!("Projected in full, {why}.\n"));
    let results = json!({ "engine": job.engine, "by": job.by, "crossing_rows": crossing });
    summary += &folder.commit(run, "value", Some(&portfolio), results)?;
    Ok(Outcome { summary, within_tolerance: true })
}

fn sum_results(run: &Run) -> Result<Outcome> {
    if run.job.per_policy || !run.job.by.is_empty() || run.job.engine != Engine::Full {
        return Err(Error::Input("--per-policy, --by and --engine need a [products.NAME] to project".into()));
    }
    let mut folder = Folder::prepare(&run.job.out)?;
    let Data { portfolio, results } = run.read(&run.reader(), true, 0)?;
    write_result_totals(&results, &mut folder)?;
    folder.report = Some(results_report(&portfolio, &results));
    let written = folder.commit(run, "value", Some(&portfolio), json!({}))?;
    Ok(Outcome {
        summary: format!("Summed the imported results of {}.\n{written}", portfolio.size_in_words()),
        within_tolerance: true,
    })
}

/// The valuation under each scenario, and the most rows that the analytic engine left out of one.
/// Per-policy values go to their file as they arrive.
fn project(valuer: &Valuer, folder: &mut Folder) -> Result<(Vec<Valuation>, usize)> {
    let Valuer { run, pool, portfolio } = valuer;
    run.timeline.begin("project");
    let paths = PathSet::all(run);
    let reading = portfolio.book.reading();
    let mut writer =
        run.job.per_policy.then(|| PerPolicy::new(run, reading, folder, "present_values", false)).transpose()?;
    let (mut valuations, mut crossing) = (Vec::new(), 0);
    for scenario in &run.assumptions.scenarios {
        let write: &mut PolicySink = &mut |placed: &Placed, values: ArrayView2<f64>| {
            let part = present_values(run, portfolio, &scenario.name, placed, values);
            writer.as_mut().map_or(Ok(()), |writer| writer.append(part))
        };
        let condensed = (run.job.engine == Engine::Analytic)
            .then(|| Condensed::new(run, pool, portfolio, &scenario.stress))
            .transpose()?;
        crossing = condensed.as_ref().map_or(0, Condensed::crossing).max(crossing);
        let request = Request { stress: &scenario.stress, paths: &paths, condensed: condensed.as_ref() };
        valuations.push(valuer.with_certainty_equivalent(request, run.job.per_policy.then_some(write))?);
    }
    writer.map_or(Ok(()), |writer| writer.finish())?;
    Ok((valuations, crossing))
}
