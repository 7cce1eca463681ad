//! One pass over the clusters, swapping in each the candidate that most lowers the objective.
//!
//! With the free ratios at their best, the objective is `rᵀ M⁻¹ r`, where `r` is the residual at
//! ratios of 1 and `M = I + Σ a aᵀ / ridge`. A swap changes `M` by two rank-one terms, so every
//! candidate's gain has a closed form. `M` is far too ill-conditioned to invert and update, so the
//! pass works in coordinates in which it starts as the identity.

use super::{Choice, Cluster, add_scaled, dot};
use crate::tiles;
use modelpoint_simd::{Simd, Vector, WIDTH, WithSimd, dispatch};
use nalgebra::DMatrix;
use rayon::prelude::*;

/// Each cluster's candidates, sixteen to a tile.
pub(super) struct Tiles(Vec<Vec<Vector>>);

impl Tiles {
    pub fn new(clusters: &[Cluster]) -> Self {
        Self(clusters.par_iter().map(|cluster| tiles::from_rows(cluster.totals.view())).collect())
    }

    /// Improves `candidates`, which `current` weighs, and counts the swaps.
    pub fn sweep(&self, clusters: &[Cluster], current: &Choice, candidates: &mut [usize]) -> usize {
        let size = current.problem.target.len();
        let mut whitening = DMatrix::identity(size, size);
        if size == 0 || !current.weights.factor.l_dirty().solve_lower_triangular_mut(&mut whitening) {
            return 0;
        }
        let whitening = whitening.transpose();
        let whitening = whitening.as_slice();
        let tiles: Vec<_> = self.0.par_iter().map(|tiles| dispatch(Whiten { whitening, size, tiles })).collect();
        // A ratio at a bound stays there, as a constant, until its own cluster's turn.
        let held = current.weights.ratios.iter().zip(&current.weights.free);
        let residual =
            current.problem.residual(&held.map(|(&ratio, &free)| if free { 1.0 } else { ratio }).collect::<Vec<_>>());
        let residual = whitening.chunks_exact(size).map(|row| dot(row, &residual)).collect();
        let inverse = DMatrix::<f64>::identity(size, size).as_slice().to_vec();
        dispatch(Sweep { clusters, tiles: &tiles, current, candidates, state: State { inverse, residual } })
    }
}

struct Whiten<'a> {
    whitening: &'a [f64],
    size: usize,
    tiles: &'a [Vector],
}

impl WithSimd for Whiten<'_> {
    type Output = Vec<Vector>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<Vector> {
        let mut whitened = vec![Vector::ZERO; self.tiles.len()];
        for (tile, out) in self.tiles.chunks_exact(self.size).zip(whitened.chunks_exact_mut(self.size)) {
            tiles::multiply(simd, self.whitening, true, tile, out);
        }
        whitened
    }
}

/// `M⁻¹` and `r`.
struct State {
    inverse: Vec<f64>,
    residual: Vec<f64>,
}

impl State {
    #[inline(always)]
    fn apply(&self, vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; vector.len()];
        for (row, &value) in self.inverse.chunks_exact(vector.len()).zip(vector) {
            add_scaled(&mut product, value, row);
        }
        product
    }

    /// `M⁻¹ += factor × u uᵀ`
    #[inline(always)]
    fn update(&mut self, factor: f64, u: &[f64]) {
        for (row, &value) in self.inverse.chunks_exact_mut(u.len()).zip(u) {
            add_scaled(row, factor * value, u);
        }
    }
}

struct Sweep<'a> {
    clusters: &'a [Cluster],
    tiles: &'a [Vec<Vector>],
    current: &'a Choice,
    candidates: &'a mut [usize],
    state: State,
}

impl WithSimd for Sweep<'_> {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> usize {
        let mut swaps = 0;
        for cluster in 0..self.clusters.len() {
            swaps += usize::from(self.clusters[cluster].remoteness.len() > 1 && self.improve(simd, cluster));
        }
        swaps
    }
}

impl Sweep<'_> {
    #[inline(always)]
    fn improve<S: Simd>(&mut self, simd: S, cluster: usize) -> bool {
        let Choice { problem, weights, .. } = self.current;
        let (size, ridge, tiles) = (problem.target.len(), problem.ridges[cluster], &self.tiles[cluster]);
        let column = |candidate: usize| -> Vec<f64> {
            tiles[candidate / WIDTH * size..][..size].iter().map(|total| total[candidate % WIDTH]).collect()
        };
        // Without this cluster, M⁻¹ gains `release × u uᵀ`, and the residual is `residual`.
        let old = column(self.candidates[cluster]);
        let u = self.state.apply(&old);
        let slack = ridge - dot(&old, &u);
        let (release, ratio) = if weights.free[cluster] { (1.0 / slack, 1.0) } else { (0.0, weights.ratios[cluster]) };
        if weights.free[cluster] && slack < 1e-12 * ridge {
            return false;
        }
        let mut residual = self.state.residual.clone();
        add_scaled(&mut residual, ratio, &old);
        let mut pull = self.state.apply(&residual);
        add_scaled(&mut pull, release * dot(&u, &residual), &u);

        let remoteness = &self.clusters[cluster].remoteness;
        let mut outcomes = Vec::with_capacity(remoteness.len());
        for (tile, remoteness) in tiles.chunks_exact(size).zip(remoteness.chunks(WIDTH)) {
            let along = tiles::dot(simd, tile, &u);
            let curvatures =
                (along * release).mul_add(along, tiles::quadratic(simd, &self.state.inverse, tile)).store();
            let slopes = tiles::dot(simd, tile, &pull).store();
            for (lane, remoteness) in remoteness.iter().enumerate() {
                let wanted = (slopes[lane] + ridge) / (curvatures[lane] + ridge);
                let ratio = problem.clamp(wanted);
                let penalty = ridge * ((ratio - 1.0) * (ratio - 1.0) + remoteness);
                outcomes.push((
                    ratio * (ratio * curvatures[lane] - 2.0 * slopes[lane]) + penalty,
                    ratio,
                    ratio == wanted,
                ));
            }
        }
        let standing = outcomes[self.candidates[cluster]].0;
        let best = (0..outcomes.len()).min_by(|&a, &b| outcomes[a].0.total_cmp(&outcomes[b].0)).unwrap_or(0);
        let (objective, ratio, free) = outcomes[best];
        // A gain that rounding could explain is none.
        let gains = objective < standing - 1e-13 * standing.abs();
        if gains {
            let new = column(best);
            self.state.update(release, &u);
            if free {
                let u = self.state.apply(&new);
                self.state.update(-1.0 / (ridge + dot(&new, &u)), &u);
            }
            add_scaled(&mut residual, if free { -1.0 } else { -ratio }, &new);
            (self.state.residual, self.candidates[cluster]) = (residual, best);
        }
        gains
    }
}
