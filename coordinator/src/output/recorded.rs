//! Sets a validation that was computed again beside the one that an output folder holds.

use super::record::Record;
use super::validation::{CASH_FLOWS_FILE, CONTROLS_FILE, TOTALS_FILE, TOTALS_HEADER, tables};
use crate::Result;
use crate::inputs::read_bytes;
use crate::settings::{Methods, Use};
use crate::validation::{Comparison, Validation};
use modelpoint_tables::{ReadOptions, Source};
use modelpoint_worker::storage::Location;
use std::collections::HashMap;

/// One line of a file.
struct Recorded {
    purpose: Use,
    actual: f64,
    estimate: f64,
}

/// What came of the comparison.
#[derive(Default)]
pub(crate) struct Reconciled {
    /// How many figures were compared.
    pub figures: usize,
    pub faults: Vec<String>,
}

pub(crate) fn differ(now: f64, then: f64) -> bool {
    (now - then).abs() > 1e-10 * now.abs().max(then.abs()) + 1e-9
}

/// The cells that say which figure a line is. Its standing and its path are findings.
fn key(header: &[&str], cells: impl IntoIterator<Item = String>) -> Vec<String> {
    header
        .iter()
        .zip(cells)
        .filter(|(name, _)| !["use", "path"].contains(name))
        // An apostrophe may mark the cell as text.
        .map(|(_, cell)| cell.trim_start_matches('\'').trim().to_owned())
        .collect()
}

/// Each line, with its key.
fn read(folder: &Location, file: &str, header: &[&str]) -> Result<Vec<(Vec<String>, Recorded)>> {
    let source = Source::from_bytes(
        file,
        read_bytes(&folder.join(file), false)?,
        &ReadOptions::default().expecting(["estimate"]),
    )?;
    let columns = header.iter().map(|name| source.require(name)).collect::<std::result::Result<Vec<_>, _>>()?;
    let purpose = source.find("use")?;
    let figures = [source.require("actual")?, source.require("estimate")?];
    let lines = source.read(|chunk| {
        let [actual, estimate] = figures.map(|column| chunk.numbers(column));
        let line = |row: usize| {
            let is_fitted = purpose.is_some_and(|column| chunk.column(column).text(row) == Use::Calibrate.name());
            let purpose = if is_fitted { Use::Calibrate } else { Use::Validate };
            let cells = columns.iter().map(|&column| chunk.column(column).text(row));
            (key(header, cells), Recorded { purpose, actual: actual[row], estimate: estimate[row] })
        };
        (0..chunk.rows()).map(line).collect()
    })?;
    Ok(lines)
}

/// The lines of a folder's validation.csv, which has no gross amounts.
pub(crate) fn recorded_totals(folder: &Location) -> Result<Vec<Comparison>> {
    let comparison = |(key, line): (Vec<String>, Recorded)| {
        Comparison::new(&key[0], line.purpose, &key[1], [line.actual, line.estimate, line.actual.abs()])
    };
    Ok(read(folder, TOTALS_FILE, TOTALS_HEADER)?.into_iter().map(comparison).collect())
}

/// Compares each figure, and gives `validation` the standings on record. Unless it is `full`, and so has the
/// policies' own figures, it gets those from the record too.
pub(crate) fn reconcile(
    folder: &Location,
    record: &Record,
    validation: &mut Validation,
    full: bool,
) -> Result<Reconciled> {
    let mut found = Reconciled::default();
    for table in tables(validation) {
        if record.methods_version == Methods::FIRST && [CASH_FLOWS_FILE, CONTROLS_FILE].contains(&table.file) {
            // Its verdict did not rest on these.
            continue;
        }
        let is_listed = record.outputs.iter().any(|output| output.path == table.file);
        let lines = if is_listed { read(folder, table.file, table.header)? } else { Vec::new() };
        let mut recorded: HashMap<Vec<String>, Recorded> = lines.into_iter().collect();
        for (cells, now) in table.lines {
            let key = key(table.header, cells);
            let (place, then) = (format!("{}, {}", table.file, key.join(", ")), recorded.remove(&key));
            let Some(then) = then else {
                // Without the policies, a challenge is not known to make no difference to them.
                found
                    .faults
                    .extend((full || !table.file.contains("challenge")).then(|| format!("{place} is not on record")));
                now.actual = now.estimate;
                continue;
            };
            // Which path is the worst depends on the policies.
            let is_known = full || !key.iter().any(|cell| ["worst_path", "highest_bel"].contains(&cell.as_str()));
            if full && differ(now.actual, then.actual) {
                found.faults.push(format!("{place}: the policies give {}, not {}", now.actual, then.actual));
            } else if is_known && differ(now.estimate, then.estimate) {
                found.faults.push(format!("{place}: the points give {}, not {}", now.estimate, then.estimate));
            }
            (now.purpose, now.actual, now.estimate) = (then.purpose, then.actual, then.estimate);
            found.figures += usize::from(is_known);
        }
        // Without the policies, neither is a segment or a group that has no point.
        let is_complete = full || !["segment", "group"].contains(&table.header[0]);
        found.faults.extend(
            (is_complete && !recorded.is_empty())
                .then(|| format!("{} has figures that the run does not give", table.file)),
        );
    }
    Ok(found)
}
