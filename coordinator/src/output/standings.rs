//! The tables and the report of `compare`.

use super::folder::Folder;
use super::report::about;
use super::rows::{Rows, Value};
use crate::inputs::Portfolio;
use crate::validation::Standing;
use crate::{Result, text};

/// Writes them, and gives the summary's table.
pub(crate) fn write_standings(
    standings: &[Standing],
    portfolio: &Portfolio,
    budget: usize,
    folder: &mut Folder,
) -> Result<String> {
    folder.table("compare.csv", &table(standings).into())?;
    folder.table("compare_errors.csv", &errors(standings).into())?;
    let report = folder.report.insert(about("Comparison of methods", portfolio));
    report.card("Model points", text::count(budget), "at most, for each method");
    let held_out = standings.iter().filter_map(|standing| Some((standing.held_out?[0], &standing.method)));
    if let Some((error, method)) = held_out.min_by(|a, b| a.0.total_cmp(&b.0)) {
        report.card("Least worst held-out error", text::percent(error), format!("by {method}"));
    }
    let remark = "Absolute errors of every present value. R² compares each cluster's net present value with its point's. The seconds cover the fit.";
    report.section("Methods", remark).summary_table("compare", &headline(standings));
    Ok(text::table(&headline(standings)))
}

fn errors(standings: &[Standing]) -> Rows {
    let mut rows = Rows::new(["method", "scenario", "use", "metric", "actual", "estimate", "error"]);
    for Standing { method, totals, .. } in standings {
        for own in totals {
            rows.push((method, &own.scenario, own.purpose.name(), &own.metric, own.actual, own.estimate, own.error()));
        }
    }
    rows
}

fn table(standings: &[Standing]) -> Rows {
    let errors = ["fitted", "held_out"]
        .into_iter()
        .flat_map(|kind| ["max", "mean", "median"].map(|statistic| format!("{kind}_{statistic}")));
    let mut rows = Rows::new(
        ["method".into(), "points".into()].into_iter().chain(errors).chain(["r_squared".into(), "seconds".into()]),
    );
    for standing in standings {
        let errors = [standing.fitted, standing.held_out]
            .into_iter()
            .flat_map(|errors| (0..3).map(move |at| errors.map(|errors| errors[at])));
        let figures = errors.chain([standing.r_squared, Some(standing.seconds)]).map(Value::from);
        rows.push(
            [Value::from(&standing.method), standing.points.into()].into_iter().chain(figures).collect::<Vec<_>>(),
        );
    }
    rows
}

fn headline(standings: &[Standing]) -> Vec<Vec<String>> {
    let row = |standing: &Standing| {
        let errors = [standing.held_out, standing.fitted]
            .into_iter()
            .flat_map(|errors| (0..3).map(move |at| errors.map_or("-".into(), |errors| text::percent(errors[at]))));
        let rest = [standing.r_squared.map_or("-".into(), |r| format!("{r:.4}")), format!("{:.2}", standing.seconds)];
        [standing.method.clone(), text::count(standing.points)].into_iter().chain(errors).chain(rest).collect()
    };
    let header =
        ["method", "points", "held out: max", "mean", "median", "fitted: max", "mean", "median", "R²", "seconds"];
    [header.map(String::from).to_vec()].into_iter().chain(standings.iter().map(row)).collect()
}
