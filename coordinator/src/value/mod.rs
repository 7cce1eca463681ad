//! The `value` command.

mod report;
mod tables;

use crate::output::{Folder, Rows, text};
use crate::portfolio::{Placed, Reader, ResultSet};
use crate::report::Cell;
use crate::report::valuation::{about, capital_label};
use crate::run::{Data, Run};
use crate::valuation::{Condensed, PolicySink, Request, Valuation, Valuer};
use crate::{Engine, Error, Job, Outcome, Result, scenarios};
use modelpoint_tables::Frame;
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
    let portfolio = run.read(&Reader { segment_by: &job.by, ..run.reader() }, false, 0)?.portfolio;
    let pool = run.connect("value")?;
    let valuer = Valuer { run, pool: &pool, portfolio: &portfolio };
    let (valuations, crossing) = project(&valuer, &mut folder)?;
    let capital = run
        .assumptions
        .solvency2
        .as_ref()
        .map(|solvency2| solvency2.figures(&valuer, &run.paths(), &valuations[0]))
        .transpose()?
        .unwrap_or_default();
    run.timeline.begin("write");
    folder.report = Some(report::report(run, &portfolio, &valuations, &capital));
    let mut summary = format!(
        "Valued {}.\n{}",
        text::portfolio(&portfolio),
        tables::write(run, &portfolio, &valuations, &mut folder)?
    );
    if let Some(solvency2) = &run.assumptions.solvency2 {
        let mut rows = Rows::new(["metric", "value"]);
        capital.iter().for_each(|figure| rows.push((figure.name, figure.value)));
        folder.table("solvency2.csv", &rows.into())?;
        folder.table("solvency2_curves.csv", &solvency2.curves(run)?.table().into())?;
        let shown = capital.iter().filter(|figure| ["life", "risk_margin"].contains(&figure.name));
        shown.for_each(|figure| summary += &format!("{}: {}\n", capital_label(figure.name), text::money(figure.value)));
    }
    summary += &scenarios::write_evidence(run, &mut folder)?;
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
    let mut totals = Rows::new(["scenario", "metric", "value"]);
    for set in &results {
        set.metrics.iter().for_each(|metric| totals.push((&set.name, &metric.name, metric.values.iter().sum::<f64>())));
    }
    folder.table("totals.csv", &totals.into())?;
    let row = |set: &ResultSet| {
        set.metrics
            .iter()
            .map(|metric| {
                vec![Cell::from(&set.name), Cell::from(&metric.name), Cell::money(metric.values.iter().sum())]
            })
            .collect::<Vec<_>>()
    };
    let report = folder.report.insert(about("Imported results", &portfolio));
    report.section("Totals", "Nothing was projected.").table(
        "totals",
        "",
        &["Result set", "Metric", "Value"],
        results.iter().flat_map(row),
    );
    let written = folder.commit(run, "value", Some(&portfolio), json!({}))?;
    Ok(Outcome {
        summary: format!("Summed the imported results of {}.\n{written}", text::portfolio(&portfolio)),
        within_tolerance: true,
    })
}

/// The valuation under each scenario, and the most rows that the analytic engine left out of one.
/// Per-policy values go to their file as they arrive.
fn project(valuer: &Valuer, folder: &mut Folder) -> Result<(Vec<Valuation>, usize)> {
    let Valuer { run, portfolio, .. } = valuer;
    run.timeline.begin("project");
    let (metrics, paths) = (run.metrics(), run.paths());
    let mut writer = run.job.per_policy.then(|| folder.stream("present_values.csv")).transpose()?;
    let (mut valuations, mut crossing) = (Vec::new(), 0);
    for scenario in &run.assumptions.scenarios {
        let write: &mut PolicySink = &mut |placed: &Placed, values: ArrayView2<f64>| {
            let own = run.model(placed.shard.product).map_or(&[][..], |model| model.shape().metrics);
            let frame = Frame::default().with_texts("scenario", placed.rows.iter().map(|_| &scenario.name));
            let frame = frame.with(&portfolio.id_name, portfolio.ids.take(&placed.rows));
            let frame = metrics.iter().fold(frame, |frame, metric| match own.iter().position(|own| own == metric) {
                Some(at) if at < values.nrows() => frame.with(metric.name(), values.row(at).to_vec()),
                _ => frame.with(metric.name(), vec![0.0; placed.rows.len()]),
            });
            writer.as_mut().map_or(Ok(()), |writer| writer.append(&frame))
        };
        let condensed =
            (run.job.engine == Engine::Analytic).then(|| Condensed::new(valuer, &scenario.stress)).transpose()?;
        crossing = condensed.as_ref().map_or(0, Condensed::crossing).max(crossing);
        let request = Request { stress: &scenario.stress, paths: &paths, condensed: condensed.as_ref() };
        valuations.push(valuer.with_certainty_equivalent(request, run.job.per_policy.then_some(write))?);
    }
    writer.map_or(Ok(()), |writer| writer.finish())?;
    Ok((valuations, crossing))
}
