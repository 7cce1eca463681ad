//! What a method knows of each policy.

use super::Fitting;
use crate::portfolio::Segment;
use crate::run::Run;
use crate::settings::Use;
use crate::valuation::scenario_message;
use modelpoint_actuarial::solvency2::SHOCKS;
use modelpoint_actuarial::{METRICS, Metric, Stress};
use modelpoint_proto::{Features, PolicyCount, Projected, Space, features};

/// What kind of figure a feature is, which decides how much it counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A net present value, or an imported result that is not a cash flow.
    Value,
    /// The present value of one kind of cash flow.
    Component,
    /// The present value of profit or of distributable earnings.
    Earnings,
    /// A net present value on one path.
    Path,
    /// A policy's part of the capital for one risk.
    Capital,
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

    pub fn is_present_value(self) -> bool {
        matches!(self, Self::Value | Self::Component | Self::Earnings | Self::Path | Self::Capital)
    }
}

/// Names a feature alike in every product: its group, and its metric or year within that.
pub(super) type Key = (usize, usize);

/// Features for the workers to compute, and the kind and key of each.
#[derive(Clone, Default)]
pub(super) struct FeatureSet {
    pub groups: Vec<Features>,
    pub kinds: Vec<Kind>,
    pub keys: Vec<Key>,
}

impl FeatureSet {
    /// The totals that a calibration reproduces, for one product's segments.
    pub fn calibrated(fitting: &Fitting, segments: &[Segment]) -> Self {
        let mut set = Self::default();
        if let Some(model) = fitting.run.model(segments[0].key.product) {
            let (paths, metrics) = (&fitting.paths, model.shape().metrics);
            set.project(&Stress::BASE, &paths.typical, metrics, fitting.portfolio.years_of(segments));
            // Earnings follow the cash flows closely, so the base will do for them.
            let metrics: Vec<Metric> =
                metrics.iter().copied().filter(|metric| *metric <= Metric::NetCashFlow).collect();
            let typical = &paths.typical;
            for (at, stress) in fitted_stresses(fitting.run, true).iter().enumerate().skip(1) {
                // The certainty-equivalent path is smooth, as a mean over many is, but shows no
                // guarantee biting. Each stress also gets two typical paths of its own for that.
                set.project(stress, &[paths.certainty_equivalent.unwrap_or(0)], &metrics, 0);
                if paths.certainty_equivalent.is_some() {
                    let own = [at, at + typical.len() / 2].map(|at| typical[at % typical.len()]);
                    set.project(stress, &own, &[Metric::NetCashFlow], 0);
                }
            }
            if let Some(certain) = paths.certainty_equivalent {
                set.project(&Stress::BASE, &[certain], &[Metric::NetCashFlow], 0);
                let first = set.kinds.len();
                paths
                    .typical
                    .iter()
                    .chain(&paths.extreme)
                    .for_each(|&path| set.project(&Stress::BASE, &[path], &[Metric::NetCashFlow], 0));
                set.kinds[first..].fill(Kind::Path);
            }
        }
        if let (Some(solvency2), Some(product)) = (&fitting.run.assumptions.solvency2, segments[0].key.product) {
            // Whether a policy counts depends on its mean over all paths, which a few cannot tell.
            set.push(
                solvency2.features(product, &fitting.run.paths()),
                (0..SHOCKS.len()).map(|at| (Kind::Capital, at)),
            );
        }
        (0..fitting.extras.len()).for_each(|at| set.extra(fitting, at));
        set.push(features::Kind::PolicyCount(PolicyCount {}), [(Kind::Count, 0)]);
        set
    }

