//! Coordinates in which a matrix `M` is the identity, kept so while its inverse gains terms of rank one.
//!
//! This is Potter's square-root update, from Kalman filtering. We take up many terms at once, as products of matrices.

use super::{add_scaled, dot};
use crate::basis::products;
use modelpoint_simd::dispatch;
use nalgebra::{Cholesky, Dyn};
use ndarray::{Array2, ArrayView2};

/// A matrix `B` with `Bᵀ B = M⁻¹`, in row-major order.
pub(super) struct Whitening(Array2<f64>);

/// The map `I + factor × along alongᵀ`.
pub(super) struct Stretch {
    along: Vec<f64>,
    factor: f64,
}

impl Stretch {
    /// The one that adds `term × along alongᵀ` to `M⁻¹`, in whitened coordinates. `growth` is `1 + term × |along|²`,
    /// which the caller can find without cancelling.
    pub fn new(along: Vec<f64>, term: f64, growth: f64) -> Self {
        Self { along, factor: term / (1.0 + growth.sqrt()) }
    }

    /// Maps some vectors that lie end to end.
    #[inline(always)]
    pub fn apply(&self, vectors: &mut [f64]) {
        for vector in vectors.chunks_exact_mut(self.along.len()) {
            add_scaled(vector, self.factor * dot(vector, &self.along), &self.along);
        }
    }
}

impl Whitening {
    /// Inverts the factor of `M`, unless that is empty or singular.
    pub fn new(factor: &Cholesky<f64, Dyn>) -> Option<Self> {
        let (size, factor) = (factor.l_dirty().nrows(), factor.l_dirty().as_slice());
        if size == 0 || factor.iter().step_by(size + 1).any(|&pivot| pivot == 0.0) {
            return None;
        }
        let mut columns = Array2::eye(size);
        dispatch(
            #[inline(always)]
            || {
                // Forward substitution, from each column's first entry that is not zero.
                for (first, column) in columns.as_slice_mut().expect("it is new").chunks_exact_mut(size).enumerate() {
                    for at in first..size {
                        let (known, below) = (column[at] / factor[at * size + at], &factor[at * size..][at + 1..size]);
                        column[at] = known;
                        add_scaled(&mut column[at + 1..], -known, below);
                    }
                }
            },
        );
        Some(Self(columns.t().as_standard_layout().into_owned()))
    }

    /// Whitens some rows.
    pub fn apply(&self, rows: ArrayView2<f64>) -> Array2<f64> {
        products(rows, self.0.view())
    }

    /// Follows the whitening by some stretches, in turn.
    pub fn stretch(&mut self, stretches: &[Stretch]) {
        // Together they add to a vector each one's `along`, times the vector's product with that one's probe.
        let size = self.0.nrows();
        let mut probes = Vec::<f64>::with_capacity(stretches.len() * size);
        dispatch(
            #[inline(always)]
            || {
                for Stretch { along, factor } in stretches {
                    let mut probe = along.clone();
                    for (earlier, its_probe) in stretches.iter().zip(probes.chunks_exact(size)) {
                        add_scaled(&mut probe, dot(&earlier.along, along), its_probe);
                    }
                    probes.extend(probe.iter().map(|value| factor * value));
                }
            },
        );
        let probes = Array2::from_shape_vec((stretches.len(), size), probes).expect("a probe for each");
        let directions = Array2::from_shape_fn((size, stretches.len()), |(at, stretch)| stretches[stretch].along[at]);
        self.0 += &products(directions.view(), products(self.0.t(), probes.view()).view());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::uniform;
    use nalgebra::{DMatrix, DVector};

    #[test]
    fn it_stays_a_root_of_the_inverse_as_terms_come_and_go() {
        let (size, ridge) = (21, 1e-4);
        let term = |at: u64| DVector::from_fn(size, |row, _| uniform(at, row) - 0.3);
        let matrix = |terms: std::ops::Range<u64>| {
            terms.map(term).fold(DMatrix::identity(size, size), |sum, a| sum + &a * a.transpose() / ridge)
        };
        let mut whitening = Whitening::new(&Cholesky::new(matrix(0..30)).unwrap()).unwrap();
        for first in [0, 10] {
            let mut stretches = Vec::<Stretch>::new();
            for (at, sign) in (first..first + 10).flat_map(|at| [(at, -1.0), (at + 30, 1.0)]) {
                let row = Array2::from_shape_fn((1, size), |(_, column)| term(at)[column]);
                let mut along = whitening.apply(row.view()).row(0).to_vec();
                stretches.iter().for_each(|earlier| earlier.apply(&mut along));
                let whole = ridge + sign * dot(&along, &along);
                stretches.push(Stretch::new(along, -sign / whole, ridge / whole));
            }
            whitening.stretch(&stretches);
        }
        let root = DMatrix::from_fn(size, size, |row, column| whitening.0[[row, column]]);
        assert!((&root * matrix(20..50) * root.transpose() - DMatrix::identity(size, size)).amax() < 1e-10);
    }
}
