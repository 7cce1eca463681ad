//! Each row's nearest centre: the kernel in which k-means spends its time.

use modelpoint_simd::{Simd, WithSimd, dispatch};
use ndarray::ArrayView2;

/// Which centre each row belongs to.
#[derive(Clone, Debug, PartialEq)]
pub struct Assignment {
    /// The position of the nearest centre. Of equals, the first.
    pub labels: Vec<u32>,
    /// What a unit of the row's weight adds to the objective: its squared distance to that centre.
    pub costs: Vec<f32>,
}

/// The squared Euclidean distance.
#[inline(always)]
pub fn squared_distance(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).fold(0.0, |sum, (a, b)| sum + (a - b) * (a - b))
}

/// Assigns `points` (row, coordinate) to `centres` (centre, coordinate), of which there must be one.
///
/// It ranks centres by |c|² − 2 x·c in single precision, so the data should be centred near zero.
/// Each lane holds a row of its own, which makes the result the same at every vector width.
pub fn nearest(points: ArrayView2<f32>, centres: ArrayView2<f32>) -> Assignment {
    assert!(centres.nrows() > 0 && centres.ncols() == points.ncols(), "the centres fit the points");
    let (points, centres) = (points.as_standard_layout(), centres.as_standard_layout());
    let (rows, dimension) = points.dim();
    let mut assignment = Assignment { labels: vec![0; rows], costs: vec![0.0; rows] };
    if let (Some(points), Some(centres), 1..) = (points.as_slice(), centres.as_slice(), dimension) {
        dispatch(Search { points, centres, dimension, assignment: &mut assignment });
    }
    assignment
}

/// Centres that are compared with a tile of rows at once.
const GROUP: usize = 4;

struct Search<'a> {
    points: &'a [f32],
    centres: &'a [f32],
    dimension: usize,
    assignment: &'a mut Assignment,
}

impl WithSimd for Search<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // As many rows as leave the GROUP × VECTORS sums in registers.
        if S::REGISTER_COUNT >= 32 { self.run::<S, 4>(simd) } else { self.run::<S, 2>(simd) }
    }
}

impl Search<'_> {
    /// For each group of centres: their squared norms, then −2 × each coordinate.
    fn packed_centres(&self) -> Vec<[f32; GROUP]> {
        let stride = self.dimension + 1;
        let mut packed = vec![[0.0; GROUP]; (self.centres.len() / self.dimension).div_ceil(GROUP) * stride];
        packed.iter_mut().step_by(stride).for_each(|norms| *norms = [f32::INFINITY; GROUP]);
        for (index, centre) in self.centres.chunks_exact(self.dimension).enumerate() {
            let group = &mut packed[index / GROUP * stride..][..stride];
            group[0][index % GROUP] = centre.iter().map(|value| value * value).sum();
            group[1..].iter_mut().zip(centre).for_each(|(packed, value)| packed[index % GROUP] = -2.0 * value);
        }
        packed
    }

    #[inline(always)]
    fn run<S: Simd, const VECTORS: usize>(self, simd: S) {
        let (packed, dimension, width) = (self.packed_centres(), self.dimension, VECTORS * S::F32_LANES);
        let mut tile = vec![[simd.splat_f32s(0.0); VECTORS]; dimension];
        for (index, rows) in self.points.chunks(width * dimension).enumerate() {
            let lanes: &mut [f32] = bytemuck::cast_slice_mut(tile.as_flattened_mut());
            for (lane, row) in rows.chunks_exact(dimension).enumerate() {
                row.iter().enumerate().for_each(|(coordinate, &value)| lanes[coordinate * width + lane] = value);
            }
            let labels = best_centres(simd, &tile, &packed);
            let labels: &[u32] = bytemuck::cast_slice(&labels);
            for (lane, (row, &label)) in rows.chunks_exact(dimension).zip(labels).enumerate() {
                let centre = &self.centres[label as usize * dimension..][..dimension];
                self.assignment.labels[index * width + lane] = label;
                self.assignment.costs[index * width + lane] = squared_distance(row, centre);
            }
        }
    }
}

#[inline(always)]
fn best_centres<S: Simd, const VECTORS: usize>(
    simd: S,
    tile: &[[S::f32s; VECTORS]],
    packed: &[[f32; GROUP]],
) -> [S::u32s; VECTORS] {
    let mut least = [simd.splat_f32s(f32::INFINITY); VECTORS];
    let mut labels = [simd.splat_u32s(0); VECTORS];
    for (index, group) in packed.chunks_exact(tile.len() + 1).enumerate() {
        let mut scores = [least; GROUP];
        for centre in 0..GROUP {
            scores[centre] = [simd.splat_f32s(group[0][centre]); VECTORS];
        }
        for (rows, coordinates) in tile.iter().zip(&group[1..]) {
            for centre in 0..GROUP {
                let coordinate = simd.splat_f32s(coordinates[centre]);
                for vector in 0..VECTORS {
                    scores[centre][vector] = simd.mul_add_f32s(rows[vector], coordinate, scores[centre][vector]);
                }
            }
        }
        for (centre, scores) in scores.iter().enumerate() {
            let label = simd.splat_u32s((index * GROUP + centre) as u32);
            for vector in 0..VECTORS {
                let nearer = simd.less_than_f32s(scores[vector], least[vector]);
                least[vector] = simd.min_f32s(scores[vector], least[vector]);
                labels[vector] = simd.select_u32s(nearer, label, labels[vector]);
            }
        }
    }
    labels
}
