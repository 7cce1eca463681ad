//! The segments of a pool with their candidates, and the totals that are added for them.

use crate::grouping::choice::Candidates;
use crate::inputs::Placed;
use ndarray::Array2;

/// About this many candidates show which functions matter.
const SAMPLE: usize = 2048;

/// How much a segment's own error on a new basis counts, beside its pool's.
const OWN_IMPORTANCE: f64 = 0.03;

/// A policy that may stand for its cluster.
pub(crate) struct Candidate<'a> {
    pub shard: &'a Placed,
    pub row: u32,
    /// The factor on the row at which it is as large as its cluster.
    pub scale: f64,
}

/// One segment of a pool.
pub(crate) struct Member<'a> {
    /// Its position in the portfolio.
    pub segment: usize,
    pub clusters: &'a [Candidates],
    /// Cluster by cluster.
    pub candidates: Vec<Candidate<'a>>,
}

/// Some totals of a pool.
pub(crate) struct Block {
    /// By member: what each candidate adds to them, (candidate, total). It has no rows if they add nothing.
    pub parts: Vec<Array2<f64>>,
    pub target: Vec<f64>,
    /// The squared error, summed over the points, that these totals leave out of their source's.
    pub unexplained: f64,
}

impl Block {
    /// The same, counting for a `factor` as much.
    pub fn scaled(mut self, factor: f64) -> Self {
        self.parts.iter_mut().for_each(|part| *part *= factor);
        self.target.iter_mut().for_each(|total| *total *= factor);
        Self { unexplained: self.unexplained * factor * factor, ..self }
    }
}

/// Evenly spaced candidates of each of some members, as many for each as its points earn: (member, candidate).
pub(super) fn sample(pool: &[Member], members: &[usize]) -> Vec<(usize, usize)> {
    let points: usize = members.iter().map(|&member| pool[member].clusters.len()).sum();
    let of_member = |&member: &usize| {
        let Member { clusters, candidates, .. } = &pool[member];
        let count = (SAMPLE * clusters.len()).div_ceil(points).min(candidates.len());
        (0..count).map(move |at| (member, at * candidates.len() / count))
    };
    members.iter().flat_map(of_member).collect()
}

/// The squares of what an error of 1 counts for in a pool's total, and in a segment's own.
pub(super) struct Importance {
    pooled: Vec<f64>,
    /// By member. Zero where the pool is one segment.
    own: Vec<Vec<f64>>,
}

impl Importance {
    /// Takes what each member's errors are measured against, by figure, and the same for the pool.
    pub fn new(pooled: &[f64], own: &[Vec<f64>]) -> Self {
        let squares = |yardsticks: &[f64], importance: f64| {
            let square = |&yardstick: &f64| if yardstick > 1e-100 { (importance / yardstick).powi(2) } else { 0.0 };
            yardsticks.iter().map(square).collect()
        };
        let importance = if own.len() > 1 { OWN_IMPORTANCE } else { 0.0 };
        Self { pooled: squares(pooled, 1.0), own: own.iter().map(|own| squares(own, importance)).collect() }
    }

    /// The factor on the product of a figure of two policies, which are of these members.
    pub fn between(&self, members: [usize; 2], figure: usize) -> f64 {
        self.pooled[figure] + if members[0] == members[1] { self.own[members[0]][figure] } else { 0.0 }
    }
}
