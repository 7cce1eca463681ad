//! Tells a totals row at the foot of a table from a row of data.

use crate::number::parse;
use crate::{DecimalMark, Result, loose};

/// Labels of a totals row, as [`loose`] spells them.
const LABELS: &[&str] = &[
    "total",
    "totals",
    "grandtotal",
    "controltotal",
    "controltotals",
    "sum",
    "summe",
    "gesamt",
    "gesamtsumme",
    "gesamtergebnis",
    "totaux",
    "totalgénéral",
    "somme",
    "totale",
    "totaal",
    "suma",
    "celkem",
    "součet",
    "razem",
];

/// Whether the `last` row is a totals row. `sums` adds up some columns, with that row.
///
/// Two of three signs must agree, so that no policy is taken for one: a label such as "Total" in
/// its first filled cell, an empty cell below a filled one, and a number that is its column's sum.
/// Without the label, the empty cell must be the first.
pub(crate) fn is_totals_row(
    above: &[String],
    last: &[String],
    decimal: Option<DecimalMark>,
    sums: impl FnOnce(&[usize]) -> Result<Vec<f64>>,
) -> Result<bool> {
    let is_label = |cell: &str| LABELS.contains(&loose(cell).as_str()) || cell.to_lowercase().starts_with("total ");
    let labelled = last.iter().find(|cell| !cell.is_empty()).is_some_and(|cell| is_label(cell));
    let emptied = |at: usize| !above[at].is_empty() && last.get(at).is_none_or(String::is_empty);
    match labelled {
        true if (0..above.len()).any(emptied) => return Ok(true),
        false if above.is_empty() || !emptied(0) => return Ok(false),
        _ => {}
    }
    let number = |(column, cell): (usize, &String)| Some((column, parse(cell, decimal).ok()?));
    let numbers = last.iter().enumerate().filter_map(number);
    let (columns, stated): (Vec<usize>, Vec<f64>) = numbers.filter(|(_, value)| *value != 0.0).unzip();
    // A printed total may be rounded.
    let is_sum = |(sum, stated): (f64, f64)| (sum - stated - stated).abs() <= 1e-6 * stated.abs();
    Ok(sums(&columns)?.into_iter().zip(stated).any(is_sum))
}
