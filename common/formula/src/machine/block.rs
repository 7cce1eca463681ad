//! The policies that are projected together.

use modelpoint_simd::{Vector, WIDTH};

/// Policies as a model reads them.
#[derive(Clone, Copy, Debug)]
pub struct Rows<'a> {
    /// (row, column of the model).
    pub cells: &'a [f64],
    /// How many policies each row stands for.
    pub counts: &'a [f64],
}

impl<'a> Rows<'a> {
    /// The cells of one row.
    pub fn row(&self, row: usize) -> &'a [f64] {
        let width = self.cells.len() / self.counts.len();
        &self.cells[row * width..][..width]
    }
}

/// The policies that are projected together. Fewer leave the interpreter's own work showing, and more push a
/// step's registers out of the first cache.
pub const BLOCK: usize = 4 * WIDTH;

/// One value for each policy of a block.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Register(pub [Vector; BLOCK / WIDTH]);

impl Register {
    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([Vector::splat(value); BLOCK / WIDTH])
    }

    #[inline(always)]
    pub fn lanes(&self) -> &[f64; BLOCK] {
        bytemuck::cast_ref(&self.0)
    }

    #[inline(always)]
    pub fn lanes_mut(&mut self) -> &mut [f64; BLOCK] {
        bytemuck::cast_mut(&mut self.0)
    }
}
