//! The sums over a shard of a kernel that says how alike each row is to some landmarks.

use super::cut::Cut;
use super::figure::Figure;
use crate::engine::Entry;
use crate::{Id, Question, Reading, Result};
use modelpoint_cluster::basis::ProductKernel;
use ndarray::Array2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The places along a column.
pub const PLACES: usize = 1024;

/// The rows whose sums are taken at once.
const ROWS_AT_ONCE: usize = 4096;

/// Gives a value its place.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Scale {
    /// Each is its own.
    Codes,
    /// An empty cell stands at the `middle`.
    Line { low: f64, middle: f64, stretch: Option<f64>, step: f64 },
}

impl Scale {
    /// How far a value is above `low`. With a `stretch`, that is logarithmic in units of it.
    pub fn along(value: f64, low: f64, stretch: Option<f64>) -> f64 {
        stretch.map_or(value - low, |unit| libm::log1p((value - low).max(0.0) / unit))
    }

    /// A quarter of the places on either side is for the rows beyond those that gave the scale.
    pub fn place(self, value: f64) -> u16 {
        let Self::Line { low, middle, stretch, step } = self else { return value as u16 };
        let steps = Self::along(if value.is_nan() { middle } else { value }, low, stretch) / step;
        (steps + (PLACES / 4) as f64 + 0.5).clamp(0.0, (PLACES - 1) as f64) as u16
    }
}

/// The size of each of some rows: the sum of its first `amounts`, each in its unit.
pub fn sizes(amounts: &[Vec<f64>], units: &[f64]) -> Vec<f64> {
    let mut sizes = vec![0.0; amounts.first().map_or(0, Vec::len)];
    for (amounts, unit) in amounts.iter().zip(units) {
        sizes.iter_mut().zip(amounts).for_each(|(size, amount)| *size += amount.abs() * unit);
    }
    sizes
}

/// Values per unit of that.
pub fn shares(mut values: Vec<f64>, sizes: &[f64]) -> Vec<f64> {
    values.iter_mut().zip(sizes).for_each(|(value, size)| *value /= size);
    values
}

/// One dimension of the kernel.
#[derive(Clone, Serialize, Deserialize)]
pub struct Axis {
    pub figure: Figure,
    /// Whether it is of the figure's [`shares`].
    pub is_share: bool,
    pub scale: Scale,
    /// The kernel's factor, by the distance between two places.
    pub by_gap: Vec<f64>,
}

impl Axis {
    /// Takes the figure's values and the sizes of the same rows.
    pub fn places(&self, values: Vec<f64>, sizes: &[f64]) -> Vec<u16> {
        let values = if self.is_share { shares(values, sizes) } else { values };
        values.into_iter().map(|value| self.scale.place(value)).collect()
    }
}

#[derive(Serialize, Deserialize)]
pub struct Kernel {
    axes: Vec<Axis>,
    /// What it is multiplied by.
    amounts: Vec<Figure>,
    units: Vec<f64>,
    /// The places of each.
    landmarks: Vec<Vec<u16>>,
    #[serde(skip)]
    tables: Mutex<Option<Arc<ProductKernel>>>,
}

impl Entry for Kernel {
    const NAME: &str = "kernel";

    fn forget(&self) {
        *self.held() = None;
    }
}

impl Kernel {
    pub fn new(axes: Vec<Axis>, amounts: Vec<Figure>, units: Vec<f64>, landmarks: Vec<Vec<u16>>) -> Self {
        Self { axes, amounts, units, landmarks, tables: Mutex::default() }
    }

    fn held(&self) -> MutexGuard<'_, Option<Arc<ProductKernel>>> {
        self.tables.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn tables(&self) -> Arc<ProductKernel> {
        let by_gap = || Vec::from_iter(self.axes.iter().map(|axis| axis.by_gap.clone()));
        self.held().get_or_insert_with(|| Arc::new(ProductKernel::new(&by_gap(), &self.landmarks))).clone()
    }
}

/// Its answer is (amount, landmark), row by row.
#[derive(Serialize, Deserialize)]
pub struct KernelSums {
    pub cut: Id<Cut>,
    pub shard: usize,
    pub kernel: Id<Kernel>,
}

impl Question for KernelSums {
    const NAME: &str = "kernel sums";
    type Answer = Vec<f64>;

    fn home(&self) -> usize {
        self.shard
    }

    fn answer(&self, reading: &Reading) -> Result<Vec<f64>> {
        let (kernel, rows) = (reading.entry(self.kernel)?, reading.entry(self.cut)?.rows(self.shard));
        let figures: Vec<Figure> =
            kernel.amounts.iter().copied().chain(kernel.axes.iter().map(|axis| axis.figure)).collect();
        let (mut amounts, tables) = (Figure::of_shard(reading, self.cut, self.shard, &figures)?, kernel.tables());
        let values = amounts.split_off(kernel.amounts.len());
        Ok(reading.compute(|| {
            let sizes = sizes(&amounts, &kernel.units);
            let places = kernel.axes.iter().zip(values).map(|(axis, own)| axis.places(own, &sizes));
            let places: Vec<Vec<u16>> = places.collect();
            let of_rows = |first: usize| {
                let own = first..rows.min(first + ROWS_AT_ONCE);
                let places: Vec<u16> = own.clone().flat_map(|row| places.iter().map(move |axis| axis[row])).collect();
                tables.sums(
                    &places,
                    Array2::from_shape_fn((own.len(), amounts.len()), |(row, at)| amounts[at][first + row]).view(),
                )
            };
            let parts: Vec<Array2<f64>> = (0..rows).into_par_iter().step_by(ROWS_AT_ONCE).map(of_rows).collect();
            parts.into_iter().reduce(|sums, part| sums + part).into_iter().flatten().collect()
        }))
    }
}
