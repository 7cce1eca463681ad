//! What an example of the library is made of.

use crate::example::sampler::Sampler;
use modelpoint_tables::Frame;

/// A generated cell.
pub(crate) enum Cell {
    Whole(i32),
    Amount(f64),
    Text(String),
}

/// A policy's cells, each with its column.
pub(crate) type Row = Vec<(&'static str, Cell)>;

pub(crate) struct Entry {
    pub name: &'static str,
    /// The run file's keys for the product.
    pub keys: &'static str,
    /// The run file's `[economy]`, and any stress of its own.
    pub economy: &'static str,
    /// Further CSV files, by name.
    pub tables: fn(&mut Sampler) -> Vec<(&'static str, String)>,
    pub policy: fn(&mut Sampler) -> Row,
}

/// The day on which the examples are valued.
pub(crate) const VALUATION_DATE: &str = "2025-12-31";

pub(super) const FLAT_RATE: &str = "[economy]\nrate = 0.03\n";

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

pub(super) fn sex(female: bool) -> Cell {
    if female { "F" } else { "M" }.into()
}

/// A day in the month that lies so many before the valuation date's.
pub(super) fn months_ago(sampler: &mut Sampler, months: i32) -> Cell {
    let month = 12 * 2025 + 11 - months;
    Cell::Text(format!("{}-{:02}-{:02}", month / 12, month % 12 + 1, sampler.between(1, 28)))
}

/// An amount in whole hundreds.
pub(super) fn hundreds(sampler: &mut Sampler, median: f64, sigma: f64) -> f64 {
    100.0 * (sampler.log_normal(median, sigma) / 100.0).ceil()
}

pub(super) fn csv(header: &str, lines: impl IntoIterator<Item = String>) -> String {
    [header.to_owned()].into_iter().chain(lines).map(|line| line + "\n").collect()
}

/// Adds the columns of one or more rows to a frame.
pub(crate) fn with_rows(frame: Frame, rows: &[Row]) -> Frame {
    rows[0].iter().enumerate().fold(frame, |frame, (at, (name, first))| {
        let cells = rows.iter().map(|row| &row[at].1);
        match first {
            Cell::Whole(_) => {
                let whole = |cell: &Cell| if let Cell::Whole(whole) = cell { Some(i64::from(*whole)) } else { None };
                frame.with(name, cells.map(whole).collect::<Vec<_>>())
            }
            Cell::Amount(_) => {
                let amount = |cell: &Cell| if let Cell::Amount(amount) = cell { Some(*amount) } else { None };
                frame.with(name, cells.map(amount).collect::<Vec<_>>())
            }
            Cell::Text(_) => {
                frame.with_texts(name, cells.map(|cell| if let Cell::Text(text) = cell { text.as_str() } else { "" }))
            }
        }
    })
}
