//! What a clustering algorithm may ask of its data.

use crate::{Assignment, ClusterSums, Distance, Draw, Sample, nearest};
use ndarray::{Array2, ArrayView2, Axis};
use rayon::prelude::*;
use std::convert::Infallible;

/// Rows in memory that one thread assigns at a time.
const BLOCK: usize = 1 << 13;

/// Weighted rows, wherever they are held.
pub trait Rows {
    /// Why an answer could not be had.
    type Error;

    /// The number of rows and their total weight.
    fn extent(&self) -> (usize, f64);

    /// A random sample. `centres` give the costs that the draw may depend on.
    fn sample(&self, draw: Draw, centres: ArrayView2<f32>) -> Result<Sample, Self::Error>;

    /// Assigns the rows, or a mini-batch of them, to their nearest centres and sums each cluster.
    fn sums(&self, centres: ArrayView2<f32>, batch: Option<Draw>) -> Result<ClusterSums, Self::Error>;

    /// The same for all rows and for medoids, whose costs are distances and not their squares.
    fn score(&self, medoids: ArrayView2<f32>, distance: Distance) -> Result<ClusterSums, Self::Error>;

    /// A sample that does not depend on costs. A draw that finds no row is made more generous.
    fn weighted_sample(&self, mut draw: Draw) -> Result<Sample, Self::Error> {
        loop {
            let sample = self.sample(draw, Array2::zeros((0, 0)).view())?;
            if !sample.rows.is_empty() || draw.per_row >= 1.0 {
                return Ok(sample);
            }
            draw.per_row = (4.0 * draw.per_row).max(1e-9);
        }
    }
}

/// Weighted rows in memory.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Points {
    /// (row, coordinate), in row-major order.
    pub coordinates: Array2<f32>,
    /// Zero or more, by row.
    pub weights: Vec<f64>,
}

impl Points {
    /// One row's coordinates.
    #[inline]
    pub fn row(&self, row: usize) -> &[f32] {
        let dimension = self.coordinates.ncols();
        &self.coordinates.as_slice().expect("row-major coordinates")[row * dimension..][..dimension]
    }

    /// The given rows.
    #[must_use]
    pub fn select(&self, rows: &[usize]) -> Self {
        let mut values = Vec::with_capacity(rows.len() * self.coordinates.ncols());
        rows.iter().for_each(|&row| values.extend_from_slice(self.row(row)));
        Self {
            coordinates: Array2::from_shape_vec((rows.len(), self.coordinates.ncols()), values).expect("whole rows"),
            weights: rows.iter().map(|&row| self.weights[row]).collect(),
        }
    }
}

impl Rows for Points {
    type Error = Infallible;

    fn extent(&self) -> (usize, f64) {
        (self.weights.len(), self.weights.iter().sum())
    }

    fn sample(&self, draw: Draw, centres: ArrayView2<f32>) -> Result<Sample, Infallible> {
        Ok(draw.take(self, centres))
    }

    fn score(&self, medoids: ArrayView2<f32>, distance: Distance) -> Result<ClusterSums, Infallible> {
        Ok(ClusterSums::new(self, &distance.assign(self, medoids), medoids.nrows()))
    }

    fn sums(&self, centres: ArrayView2<f32>, batch: Option<Draw>) -> Result<ClusterSums, Infallible> {
        let batch = batch.map(|draw| draw.take(self, centres).points);
        let points = batch.as_ref().unwrap_or(self);
        let blocks: Vec<_> = points.coordinates.axis_chunks_iter(Axis(0), BLOCK).collect();
        let parts: Vec<_> = blocks.into_par_iter().map(|block| nearest(block, centres)).collect();
        let assignment = Assignment {
            labels: parts.iter().flat_map(|part| &part.labels).copied().collect(),
            costs: parts.iter().flat_map(|part| &part.costs).copied().collect(),
        };
        Ok(ClusterSums::new(points, &assignment, centres.nrows()))
    }
}
