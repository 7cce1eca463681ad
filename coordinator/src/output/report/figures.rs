//! A comparison as a row of the report. Every error is shown by the one measure that the tolerance judges.

use super::page::Cell;
use crate::settings::Use;
use crate::text;
use crate::validation::Comparison;

pub(super) const MEASURE: &str = "Every error in this report is the estimate less the full figure, as a share of the full figure. \
    Where a total is below 1% of the gross amounts that it balances, the share is of that 1%, and is marked †.";

pub(super) fn standing(purpose: Use) -> &'static str {
    if purpose == Use::Validate { "held out" } else { "fitted" }
}

pub(super) fn error(own: &Comparison) -> Cell {
    let (error, mark) = (own.signed_error(), if own.is_near_zero() { " †" } else { "" });
    Cell::figure(error, format!("{}{mark}", text::percent(error)))
}

pub(super) fn row(labels: &[&str], own: &Comparison) -> Vec<Cell> {
    labels.iter().map(Cell::from).chain([Cell::money(own.actual), Cell::money(own.estimate), error(own)]).collect()
}

pub(super) fn worst<'a>(comparisons: impl Iterator<Item = &'a Comparison>) -> Option<&'a Comparison> {
    comparisons.reduce(|known, next| if next.judged_error() > known.judged_error() { next } else { known })
}
