//! A table that is wholly in memory, cell by cell, as a sheet is.

use super::body::{Body, Opened};
use crate::error::Outcome;
use crate::header::{self, SEARCHED_ROWS};
use crate::number::{MarkVotes, format_number};
use crate::origin::Lines;
use crate::{Chunk, DecimalMark, Format, Origin, ReadOptions};
use arrow_array::{ArrayRef, Date32Array, Float64Array, StringArray};
use chrono::NaiveDate;
use rayon::prelude::*;
use std::sync::{Arc, OnceLock};

/// A cell of a sheet.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell {
    /// Nothing, or only spaces.
    Empty,
    /// A number.
    Number(f64),
    /// A day.
    Date(NaiveDate),
    /// Anything else, error values such as `#N/A` included.
    Text(String),
}

impl Cell {
    /// The cell as text, with `decimal` as a number's mark.
    fn spelled(&self, decimal: Option<DecimalMark>) -> String {
        match self {
            Self::Empty => String::new(),
            Self::Number(number) => decimal.unwrap_or(DecimalMark::Point).respell(&format_number(*number)),
            Self::Date(date) => date.to_string(),
            Self::Text(text) => text.clone(),
        }
    }
}

/// The cells of a row, and its number.
pub(crate) type Row = (u64, Vec<Cell>);

struct Grid {
    rows: Vec<Row>,
    /// The position in a row of the table's first column.
    left: usize,
    decimal: Option<DecimalMark>,
    /// Each column that has been read. Picking one out of the rows is slow, and a run reads it several times.
    typed: Vec<OnceLock<ArrayRef>>,
}

/// Finds the table among rows that are not empty.
pub(super) fn open(name: &str, mut rows: Vec<Row>, options: &ReadOptions, mut notes: Vec<String>) -> Outcome<Opened> {
    rows.retain(|(line, _)| options.lines.is_none_or(|[first, last]| (first..=last).contains(line)));
    let filled = |cell: &Cell| *cell != Cell::Empty;
    let mut first: Vec<_> = rows.iter().take(SEARCHED_ROWS).map(|(_, cells)| texts(cells, None)).collect();
    let at = header::locate(&first, options).ok_or("the sheet is empty")?;
    notes.extend((at > 0).then(|| format!("the header is in row {}", rows[at].0)));
    let left = rows[at..].iter().filter_map(|(_, cells)| cells.iter().position(filled)).min().unwrap_or(0);
    let right = rows[at..].iter().filter_map(|(_, cells)| cells.iter().rposition(filled)).max().unwrap_or(0);
    let above = at.checked_sub(1).map_or(Vec::new(), |above| first[above].iter().skip(left).cloned().collect());
    let mut columns = first.swap_remove(at);
    columns.resize(right + 1, String::new());
    rows.drain(..at + usize::from(!options.headerless));
    let mut votes = MarkVotes::default();
    for cell in rows.iter().flat_map(|(_, cells)| cells) {
        if let Cell::Text(text) = cell {
            votes.count(text.trim());
        }
    }
    let decimal = options.decimal.or(votes.winner());
    let origin = Origin::new(name, Format::Xlsx, columns.split_off(left), decimal).captioned(&above);
    let typed = vec![OnceLock::new(); origin.columns.len()];
    Ok(Opened { origin, body: Box::new(Grid { rows, left, decimal, typed }), notes })
}

fn texts(cells: &[Cell], decimal: Option<DecimalMark>) -> Vec<String> {
    cells.iter().map(|cell| cell.spelled(decimal).trim().to_owned()).collect()
}

impl Grid {
    /// A column of numbers or of dates keeps its type. A mixed one is text.
    fn column(&self, column: usize) -> ArrayRef {
        let cells = || self.rows.iter().map(|(_, cells)| cells.get(self.left + column).unwrap_or(&Cell::Empty));
        let number = |cell: &Cell| match cell {
            Cell::Number(number) => Some(Some(*number)),
            other => (*other == Cell::Empty).then_some(None),
        };
        let date = |cell: &Cell| match cell {
            Cell::Date(date) => Some(Some(date.to_epoch_days())),
            other => (*other == Cell::Empty).then_some(None),
        };
        if let Some(numbers) = cells().map(number).collect::<Option<Float64Array>>() {
            Arc::new(numbers)
        } else if let Some(dates) = cells().map(date).collect::<Option<Date32Array>>() {
            Arc::new(dates)
        } else {
            Arc::new(cells().map(|cell| Some(cell.spelled(self.decimal))).collect::<StringArray>())
        }
    }
}

impl Body for Grid {
    fn parts(&self) -> usize {
        1
    }

    fn read(&self, origin: &Arc<Origin>, _: usize, wanted: &[bool]) -> Outcome<Vec<Chunk>> {
        let typed = |column: usize| self.typed[column].get_or_init(|| self.column(column)).clone();
        let arrays = wanted.par_iter().enumerate().map(|(column, wanted)| wanted.then(|| typed(column))).collect();
        let lines = Lines::new(self.rows.iter().map(|(line, _)| *line).collect());
        Ok(vec![Chunk::new(origin, self.rows.len(), lines, arrays)])
    }

    fn last_rows(&self) -> Option<(u64, [Vec<String>; 2])> {
        let rows = self.rows.last_chunk::<2>()?;
        Some((rows[1].0, rows.each_ref().map(|(_, cells)| texts(&cells[self.left..], self.decimal))))
    }

    fn drop_last_row(&mut self) {
        self.rows.pop();
        self.typed.fill(OnceLock::new());
    }
}
