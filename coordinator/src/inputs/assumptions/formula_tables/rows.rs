//! The rows of a file that has the keys and columns which a model declares.

use crate::Result;
use crate::inputs::assumptions::keyed::index;
use modelpoint_formula::{Cells, Header, TABLE_ROWS, TableLayout};
use modelpoint_tables::{Chunk, Source};
use std::collections::{BTreeMap, BTreeSet};

/// A number is known by its bits, so that rows can be sorted.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Cell {
    Number(u64),
    Text(String),
}

impl Cell {
    /// It is NaN for an empty cell, and for a text.
    pub fn number(&self) -> f64 {
        match self {
            Self::Number(bits) => f64::from_bits(*bits),
            Self::Text(_) => f64::NAN,
        }
    }
}

/// The columns of each row, by its keys.
pub(super) type Rows = BTreeMap<Vec<Cell>, Vec<Cell>>;

pub(super) fn declaration(layout: &TableLayout) -> String {
    let names = |headers: &[Header]| headers.iter().map(|header| header.name.as_str()).collect::<Vec<_>>().join(", ");
    format!("{}({}) -> {}", layout.name, names(&layout.keys), names(&layout.columns))
}

fn cells(chunk: &Chunk, column: usize, header: &Header, is_key: bool, per: f64) -> Vec<Cell> {
    if !header.is_text {
        let numbers = chunk.optional_numbers_or_truths(column);
        for row in (0..numbers.len()).filter(|&row| is_key && numbers[row].is_nan()) {
            chunk.fault(row, column, "is empty");
        }
        return numbers
            .into_iter()
            .map(|number| Cell::Number((number / if is_key { 1.0 } else { per } + 0.0).to_bits()))
            .collect();
    }
    let texts = chunk.keys(column);
    texts
        .empty_rows()
        .into_iter()
        .filter(|_| is_key)
        .for_each(|row| chunk.fault(row, column, "is empty, and is a key"));
    texts.iter().map(|text| Cell::Text(text.to_string())).collect()
}

/// `columns` has the file's position of each key and column. Its figures are in parts `per` one.
pub(super) fn read(layout: &TableLayout, source: &Source, columns: &[usize], per: f64) -> Result<Rows> {
    let headers = || layout.keys.iter().chain(&layout.columns);
    let key_count = layout.keys.len();
    let mut rows = source.read(|chunk| {
        let read = |(at, header)| cells(chunk, columns[at], header, at < key_count, per).into_iter();
        let mut by_column: Vec<_> = headers().enumerate().map(read).collect();
        let row = |row: usize| {
            let mut cells: Vec<Cell> = by_column.iter_mut().flat_map(Iterator::next).collect();
            let values = cells.split_off(key_count);
            (chunk.line(row), (cells, values))
        };
        (0..chunk.rows()).map(row).collect()
    })?;
    if rows.len() > TABLE_ROWS {
        return Err(source.error(format!("a table has at most {TABLE_ROWS} rows")).into());
    }
    // A table may have a row for each way in which files spell true and false, and those are one key.
    let is_truth = |cell: &Cell| matches!(cell, Cell::Text(text) if text == "true" || text == "false");
    let mut seen = BTreeSet::new();
    rows.retain(|(_, row)| !row.0.iter().any(is_truth) || seen.insert(row.clone()));
    index(source, columns[0], rows)
}

/// The keys and then the columns of some rows.
pub(super) fn by_column(layout: &TableLayout, rows: Rows) -> Vec<Cells> {
    let empty = |header: &Header| {
        if header.is_text { Cells::Texts(Vec::new(), Vec::new()) } else { Cells::Numbers(Vec::new()) }
    };
    let mut table: Vec<Cells> = layout.keys.iter().chain(&layout.columns).map(empty).collect();
    for (keys, values) in rows {
        table.iter_mut().zip(keys.into_iter().chain(values)).for_each(|(column, cell)| push(column, cell));
    }
    table
}

pub(super) fn push(column: &mut Cells, cell: Cell) {
    match (column, cell) {
        (Cells::Numbers(numbers), Cell::Number(bits)) => {
            numbers.push(Some(f64::from_bits(bits)).filter(|own| !own.is_nan()))
        }
        (Cells::Texts(texts, _), Cell::Text(text)) => texts.push(text),
        _ => {}
    }
}
