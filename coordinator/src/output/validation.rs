//! The tables of a validation.

use super::folder::Folder;
use super::rows::{Rows, Value};
use crate::Result;
use crate::validation::{Comparison, Validation};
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

/// Those that a verdict rests on.
pub(super) fn tables(validation: &mut Validation) -> [Table<'_>; 8] {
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
        ..
    } = validation;
    let paths = paths.iter_mut().map(|row| {
        let [scenario, purpose, metric] = cells(&row.comparison);
        (vec![scenario, purpose, row.statistic.name().into(), row.path.clone(), metric], &mut row.comparison)
    });
    let capital = capital.iter_mut().map(|own| (vec![own.metric.clone(), own.purpose.name().into()], own));
    let (plain, by_segment) = (&["scenario", "use", "metric"], &["segment", "scenario", "use", "metric"]);
    [
        Table { file: "validation.csv", header: plain, lines: totals(own.iter_mut().chain(attributes)) },
        Table { file: "validation_challenge.csv", header: plain, lines: totals(challenge) },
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
    ]
}

pub(crate) fn write_validation(validation: &mut Validation, folder: &mut Folder) -> Result<()> {
    let mut files = Vec::new();
    for Table { file, header, lines } in tables(validation) {
        let mut rows = Rows::new(header.iter().chain(&["actual", "estimate", "error"]));
        for (cells, own) in lines {
            let figures = [own.actual, own.estimate, own.error()].map(Value::from);
            rows.push(cells.into_iter().map(Value::from).chain(figures).collect::<Vec<_>>());
        }
        files.push((file, rows));
    }
    let mut flows = Rows::new(["scenario", "use", "year", "actual", "estimate", "difference"]);
    for (year, own) in &validation.cash_flows {
        flows.push((&own.scenario, own.purpose.name(), *year, own.actual, own.estimate, own.estimate - own.actual));
    }
    let mut controls = Rows::new(["product", "column", "actual", "estimate", "error"]);
    validation
        .controls
        .iter()
        .for_each(|own| controls.push((&own.scenario, &own.metric, own.actual, own.estimate, own.error())));
    files.extend([("validation_cashflows.csv", flows), ("control_totals.csv", controls)]);
    let frames = files.into_iter().map(|(file, rows)| (file, Frame::from(rows)));
    frames.filter(|(_, frame)| frame.rows() > 0).try_for_each(|(file, frame)| folder.table(file, &frame))
}
