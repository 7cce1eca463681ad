//! The space in which `calibrated` clusters.
//!
//! A weight can scale a policy, so two policies are alike if their figures are in proportion. Each
//! is therefore placed by its features per unit of its size, and weighs as much as that size.

use super::observations::summarise;
use super::wide::{WIDE, WideSample};
use crate::Result;
use crate::grouping::features::{FeatureSet, yardsticks};
use crate::grouping::kind::Kind;
use crate::grouping::training::TrainingSet;
use crate::inputs::Segment;
use crate::settings::Weighting;
use modelpoint_proto::Space;

/// About this many rows give the scales and the principal axes.
const SAMPLE: usize = 4096;

/// The most coordinates. The time and the memory of k-means grow with them, and the many
/// candidates of a large portfolio make up for having fewer.
fn most_axes(rows: usize) -> usize {
    if rows <= 200_000 { 32 } else { 10 }
}

/// The share of the variance that fewer coordinates may leave out.
const LOST_VARIANCE: f64 = 1e-4;

/// The share of a kind of feature in a policy's size.
fn size_share(kind: Kind) -> f64 {
    match kind {
        Kind::Value => 0.5,
        Kind::Component => 1.0,
        Kind::Flow => 0.3,
        Kind::Attribute | Kind::Earnings | Kind::Path => 0.0,
        Kind::Capital => 0.2,
        Kind::Count => 0.1,
    }
}

/// Its share in the variance of the coordinates.
fn variance_share(kind: Kind) -> f64 {
    match kind {
        Kind::Value => 1.0,
        Kind::Component => 1.0,
        Kind::Flow => 4.0,
        Kind::Earnings => 0.0,
        Kind::Path | Kind::Capital => 0.5,
        Kind::Attribute => 1.0,
        Kind::Count => 0.05,
    }
}

/// The space of one product's segments.
pub(super) fn proportional(
    training: &TrainingSet,
    segments: &[Segment],
    features: &FeatureSet,
    weights: Weighting,
) -> Result<Space> {
    let (shards, kinds) = (training.portfolio.shards_of(segments), &features.kinds);
    let rows: usize = segments.iter().map(|segment| segment.rows).sum();
    let stride = rows.div_ceil(SAMPLE);
    let mut space =
        Space { per_size: kinds.iter().map(|&kind| kind != Kind::Attribute).collect(), ..features.bare_space() };
    let yardsticks = yardsticks(kinds, &summarise(training.pool, shards, &space, stride, false)?.gross);
    // A feature that the sample never met still gives a size to a row that has nothing else.
    let unit = |at: usize| if yardsticks[at] > 1e-100 { 1.0 / yardsticks[at] } else { 0.0 };
    let peers = |at: usize| features.of_kind(kinds[at]).filter(|&peer| unit(peer) > 0.0).count() as f64;
    let factor = |at: usize| if unit(at) > 0.0 { size_share(kinds[at]) * unit(at) / peers(at) } else { 1e-30 };
    space.size_factors = (0..kinds.len()).map(factor).collect();

    let wide = (kinds.len() >= WIDE).then(|| WideSample::new(training.pool, shards, &space)).transpose()?;
    let moments = match &wide {
        Some(sample) => sample.moments.clone(),
        None => summarise(training.pool, shards, &space, stride, true)?.moments,
    };
    let unscaled: Vec<f64> = (0..kinds.len())
        .map(|at| match (kinds[at], moments.deviation(at)) {
            (Kind::Attribute, deviation) if deviation > 0.0 => 1.0 / deviation,
            _ => unit(at),
        })
        .collect();
    let scale = |at: usize| {
        let variance: f64 = features
            .of_kind(kinds[at])
            .map(|peer| moments.covariance(peer, peer) * unscaled[peer] * unscaled[peer])
            .sum();
        // Unit values are near 1, so what varies less than this is rounding.
        if variance > 1e-12 { unscaled[at] * (variance_share(kinds[at]) / variance).sqrt() } else { 0.0 }
    };
    let scales: Vec<f64> = (0..kinds.len()).map(scale).collect();
    space.weigh_by_size = weights == Weighting::Size;
    space.offsets = (0..kinds.len()).map(|at| moments.mean(at)).collect();
    space.axes = Some(match &wide {
        Some(sample) => sample.principal_axes(&scales, most_axes(rows), LOST_VARIANCE).into(),
        None => moments.principal_axes(&scales, most_axes(rows), LOST_VARIANCE).into(),
    });
    Ok(space)
}
