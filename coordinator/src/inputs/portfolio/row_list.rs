//! The rows of the portfolio that a shard holds.

use std::ops::Range;
use std::sync::Arc;

/// They ascend. Consecutive ones take no memory.
#[derive(Clone)]
pub(crate) enum RowList {
    Consecutive(Range<u32>),
    Listed(Arc<[u32]>),
}

impl From<Vec<u32>> for RowList {
    fn from(rows: Vec<u32>) -> Self {
        match rows[..] {
            [first, .., last] if (last - first) as usize + 1 == rows.len() => Self::Consecutive(first..last + 1),
            _ => Self::Listed(rows.into()),
        }
    }
}

impl RowList {
    pub fn len(&self) -> usize {
        match self {
            Self::Consecutive(rows) => rows.len(),
            Self::Listed(rows) => rows.len(),
        }
    }

    /// The row at a position.
    #[inline]
    pub fn at(&self, at: usize) -> u32 {
        match self {
            Self::Consecutive(rows) => rows.start + at as u32,
            Self::Listed(rows) => rows[at],
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = u32> + Clone {
        (0..self.len()).map(|at| self.at(at))
    }

    /// How many come before a row.
    pub fn before(&self, row: u32) -> usize {
        match self {
            Self::Consecutive(rows) => (row.clamp(rows.start, rows.end) - rows.start) as usize,
            Self::Listed(rows) if rows.first().is_none_or(|&first| row <= first) => 0,
            Self::Listed(rows) if row > rows[rows.len() - 1] => rows.len(),
            Self::Listed(rows) => rows.partition_point(|&own| own < row),
        }
    }

    /// The positions of those within some rows.
    pub fn within(&self, rows: &Range<u32>) -> Range<usize> {
        self.before(rows.start)..self.before(rows.end)
    }

    pub fn position(&self, row: u32) -> Option<usize> {
        self.within(&(row..row + 1)).next()
    }
}

/// Takes rows in ascending order.
#[derive(Default)]
pub(super) struct RowListBuilder {
    settled: Option<RowList>,
    listed: Vec<u32>,
    /// The rows, for as long as they are consecutive.
    run: Range<u32>,
}

impl RowListBuilder {
    pub fn add(&mut self, rows: impl Iterator<Item = u32>) {
        self.listed.extend(std::mem::take(&mut self.run).chain(rows));
    }

    pub fn add_run(&mut self, rows: Range<u32>) {
        match (self.listed.is_empty(), self.run.is_empty()) {
            (true, true) => self.run = rows,
            (true, false) if self.run.end == rows.start => self.run.end = rows.end,
            _ => self.add(rows),
        }
    }

    /// Frees the room for further rows.
    pub fn settle(&mut self) {
        self.settled = Some(std::mem::take(self).finish());
    }

    pub fn finish(self) -> RowList {
        self.settled
            .unwrap_or_else(|| if self.listed.is_empty() { RowList::Consecutive(self.run) } else { self.listed.into() })
    }
}
