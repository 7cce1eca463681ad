//! One pass over the clusters, swapping in each the candidate that most lowers the objective.
//!
//! With the free ratios at their best, the objective is `rᵀ M⁻¹ r`, where `r` is the residual at
//! ratios of 1 and `M = I + Σ a aᵀ / ridge`. A swap changes `M` by two rank-one terms, so every
//! candidate's gain has a closed form. `M` is far too ill-conditioned to invert and update, so the
//! pass works in coordinates in which it is the identity, and each term stretches those.

use super::whitening::{Stretch, Whitening};
use super::{Choice, Cluster, add_scaled, dot};
use modelpoint_simd::dispatch;
use ndarray::{Array2, Axis, aview1, concatenate};

/// About this many candidates are whitened at once. More make the products faster, but each swap stretches them all.
const WAVE: usize = 192;

/// Improves `candidates`, which `current` weighs, and counts the swaps.
pub(super) fn sweep(clusters: &[Cluster], current: &Choice, candidates: &mut [usize]) -> usize {
    let Choice { problem, weights, .. } = current;
    let Some(mut whitening) = Whitening::new(&weights.factor) else { return 0 };
    // A ratio at a bound stays there, as a constant, until its own cluster's turn.
    let held = weights.ratios.iter().zip(&weights.free).map(|(&ratio, &free)| if free { 1.0 } else { ratio });
    let residual = problem.residual(&held.collect::<Vec<_>>());
    let residual = whitening.apply(aview1(&residual).insert_axis(Axis(0))).row(0).to_vec();
    let (mut pass, mut swaps) = (Pass { current, residual, stretches: Vec::new() }, 0);

    let with_a_choice = Vec::from_iter((0..clusters.len()).filter(|&at| clusters[at].remoteness.len() > 1));
    let all: usize = with_a_choice.iter().map(|&at| clusters[at].remoteness.len()).sum();
    for wave in with_a_choice.chunks((WAVE * with_a_choice.len()).div_ceil(all.max(1)).max(1)) {
        let totals = Vec::from_iter(wave.iter().map(|&at| clusters[at].totals.view()));
        let totals: Array2<f64> = concatenate(Axis(0), &totals).expect("every cluster has every total");
        let mut whitened = whitening.apply(totals.view());
        let mut rest = whitened.as_slice_mut().expect("row-major products");
        for &at in wave {
            let own = rest.split_off_mut(..clusters[at].totals.len()).expect("a row for each candidate");
            let better = dispatch(
                #[inline(always)]
                || pass.improve(at, &clusters[at].remoteness, candidates[at], own, rest),
            );
            swaps += usize::from(better.is_some());
            candidates[at] = better.unwrap_or(candidates[at]);
        }
        whitening.stretch(&std::mem::take(&mut pass.stretches));
    }
    swaps
}

struct Pass<'a> {
    current: &'a Choice,
    /// Whitened.
    residual: Vec<f64>,
    /// Those that the whitening is yet to take up.
    stretches: Vec<Stretch>,
}

/// What comes of taking a candidate.
struct Outcome {
    /// Less what is the same for all of its cluster.
    objective: f64,
    ratio: f64,
    is_free: bool,
}

impl Pass<'_> {
    /// Swaps the `chosen` candidate of a cluster for a better one, if it has any. `own` has the whitened totals of its
    /// candidates, and `later` those of the rest of the wave.
    #[inline(always)]
    fn improve(
        &mut self,
        cluster: usize,
        remoteness: &[f64],
        chosen: usize,
        own: &[f64],
        later: &mut [f64],
    ) -> Option<usize> {
        let Choice { problem, weights, .. } = self.current;
        let (size, ridge, was_free) = (problem.target.len(), problem.ridges[cluster], weights.free[cluster]);
        // Without this cluster, M⁻¹ gains `release × old oldᵀ`, and the residual is `residual`.
        let old = &own[chosen * size..][..size];
        let slack = ridge - dot(old, old);
        let (release, ratio) = if was_free { (1.0 / slack, 1.0) } else { (0.0, weights.ratios[cluster]) };
        if was_free && slack < 1e-12 * ridge {
            return None;
        }
        let mut residual = self.residual.clone();
        add_scaled(&mut residual, ratio, old);
        let pull = dot(old, &residual);

        let mut outcomes = Vec::with_capacity(remoteness.len());
        for (totals, remoteness) in own.chunks_exact(size).zip(remoteness) {
            let along = dot(totals, old);
            let curvature = dot(totals, totals) + release * along * along;
            let slope = dot(totals, &residual) + release * along * pull;
            let wanted = (slope + ridge) / (curvature + ridge);
            let ratio = problem.clamp(wanted);
            let penalty = ridge * ((ratio - 1.0) * (ratio - 1.0) + remoteness);
            let objective = ratio * (ratio * curvature - 2.0 * slope) + penalty;
            outcomes.push(Outcome { objective, ratio, is_free: ratio == wanted });
        }
        let standing = outcomes[chosen].objective;
        let best = (0..outcomes.len()).min_by(|&a, &b| outcomes[a].objective.total_cmp(&outcomes[b].objective))?;
        let Outcome { objective, ratio, is_free } = outcomes[best];
        // A gain that rounding could explain is none.
        let gains = objective < standing - 1e-13 * standing.abs();
        if !gains {
            return None;
        }

        let mut new = own[best * size..][..size].to_vec();
        add_scaled(&mut residual, if is_free { -1.0 } else { -ratio }, &new);
        self.residual = residual;
        if was_free {
            let stretch = Stretch::new(old.to_vec(), release, ridge / slack);
            stretch.apply(&mut new);
            self.stretch(stretch, later);
        }
        if is_free {
            let whole = ridge + dot(&new, &new);
            self.stretch(Stretch::new(new, -1.0 / whole, ridge / whole), later);
        }
        Some(best)
    }

    #[inline(always)]
    fn stretch(&mut self, stretch: Stretch, later: &mut [f64]) {
        stretch.apply(&mut self.residual);
        stretch.apply(later);
        self.stretches.push(stretch);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calibration::Calibration;
    use crate::uniform;

    #[test]
    fn a_pass_of_several_waves_swaps_as_weighing_every_candidate_does() {
        let cluster = |at: u64| {
            let count = 1 + at as usize % 23;
            let totals = Array2::from_shape_fn((count, 19), |(row, total)| uniform(at, 19 * row + total));
            Cluster { share: 0.02, totals, remoteness: (0..count).map(|row| uniform(!at, row)).collect() }
        };
        let (clusters, target) = (Vec::from_iter((0..46).map(cluster)), [23.0; 19]);
        let settings = Calibration { ridge: 1e-4, slack: 0.0, bounds: (-1e3, 1e3), sweeps: 1 };
        let weigh = |candidates: &[usize]| settings.weigh(&clusters, &target, candidates, settings.ridge);
        let (mut found, mut expected) = (vec![0; clusters.len()], vec![0; clusters.len()]);
        let swaps = sweep(&clusters, &weigh(&found), &mut found);
        for (at, cluster) in clusters.iter().enumerate() {
            let objective = |candidate: usize| {
                expected[at] = candidate;
                (candidate, weigh(&expected).objective)
            };
            expected[at] = (0..cluster.remoteness.len()).map(objective).min_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0;
        }
        assert_eq!(found, expected);
        assert_eq!(swaps, expected.iter().filter(|&&candidate| candidate > 0).count());
        assert!(swaps > 20 && clusters.iter().map(|own| own.remoteness.len()).sum::<usize>() > 2 * WAVE, "{swaps}");
    }
}
