//! Small dense products on tiles. A tile holds sixteen rows: one [`Vector`] for each column.

use modelpoint_simd::{Lanes, Simd, Vector, WIDTH};
use ndarray::{ArrayView2, Axis};

/// The rows of a matrix that are taken at once. Their sums are independent, which hides the latency of one.
const ROWS: usize = 4;

/// Deals the rows of a matrix into tiles, end to end. The last tile is padded with zeros.
pub fn from_rows<T: Copy + Into<f64>>(matrix: ArrayView2<T>) -> Vec<Vector> {
    let mut tiles = Vec::with_capacity(matrix.nrows().div_ceil(WIDTH) * matrix.ncols());
    for rows in matrix.axis_chunks_iter(Axis(0), WIDTH) {
        let column = |at: usize| match rows.nrows() {
            WIDTH => Vector(std::array::from_fn(|lane| rows[[lane, at]].into())),
            _ => Vector(std::array::from_fn(|lane| rows.get([lane, at]).map_or(0.0, |&value| value.into()))),
        };
        tiles.extend((0..rows.ncols()).map(column));
    }
    tiles
}

/// `out = matrix × tile`, for a row-major matrix of (`out.len()`, `tile.len()`).
///
/// With `lower`, the matrix is zero above its diagonal, and most of that half is skipped.
#[inline(always)]
pub fn multiply<S: Simd>(simd: S, matrix: &[f64], lower: bool, tile: &[Vector], out: &mut [Vector]) {
    // Narrower registers cannot hold the sums of more rows. The result is the same.
    if S::F64_LANES < 8 {
        multiply_by::<S, 2>(simd, matrix, lower, tile, out);
    } else {
        multiply_by::<S, ROWS>(simd, matrix, lower, tile, out);
    }
}

#[inline(always)]
fn multiply_by<S: Simd, const ROWS: usize>(simd: S, matrix: &[f64], lower: bool, tile: &[Vector], out: &mut [Vector]) {
    let (columns, last) = (tile.len(), out.len().saturating_sub(1));
    for (group, out) in out.chunks_mut(ROWS).enumerate() {
        let used = if lower { columns.min(ROWS * (group + 1)) } else { columns };
        let rows: [&[f64]; ROWS] =
            std::array::from_fn(|row| &matrix[(ROWS * group + row).min(last) * columns..][..used]);
        let mut sums = [Lanes::splat(simd, 0.0); ROWS];
        for (column, values) in tile[..used].iter().enumerate() {
            let values = Lanes::load(simd, values);
            for row in 0..ROWS {
                sums[row] = values.mul_add(rows[row][column], sums[row]);
            }
        }
        for (out, sum) in out.iter_mut().zip(sums) {
            *out = sum.store();
        }
    }
}

/// Each row's `xᵀ M x`, for a symmetric matrix. It reads little more than the lower half.
#[inline(always)]
pub fn quadratic<S: Simd>(simd: S, matrix: &[f64], tile: &[Vector]) -> Lanes<S> {
    let (size, mut total) = (tile.len(), Lanes::splat(simd, 0.0));
    for (first, own) in (0..).step_by(ROWS).zip(tile.chunks(ROWS)) {
        let rows: [&[f64]; ROWS] = std::array::from_fn(|row| &matrix[(first + row).min(size - 1) * size..][..size]);
        let (before, mut sums) = (rows.map(|row| &row[..first]), [Lanes::splat(simd, 0.0); ROWS]);
        for (column, values) in tile[..first].iter().enumerate() {
            let values = Lanes::load(simd, values);
            for row in 0..ROWS {
                sums[row] = values.mul_add(before[row][column], sums[row]);
            }
        }
        for ((values, row), sum) in own.iter().zip(rows).zip(sums) {
            total = Lanes::load(simd, values).mul_add(sum.mul_add(2.0, dot(simd, own, &row[first..])), total);
        }
    }
    total
}

/// Each row's product with the same row of another tile, or with a vector of numbers.
#[inline(always)]
pub fn dot<S: Simd, O: modelpoint_simd::Operand>(simd: S, tile: &[Vector], other: &[O]) -> Lanes<S> {
    let mut sum = Lanes::splat(simd, 0.0);
    for (values, other) in tile.iter().zip(other) {
        sum = Lanes::load(simd, values).mul_add(*other, sum);
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::uniform;
    use modelpoint_simd::{WithSimd, dispatch};
    use ndarray::Array2;

    struct Quadratic<'a>(&'a [f64], &'a [Vector]);

    impl WithSimd for Quadratic<'_> {
        type Output = Vector;

        fn with_simd<S: Simd>(self, simd: S) -> Vector {
            quadratic(simd, self.0, self.1).store()
        }
    }

    #[test]
    fn the_quadratic_form_of_each_row_is_that_of_its_definition() {
        let rows = Array2::from_shape_fn((WIDTH + 3, 7), |(row, column)| uniform(1, 7 * row + column));
        let matrix = Array2::from_shape_fn((7, 7), |(row, column)| uniform(2, (row + 1) * (column + 1)));
        let tiles = from_rows(rows.view());
        let found = tiles.chunks(7).flat_map(|tile| dispatch(Quadratic(matrix.as_slice().unwrap(), tile)).0);
        let expected = rows.outer_iter().map(|row| row.dot(&matrix.dot(&row))).chain([0.0; WIDTH - 3]);
        assert!(tiles.len() == 14 && found.zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-12));
    }
}
