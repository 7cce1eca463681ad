//! Which columns of a file are results.

use crate::Result;
use crate::inputs::files::Inputs;
use modelpoint_reading::files::{Holds, holds};
use modelpoint_tables::{Source, quoted};

/// A column with any number in it counts, so that one bad cell is a fault and drops no metric.
/// A column without a name is the row index that R and pandas write.
pub(crate) fn numeric_columns(
    source: &Source,
    id: usize,
    inputs: &Inputs,
    in_all_rows: impl Fn(&[usize]) -> Result<Vec<Holds>>,
) -> Result<Vec<usize>> {
    let (mut columns, names) = (source.unread(&[id]), &source.origin().columns);
    columns.retain(|&column| !names[column].is_empty());
    let mut found = vec![Holds::Nothing; names.len()];
    let note = |found: &mut [Holds], columns: &[usize], own: Vec<Holds>| {
        columns.iter().zip(own).for_each(|(&column, own)| found[column] = own.max(found[column]));
    };
    // The first rows settle most columns.
    for band in columns.chunks(source.columns_at_once()) {
        note(&mut found, band, source.peek(band, |chunk| holds(chunk, band))?.unwrap_or_default());
    }
    let those = |found: &[Holds], test: fn(Holds) -> bool| {
        Vec::from_iter(columns.iter().copied().filter(|&own| test(found[own])))
    };
    for band in those(&found, |own| own < Holds::Numbers).chunks(source.columns_at_once()) {
        note(&mut found, band, in_all_rows(band)?);
    }
    let blank = those(&found, |own| own == Holds::Nothing);
    if !blank.is_empty() {
        let blank = quoted(blank.iter().map(|&column| &names[column]));
        inputs.warnings.add(&source.origin().name, format!("there is no value under {blank}, so that is no metric"));
    }
    Ok(those(&found, |own| own == Holds::Numbers))
}
