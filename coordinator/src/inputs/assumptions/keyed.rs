//! Small tables whose rows are found by a key.

use crate::Result;
use modelpoint_tables::{Chunk, Faults, Source};
use std::collections::BTreeMap;

/// Rows, each with its line, by key. A repeated key is a fault of `column`, never an overwrite.
pub(super) fn index<K: Ord, V>(source: &Source, column: usize, rows: Vec<(u64, (K, V))>) -> Result<BTreeMap<K, V>> {
    let (mut table, mut faults) = (BTreeMap::new(), Faults::default());
    for (line, (key, value)) in rows {
        if let Some((first, _)) = table.get(&key) {
            let message = || format!("the row has the same key as {} {first}", source.origin().format.line_word());
            faults.add(source.origin(), line, Some(column), "is repeated", message);
        } else {
            table.insert(key, (line, value));
        }
    }
    faults.into_result()?;
    if table.is_empty() {
        return Err(source.error("the table has no rows").into());
    }
    Ok(table.into_iter().map(|(key, (_, value))| (key, value)).collect())
}

/// The first of some columns that the table has.
pub(super) fn require_any(source: &Source, names: &[&str]) -> Result<usize> {
    let advice = || {
        format!(
            "{} These names do too: {}; or give the file `columns`.",
            source.missing(names[0]),
            names[1..].join(", ")
        )
    };
    let named = names.iter().find_map(|name| source.aliased(name));
    Ok(named
        .map_or_else(|| source.find_any(names), |column| Ok(Some(column)))?
        .ok_or_else(|| source.error(advice()))?)
}

/// A column of annual interest rates, whose cells are in parts `per` one. An empty cell may be `allowed`, and is then NaN.
pub(super) fn scaled_rates(chunk: &Chunk, column: usize, per: f64, allowed: bool) -> Vec<f64> {
    let cells = if allowed { chunk.optional_numbers(column) } else { chunk.numbers(column) };
    let rates: Vec<f64> = cells.into_iter().map(|cell| cell / per).collect();
    for (row, &rate) in rates.iter().enumerate() {
        if rate <= -1.0 {
            chunk.fault(row, column, "is a rate of -100% or less");
        } else if rate > 1.0 {
            chunk.fault(row, column, "is a rate above 100%; write 3% as 0.03, or give the file unit = \"percent\"");
        }
    }
    rates
}
