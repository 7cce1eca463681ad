//! A table as blocks of rows, each of which is read by itself. Their bounds follow from the file alone.

use crate::view::Rows;
use crate::{Chunk, Column, Frame, Result, Source};
use rayon::prelude::*;
use std::ops::Range;

/// Parts are put together so that a file has about this many blocks at most.
const BLOCKS: usize = 1024;

/// About the cells in one part of a text.
const TEXT_CELLS: usize = 1 << 17;

impl Source {
    fn parts_in_block(&self) -> usize {
        let spread = self.body.parts().div_ceil(BLOCKS);
        match self.most_columnar_rows {
            Some(rows) => spread.min((1 << 20) / rows).max((1 << 15) / rows).max(1),
            None => spread.clamp(4, 64),
        }
    }

    fn parts_of(&self, block: usize) -> Range<usize> {
        block * self.parts_in_block()..self.body.parts().min((block + 1) * self.parts_in_block())
    }

    /// How many blocks there are.
    #[doc(hidden)]
    pub fn blocks(&self) -> usize {
        self.body.parts().div_ceil(self.parts_in_block())
    }

    /// About how many cells the largest has in so many columns.
    #[doc(hidden)]
    pub fn block_cells(&self, columns: usize) -> usize {
        self.parts_in_block().min(self.body.parts()) * self.most_columnar_rows.map_or(TEXT_CELLS, |rows| rows * columns)
    }

    /// Decodes some columns of a block.
    #[doc(hidden)]
    pub fn block(&self, block: usize, rows: Rows, columns: &[usize]) -> Result<Vec<Chunk>> {
        if rows == Rows::LeftOut && self.view.filter.is_none() {
            return Ok(Vec::new());
        }
        let needs = self.view.needs(columns, self.origin().columns.len(), rows);
        let parts: Vec<_> = self.parts_of(block).into_par_iter().map(|part| self.part(part, &needs, rows)).collect();
        Ok(parts.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }

    /// The rows that start on the given lines, which must ascend, with every column as it is.
    pub fn rows_at(&self, lines: &[u64]) -> Result<Frame> {
        let frames = (0..self.blocks()).map(|block| self.rows_of_block(block, lines));
        Ok(Frame::concat(&frames.collect::<Result<Vec<_>>>()?))
    }

    /// Those of them that one block has.
    #[doc(hidden)]
    pub fn rows_of_block(&self, block: usize, lines: &[u64]) -> Result<Frame> {
        let stored: Vec<usize> = self.all_columns().into_iter().filter(|&column| !self.is_derived(column)).collect();
        let mut frame = Frame::default();
        for band in stored.chunks(self.columns_at_once()) {
            let chunks = self.block(block, Rows::All, band)?;
            let picks: Vec<Vec<u32>> = chunks.iter().map(|chunk| chunk.rows_on(lines)).collect();
            for &column in band.iter().filter(|_| !chunks.is_empty()) {
                let parts = chunks.iter().zip(&picks).map(|(chunk, rows)| chunk.column(column).take(rows));
                frame = frame.with(&self.origin().columns[column], Column::concat(&parts.collect::<Vec<_>>()));
            }
        }
        Ok(frame)
    }
}

impl Chunk {
    /// Its rows that start on any of some lines, which must ascend.
    #[doc(hidden)]
    pub fn rows_on(&self, lines: &[u64]) -> Vec<u32> {
        let Some(last) = self.rows().checked_sub(1) else { return Vec::new() };
        let within = lines[lines.partition_point(|&line| line < self.line(0))..].iter();
        within.take_while(|&&line| line <= self.line(last)).filter_map(|&line| self.lines.row_on(line)).collect()
    }
}
