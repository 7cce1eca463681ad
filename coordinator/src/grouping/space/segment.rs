//! Places each segment in its product's space.

use super::merge::merged;
use super::observations::{Observations, summarise};
use super::proportional::proportional;
use super::published::published;
use crate::Result;
use crate::concurrent::concurrently;
use crate::grouping::features::{FeatureSet, chosen_features};
use crate::grouping::method::Method;
use crate::grouping::training::TrainingSet;
use crate::inputs::Segment;
use crate::settings::{FeatureChoice, Scaling};
use modelpoint_cluster::derive_seed;
use modelpoint_proto::Space;
use modelpoint_worker::wire::Summary;
use std::borrow::Cow;
use std::sync::Arc;

/// A segment whose policies have their coordinates.
pub(crate) struct EmbeddedSegment<'a> {
    pub segment: &'a Segment,
    pub observations: Observations<'a>,
    /// What it is clustered on.
    pub features: Arc<FeatureSet>,
    /// Present if the method calibrates.
    pub targets: Option<Targets>,
    pub seed: u64,
}

/// The features that a calibration reproduces, and their sums over a segment.
pub(crate) struct Targets {
    pub features: Arc<FeatureSet>,
    pub sums: Summary,
}

/// What the segments of one product share.
struct ProductSpace<'a> {
    segments: &'a [Segment],
    features: Arc<FeatureSet>,
    space: Arc<Space>,
    calibrated: Arc<FeatureSet>,
}

/// Every segment of the portfolio, in order.
pub(crate) fn embed<'a>(training: &'a TrainingSet<'a>, method: &Method) -> Result<Vec<EmbeddedSegment<'a>>> {
    let portfolio = training.portfolio;
    let first_merged = training.run.reserve_shards(portfolio.segments.len());
    let products = portfolio.products().collect();
    let products = concurrently(products, training.width(), |own| ProductSpace::new(training, method, own))?;
    let segments = products.iter().flat_map(|product| product.segments.iter().map(move |segment| (product, segment)));
    concurrently(segments.zip(0..).collect(), training.width(), |((product, segment), number)| {
        let shards = match method.merges() {
            true => Cow::Owned(vec![merged(training, segment, first_merged + number)?]),
            false => Cow::Borrowed(&portfolio.shards[segment.shards.clone()]),
        };
        let observations = Observations::embed(training.pool, shards, product.space.clone())?;
        let targets =
            method.calibrate.then(|| product.targets(training, method, segment, &observations)).transpose()?;
        let seed = derive_seed(training.run.settings.seed, number.into());
        Ok(EmbeddedSegment { segment, observations, features: product.features.clone(), targets, seed })
    })
}

impl<'a> ProductSpace<'a> {
    fn new(training: &TrainingSet, method: &Method, segments: &'a [Segment]) -> Result<Self> {
        let features = chosen_features(training, segments, method.features);
        let space = match method.scaling {
            Scaling::Proportional => proportional(training, segments, &features, method.weights)?,
            _ => published(training, training.portfolio.shards_of(segments), &features, method)?,
        };
        let calibrated = Arc::new(FeatureSet::calibrated(training, segments));
        Ok(Self { segments, features: Arc::new(features), space: Arc::new(space), calibrated })
    }

    fn targets(
        &self,
        training: &TrainingSet,
        method: &Method,
        segment: &Segment,
        observations: &Observations,
    ) -> Result<Targets> {
        let shards = &training.portfolio.shards[segment.shards.clone()];
        let sums = match method.features {
            FeatureChoice::Probes => observations.summary.clone(),
            _ => summarise(training.pool, shards, &self.calibrated.bare_space(), 1, false)?,
        };
        Ok(Targets { features: self.calibrated.clone(), sums })
    }
}
