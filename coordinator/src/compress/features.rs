//! What `calibrated` knows of each policy.

use super::Fitting;
use crate::portfolio::Segment;
use crate::settings::Use;
use crate::valuation::scenario_message;
use modelpoint_actuarial::{Metric, Stress};
use modelpoint_proto::{Features, PolicyCount, Projected, features};

/// What kind of figure a feature is, which decides how much it counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A present value, or an imported result that is not a cash flow.
    Value,
    /// The cash flow of one period.
    Flow,
    /// A column of the portfolio.
    Attribute,
    /// The policy count.
    Count,
}

impl Kind {
    /// An imported column is a cash flow if it is named by its period, as `7` or `cf_7` are.
    pub fn imported(name: &str) -> Self {
        let name = modelpoint_tables::loose(name.rsplit(':').next().unwrap_or(name));
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        let periodic =
            ["", "t", "y", "m", "year", "month"].contains(&stem) || stem.contains("cf") || stem.contains("cash");
        if periodic && stem.len() < name.len() && !stem.starts_with("pv") { Self::Flow } else { Self::Value }
    }
}

/// Features for the workers to compute, and the kind of each.
#[derive(Clone, Default)]
pub(super) struct FeatureSet {
    pub groups: Vec<Features>,
    pub kinds: Vec<Kind>,
}

impl FeatureSet {
    /// The features of one product's segments.
    pub fn calibrated(fitting: &Fitting, segments: &[Segment]) -> Self {
        let mut set = Self::default();
        if let Some(model) = fitting.run.model(segments[0].key.product) {
            let years = fitting.portfolio.shards_of(segments).iter().map(|placed| placed.years).max().unwrap_or(0);
            for (at, stress) in fitted_stresses(fitting).iter().enumerate() {
                set.project(stress, &[0], model.shape().metrics, if at == 0 { years } else { 0 });
            }
        }
        for (at, &kind) in fitting.extras.iter().enumerate() {
            set.push(features::Kind::Extra(at as u32), [kind]);
        }
        set.push(features::Kind::PolicyCount(PolicyCount {}), [Kind::Count]);
        set
    }

    /// Adds present values, and the net cash flows of the first `years`.
    pub fn project(&mut self, stress: &Stress, paths: &[u32], metrics: &[Metric], years: usize) {
        let kinds = [vec![Kind::Value; metrics.len()], vec![Kind::Flow; years]].concat();
        let metrics = metrics.iter().map(|&metric| metric as u32).collect();
        let projected = Projected { scenario: scenario_message(stress, paths), metrics, cash_flow_years: years as u32 };
        self.push(features::Kind::Projected(projected), kinds);
    }

    pub fn push(&mut self, group: features::Kind, kinds: impl IntoIterator<Item = Kind>) {
        self.groups.push(Features { kind: Some(group) });
        self.kinds.extend(kinds);
    }

    /// The positions of the features of one kind.
    pub fn of_kind(&self, kind: Kind) -> impl Iterator<Item = usize> + Clone {
        (0..self.kinds.len()).filter(move |&at| self.kinds[at] == kind)
    }

    /// What to measure each feature against: its gross total. A cash flow late in the run-off is
    /// measured against a tenth of the largest, so that it does not count for more than it is.
    pub fn yardsticks(&self, gross: &[f64]) -> Vec<f64> {
        let largest = self.of_kind(Kind::Flow).map(|at| gross[at]).fold(0.0, f64::max);
        let floor = |kind: &Kind| if *kind == Kind::Flow { 0.1 * largest } else { 0.0 };
        self.kinds.iter().zip(gross).map(|(kind, gross)| gross.max(floor(kind))).collect()
    }
}

/// The base, the user's `calibrate` stresses, and the probes.
pub(super) fn fitted_stresses(fitting: &Fitting) -> Vec<Stress> {
    let scenarios = fitting.run.assumptions.scenarios.iter().filter(|scenario| scenario.purpose == Use::Calibrate);
    let mut stresses = Vec::new();
    for stress in scenarios.map(|scenario| &scenario.stress).chain(&Stress::PROBES) {
        if !stresses.contains(stress) {
            stresses.push(stress.clone());
        }
    }
    stresses
}
