//! A few functions whose totals stand for those of a whole family.
//!
//! The family is that of a kernel. Points that reproduce the totals of its leading functions reproduce those of
//! all its smooth ones: kernel quadrature, after Hayakawa, Oberhauser and Lyons (2022). The functions come from
//! randomly pivoted Cholesky, after Epperly and Moreno (2023), here on a sample.

use crate::calibration::add_scaled;
use crate::{tiles, uniform};
use modelpoint_simd::{Simd, Vector, WIDTH, WithSimd, dispatch};
use ndarray::{Array2, ArrayView2, Axis};
use rayon::prelude::*;

/// The share of the kernel's trace below which what is left is rounding.
const EXHAUSTED: f64 = 1e-13;

/// Functions that are orthogonal under a kernel. Each mixes the kernel's values at some landmarks.
pub struct Basis {
    /// Positions in the sample.
    pub landmarks: Vec<usize>,
    /// (function, landmark), zero above the diagonal.
    pub mixture: Array2<f64>,
    /// The mean over the sample of the kernel's diagonal that the functions leave unexplained.
    pub unexplained: f64,
}

impl Basis {
    /// Takes the kernel's `diagonal` on a sample, and `column`, its values between one member and all.
    pub fn new(mut diagonal: Vec<f64>, most: usize, seed: u64, column: impl Fn(usize) -> Vec<f64>) -> Self {
        let (whole, mut landmarks, mut factor) = (diagonal.iter().sum::<f64>(), Vec::new(), Vec::<Vec<f64>>::new());
        for draw in 0..most {
            let left: f64 = diagonal.iter().sum();
            if left <= EXHAUSTED * whole || !left.is_finite() {
                break;
            }
            let mut passed = uniform(seed, draw) * left;
            let reached = |share: &f64| {
                passed -= share;
                passed < 0.0
            };
            let Some(pivot) = diagonal.iter().position(reached) else { continue };
            let mut own = column(pivot);
            let original = own[pivot];
            dispatch(
                #[inline(always)]
                || factor.iter().for_each(|earlier| add_scaled(&mut own, -earlier[pivot], earlier)),
            );
            if own[pivot] > 10.0 * EXHAUSTED * original {
                let scale = 1.0 / own[pivot].sqrt();
                own.iter_mut().for_each(|value| *value *= scale);
                diagonal.iter_mut().zip(&own).for_each(|(left, value)| *left = (*left - value * value).max(0.0));
                landmarks.push(pivot);
                factor.push(own);
            }
            diagonal[pivot] = 0.0;
        }
        // Inverts the factor's rows at the landmarks, by forward substitution.
        let mut mixture = Vec::<Vec<f64>>::new();
        for (at, &landmark) in landmarks.iter().enumerate() {
            let mut row = vec![0.0; landmarks.len()];
            row[at] = 1.0;
            mixture.iter().zip(&factor).for_each(|(earlier, own)| add_scaled(&mut row[..at], -own[landmark], earlier));
            mixture.push(row.into_iter().map(|value| value / factor[at][landmark]).collect());
        }
        let mixture =
            Array2::from_shape_vec((landmarks.len(), landmarks.len()), mixture.concat()).expect("it is square");
        Self { landmarks, mixture, unexplained: diagonal.iter().sum::<f64>() / diagonal.len().max(1) as f64 }
    }
}

/// At most `most` orthonormal directions in which some rows, in row-major order, mostly lie: (direction, column).
pub fn directions(rows: ArrayView2<f64>, most: usize, seed: u64) -> Array2<f64> {
    let kernel = products(rows, rows);
    let basis = Basis::new(kernel.diag().to_vec(), most, seed, |pivot| kernel.row(pivot).to_vec());
    products(basis.mixture.view(), rows.select(Axis(0), &basis.landmarks).t().as_standard_layout().view())
}

/// Each of `rows` times each of `others`, (row, other). The others must be in row-major order.
pub fn products(rows: ArrayView2<f64>, others: ArrayView2<f64>) -> Array2<f64> {
    struct Block<'a>(ArrayView2<'a, f64>, &'a [f64], &'a mut [f64]);

    impl WithSimd for Block<'_> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let (width, count) = (self.0.ncols(), self.2.len() / self.0.nrows());
            let mut product = vec![Vector::ZERO; count];
            for (tile, out) in tiles::from_rows(self.0).chunks(width).zip(self.2.chunks_mut(WIDTH * count)) {
                tiles::multiply(simd, self.1, false, tile, &mut product);
                for (lane, out) in out.chunks_mut(count).enumerate() {
                    out.iter_mut().zip(&product).for_each(|(out, lanes)| *out = lanes[lane]);
                }
            }
        }
    }

    const BLOCK: usize = 2 * WIDTH;
    let mut values = vec![0.0; rows.nrows() * others.nrows()];
    if !values.is_empty() && rows.ncols() > 0 {
        let (blocks, flat) =
            (Vec::from_iter(rows.axis_chunks_iter(Axis(0), BLOCK)), others.to_slice().expect("row-major"));
        values
            .par_chunks_mut(BLOCK * others.nrows())
            .zip(blocks)
            .for_each(|(out, block)| dispatch(Block(block, flat, out)));
    }
    Array2::from_shape_vec((rows.nrows(), others.nrows()), values).expect("a product for each pair")
}

