//! Tells a totals row at the foot of a table from a row of data.

use crate::number::parse;
use crate::{Chunk, Result, Source, loose};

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

/// The line of the last row, if it is a totals row.
///
/// Two of three signs must agree, so that no policy is taken for one: a label such as "Total" in
/// its first filled cell, an empty cell below a filled one, and a number that is its column's sum.
/// Without the label, the empty cell must be the first.
pub(crate) fn find(source: &Source) -> Result<Option<u64>> {
    let Some((line, [above, last])) = source.body().last_rows() else {
        return Ok(None);
    };
    let is_label = |cell: &str| LABELS.contains(&loose(cell).as_str()) || cell.to_lowercase().starts_with("total ");
    let labelled = last.iter().find(|cell| !cell.is_empty()).is_some_and(|cell| is_label(cell));
    let emptied = |at: usize| !above[at].is_empty() && last.get(at).is_none_or(String::is_empty);
    let is_total = match labelled {
        true => (0..above.len()).any(emptied) || holds_a_sum(source, &last)?,
        false => !above.is_empty() && emptied(0) && holds_a_sum(source, &last)?,
    };
    Ok(is_total.then_some(line))
}

fn holds_a_sum(source: &Source, last: &[String]) -> Result<bool> {
    let cells = last.iter().take(source.origin().columns.len()).enumerate();
    let number = |(column, cell): (usize, &String)| Some((column, parse(cell, source.origin().decimal).ok()?));
    let (columns, stated): (Vec<usize>, Vec<f64>) = cells.filter_map(number).filter(|(_, value)| *value != 0.0).unzip();
    let sum =
        |chunk: &Chunk, column| chunk.parse(column, |_, _| {}).iter().filter(|value| !value.is_nan()).sum::<f64>();
    let (sums, _) =
        source.scan(&columns, |chunk| columns.iter().map(|&column| sum(chunk, column)).collect::<Vec<_>>())?;
    Ok(stated.iter().enumerate().any(|(at, stated)| {
        // The scan counted the last row too. A printed total may be rounded.
        let above = sums.iter().map(|sums| sums[at]).sum::<f64>() - stated;
        (above - stated).abs() <= 1e-6 * stated.abs()
    }))
}
