//! The features that each published method clusters on.

use super::set::FeatureSet;
use crate::grouping::kind::Kind;
use crate::grouping::training::TrainingSet;
use crate::inputs::{Given, Segment};
use crate::settings::{FeatureChoice, Use};
use modelpoint_actuarial::Stress;
use modelpoint_proto::field::Name;
use modelpoint_proto::{ExitProbabilities, Field, features};

pub(crate) fn field(name: Name, amount: usize, by_reserve: bool) -> features::Kind {
    features::Kind::Field(Field { name: name.into(), amount: amount as u32, by_reserve })
}

/// The features that a method clusters one product's segments on.
pub(crate) fn chosen_features(training: &TrainingSet, segments: &[Segment], choice: FeatureChoice) -> FeatureSet {
    let mut set = FeatureSet::of_product(training.run, segments[0].key.product);
    let product = training.run.product(segments[0].key.product);
    let extras = |set: &mut FeatureSet, kind| {
        (0..training.extras.len()).filter(|&at| training.extras[at] == kind).for_each(|at| set.extra(training, at))
    };
    let (metrics, years) =
        (training.run.metrics().of(segments[0].key.product), training.portfolio.years_of(segments).max(1));
    let flows: Vec<Given> = metrics.iter().copied().filter(|metric| !metric.is_earnings()).collect();
    let scenarios = training.run.assumptions.scenarios.iter().filter(|scenario| scenario.purpose == Use::Calibrate);
    let project = |set: &mut FeatureSet, metrics, years| {
        scenarios.for_each(|scenario| set.project(&scenario.stress, &training.paths.typical, metrics, years))
    };
    match (choice, product) {
        (FeatureChoice::Probes, _) => return FeatureSet::calibrated(training, segments),
        (FeatureChoice::PresentValues, _) => {
            project(&mut set, &flows, 0);
            extras(&mut set, Kind::Value);
        }
        (FeatureChoice::Cashflows, _) => {
            project(&mut set, &[], years);
            extras(&mut set, Kind::Flow);
        }
        (FeatureChoice::Profit, _) => set.project(&Stress::BASE, &training.paths.typical, metrics, years),
        (FeatureChoice::Attributes, Some(product)) if !training.extras.contains(&Kind::Attribute) => {
            let times = [Name::AgeAtEntry, Name::PolicyTerm, Name::DurationMth].map(|name| (name, 0));
            let amounts = product.amounts().into_iter().map(|(at, _)| (Name::Amount, at));
            for (name, at) in times.into_iter().filter(|_| product.built_in().is_some()).chain(amounts) {
                set.push(field(name, at, false), [(Kind::Attribute, 0)]);
            }
        }
        (FeatureChoice::Attributes, _) => extras(&mut set, Kind::Attribute),
        (FeatureChoice::ExitProbabilities, product) => {
            let horizon = product.and_then(|product| product.built_in()?.shape().horizon).unwrap_or(0) as u32;
            set.push(
                features::Kind::ExitProbabilities(ExitProbabilities { horizon }),
                (0..=horizon as usize).map(|year| (Kind::Attribute, year)),
            );
        }
    }
    set
}
