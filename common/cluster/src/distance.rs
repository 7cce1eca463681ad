//! Minkowski distances, for medoids.

use crate::{Assignment, Points, nearest, tiles};
use modelpoint_simd::{Lanes, Simd, Vector, WIDTH, WithSimd, dispatch};
use ndarray::ArrayView2;

/// `(Σ |a − b|^p)^(1/p)`, for a power `p` of 1 or more.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Distance(f64);

impl Distance {
    /// The power 1.
    pub const MANHATTAN: Self = Self(1.0);
    /// The power 2.
    pub const EUCLIDEAN: Self = Self(2.0);

    /// `None` unless the power is from 1 to 16.
    pub fn minkowski(power: f64) -> Option<Self> {
        (1.0..=16.0).contains(&power).then_some(Self(power))
    }

    /// The power.
    pub fn power(self) -> f64 {
        self.0
    }

    /// From one point to each row of some [`tiles`], padding included.
    pub fn to_each(self, tiles: &[Vector], from: &[f32], out: &mut Vec<f64>) {
        self.powered(tiles, from, out, true);
    }

    fn powered(self, tiles: &[Vector], from: &[f32], out: &mut Vec<f64>, root: bool) {
        out.resize(tiles.len() / from.len() * WIDTH, 0.0);
        dispatch(Powers { distance: self, tiles, from, out, root });
    }

    #[inline(always)]
    fn root(self, sum: f64) -> f64 {
        match self.0 {
            1.0 => sum,
            2.0 => sum.sqrt(),
            power => libm::pow(sum, 1.0 / power),
        }
    }

    /// Assigns each point to its nearest centre. The costs are distances, not their squares.
    pub fn assign(self, points: &Points, centres: ArrayView2<f32>) -> Assignment {
        if self == Self::EUCLIDEAN {
            let Assignment { labels, costs } = nearest(points.coordinates.view(), centres);
            return Assignment { labels, costs: costs.into_iter().map(f32::sqrt).collect() };
        }
        let (tiles, mut sums) = (tiles::from_rows(centres), Vec::new());
        let nearest = |row: usize| {
            self.powered(&tiles, points.row(row), &mut sums, false);
            let best =
                (1..centres.nrows()).fold(0, |best, centre| if sums[centre] < sums[best] { centre } else { best });
            (best as u32, self.root(sums[best]) as f32)
        };
        let (labels, costs) = (0..points.weights.len()).map(nearest).unzip();
        Assignment { labels, costs }
    }
}

struct Powers<'a> {
    distance: Distance,
    tiles: &'a [Vector],
    from: &'a [f32],
    out: &'a mut [f64],
    root: bool,
}

impl WithSimd for Powers<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let power = self.distance.0;
        for (tile, out) in self.tiles.chunks_exact(self.from.len()).zip(self.out.as_chunks_mut().0) {
            let mut sum = Lanes::splat(simd, 0.0);
            for (values, &from) in tile.iter().zip(self.from) {
                let gap = Lanes::load(simd, values) - f64::from(from);
                if power == 2.0 {
                    sum = gap.mul_add(gap, sum);
                } else if power.fract() == 0.0 {
                    let mut product = gap.abs();
                    for _ in 1..power as u32 {
                        product *= gap.abs();
                    }
                    sum += product;
                } else {
                    sum += Vector(gap.abs().store().map(|gap| libm::pow(gap, power)));
                }
            }
            *out = if self.root && power == 2.0 { sum.sqrt() } else { sum }.store().0;
            if self.root && power != 2.0 {
                out.iter_mut().for_each(|sum| *sum = self.distance.root(*sum));
            }
        }
    }
}
