//! The comparisons that only kept paths have: of the economy itself, and of results that were imported by path.

use super::comparison::{Comparison, Validation};
use super::held_out::Span;
use crate::grouping::PathEconomy;
use crate::inputs::PathResults;
use crate::settings::Use;
use crate::valuation::PathSet;
use modelpoint_reading::join::sampled;

/// The names of the statistics, in the outputs and in a tolerance.
pub(crate) const DISCOUNT_FACTOR: &str = "discount_factor";
pub(crate) const MARTINGALE: &str = "martingale";
pub(crate) const SPREAD: &str = "spread";

impl Validation {
    /// Each year's mean discount factor, mean discounted indices, and standard deviation of the rates and the series.
    pub fn compare_economy(&mut self, economy: &PathEconomy, kept: &PathSet) {
        let sets = [&economy.all, kept];
        for statistic in &economy.statistics {
            let figure = |path: usize| statistic.values[path];
            let (metric, [actual, estimate]) = match (statistic.is_level, &statistic.series) {
                (true, None) => (DISCOUNT_FACTOR, sets.map(|set| set.mean(figure))),
                (true, Some(_)) => (MARTINGALE, sets.map(|set| set.mean(figure))),
                (false, _) => (SPREAD, sets.map(|set| set.deviation(figure))),
            };
            let series = statistic.series.as_deref().unwrap_or("rate");
            // A rate that is the same on every path has a spread of rounding errors.
            self.economy.push((
                statistic.year.to_string(),
                Comparison::new(series, Use::Calibrate, metric, [actual, estimate, actual.abs().max(1e-6)]),
            ));
        }
    }

    pub fn compare_path_results(&mut self, results: &[PathResults], [all, kept]: [&PathSet; 2]) {
        let samples =
            |set: &PathResults| Vec::from_iter(set.metrics.iter().map(|own| sampled(&own.values, 0, own.values.len())));
        let fitted: Vec<_> = results.iter().filter(|set| set.purpose == Use::Calibrate).flat_map(samples).collect();
        let span = Span::new(fitted.iter().map(Vec::as_slice).collect());
        for set in results {
            let repeats = span
                .repeated_by(&Vec::from_iter(samples(set).iter().map(Vec::as_slice)))
                .filter(|_| set.purpose == Use::Validate);
            let purpose = if repeats.is_some() { Use::Calibrate } else { set.purpose };
            self.not_held_out.extend(repeats.map(|why| (set.name.clone(), why)));
            self.definitions.push((set.name.clone(), "results imported by path".into()));
            self.totals.extend(set.metrics.iter().map(|metric| {
                let value = |path: usize| metric.values[path];
                Comparison::new(
                    &set.name,
                    purpose,
                    &metric.name,
                    [all.mean(value), kept.mean(value), all.mean(|path| value(path).abs())],
                )
            }));
        }
    }
}
