//! Counts the rows of a block, and adds up some of its columns, by what became of the rows.

use super::survey::Survey;
use crate::{Id, Question, Reading, Result};
use modelpoint_tables::{Chunk, Rows};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Fate {
    LeftOut,
    SetAside,
    Used,
}

/// Its answer has, for some rows at a time, their number and then the sum of each column.
#[derive(Serialize, Deserialize)]
pub struct Reconcile {
    pub survey: Id<Survey>,
    pub step: usize,
    pub columns: Vec<usize>,
}

impl Question for Reconcile {
    const NAME: &str = "reconcile";
    type Answer = Vec<(Fate, Vec<f64>)>;

    fn home(&self) -> usize {
        self.step
    }

    fn answer(&self, reading: &Reading) -> Result<Self::Answer> {
        let survey = reading.entry(self.survey)?;
        let (file, block) = survey.block(self.step)?;
        let sums = |chunk: &Chunk| {
            Vec::from_iter([chunk.rows() as f64].into_iter().chain(self.columns.iter().map(|&own| chunk.sum(own))))
        };
        let split = |chunk: Chunk| {
            [(Fate::SetAside, chunk.subset(&chunk.rows_on(&file.skipped), sums)), (Fate::Used, file.used(&chunk, sums))]
        };
        reading.entry(file.table)?.with(reading, |source| {
            let left_out = source.block(block, Rows::LeftOut, &self.columns)?.into_par_iter();
            let mut all: Vec<_> = left_out.map(|chunk| (Fate::LeftOut, sums(&chunk))).collect();
            all.par_extend(source.block(block, Rows::Kept, &self.columns)?.into_par_iter().flat_map_iter(split));
            Ok(all)
        })
    }
}
