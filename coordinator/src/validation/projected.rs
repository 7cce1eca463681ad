//! The comparisons of projected figures.

use super::comparison::{Comparison, PathComparison, Statistic, Validation};
use super::held_out::{is_same, repeated_stress};
use super::reference::Reference;
use super::seen::Seen;
use crate::inputs::{Metrics, NET, PathUse, Portfolio, Scenario};
use crate::settings::Use;
use crate::valuation::Valuation;
use modelpoint_actuarial::{Estimate, Metric};

/// One scenario's valuations of the policies and of the points.
struct Pair<'a> {
    scenario: &'a str,
    purpose: Use,
    actual: &'a Valuation,
    estimate: &'a Valuation,
}

impl Pair<'_> {
    fn one(&self, metric: &str, actual: f64, estimate: f64, gross: f64) -> Comparison {
        Comparison::new(self.scenario, self.purpose, metric, [actual, estimate, gross])
    }

    fn each(&self, named: &[(&str, usize, f64)], actual: &[f64], estimate: &[f64]) -> Vec<Comparison> {
        let compare = |&(metric, at, sign): &(&str, usize, f64)| {
            self.one(metric, sign * actual[at], sign * estimate[at], self.actual.metrics.gross_of(actual, at))
        };
        named.iter().map(compare).collect()
    }
}

