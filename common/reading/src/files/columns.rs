//! What one block of a table has in its columns.

use super::table::Table;
use crate::engine::cells;
use crate::{Id, Question, Reading, Result};
use modelpoint_tables::{Chunk, Column, Frame, Key, Rows, Source};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::collections::HashSet;

/// What a column holds, in rising order of what decides.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Holds {
    Nothing,
    Text,
    Numbers,
}

pub fn holds(chunk: &Chunk, columns: &[usize]) -> Vec<Holds> {
    let of_column = |&column: &usize| match () {
        () if chunk.has_numbers(column) => Holds::Numbers,
        () if chunk.column(column).is_blank() => Holds::Nothing,
        () => Holds::Text,
    };
    columns.iter().map(of_column).collect()
}

impl Holds {
    /// What each of so many columns holds, from what it does in each part.
    pub fn most(columns: usize, parts: Vec<Vec<Self>>) -> Vec<Self> {
        (0..columns).map(|at| parts.iter().map(|own| own[at]).max().unwrap_or(Self::Nothing)).collect()
    }
}

/// That for some columns.
#[derive(Serialize, Deserialize)]
pub struct Holdings {
    table: Id<Table>,
    block: usize,
    columns: Vec<usize>,
}

impl Holdings {
    /// Over all blocks.
    pub fn of(reading: &Reading, table: Id<Table>, columns: &[usize]) -> Result<Vec<Holds>> {
        let source = reading.entry(table)?.source(reading)?;
        let questions = (0..source.blocks()).map(|block| Self { table, block, columns: columns.to_vec() });
        Ok(Holds::most(columns.len(), reading.ask_decoding(source.block_cells(columns.len()), questions)?))
    }
}

impl Question for Holdings {
    const NAME: &str = "holdings";
    type Answer = Vec<Holds>;

    fn home(&self) -> usize {
        self.block
    }

    fn answer(&self, reading: &Reading) -> Result<Vec<Holds>> {
        reading.entry(self.table)?.with_block(reading, self.block, &self.columns, |chunks| {
            Holds::most(self.columns.len(), chunks.into_par_iter().map(|chunk| holds(&chunk, &self.columns)).collect())
        })
    }
}

/// The values of a column, in the order in which they first come.
#[derive(Serialize, Deserialize)]
pub struct Distinct {
    table: Id<Table>,
    block: usize,
    column: usize,
    /// A few more than this tell enough.
    most: usize,
    rows: Rows,
}

impl Distinct {
    /// Over all blocks, or until there are more than `most`.
    pub fn of(reading: &Reading, table: Id<Table>, rows: Rows, column: usize, most: usize) -> Result<Vec<String>> {
        let source = reading.entry(table)?.source(reading)?;
        let (mut all, mut seen) = (Vec::new(), HashSet::new());
        for wave in Vec::from_iter(0..source.blocks()).chunks(reading.wave()) {
            let questions = wave.iter().map(|&block| Self { table, block, column, most, rows });
            let found = reading.ask_decoding(source.block_cells(1), questions)?.into_iter().flatten();
            all.extend(found.filter(|value| seen.insert(value.clone())));
            if all.len() > most {
                break;
            }
        }
        Ok(all)
    }
}

impl Question for Distinct {
    const NAME: &str = "distinct";
    type Answer = Vec<String>;

    fn home(&self) -> usize {
        self.block
    }

    fn answer(&self, reading: &Reading) -> Result<Vec<String>> {
        let of_chunk = |chunk: Chunk| {
            Vec::from_iter(
                chunk.keys(self.column).codes().0.iter().take(self.most.saturating_add(1)).map(Key::to_string),
            )
        };
        reading.entry(self.table)?.with(reading, |source| {
            Ok(source.block(self.block, self.rows, &[self.column])?.into_par_iter().flat_map_iter(of_chunk).collect())
        })
    }
}

/// As [`Source::date_votes`].
#[derive(Serialize, Deserialize)]
pub struct DateVotes {
    table: Id<Table>,
    block: usize,
    column: usize,
}

impl DateVotes {
    /// Over all blocks.
    pub fn of(reading: &Reading, table: Id<Table>, column: usize) -> Result<i64> {
        let source = reading.entry(table)?.source(reading)?;
        let questions = (0..source.blocks()).map(|block| Self { table, block, column });
        Ok(reading.ask_decoding(source.block_cells(1), questions)?.iter().sum())
    }
}

impl Question for DateVotes {
    const NAME: &str = "date votes";
    type Answer = i64;

    fn home(&self) -> usize {
        self.block
    }

    fn answer(&self, reading: &Reading) -> Result<i64> {
        reading.entry(self.table)?.with(reading, |source| source.date_votes(self.block, self.column))
    }
}

/// As [`Source::rows_of_block`].
#[derive(Serialize, Deserialize)]
pub struct RowsAt {
    pub table: Id<Table>,
    pub block: usize,
    pub lines: Vec<u64>,
}

#[derive(Serialize, Deserialize)]
pub struct Named(String, #[serde(with = "cells")] Column);

impl RowsAt {
    /// The rows of some blocks of one table, end to end.
    pub fn frame(reading: &Reading, source: &Source, questions: Vec<Self>) -> Result<Frame> {
        let cells = source.block_cells(source.columns_at_once().min(source.origin().columns.len()));
        let frame = |own: Vec<Named>| own.into_iter().fold(Frame::default(), |frame, own| frame.with(&own.0, own.1));
        Ok(Frame::concat(&Vec::from_iter(reading.ask_decoding(cells, questions)?.into_iter().map(frame))))
    }
}

impl Question for RowsAt {
    const NAME: &str = "rows at";
    type Answer = Vec<Named>;

    fn home(&self) -> usize {
        self.block
    }

    fn answer(&self, reading: &Reading) -> Result<Vec<Named>> {
        let frame = reading.entry(self.table)?.with(reading, |source| source.rows_of_block(self.block, &self.lines))?;
        Ok(frame.columns().map(|(name, column)| Named(name.into(), column.clone())).collect())
    }
}
