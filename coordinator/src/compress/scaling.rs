//! The spaces of the published methods: their features, scaled as each paper does.

use super::features::{FeatureSet, Kind};
use super::method::Method;
use super::{Fitting, cloud};
use crate::Result;
use crate::portfolio::{Placed, Segment};
use crate::settings::{FeatureChoice, Scaling, Use, Weighting};
use modelpoint_actuarial::{Metric, Model, Stress};
use modelpoint_proto::field::Name;
use modelpoint_proto::{ExitProbabilities, Field, Space, features};
use ndarray::Array2;

/// The share of its gross flows that is added to a policy's absolute net present value before
/// anything is divided by it. Fojtík et al.'s equation 3 has no such floor.
const FLOOR: f64 = 0.01;

pub(super) fn field(name: Name, amount: usize, by_reserve: bool) -> features::Kind {
    features::Kind::Field(Field { name: name.into(), amount: amount as u32, by_reserve })
}

/// The features that a method clusters one product's segments on.
pub(super) fn features(fitting: &Fitting, segments: &[Segment], choice: FeatureChoice) -> FeatureSet {
    let (mut set, model) = (FeatureSet::default(), fitting.run.model(segments[0].key.product));
    let extras = |set: &mut FeatureSet, kind| {
        (0..fitting.extras.len()).filter(|&at| fitting.extras[at] == kind).for_each(|at| set.extra(fitting, at))
    };
    let (metrics, years) =
        (model.map_or(&[][..], |model| model.shape().metrics), fitting.portfolio.years_of(segments).max(1));
    let flows: Vec<Metric> = metrics.iter().copied().filter(|metric| *metric <= Metric::NetCashFlow).collect();
    let scenarios = fitting.run.assumptions.scenarios.iter().filter(|scenario| scenario.purpose == Use::Calibrate);
    let project = |set: &mut FeatureSet, metrics, years| {
        scenarios.for_each(|scenario| set.project(&scenario.stress, &fitting.paths.typical, metrics, years))
    };
    match (choice, model) {
        (FeatureChoice::Probes, _) => return FeatureSet::calibrated(fitting, segments),
        (FeatureChoice::PresentValues, _) => {
            project(&mut set, &flows, 0);
            extras(&mut set, Kind::Value);
        }
        (FeatureChoice::Cashflows, _) => {
            project(&mut set, &[], years);
            extras(&mut set, Kind::Flow);
        }
        (FeatureChoice::Profit, _) => set.project(&Stress::BASE, &fitting.paths.typical, metrics, years),
        (FeatureChoice::Attributes, Some(model)) if !fitting.extras.contains(&Kind::Attribute) => {
            let amounts = (0..model.shape().amounts.len()).map(|at| (Name::Amount, at));
            for (name, at) in
                [Name::AgeAtEntry, Name::PolicyTerm, Name::DurationMth].map(|name| (name, 0)).into_iter().chain(amounts)
            {
                set.push(field(name, at, false), [(Kind::Attribute, 0)]);
            }
        }
        (FeatureChoice::Attributes, _) => extras(&mut set, Kind::Attribute),
        (FeatureChoice::ExitProbabilities, model) => {
            let horizon = model.and_then(|model| model.shape().horizon).unwrap_or(0) as u32;
            set.push(
                features::Kind::ExitProbabilities(ExitProbabilities { horizon }),
                (0..=horizon as usize).map(|year| (Kind::Attribute, year)),
            );
        }
    }
    set
}

/// The space of some shards of one product, under any scaling but the proportional one.
pub(super) fn space(fitting: &Fitting, shards: &[Placed], set: &FeatureSet, method: &Method) -> Result<Space> {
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
        fitting.run.model(shards[0].shard.product).map(Model::shape).filter(|_| method.weights == Weighting::Reserve)
    {
        space.features.push(modelpoint_proto::Features { kind: Some(field(Name::Amount, shape.reserve, false)) });
        space.size_factors.push(1.0);
        space.per_size.push(false);
    }
    let moments = cloud::summarise(fitting.pool, shards, &space, 1, false)?.moments;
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
