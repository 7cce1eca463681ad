//! Small tables whose rows are found by a key.

use crate::Result;
use modelpoint_tables::{Chunk, Faults, Source};
use std::collections::BTreeMap;

/// The rows that `read` gives, by key. A repeated key is a fault of `column`, never an overwrite.
pub(super) fn read_keyed<K: Ord + Send, V: Send>(
    source: &Source,
    column: usize,
    read: impl Fn(&Chunk) -> Vec<(K, V)> + Sync,
) -> Result<BTreeMap<K, V>> {
    let rows = source
        .read(|chunk| read(chunk).into_iter().enumerate().map(|(row, entry)| (chunk.line(row), entry)).collect())?;
    index(source, column, rows)
}

/// The same for rows already read, each with its line.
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
    let advice = || format!("{} These names do too: {}.", source.missing(names[0]), names[1..].join(", "));
    Ok(source.find_any(names)?.ok_or_else(|| source.error(advice()))?)
}

/// A column of annual interest rates.
pub(super) fn interest_rates(chunk: &Chunk, column: usize) -> Vec<f64> {
    let rates = chunk.numbers(column);
    for (row, &rate) in rates.iter().enumerate() {
        if rate <= -1.0 {
            chunk.fault(row, column, "is a rate of -100% or less");
        } else if rate > 1.0 {
            chunk.fault(row, column, "is a rate above 100%; write 3% as 0.03 or with its percent sign");
        }
    }
    rates
}
