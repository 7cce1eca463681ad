//! The terms of a curve's rows.

use crate::Result;
use crate::inputs::files::Inputs;
use modelpoint_tables::{Source, loose};
use std::collections::BTreeMap;

/// Figures by term, in millionths of a year.
pub(super) type Points = BTreeMap<u32, f64>;
pub(super) const YEAR: f64 = 1e6;

/// Under a header with one of these words, a 0 is a term of nothing, and not the number of the first row.
const TRUE_TERMS: [&str; 4] = ["term", "maturit", "tenor", "laufzeit"];

/// The years in a cell such as `5`, `6M`, `2 Yr` or `ON`. A bare number is in `unit`s of a year.
pub(super) fn years(cell: &str, unit: Option<f64>) -> Option<f64> {
    let cell = cell.trim().to_lowercase().replace(',', ".");
    let (number, word) = cell.split_at(cell.find(char::is_alphabetic).unwrap_or(cell.len()));
    let per_year = match word.trim_end_matches('s') {
        "" => unit?,
        "y" | "yr" | "year" => 1.0,
        "m" | "mo" | "mth" | "month" => 12.0,
        "w" | "wk" | "week" => 52.0,
        "d" | "day" => 365.0,
        _ => return ["on", "o/n"].contains(&word).then_some(1.0 / 365.0),
    };
    Some(number.trim().parse::<f64>().ok()? / per_year).filter(|years| (0.0..=1000.0).contains(years))
}

/// The column that gives each row's term.
pub(super) struct Numbering<'a> {
    pub source: &'a Source,
    pub column: usize,
    /// How many of its units make a year.
    pub per_year: f64,
}

impl Numbering<'_> {
    /// Rows that count from 0 may be terms from 0 or from 1. It applies the run file's `first_term`, and without that
    /// warns where a rate for a term of 0 would be dropped.
    pub fn settle(
        &self,
        points: Points,
        first_term: Option<u8>,
        is_first_rate_dropped: bool,
        inputs: &Inputs,
    ) -> Result<Points> {
        let term_of = |row: usize| (row as f64 / self.per_year * YEAR).round() as u32;
        let counts_from_zero = points.keys().enumerate().all(|(row, &term)| term == term_of(row));
        match first_term {
            Some(0) => Ok(points),
            Some(1) if counts_from_zero => Ok((1..).map(term_of).zip(points.into_values()).collect()),
            Some(1) => Err(self.source.error("first_term = 1 is for rows that are numbered 0, 1, 2 and so on").into()),
            Some(_) => Err(self.source.error("first_term is 0 or 1").into()),
            None => {
                let origin = self.source.origin();
                let header = loose(&origin.columns[self.column]);
                let are_terms = TRUE_TERMS.iter().any(|word| header.contains(word));
                let first_rate = points.get(&0).copied().unwrap_or(0.0);
                let is_level = points.values().all(|&rate| rate == first_rate);
                if is_first_rate_dropped && counts_from_zero && !are_terms && first_rate != 0.0 && !is_level {
                    let doubt = "its rows are numbered from 0, and a rate for a term of 0 is never used. Set \
                                 first_term = 1 if that row has the first period's rate, or else first_term = 0";
                    inputs.warnings.add(&origin.name, doubt);
                }
                Ok(points)
            }
        }
    }
}
