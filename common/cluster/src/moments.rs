//! Weighted means and covariances that merge, and the principal axes that they give.

use nalgebra::DMatrix;
use ndarray::Array2;

/// Sums over weighted rows.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Moments {
    /// The total weight.
    pub weight: f64,
    /// Weighted sums by column.
    pub sums: Vec<f64>,
    /// Weighted sums of squares by column.
    pub squares: Vec<f64>,
    /// The least value of each column among rows with a weight.
    pub lows: Vec<f64>,
    /// The greatest.
    pub highs: Vec<f64>,
    /// Weighted sums of products below the diagonal, row by row. Empty unless asked for.
    pub products: Vec<f64>,
}

impl Moments {
    /// The moments of no rows.
    pub fn new(columns: usize, with_products: bool) -> Self {
        Self {
            weight: 0.0,
            sums: vec![0.0; columns],
            squares: vec![0.0; columns],
            lows: vec![f64::INFINITY; columns],
            highs: vec![f64::NEG_INFINITY; columns],
            products: vec![0.0; if with_products { triangle(columns) } else { 0 }],
        }
    }

    /// Adds a row.
    #[inline(always)]
    pub fn add(&mut self, row: &[f64], weight: f64) {
        if weight <= 0.0 {
            return;
        }
        self.weight += weight;
        for (column, &value) in row.iter().enumerate() {
            self.sums[column] += weight * value;
            self.squares[column] += weight * value * value;
            self.lows[column] = self.lows[column].min(value);
            self.highs[column] = self.highs[column].max(value);
            if let Some(products) = self.products.get_mut(triangle(column)..triangle(column + 1)) {
                products.iter_mut().zip(row).for_each(|(sum, other)| *sum += weight * value * other);
            }
        }
    }

    /// Adds the moments of later rows. The default value is those of none.
    pub fn merge(&mut self, later: Self) {
        if *self == Self::default() {
            *self = later;
            return;
        }
        let combine = |own: &mut [f64], other: &[f64], with: fn(f64, f64) -> f64| {
            own.iter_mut().zip(other).for_each(|(own, &other)| *own = with(*own, other));
        };
        self.weight += later.weight;
        combine(&mut self.sums, &later.sums, |a, b| a + b);
        combine(&mut self.squares, &later.squares, |a, b| a + b);
        combine(&mut self.products, &later.products, |a, b| a + b);
        combine(&mut self.lows, &later.lows, f64::min);
        combine(&mut self.highs, &later.highs, f64::max);
    }

    /// A column's mean, or zero if nothing has a weight.
    pub fn mean(&self, column: usize) -> f64 {
        if self.weight > 0.0 { self.sums[column] / self.weight } else { 0.0 }
    }

    /// A column's greatest value less its least.
    pub fn range(&self, column: usize) -> f64 {
        (self.highs[column] - self.lows[column]).max(0.0)
    }

    /// The covariance of two columns. That of different ones needs the products.
    pub fn covariance(&self, a: usize, b: usize) -> f64 {
        // Rounding would give a constant column a variance, and scaling would then inflate it.
        if self.range(a) == 0.0 || self.range(b) == 0.0 {
            return 0.0;
        }
        let sum = if a == b { self.squares[a] } else { self.products[triangle(a.max(b)) + a.min(b)] };
        sum / self.weight - self.mean(a) * self.mean(b)
    }

    /// A column's standard deviation.
    pub fn deviation(&self, column: usize) -> f64 {
        self.covariance(column, column).max(0.0).sqrt()
    }

    /// A matrix, (axis, column), that multiplies each column by its scale and turns the result onto
    /// its leading principal axes: at most `most`, and no more than leave out a share `lost` of the
    /// variance.
    pub fn principal_axes(&self, scales: &[f64], most: usize, lost: f64) -> Array2<f64> {
        let used: Vec<usize> =
            (0..scales.len()).filter(|&column| scales[column] * self.deviation(column) > 0.0).collect();
        let scaled = |a: usize, b: usize| self.covariance(used[a], used[b]) * scales[used[a]] * scales[used[b]];
        let covariance = DMatrix::from_fn(used.len(), used.len(), scaled);
        let mut left = covariance.trace();
        let eigen =
            (left > 0.0 && left.is_finite()).then(|| covariance.try_symmetric_eigen(f64::EPSILON, 100 * used.len()));
        let Some(eigen) = eigen.flatten() else {
            return Array2::from_shape_fn((1, scales.len()), |(_, column)| scales[column]);
        };
        let mut order: Vec<usize> = (0..used.len()).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        let enough = lost * left;
        let needed = |axis: &usize| {
            let needed = left > enough;
            left -= eigen.eigenvalues[*axis];
            needed
        };
        let kept: Vec<usize> = order.into_iter().take(most).take_while(needed).collect();
        let mut axes = Array2::zeros((kept.len(), scales.len()));
        for (row, &axis) in kept.iter().enumerate() {
            for (at, &column) in used.iter().enumerate() {
                axes[[row, column]] = eigen.eigenvectors[(at, axis)] * scales[column];
            }
        }
        axes
    }
}

#[inline(always)]
fn triangle(columns: usize) -> usize {
    columns * columns.saturating_sub(1) / 2
}