/// A kernel that is a product over some dimensions, in each of which a row has one of a few places.
pub struct ProductKernel {
    /// By dimension: (place, landmark).
    tables: Vec<Vec<f64>>,
    landmarks: usize,
}

impl ProductKernel {
    /// `by_gap` has each dimension's factor by the distance between two places, and `landmarks` their places.
    pub fn new(by_gap: &[Vec<f64>], landmarks: &[Vec<u16>]) -> Self {
        let table = |(dimension, factors): (usize, &Vec<f64>)| {
            let places = Vec::from_iter(landmarks.iter().map(|own| usize::from(own[dimension])));
            let mut table = Vec::with_capacity(factors.len() * places.len());
            for place in 0..factors.len() {
                table.extend(places.iter().map(|&own| factors[place.abs_diff(own)]));
            }
            table
        };
        Self { tables: by_gap.iter().enumerate().map(table).collect(), landmarks: landmarks.len() }
    }

    /// Its value between a row and each landmark.
    #[inline(always)]
    pub fn values(&self, places: &[u16], values: &mut [f64]) {
        values.fill(1.0);
        for (table, &place) in self.tables.iter().zip(places) {
            values
                .iter_mut()
                .zip(&table[usize::from(place) * self.landmarks..])
                .for_each(|(value, factor)| *value *= factor);
        }
    }

    /// The sums over some rows of each amount times the kernel, (amount, landmark). `places` is (row, dimension).
    pub fn sums(&self, places: &[u16], amounts: ArrayView2<f64>) -> Array2<f64> {
        /// Each pass over the sums adds this many rows, in order.
        const ROWS: usize = 4;
        let (dimensions, count) = (self.tables.len(), self.landmarks);
        let (mut sums, mut values) = (vec![0.0; amounts.ncols() * count], [(); ROWS].map(|()| vec![0.0; count]));
        dispatch(
            #[inline(always)]
            || {
                for first in (0..amounts.nrows()).step_by(ROWS) {
                    for (row, values) in (first..amounts.nrows()).zip(&mut values) {
                        self.values(&places[row * dimensions..][..dimensions], values);
                    }
                    for (amount, sums) in sums.chunks_mut(count.max(1)).enumerate() {
                        let factors: [f64; ROWS] =
                            std::array::from_fn(|row| amounts.get([first + row, amount]).copied().unwrap_or(0.0));
                        let values: [&[f64]; ROWS] = std::array::from_fn(|row| &values[row][..sums.len()]);
                        for (at, sum) in sums.iter_mut().enumerate() {
                            *sum = (0..ROWS).fold(*sum, |sum, row| sum + factors[row] * values[row][at]);
                        }
                    }
                }
            },
        );
        Array2::from_shape_vec((amounts.ncols(), count), sums).expect("a sum for each pair")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_functions_give_the_kernel_back() {
        let rows = Array2::from_shape_fn((40, 5), |(row, column)| uniform(3, 5 * row + column) - 0.5);
        let kernel = products(rows.view(), rows.view());
        assert!((kernel[[7, 33]] - (0..5).map(|at| rows[[7, at]] * rows[[33, at]]).sum::<f64>()).abs() < 1e-15);
        let basis = |most| Basis::new(kernel.diag().to_vec(), most, 1, |pivot| kernel.row(pivot).to_vec());
        let Basis { landmarks, mixture, unexplained } = basis(20);
        assert!(landmarks.len() == 5 && unexplained < 1e-14 && basis(4).unexplained > 1e-3);
        let functions = products(kernel.select(Axis(1), &landmarks).as_standard_layout().view(), mixture.view());
        assert!((products(functions.view(), functions.view()) - &kernel).iter().all(|gap| gap.abs() < 1e-11));
    }

    #[test]
    fn a_product_kernel_sums_as_its_definition_does() {
        let kernel = ProductKernel::new(&[vec![1.0, 0.5, 0.25], vec![1.0, 0.75]], &[vec![0, 0], vec![2, 1]]);
        let sums = kernel.sums(&[1, 0, 2, 0], ndarray::array![[8.0], [16.0]].view());
        assert_eq!(sums, ndarray::array![[8.0 * 0.5 + 16.0 * 0.25, 8.0 * 0.375 + 16.0 * 0.75]]);
        let thrice =
            kernel.sums(&[1, 0, 2, 0].repeat(3), Array2::from_shape_fn((6, 1), |(row, _)| [8.0, 16.0][row % 2]).view());
        assert_eq!(thrice, 3.0 * sums);
    }
}