    /// Adds present values, and the net cash flows of the first `years`.
    pub fn project(&mut self, stress: &Stress, paths: &[u32], metrics: &[Metric], years: usize) {
        let kind = |&metric: &Metric| match metric {
            Metric::NetCashFlow => (Kind::Value, metric as usize),
            _ => (if metric.is_component() { Kind::Component } else { Kind::Earnings }, metric as usize),
        };
        let kinds = metrics.iter().map(kind).chain((0..years).map(|year| (Kind::Flow, METRICS + year)));
        let metrics = metrics.iter().map(|&metric| metric as u32).collect();
        let projected = Projected { scenario: scenario_message(stress, paths), metrics, cash_flow_years: years as u32 };
        self.push(features::Kind::Projected(projected), kinds);
    }

    /// Adds one of the shards' extras.
    pub fn extra(&mut self, fitting: &Fitting, at: usize) {
        self.push(features::Kind::Extra(at as u32), [(fitting.extras[at], 0)]);
    }

    pub fn push(&mut self, group: features::Kind, features: impl IntoIterator<Item = (Kind, usize)>) {
        for (kind, within) in features {
            self.kinds.push(kind);
            self.keys.push((self.groups.len(), within));
        }
        self.groups.push(Features { kind: Some(group) });
    }

    /// A space that does no more than sum these features.
    pub fn bare_space(&self) -> Space {
        let count = self.kinds.len();
        Space {
            features: self.groups.clone(),
            size_factors: vec![0.0; count],
            per_size: vec![true; count],
            weigh_by_size: true,
            ..Space::default()
        }
    }

    /// The positions of the features of one kind.
    pub fn of_kind(&self, kind: Kind) -> impl Iterator<Item = usize> + Clone {
        (0..self.kinds.len()).filter(move |&at| self.kinds[at] == kind)
    }

    /// The positions of the base present values, or of the first few imported ones.
    pub fn headline(&self) -> impl Iterator<Item = usize> + Clone {
        let projected = matches!(self.groups[0].kind, Some(features::Kind::Projected(_)));
        let leads = move |&at: &usize| {
            matches!(self.kinds[at], Kind::Value | Kind::Component) && (self.keys[at].0 == 0 || !projected)
        };
        (0..self.kinds.len()).filter(leads).take(7)
    }
}

/// What to measure each feature against: its gross total. A cash flow late in the run-off is
/// measured against a tenth of the largest, and each capital against the largest, so that neither
/// counts for more than it is.
pub(super) fn yardsticks(kinds: &[Kind], gross: &[f64]) -> Vec<f64> {
    let all = || kinds.iter().copied().zip(gross.iter().copied());
    let largest = |wanted| all().filter(|(kind, _)| *kind == wanted).map(|(_, gross)| gross).fold(0.0, f64::max);
    let (flow, capital) = (largest(Kind::Flow), largest(Kind::Capital));
    let yardstick = |(kind, gross): (Kind, f64)| match kind {
        Kind::Flow => gross.max(0.1 * flow),
        Kind::Capital => capital,
        _ => gross,
    };
    all().map(yardstick).collect()
}

/// The base and the user's `calibrate` stresses, and the probes if they are used.
pub(super) fn fitted_stresses(run: &Run, probes: bool) -> Vec<Stress> {
    let scenarios = run.assumptions.scenarios.iter().filter(|scenario| scenario.purpose == Use::Calibrate);
    let mut stresses = Vec::new();
    for stress in scenarios.map(|scenario| &scenario.stress).chain(Stress::PROBES.iter().filter(|_| probes)) {
        if !stresses.contains(stress) {
            stresses.push(stress.clone());
        }
    }
    stresses
}

/// Every stress that has a say in a method's points. The Solvency II shocks do, through the capital.
pub(super) fn seen_stresses(run: &Run, probes: bool) -> Vec<Stress> {
    let shocks =
        run.assumptions.solvency2.iter().filter(|_| probes).flat_map(|solvency2| solvency2.parameters.stresses());
    let shocks = shocks.flat_map(|(mut stress, _)| [stress.clone(), (stress.lapse_fall_limit.take(), stress).1]);
    fitted_stresses(run, probes).into_iter().chain(shocks).collect()
}
