//! The spaces of the published methods, scaled as each paper does.

use super::observations::summarise;
use crate::Result;
use crate::grouping::features::{FeatureSet, field};
use crate::grouping::kind::Kind;
use crate::grouping::method::Method;
use crate::grouping::training::TrainingSet;
use crate::inputs::Placed;
use crate::settings::{FeatureChoice, Scaling, Weighting};
use modelpoint_actuarial::{Metric, Model};
use modelpoint_proto::Space;
use modelpoint_proto::field::Name;
use ndarray::Array2;

/// The share of its gross flows that is added to a policy's absolute net present value before
/// anything is divided by it. Fojtík et al.'s equation 3 has no such floor.
const FLOOR: f64 = 0.01;

/// The space of some shards of one product, under any scaling but the proportional one.
pub(super) fn published(training: &TrainingSet, shards: &[Placed], set: &FeatureSet, method: &Method) -> Result<Space> {
    let (count, relative) = (set.kinds.len(), method.scaling == Scaling::Relative);
    let size_factor = |kind: &Kind| match kind {
        Kind::Value if relative => 1.0,
        Kind::Component | Kind::Flow if relative => FLOOR,
        _ => 0.0,
    };
    let mut space = Space {
        features: set.groups.clone(),
        size_factors: set.kinds.iter().map(size_factor).collect(),
        per_size: vec![relative; count],
        weigh_by_size: method.weights != Weighting::Count,
        ..Space::default()
    };
    if let Some(shape) =
        training.run.built_in(shards[0].product).map(Model::shape).filter(|_| method.weights == Weighting::Reserve)
    {
        space.features.push(modelpoint_proto::Features { kind: Some(field(Name::Amount, shape.reserve, false)) });
        space.size_factors.push(1.0);
        space.per_size.push(false);
    }
    let moments = summarise(training.pool, shards, &space, 1, false)?.moments;
    // Single precision must hold the squares.
    let shrink = 1e12 / (0..count).map(|at| moments.range(at)).fold(1e12, f64::max);
    let scale = |at: usize| match method.scaling {
        _ if moments.deviation(at) <= 1e-12 * moments.mean(at).abs() => 0.0,
        // Of the components, Fojtík et al. keep the premiums only. The others are here for the floor.
        _ if method.features == FeatureChoice::Profit
            && set.kinds[at] == Kind::Component
            && set.keys[at].1 != Metric::Premiums as usize =>
        {
            0.0
        }
        Scaling::Range => 1.0 / moments.range(at),
        Scaling::Standard => 1.0 / moments.deviation(at),
        _ => shrink,
    };
    let used: Vec<usize> = (0..count).filter(|&at| scale(at) > 0.0).collect();
    let mut axes = Array2::zeros((used.len().max(1), space.per_size.len()));
    used.iter().enumerate().for_each(|(axis, &at)| axes[[axis, at]] = scale(at));
    space.offsets = (0..space.per_size.len()).map(|at| moments.mean(at)).collect();
    space.axes = Some(axes.into());
    Ok(space)
}
