//! Lists of features, and those whose totals a calibration reproduces.

use super::stresses::{fitted_stresses, is_single_probe};
use crate::grouping::kind::Kind;
use crate::grouping::training::TrainingSet;
use crate::inputs::{Given, Segment};
use crate::run::Run;
use crate::valuation::{PathSet, scenario_message};
use modelpoint_actuarial::Stress;
use modelpoint_actuarial::any_product::Role;
use modelpoint_proto::{Features, PolicyCount, Projected, Space, features};

/// Names a feature alike in every product: its group, and its metric or year within that.
pub(crate) type Key = (usize, usize);

/// In a key, the years come after every metric.
const FIRST_YEAR: usize = 1 << 20;

/// The mean over more paths has so little noise that fitting it under stresses too would not repay the time.
const MOST_NOISY_PATHS: usize = 256;

/// Features for the workers to compute, and the kind and key of each.
#[derive(Clone, Default)]
pub(crate) struct FeatureSet {
    pub groups: Vec<Features>,
    pub kinds: Vec<Kind>,
    pub keys: Vec<Key>,
    /// What stands for every path, where the product is valued on the initial curve.
    only_path: Option<u32>,
}

impl FeatureSet {
    /// An empty one for the policies of a product.
    pub fn of_product(run: &Run, product: Option<u32>) -> Self {
        Self { only_path: run.only_path(product), ..Self::default() }
    }

    /// The totals that a calibration reproduces, for one product's segments.
    pub fn calibrated(training: &TrainingSet, segments: &[Segment]) -> Self {
        let mut set = Self::of_product(training.run, segments[0].key.product);
        if let product @ Some(_) = segments[0].key.product {
            let (paths, metrics) = (&training.paths, training.run.metrics().of(product));
            let net = training.run.metrics().with_role(product, Role::Net);
            let years = training.portfolio.years_of(segments);
            match &paths.whole {
                Some(whole) => set.project(&whole.weigh_all(&Stress::BASE), &whole.paths, metrics, years),
                None => set.project(&Stress::BASE, &paths.typical, metrics, years),
            }
            // Earnings follow the cash flows closely, so the base will do for them.
            let metrics: Vec<Given> = metrics.iter().copied().filter(|metric| !metric.is_earnings()).collect();
            let typical = &paths.typical;
            for (at, stress) in fitted_stresses(training.run, true).iter().enumerate().skip(1) {
                let few = paths.whole.as_ref().filter(|whole| whole.paths.len() <= MOST_NOISY_PATHS);
                if let Some(whole) = few.filter(|_| !is_single_probe(stress)) {
                    set.project(&whole.weigh_all(stress), &whole.paths, &metrics, 0);
                    continue;
                }
                // The certainty-equivalent path is smooth, as a mean over many is, but shows no
                // guarantee biting. Each stress also gets two typical paths of its own for that.
                set.project(stress, &[paths.certainty_equivalent.unwrap_or(0)], &metrics, 0);
                if paths.certainty_equivalent.is_some() {
                    let own = [at, at + typical.len() / 2].map(|at| typical[at % typical.len()]);
                    set.project(stress, &own, &net, 0);
                }
            }
            if let Some(certain) = paths.certainty_equivalent {
                set.project(&Stress::BASE, &[certain], &net, 0);
                let first = set.kinds.len();
                paths
                    .typical
                    .iter()
                    .chain(&paths.extreme)
                    .for_each(|&path| set.project(&Stress::BASE, &[path], &net, 0));
                set.kinds[first..].fill(Kind::Path);
            }
        }
        if let (Some(solvency2), Some(product)) = (&training.run.assumptions.solvency2, segments[0].key.product) {
            // Whether a policy counts depends on its mean over all paths, which a few cannot tell.
            set.push(
                solvency2.features(training.run, product, &PathSet::all(training.run), None),
                solvency2.summed_of(product).into_iter().map(|at| (Kind::Capital, at)),
            );
        }
        (0..training.extras.len()).for_each(|at| set.extra(training, at));
        set.push(features::Kind::PolicyCount(PolicyCount {}), [(Kind::Count, 0)]);
        set
    }

    /// Adds present values, and the net cash flows of the first `years`.
    pub fn project(&mut self, stress: &Stress, paths: &[u32], metrics: &[Given], years: usize) {
        let kind = |metric: &Given| match metric.role {
            Role::Net => (Kind::Value, metric.at),
            _ => (if metric.is_earnings() { Kind::Earnings } else { Kind::Component }, metric.at),
        };
        let kinds = metrics.iter().map(kind).chain((0..years).map(|year| (Kind::Flow, FIRST_YEAR + year)));
        let metrics = metrics.iter().map(|metric| metric.slot as u32).collect();
        let scenario = match self.only_path {
            Some(path) => PathSet { paths: vec![path], weights: Vec::new() }.message(stress),
            None => scenario_message(stress, paths),
        };
        let projected = Projected { scenario, metrics, cash_flow_years: years as u32 };
        self.push(features::Kind::Projected(projected), kinds);
    }

    /// Adds one of the shards' extras.
    pub fn extra(&mut self, training: &TrainingSet, at: usize) {
        self.push(features::Kind::Extra(at as u32), [(training.extras[at], 0)]);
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

    /// Just the base present values, or the first few imported ones.
    pub fn only_headline(&self) -> Self {
        let headline = || self.headline();
        let groups = match &self.groups[0].kind {
            Some(features::Kind::Projected(all)) => {
                let own = Projected {
                    metrics: headline().map(|at| all.metrics[at]).collect(),
                    cash_flow_years: 0,
                    ..all.clone()
                };
                vec![Features { kind: Some(features::Kind::Projected(own)) }]
            }
            _ => headline().map(|at| self.groups[self.keys[at].0].clone()).collect(),
        };
        Self {
            groups,
            kinds: headline().map(|at| self.kinds[at]).collect(),
            keys: headline().map(|at| self.keys[at]).collect(),
            only_path: self.only_path,
        }
    }

    /// The fewest points with which a segment can keep its own base values.
    pub fn points_needed(&self) -> usize {
        2 * self.headline().count()
    }

    /// The positions of the projected inflows and outflows under the fitted stresses.
    pub fn stressed(&self) -> impl Iterator<Item = usize> {
        let is_projected = |group: usize| matches!(self.groups[group].kind, Some(features::Kind::Projected(_)));
        self.of_kind(Kind::Component).filter(move |&at| self.keys[at].0 > 0 && is_projected(self.keys[at].0))
    }

    /// The positions of the base present values, or of the first few imported ones.
    pub fn headline(&self) -> impl Iterator<Item = usize> + Clone {
        let projected = matches!(self.groups[0].kind, Some(features::Kind::Projected(_)));
        let leads = move |&at: &usize| {
            matches!(self.kinds[at], Kind::Value | Kind::Component) && (self.keys[at].0 == 0 || !projected)
        };
        (0..self.kinds.len()).filter(leads).take(if projected { usize::MAX } else { 7 })
    }
}

/// What to measure each feature against: its gross total. A cash flow late in the run-off is
/// measured against a tenth of the largest, and each capital against the largest, so that neither
/// counts for more than it is.
pub(crate) fn yardsticks(kinds: &[Kind], gross: &[f64]) -> Vec<f64> {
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
