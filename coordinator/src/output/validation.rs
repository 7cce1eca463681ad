//! The tables of a validation.

use super::folder::Folder;
use super::rows::{Rows, Value};
use crate::Result;
use crate::validation::{Comparison, Validation, Verdict};
use modelpoint_tables::Frame;

/// One line of a table: the cells that say which figure it is, and that figure.
pub(super) type Line<'a> = (Vec<String>, &'a mut Comparison);

/// A file, the names of its first columns, and its lines. The figures follow in three more columns.
pub(super) struct Table<'a> {
    pub file: &'static str,
    pub header: &'static [&'static str],
    pub lines: Vec<Line<'a>>,
}

fn cells(own: &Comparison) -> [String; 3] {
    [own.scenario.clone(), own.purpose.name().into(), own.metric.clone()]
}

fn totals<'a>(comparisons: impl IntoIterator<Item = &'a mut Comparison>) -> Vec<Line<'a>> {
    comparisons.into_iter().map(|own| (cells(own).into(), own)).collect()
}

fn within(comparisons: &mut [(String, Comparison)]) -> Vec<Line<'_>> {
    comparisons.iter_mut().map(|(name, own)| ([name.clone()].into_iter().chain(cells(own)).collect(), own)).collect()
}

pub(super) const TOTALS_FILE: &str = "validation.csv";
pub(super) const TOTALS_HEADER: &[&str] = &["scenario", "use", "metric"];
pub(super) const CASH_FLOWS_FILE: &str = "validation_cashflows.csv";
pub(super) const CONTROLS_FILE: &str = "control_totals.csv";

/// Those that a verdict rests on.
pub(super) fn tables(validation: &mut Validation) -> [Table<'_>; 10] {
    let Validation {
        totals: own,
        attributes,
        segments,
        challenge,
        challenge_segments,
        groups,
        paths,
        economy,
        capital,
        cash_flows,
        controls,
        ..
    } = validation;
    let paths = paths.iter_mut().map(|row| {
        let [scenario, purpose, metric] = cells(&row.comparison);
        (vec![scenario, purpose, row.statistic.name().into(), row.path.clone(), metric], &mut row.comparison)
    });
    let capital = capital.iter_mut().map(|own| (vec![own.metric.clone(), own.purpose.name().into()], own));
    let cash_flows = cash_flows
        .iter_mut()
        .map(|(year, flow)| (vec![flow.scenario.clone(), flow.purpose.name().into(), year.to_string()], flow));
    let controls = controls.iter_mut().map(|control| (vec![control.scenario.clone(), control.metric.clone()], control));
    let by_segment = &["segment", "scenario", "use", "metric"];
    [
        Table { file: TOTALS_FILE, header: TOTALS_HEADER, lines: totals(own.iter_mut().chain(attributes)) },
        Table { file: "validation_challenge.csv", header: TOTALS_HEADER, lines: totals(challenge) },
        Table { file: "validation_segments.csv", header: by_segment, lines: within(segments) },
        Table { file: "validation_challenge_segments.csv", header: by_segment, lines: within(challenge_segments) },
        Table { file: "validation_groups.csv", header: &["group", "scenario", "use", "metric"], lines: within(groups) },
        Table {
            file: "validation_paths.csv",
            header: &["scenario", "use", "statistic", "path", "metric"],
            lines: paths.collect(),
        },
        Table {
            file: "validation_economy.csv",
            header: &["year", "series", "use", "statistic"],
            lines: within(economy),
        },
        Table { file: "solvency2.csv", header: &["metric", "use"], lines: capital.collect() },
        Table { file: CASH_FLOWS_FILE, header: &["scenario", "use", "year"], lines: cash_flows.collect() },
        Table { file: CONTROLS_FILE, header: &["product", "column"], lines: controls.collect() },
    ]
}

/// The figures that are beyond their tolerance, from the one that is furthest.
fn failures(verdict: &Verdict) -> Rows {
    let header = ["among", "within", "scenario", "use", "metric", "actual", "estimate", "judged_error", "tolerance"];
    let mut rows = Rows::new(header);
    for failure in &verdict.failures {
        let comparison = &failure.comparison;
        let paths = if failure.held_out_paths { "held-out paths" } else { "" };
        let mut row = vec![failure.among().into(), failure.within.as_deref().unwrap_or(paths).into()];
        row.extend(cells(comparison).map(Value::from));
        row.extend([comparison.actual, comparison.estimate, failure.error].map(Value::from));
        row.push(comparison.tolerance.into());
        rows.push(row);
    }
    rows
}

pub(crate) fn write_validation(validation: &mut Validation, verdict: &Verdict, folder: &mut Folder) -> Result<()> {
    let mut files = vec![("validation_failures.csv", failures(verdict))];
    for Table { file, header, lines } in tables(validation) {
        let is_by_year = file == CASH_FLOWS_FILE;
        let mut rows =
            Rows::new(header.iter().chain(&["actual", "estimate", if is_by_year { "difference" } else { "error" }]));
        for (cells, comparison) in lines {
            let mut row: Vec<Value> = cells.iter().map(Value::from).collect();
            let mut gap = comparison.error();
            if is_by_year {
                row[2] = cells[2].parse::<f64>().ok().into();
                gap = comparison.estimate - comparison.actual;
            }
            row.extend([comparison.actual, comparison.estimate, gap].map(Value::from));
            rows.push(row);
        }
        files.push((file, rows));
    }
    let frames = files.into_iter().map(|(file, rows)| (file, Frame::from(rows)));
    frames.filter(|(_, frame)| frame.rows() > 0).try_for_each(|(file, frame)| folder.table(file, &frame))
}
