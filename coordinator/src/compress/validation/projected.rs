//! The comparisons of projected figures.

use super::{Comparison, PathComparison, Reference, Statistic, Validation};
use crate::portfolio::Portfolio;
use crate::settings::Use;
use crate::valuation::{Figures, Valuation, mean, named};
use modelpoint_actuarial::{COMPONENTS, Metric, Stress};
use ndarray::Axis;

/// One scenario's valuations of the policies and of the points.
struct Pair<'a> {
    scenario: &'a str,
    purpose: Use,
    actual: &'a Valuation,
    estimate: &'a Valuation,
}

fn gross<'a>(components: impl IntoIterator<Item = &'a f64>) -> f64 {
    components.into_iter().take(COMPONENTS).map(|component| component.abs()).sum()
}

impl Pair<'_> {
    fn one(&self, metric: &str, actual: f64, estimate: f64, gross: f64) -> Comparison {
        Comparison {
            scenario: self.scenario.into(),
            purpose: self.purpose,
            metric: metric.into(),
            actual,
            estimate,
            gross,
        }
    }

    fn each(&self, metrics: &[Metric], actual: Figures, estimate: Figures) -> Vec<Comparison> {
        let compare = |(metric, at, sign): (&str, usize, f64)| {
            self.one(
                metric,
                sign * actual[at],
                sign * estimate[at],
                if at < COMPONENTS { actual[at].abs() } else { gross(&actual) },
            )
        };
        named(metrics).map(compare).collect()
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
        let (run, segments) = (self.fitting.run, &self.projected.segments);
        let metrics = run.metrics();
        let any_path_fitted = self.paths.iter().any(|&path| self.fitting.paths.contains(path));
        for ((scenario, actual), estimate) in self.scenarios.iter().zip(&self.valuations).zip(estimates) {
            let purpose =
                if any_path_fitted && fitted.contains(&scenario.stress) { Use::Calibrate } else { Use::Validate };
            let pair = Pair { scenario: &scenario.name, purpose, actual, estimate };
            validation.totals.extend(pair.each(&metrics, actual.mean(), estimate.mean()));
            for (at, segment) in segments.iter().enumerate().filter(|_| segments.len() > 1) {
                let own = run.model(segment.key.product).map_or(&[][..], |model| model.shape().metrics);
                let figures = [
                    Some(actual.by_segment[at]),
                    points.segment(&segment.key).map(|(own, _)| estimate.by_segment[own]),
                ];
                let [actual, estimate] = figures.map(|figures| figures.unwrap_or_default().map(|figure| figure.mean));
                validation
                    .segments
                    .extend(pair.each(own, actual, estimate).into_iter().map(|compared| (segment.name(), compared)));
            }
            let estimated = estimate.flows(Metric::NetCashFlow);
            for (year, flow) in actual.flows(Metric::NetCashFlow).into_iter().enumerate() {
                let estimate = estimated.get(year).copied().unwrap_or(0.0);
                validation.cash_flows.push((
                    year + 1,
                    pair.one(Metric::NetCashFlow.flow_name(), flow, estimate, gross(actual.by_year.row(year))),
                ));
            }
            self.compare_paths(&pair, &metrics, &mut validation.paths);
        }
    }

    fn compare_paths(&self, pair: &Pair, metrics: &[Metric], compared: &mut Vec<PathComparison>) {
        let (Some(rates), Some(actual), Some(estimate)) =
            (&self.fitting.run.assumptions.rates, pair.actual.time_value(), pair.estimate.time_value())
        else {
            return;
        };
        let mut add = |statistic, path: Option<usize>, comparison| {
            let path = path.map_or(String::new(), |at| rates.path_name(self.paths[at]));
            compared.push(PathComparison { statistic, path, comparison });
        };
        // It is a difference of two best estimates, and so near zero only far below where they are.
        add(Statistic::TimeValue, None, pair.one("bel", actual, estimate, 0.01 * gross(&pair.actual.mean())));
        let unseen: Vec<usize> =
            (0..self.paths.len()).filter(|&at| !self.fitting.paths.contains(self.paths[at])).collect();
        if unseen.is_empty() {
            return;
        }
        let pair = Pair { purpose: Use::Validate, ..*pair };
        let [actual, estimate] =
            [pair.actual, pair.estimate].map(|valuation| mean(valuation.by_path.select(Axis(0), &unseen).view()));
        pair.each(metrics, actual, estimate)
            .into_iter()
            .for_each(|comparison| add(Statistic::HeldOutMean, None, comparison));
        let bel = |&at: &usize| {
            let [actual, estimate] =
                [pair.actual, pair.estimate].map(|valuation| -valuation.by_path[[at, Metric::NetCashFlow as usize]]);
            (at, pair.one("bel", actual, estimate, gross(pair.actual.by_path.row(at))))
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
