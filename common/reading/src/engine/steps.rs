//! The questions that look into a step's arrays.

use super::codec::{decode, numbers};
use super::reading::{Id, Question, Reading};
use crate::{Error, Result};
use bytes::Bytes;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// Consecutive arrays of a step.
#[derive(Serialize, Deserialize)]
pub(crate) struct Arrays {
    entry: u32,
    step: usize,
    arrays: Range<usize>,
    /// Only these rows of each, which has so many rows or is empty.
    rows: Option<(Range<usize>, usize)>,
}

impl Arrays {
    pub fn new<T>(entry: Id<T>, step: usize, arrays: Range<usize>) -> Self {
        Self { entry: entry.0, step, arrays, rows: None }
    }

    pub fn rows(self, rows: Range<usize>, of: usize) -> Self {
        Self { rows: Some((rows, of)), ..self }
    }
}

impl Question for Arrays {
    const NAME: &str = "arrays";
    type Answer = Vec<Bytes>;

    fn home(&self) -> usize {
        self.step
    }

    fn answer(&self, reading: &Reading) -> Result<Vec<Bytes>> {
        let stored = reading.step(self.entry, self.step)?;
        let part = |array: usize| {
            let (length, (rows, of)) = (stored.length(array)?, self.rows.clone().unwrap_or((0..1, 1)));
            let width = length / of.max(1);
            stored.bytes(array, rows.start * width..rows.end * width)
        };
        self.arrays.clone().map(part).collect()
    }
}

/// Some rows of an array.
#[derive(Serialize, Deserialize)]
pub(crate) enum Picked {
    Run(Range<usize>),
    Listed(Vec<usize>),
}

/// Figures from one array of a step.
#[derive(Serialize, Deserialize)]
pub(crate) struct Floats {
    pub entry: u32,
    pub step: usize,
    pub array: usize,
    pub rows: Picked,
}

impl Question for Floats {
    const NAME: &str = "floats";
    type Answer = Vec<f64>;

    fn home(&self) -> usize {
        self.step
    }

    fn answer(&self, reading: &Reading) -> Result<Vec<f64>> {
        /// Reading one figure from the disk takes as long as reading so many bytes.
        const SEEK: usize = 4096;
        let (stored, array) = (reading.step(self.entry, self.step)?, self.array);
        let length = stored.length(array)?;
        match &self.rows {
            Picked::Run(rows) => stored.numbers(array, 8 * rows.start..8 * rows.end),
            Picked::Listed(rows) if stored.is_in_memory() || rows.len() * SEEK > length => {
                let whole = stored.bytes(array, 0..length)?;
                let whole = numbers::<f64>(&whole);
                rows.iter().map(|&row| whole.get(row).copied().ok_or_else(Error::malformed)).collect()
            }
            Picked::Listed(rows) => {
                rows.iter().map(|row| Ok(stored.numbers(array, 8 * row..8 * row + 8)?[0])).collect()
            }
        }
    }
}

impl Reading {
    /// Has some steps of an entry worked out, each of which decodes so many cells, and gives what they report.
    pub(crate) fn reports<T, R: DeserializeOwned>(
        &self,
        entry: Id<T>,
        steps: Range<usize>,
        cells: usize,
    ) -> Result<Vec<R>> {
        let reports = self.ask_decoding(cells, steps.map(|step| Arrays::new(entry, step, 0..1)))?;
        reports.iter().map(|report| decode(report.first().ok_or_else(Error::malformed)?)).collect()
    }

    /// The same array of each of so many steps.
    pub(crate) fn gather<T>(&self, entry: Id<T>, steps: usize, array: usize) -> Result<Vec<Bytes>> {
        let parts = self.fetch((0..steps).map(|step| Arrays::new(entry, step, array..array + 1)))?;
        Ok(parts.into_iter().flatten().collect())
    }

    /// One array of one step.
    pub(crate) fn array<T>(&self, entry: Id<T>, step: usize, array: usize) -> Result<Bytes> {
        self.fetch_one(Arrays::new(entry, step, array..array + 1))?.pop().ok_or_else(Error::malformed)
    }
}
