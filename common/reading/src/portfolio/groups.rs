//! The rows of a block that have each combination of values in some columns.

use super::rules::groups;
use super::survey::Survey;
use crate::{Id, Question, Reading, Result};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct Grouping {
    pub survey: Id<Survey>,
    pub step: usize,
    pub columns: Vec<usize>,
    /// If it is there, only the values are wanted, and only up to one more than so many.
    pub most: Option<usize>,
}

/// Those of one chunk.
#[derive(Serialize, Deserialize)]
pub struct Grouped {
    pub labels: Vec<Vec<String>>,
    /// Each row's position among them.
    pub of_row: Vec<u32>,
}

impl Question for Grouping {
    const NAME: &str = "grouping";
    type Answer = Vec<Grouped>;

    fn home(&self) -> usize {
        self.step
    }

    fn answer(&self, reading: &Reading) -> Result<Vec<Grouped>> {
        let survey = reading.entry(self.survey)?;
        let (file, block) = survey.block(self.step)?;
        let of_chunk = |chunk: &modelpoint_tables::Chunk| {
            let (found, mut of_row) = (groups(chunk, &self.columns), vec![0; self.most.map_or(chunk.rows(), |_| 0)]);
            for ((_, rows), number) in found.iter().zip(0..).filter(|_| self.most.is_none()) {
                rows.iter().for_each(|&row| of_row[row as usize] = number);
            }
            let labels =
                found.into_iter().map(|(labels, _)| labels).take(self.most.map_or(usize::MAX, |most| most + 1));
            Grouped { labels: labels.collect(), of_row }
        };
        reading.entry(file.table)?.with_block(reading, block, &self.columns, |chunks| {
            chunks.into_par_iter().map(|chunk| file.used(&chunk, of_chunk)).collect()
        })
    }
}
