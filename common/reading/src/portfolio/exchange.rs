//! The rate at which each row's figures enter the totals.

use modelpoint_tables::{Chunk, Key, quoted};
use std::collections::BTreeMap;

/// That of each row, from its currency in a column and the rate of each currency.
pub(super) fn rates(chunk: &Chunk, column: usize, known: &BTreeMap<String, f64>) -> Vec<f64> {
    let keys = chunk.keys(column);
    let (names, codes) = keys.codes();
    let rate = |name: &Key| known.iter().find(|(own, _)| Key::parse(own) == *name).map(|(_, rate)| *rate);
    let rates: Vec<Option<f64>> = names.iter().map(rate).collect();
    let of_row = |(row, code): (usize, u32)| {
        rates[code as usize].unwrap_or_else(|| {
            let name = names[code as usize];
            let words = || format!("\"{name}\" has no rate of exchange; these have one: {}", quoted(known.keys()));
            chunk.fault_with(row, Some(column), "has no rate of exchange", words);
            1.0
        })
    };
    codes.into_iter().enumerate().map(of_row).collect()
}
