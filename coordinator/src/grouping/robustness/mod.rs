//! Further totals for a calibration, which keep its points right on a basis that nobody has seen.
//!
//! Each source has far more functions than there are points. A pool therefore gets the few whose totals stand for
//! the rest, scaled so that their squared misses add up to the mean squared error on a new basis.

mod dimension;
mod likeness;
mod members;
mod relevance;
mod shapes;

use super::training::TrainingSet;
use crate::Result;
use likeness::Likeness;
use shapes::ShapeTotals;

pub(crate) use members::{Block, Candidate, Member};
pub(crate) use shapes::probes;

/// The most functions of one source. The time of a calibration grows with their square.
const MOST_FUNCTIONS: usize = 256;

/// Bounds points × functions, and so the memory. Many points need few functions.
const MOST_CELLS: usize = 500_000;

/// Fewer points cannot follow every shape, and give up too much of the fitted totals by trying. Shapes then count for less.
const ENOUGH_FOR_SHAPES: f64 = 300.0;

/// What is known of the whole portfolio before any pool is weighed.
pub(crate) struct Robustness<'a> {
    training: &'a TrainingSet<'a>,
    shapes: Option<ShapeTotals>,
    likeness: Option<Likeness>,
}

impl<'a> Robustness<'a> {
    pub fn new(training: &'a TrainingSet<'a>) -> Result<Self> {
        let is_projected = !training.run.assumptions.products.is_empty();
        let shapes = is_projected.then(|| ShapeTotals::new(training)).transpose()?;
        Ok(Self { training, shapes, likeness: Likeness::new(training)? })
    }

    pub fn blocks(&self, pool: &[Member]) -> Result<Vec<Block>> {
        let points: usize = pool.iter().map(|member| member.clusters.len()).sum();
        let most = (3 * points / 5).min((MOST_CELLS / points.max(1)).max(64)).min(MOST_FUNCTIONS);
        let seed = self.training.run.settings.seed;
        let mut blocks = Vec::from_iter(
            self.likeness.as_ref().map(|likeness| likeness.block(self.training, pool, most, seed)).transpose()?,
        );
        if let Some(shapes) = &self.shapes {
            let factor = (points as f64 / ENOUGH_FOR_SHAPES).min(1.0).powi(2);
            blocks
                .extend(shapes.blocks(self.training, pool, most, seed)?.into_iter().map(|block| block.scaled(factor)));
        }
        Ok(blocks)
    }
}
