//! The `value` command.

use crate::output::{Folder, Rows, text};
use crate::portfolio::{Placed, Portfolio};
use crate::run::{Data, Run};
use crate::valuation::{Valuation, Valuer, named};
use crate::{Error, Job, Outcome, Result};
use modelpoint_actuarial::Metric;
use modelpoint_tables::Frame;
use ndarray::ArrayView2;
use serde_json::json;
use std::fmt::Write;

/// Projects every policy under the base and each stress, and writes the totals.
///
/// A run file with imported results and no products gets the totals of those results.
pub fn value(job: &Job) -> Result<Outcome> {
    let run = Run::resolve(job)?;
    let _span = tracing::info_span!("run", id = run.id).entered();
    let imported = run.assumptions.scenarios.is_empty();
    if imported && job.per_policy {
        return Err(Error::Input("--per-policy needs a [products.NAME] to project".into()));
    }
    let mut folder = Folder::prepare(&job.out)?;
    let Data { portfolio, results } = run.read(&run.reader(), imported)?;
    let mut totals = Rows::new(["scenario", "metric", "value"]);
    let mut headline = Vec::new();
    for set in &results {
        set.metrics.iter().for_each(|metric| totals.push((&set.name, &metric.name, metric.values.iter().sum::<f64>())));
        headline.push(vec![set.name.clone(), format!("{} imported metrics summed", set.metrics.len())]);
    }
    if !imported {
        let metrics = run.metrics();
        let mut cashflows = Rows::new(["scenario", "year", "component", "value"]);
        headline.push(["scenario", "pv_net_cf", "bel"].map(String::from).into());
        for (scenario, valuation) in run.assumptions.scenarios.iter().zip(project(&run, &portfolio, &mut folder)?) {
            let mean = valuation.mean();
            named(&metrics, &mean).into_iter().for_each(|(metric, value)| totals.push((&scenario.name, metric, value)));
            let flows: Vec<_> = metrics
                .iter()
                .filter(|metric| **metric <= Metric::NetCashFlow)
                .map(|&metric| (metric, valuation.flows(metric)))
                .collect();
            for year in 0..valuation.by_year.nrows() {
                flows.iter().for_each(|(metric, flows)| {
                    cashflows.push((&scenario.name, year + 1, metric.flow_name(), flows[year]))
                });
            }
            let net = mean[Metric::NetCashFlow as usize];
            headline.push(vec![scenario.name.clone(), text::money(net), text::money(-net)]);
        }
        folder.table("cashflows.csv", &cashflows.into())?;
    }
    folder.table("totals.csv", &totals.into())?;
    let mut summary = format!("Valued {}.\n{}", text::portfolio(&portfolio), text::table(&headline));
    write!(summary, "{}", folder.commit(&run, "value", &portfolio, json!({}))?).ok();
    Ok(Outcome { summary, within_tolerance: true })
}

/// The valuation under each scenario. Per-policy values go to their file as they arrive.
fn project(run: &Run, portfolio: &Portfolio, folder: &mut Folder) -> Result<Vec<Valuation>> {
    let pool = run.connect()?;
    run.timeline.begin("project");
    let (valuer, metrics) = (Valuer { run, pool: &pool, portfolio }, run.metrics());
    let paths: Vec<u32> = (0..run.economy().map_or(1, |economy| economy.scenario_count()) as u32).collect();
    let mut writer = run.job.per_policy.then(|| folder.stream("present_values.csv")).transpose()?;
    let mut valuations = Vec::new();
    for scenario in &run.assumptions.scenarios {
        let mut write = |placed: &Placed, values: ArrayView2<f64>| {
            let own = run.model(placed.shard.product).map_or(&[][..], |model| model.shape().metrics);
            let frame = Frame::default().with_texts("scenario", placed.rows.iter().map(|_| &scenario.name));
            let frame = frame.with(&portfolio.id_name, portfolio.ids.take(&placed.rows));
            let frame = metrics.iter().fold(frame, |frame, metric| match own.iter().position(|own| own == metric) {
                Some(at) if at < values.nrows() => frame.with(metric.name(), values.row(at).to_vec()),
                _ => frame.with(metric.name(), vec![0.0; placed.rows.len()]),
            });
            writer.as_mut().map_or(Ok(()), |writer| writer.append(&frame))
        };
        valuations.push(valuer.value(&scenario.stress, &paths, run.job.per_policy.then_some(&mut write))?);
    }
    run.timeline.begin("write");
    writer.map_or(Ok(()), |writer| writer.finish())?;
    Ok(valuations)
}
