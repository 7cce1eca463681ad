//! The totals that a pool's points must reproduce, each scaled by how much it counts.

use crate::grouping::features::{Key, yardsticks};
use crate::grouping::kind::Kind;
use crate::grouping::space::Targets;
use std::collections::BTreeMap;

/// How much a segment's own totals count beside its pool's, where it has too few points to keep them, and enough.
const OWN_IMPORTANCE: [f64; 2] = [0.01, 0.3];

/// The same for its values under the fitted stresses, and how many times the points that its base needs it must have for those.
const OWN_STRESSED_IMPORTANCE: f64 = 0.03;
const AMPLE: usize = 3;

/// How much an error in a kind of total counts.
fn importance(kind: Kind) -> f64 {
    match kind {
        Kind::Value => 1.0,
        Kind::Component => 0.5,
        Kind::Earnings => 0.01,
        Kind::Path => 0.3,
        Kind::Capital => 0.2,
        Kind::Flow => 0.003,
        Kind::Attribute | Kind::Count => 0.03,
    }
}

/// The totals of a pool's problem.
pub(super) struct Totals {
    /// Scaled.
    pub target: Vec<f64>,
    /// The positions of those that are cash flows.
    pub flows: Vec<usize>,
    /// By segment.
    pub entries: Vec<Vec<Entry>>,
}

/// A segment's feature adds to a total, times a scale.
pub(super) struct Entry {
    pub feature: usize,
    pub total: usize,
    pub scale: f64,
}

/// One feature over all segments of a pool.
struct Pooled {
    key: Key,
    kind: Kind,
    total: f64,
    gross: f64,
    /// What an error in it is measured against.
    yardstick: f64,
}

impl Totals {
    /// Takes each segment with its number of points.
    pub fn new(segments: &[(&Targets, usize)]) -> Self {
        let pooled = pool_features(segments);
        let target = pooled.iter().map(|feature| feature.total * feature.scale()).collect();
        let flows = (0..pooled.len()).filter(|&at| pooled[at].kind == Kind::Flow).collect();
        let mut totals = Self { target, flows, entries: Vec::new() };
        for &(segment, points) in segments {
            let mut entries = shared_entries(segment, &pooled);
            if segments.len() > 1 {
                totals.add_own(segment, points, &mut entries);
            }
            totals.entries.push(entries);
        }
        totals
    }

    /// Makes each of a segment's headline values a total of its own, and with ample points its other present values too.
    fn add_own(&mut self, Targets { features, sums }: &Targets, points: usize, entries: &mut Vec<Entry>) {
        let headline: Vec<usize> = features.headline().collect();
        let importance = OWN_IMPORTANCE[usize::from(points >= features.points_needed())];
        let stressed = features.stressed().filter(|_| points >= AMPLE * features.points_needed());
        let own = headline.iter().map(|&feature| (feature, importance));
        // What a segment has next to none of is measured against what it has most of.
        let least = 0.02 * headline.iter().map(|&feature| sums.gross[feature]).fold(0.0, f64::max);
        for (feature, importance) in own.chain(stressed.map(|feature| (feature, OWN_STRESSED_IMPORTANCE))) {
            let scale =
                importance * scale(features.kinds[feature], sums.totals[feature], sums.gross[feature].max(least));
            entries.push(Entry { feature, total: self.target.len(), scale });
            self.target.push(sums.totals[feature] * scale);
        }
    }
}

impl Pooled {
    fn scale(&self) -> f64 {
        scale(self.kind, self.total, self.yardstick)
    }
}

/// Adds up the features that have the same key, in the order of the keys.
fn pool_features(segments: &[(&Targets, usize)]) -> Vec<Pooled> {
    let mut by_key = BTreeMap::new();
    for (Targets { features, sums }, _) in segments {
        for (at, (&key, &kind)) in features.keys.iter().zip(&features.kinds).enumerate() {
            let pooled = by_key.entry(key).or_insert(Pooled { key, kind, total: 0.0, gross: 0.0, yardstick: 0.0 });
            pooled.total += sums.totals[at];
            pooled.gross += sums.gross[at];
        }
    }
    let mut pooled: Vec<Pooled> = by_key.into_values().collect();
    let kinds: Vec<Kind> = pooled.iter().map(|feature| feature.kind).collect();
    let gross: Vec<f64> = pooled.iter().map(|feature| feature.gross).collect();
    for (feature, yardstick) in pooled.iter_mut().zip(yardsticks(&kinds, &gross)) {
        feature.yardstick = yardstick;
    }
    pooled
}

/// For each of a segment's features, the pool's total that it adds to.
fn shared_entries(segment: &Targets, pooled: &[Pooled]) -> Vec<Entry> {
    let entry = |(feature, key): (usize, &Key)| {
        let total = pooled.partition_point(|other| other.key < *key);
        Entry { feature, total, scale: pooled[total].scale() }
    };
    segment.features.keys.iter().enumerate().map(entry).collect()
}

fn scale(kind: Kind, total: f64, yardstick: f64) -> f64 {
    // A balance of large amounts of both signs must be right in itself, up to a point.
    let yardstick = if kind.is_present_value() { total.abs().max(0.1 * yardstick) } else { yardstick };
    if yardstick > 1e-100 { importance(kind) / yardstick } else { 0.0 }
}