impl Reference<'_> {
    pub(super) fn compare_projections(
        &self,
        points: &Portfolio,
        estimates: &[Valuation],
        seen: &Seen,
        validation: &mut Validation,
    ) {
        let metrics = self.training.run.metrics();
        for ((scenario, actual), estimate) in self.scenarios.iter().zip(&self.valuations).zip(estimates) {
            let repeats = self.repeats(scenario, [actual, estimate], seen);
            let purpose = if repeats.is_some() { Use::Calibrate } else { Use::Validate };
            validation
                .not_held_out
                .extend(repeats.filter(|_| scenario.purpose == Use::Validate).map(|why| (scenario.name.clone(), why)));
            validation.definitions.push((scenario.name.clone(), scenario.definition.clone()));
            let (totals, segments) = self.totals_and_segments(&scenario.name, purpose, [actual, estimate], points);
            validation.totals.extend(totals);
            validation.segments.extend(segments);
            let pair = Pair { scenario: &scenario.name, purpose, actual, estimate };
            self.compare_cash_flows(&pair, &mut validation.cash_flows);
            self.compare_paths(&pair, metrics, &mut validation.paths);
        }
    }

    /// A year late in the run-off is small beside the gross flows of the largest, and is judged against those.
    fn compare_cash_flows(&self, pair: &Pair, compared: &mut Vec<(usize, Comparison)>) {
        let metrics = self.training.run.metrics();
        let gross = pair.actual.by_year.outer_iter().map(|year| metrics.gross(year)).fold(0.0, f64::max);
        let flows = [pair.actual.flows(NET), pair.estimate.flows(NET)];
        for year in 0..self.training.portfolio.years().max(1) {
            let [actual, estimate] = flows.each_ref().map(|flows| flows.get(year).copied().unwrap_or(0.0));
            compared.push((year + 1, pair.one(Metric::NetCashFlow.flow_name(), actual, estimate, gross)));
        }
    }

    /// Whether the fit saw some paths, and none of those that are compared.
    fn is_on_unseen_paths(&self) -> bool {
        let fitted = &self.training.paths;
        let has_fitted_paths =
            self.training.run.is_stochastic() && !fitted.typical.is_empty() && fitted.whole.is_none();
        has_fitted_paths && !self.paths.paths.iter().any(|&path| fitted.contains(path))
    }

    /// Why a scenario, which gives these valuations of the policies and of the points, is not held out.
    fn repeats(&self, scenario: &Scenario, [actual, estimate]: [&Valuation; 2], seen: &Seen) -> Option<String> {
        if self.is_on_unseen_paths() {
            return None;
        }
        if let Some(reason) = repeated_stress(&scenario.stress, &seen.stresses) {
            return Some(reason);
        }
        // The points cannot tell a scenario from a fitted one by a flow that they miss altogether.
        let is_missed =
            actual.mean().into_iter().zip(estimate.mean()).any(|(actual, estimate)| actual != 0.0 && estimate == 0.0);
        let is_base = scenario.name == self.scenarios[0].name;
        if let Some(reason) = seen.repeats.get(&scenario.name).filter(|_| is_base || !is_missed) {
            return Some(reason.clone());
        }
        let others = self.scenarios.iter().zip(&self.valuations);
        let mut fitted = others.filter(|(other, _)| seen.stresses.contains(&other.stress));
        let (other, _) = fitted.find(|(_, other)| is_same(actual, other))?;
        Some(format!("it gives the figures of {}, which the points were fitted to", other.name))
    }

    /// One scenario's comparisons for the whole portfolio, and for each segment if there are several.
    pub(super) fn totals_and_segments(
        &self,
        scenario: &str,
        purpose: Use,
        [actual, estimate]: [&Valuation; 2],
        points: &Portfolio,
    ) -> (Vec<Comparison>, Vec<(String, Comparison)>) {
        let (metrics, segments) = (self.training.run.metrics(), &self.projected.segments);
        let (pair, mut within) = (Pair { scenario, purpose, actual, estimate }, Vec::new());
        let means = |figures: &[Estimate]| figures.iter().map(|figure| figure.mean).collect::<Vec<_>>();
        for (at, segment) in segments.iter().enumerate().filter(|_| self.training.portfolio.segments.len() > 1) {
            let estimated = points
                .segment(&segment.key)
                .map_or(vec![0.0; metrics.width()], |(own, _)| means(&estimate.by_segment[own]));
            let compared =
                pair.each(&metrics.named_of(segment.key.product), &means(&actual.by_segment[at]), &estimated);
            within.extend(compared.into_iter().map(|compared| (segment.name(), compared)));
        }
        (pair.each(&metrics.named(), &actual.mean(), &estimate.mean()), within)
    }

    fn compare_paths(&self, pair: &Pair, metrics: &Metrics, compared: &mut Vec<PathComparison>) {
        let run = self.training.run;
        let Some(rates) = run.assumptions.rates.as_ref().filter(|_| run.is_stochastic()) else { return };
        let mut add = |statistic, path: Option<usize>, comparison| {
            let path = path.map_or(String::new(), |at| rates.path_name(self.paths.paths[at]));
            compared.push(PathComparison { statistic, path, comparison });
        };
        if let Some((actual, estimate)) = pair.actual.time_value().zip(pair.estimate.time_value())
            && run.assumptions.path_uses.contains(&PathUse::Options)
        {
            // It is a difference of two best estimates, and so near zero only far below where they are.
            let gross = 0.01 * metrics.gross(&pair.actual.mean());
            add(Statistic::TimeValue, None, pair.one("bel", actual.mean, estimate.mean, gross));
        }
        let unseen: Vec<usize> =
            (0..self.paths.paths.len()).filter(|&at| !self.training.paths.contains(self.paths.paths[at])).collect();
        if unseen.is_empty() || self.kept.is_some() {
            return;
        }
        let [actual, estimate] = [pair.actual, pair.estimate].map(|valuation| valuation.mean_of(&unseen));
        let unfitted = Pair { purpose: Use::Validate, ..*pair };
        // Where the mean over all paths was fitted, that over the unseen ones is held out only if its stress is.
        let of_mean = if self.training.paths.whole.is_some() { pair } else { &unfitted };
        for comparison in of_mean.each(&metrics.named(), &actual, &estimate) {
            add(Statistic::HeldOutMean, None, comparison);
        }
        let pair = unfitted;
        let bel = |&at: &usize| {
            let [actual, estimate] = [pair.actual, pair.estimate].map(|valuation| -valuation.by_path[[at, NET]]);
            (at, pair.one("bel", actual, estimate, metrics.gross(pair.actual.by_path.row(at))))
        };
        let measures: [fn(&Comparison) -> f64; 2] = [Comparison::judged_error, |comparison| comparison.actual];
        for (statistic, measure) in [Statistic::WorstPath, Statistic::HighestBel].into_iter().zip(measures) {
            if let Some((at, comparison)) =
                unseen.iter().map(bel).max_by(|a, b| measure(&a.1).total_cmp(&measure(&b.1)))
            {
                add(statistic, Some(at), comparison);
            }
        }
    }
}
