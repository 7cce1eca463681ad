//! A comparison as a row of the report. Every error is shown by the one measure that the tolerance judges.

use super::page::{Cell, Section};
use crate::settings::Use;
use crate::text;
use crate::validation::{Comparison, Judgement};

pub(super) const MEASURE: &str = "Every error in this report is the estimate less the full figure, as a share of the full figure. \
    Where a total is below 1% of the gross amounts that it balances, the share is of that 1%, and is marked †.";

/// The cells that say which figure a row is, and that figure.
pub(super) type Row<'a> = (Vec<Cell>, &'a Comparison);

pub(super) fn standing(purpose: Use) -> &'static str {
    if purpose == Use::Validate { "held out" } else { "fitted" }
}

pub(super) fn error(comparison: &Comparison) -> Cell {
    let error = comparison.signed_error();
    let mark = if comparison.is_near_zero() { " †" } else { "" };
    Cell::figure(error, format!("{}{mark}", text::percent(error)))
}

/// What the verdict made of a figure.
pub(super) fn judgement(comparison: &Comparison) -> Cell {
    let limit = text::exact_percent(comparison.tolerance.unwrap_or_default());
    match comparison.judgement {
        Judgement::NotJudged => Cell::default(),
        Judgement::Within => format!("within {limit}").into(),
        Judgement::Immaterial => format!("beyond {limit}, immaterial").into(),
        Judgement::BeyondTotal => Cell::breach("beyond, not judged"),
        Judgement::Fails => Cell::breach(&format!("fails {limit}")),
    }
}

pub(super) fn row<'a>(labels: &[&str], comparison: &'a Comparison) -> Row<'a> {
    (labels.iter().map(Cell::from).collect(), comparison)
}

/// The one with the largest error, of those that fail if any does.
pub(super) fn worst<'a>(comparisons: impl Iterator<Item = &'a Comparison>) -> Option<&'a Comparison> {
    let rank = |comparison: &Comparison| (comparison.judgement == Judgement::Fails, comparison.judged_error());
    comparisons.reduce(|known, next| if rank(next) > rank(known) { next } else { known })
}

impl Section {
    /// A table of comparisons, in which those that fail come first. The `header` ends with the names of the two sides.
    pub(super) fn comparisons<'a>(
        &mut self,
        id: &str,
        caption: &str,
        header: &[&str],
        rows: impl IntoIterator<Item = Row<'a>>,
    ) -> &mut Self {
        let mut rows: Vec<Row> = rows.into_iter().collect();
        rows.sort_by_key(|(_, comparison)| comparison.judgement != Judgement::Fails);
        let is_judged = rows.iter().any(|(_, comparison)| comparison.judgement != Judgement::NotJudged);
        let cells = |(mut cells, comparison): Row| {
            cells.extend([Cell::money(comparison.actual), Cell::money(comparison.estimate), error(comparison)]);
            cells.extend(is_judged.then(|| judgement(comparison)));
            cells
        };
        self.table(id, caption, &[header, &["Error", "Tolerance"]].concat(), rows.into_iter().map(cells))
    }
}
