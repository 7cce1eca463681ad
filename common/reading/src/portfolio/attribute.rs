//! A further column of a portfolio, as numbers.

use super::survey::Survey;
use crate::engine::{Entry, array, encode};
use crate::{Id, Reading, Result};
use bytes::Bytes;
use chrono::{Datelike, NaiveDate};
use modelpoint_tables::{Chunk, DateOrder};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// How its cells are read. An empty one is NaN, unless it is a code.
#[derive(Serialize, Deserialize)]
pub enum Spelling {
    Numbers,
    /// Each is its number of days. The order is by file.
    Dates(Vec<Option<DateOrder>>),
    /// Each is its position among these, which ascend.
    Codes(Vec<String>),
}

/// Its steps are the survey's. Each says whether every cell could be read, and then has the values of each batch.
#[derive(Serialize, Deserialize)]
pub struct Attribute {
    pub survey: Id<Survey>,
    /// By file.
    pub columns: Vec<usize>,
    pub spelling: Spelling,
}

impl Attribute {
    /// Has it read, and says whether every cell could be.
    pub fn is_whole(reading: &Reading, id: Id<Self>) -> Result<bool> {
        let survey = reading.entry(reading.entry(id)?.survey)?;
        let (cells, steps) = (survey.cells(reading, |_| 1)?, survey.steps());
        // One block shows that a column is of another kind, and spares the rest.
        for steps in [0..steps.min(1), steps.min(1)..steps] {
            if reading.reports(id, steps, cells)?.contains(&false) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn values(&self, chunk: &Chunk, file: usize) -> Vec<f64> {
        let column = self.columns[file];
        match &self.spelling {
            Spelling::Numbers => chunk.optional_numbers(column),
            Spelling::Dates(orders) => {
                let days = |date: Option<NaiveDate>| date.map_or(f64::NAN, |date| date.num_days_from_ce().into());
                chunk.optional_dates(column, orders[file]).into_iter().map(days).collect()
            }
            Spelling::Codes(names) => {
                let keys = chunk.keys(column);
                let (own, codes) = keys.codes();
                let ranks: Vec<usize> =
                    own.iter().map(|key| names.binary_search(&key.to_string()).unwrap_or(0)).collect();
                codes.into_iter().map(|code| ranks[code as usize] as f64).collect()
            }
        }
    }

    /// `None` if a cell cannot be read so. The first few spare the faults of all the rest.
    fn sound_values(&self, chunk: &Chunk, file: usize) -> Option<Vec<f64>> {
        let are_sound = |rows: usize| (0..rows).all(|row| chunk.is_sound(row));
        let few = chunk.rows().min(32);
        chunk.subset(&Vec::from_iter(0..few as u32), |few| drop(self.values(few, file)));
        are_sound(few).then(|| self.values(chunk, file)).filter(|_| are_sound(chunk.rows()))
    }
}

impl Entry for Attribute {
    const NAME: &str = "attribute";

    fn step(&self, reading: &Reading, step: usize) -> Result<Vec<Bytes>> {
        let (survey, batches) = (reading.entry(self.survey)?, Survey::batch_rows(reading, self.survey, step)?);
        let (file, block) = survey.block(step)?;
        let at = survey.files.iter().take_while(|other| !std::ptr::eq(*other, file)).count();
        let arrays = reading.entry(file.table)?.with_block(reading, block, &[self.columns[at]], |chunks| {
            let parts = chunks.into_par_iter().map(|chunk| file.used(&chunk, |own| self.sound_values(own, at)));
            let values = parts.collect::<Option<Vec<_>>>()?.concat();
            Some(Vec::from_iter(
                batches.iter().map(|rows| array(rows.iter().map(|&row| values[row as usize]).collect())),
            ))
        })?;
        Ok([encode(&arrays.is_some())?].into_iter().chain(arrays.into_iter().flatten()).collect())
    }
}
