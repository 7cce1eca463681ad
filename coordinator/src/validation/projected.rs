//! The comparisons of projected figures.

use super::comparison::{Comparison, PathComparison, Statistic, Validation};
use super::held_out::{is_same, repeated_stress};
use super::reference::Reference;
use crate::inputs::{Metrics, NET, Portfolio};
use crate::settings::Use;
use crate::valuation::Valuation;
use modelpoint_actuarial::{Estimate, Metric, Stress};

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
        fitted: &[Stress],
        validation: &mut Validation,
    ) {
        let metrics = self.training.run.metrics();
        for ((scenario, actual), estimate) in self.scenarios.iter().zip(&self.valuations).zip(estimates) {
            let repeats = self.repeats(&scenario.stress, actual, fitted);
            let purpose = if repeats.is_some() { Use::Calibrate } else { Use::Validate };
            validation
                .not_held_out
                .extend(repeats.filter(|_| scenario.purpose == Use::Validate).map(|why| (scenario.name.clone(), why)));
            validation.definitions.push((scenario.name.clone(), scenario.definition.clone()));
            let (totals, segments) = self.totals_and_segments(&scenario.name, purpose, [actual, estimate], points);
            validation.totals.extend(totals);
            validation.segments.extend(segments);
            let pair = Pair { scenario: &scenario.name, purpose, actual, estimate };
            let estimated = estimate.flows(NET);
            for (year, flow) in actual.flows(NET).into_iter().enumerate() {
                let estimate = estimated.get(year).copied().unwrap_or(0.0);
                validation.cash_flows.push((
                    year + 1,
                    pair.one(Metric::NetCashFlow.flow_name(), flow, estimate, metrics.gross(actual.by_year.row(year))),
                ));
            }
            self.compare_paths(&pair, metrics, &mut validation.paths);
        }
    }

    /// Why a stress, which gives this valuation, is not held out.
    fn repeats(&self, stress: &Stress, valuation: &Valuation, fitted: &[Stress]) -> Option<String> {
        if !self.training.paths.typical.is_empty()
            && !self.paths.paths.iter().any(|&path| self.training.paths.contains(path))
        {
            return None;
        }
        let mut others =
            self.scenarios.iter().zip(&self.valuations).filter(|(other, _)| fitted.contains(&other.stress));
        repeated_stress(stress, fitted).or_else(|| {
            let (other, _) = others.find(|(_, other)| is_same(valuation, other))?;
            Some(format!("it gives the figures of {}, which the points were fitted to", other.name))
        })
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
        let (Some(rates), Some(actual), Some(estimate)) =
            (&self.training.run.assumptions.rates, pair.actual.time_value(), pair.estimate.time_value())
        else {
            return;
        };
        let mut add = |statistic, path: Option<usize>, comparison| {
            let path = path.map_or(String::new(), |at| rates.path_name(self.paths.paths[at]));
            compared.push(PathComparison { statistic, path, comparison });
        };
        // It is a difference of two best estimates, and so near zero only far below where they are.
        add(Statistic::TimeValue, None, pair.one("bel", actual, estimate, 0.01 * metrics.gross(&pair.actual.mean())));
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
