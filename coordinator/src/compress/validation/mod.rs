//! Sets the points' figures beside the portfolio's.

use super::Fitting;
use super::features::fitted_stresses;
use super::points::Points;
use crate::Result;
use crate::output::{Folder, Rows, text};
use crate::portfolio::{Portfolio, ResultSet};
use crate::settings::Use;
use crate::valuation::{Figures, Valuation, Valuer, named};
use modelpoint_actuarial::{COMPONENTS, Metric};
use serde::Serialize;
use std::fmt;

/// A total below this share of the gross amounts that it balances is near zero.
const NEAR_ZERO: f64 = 0.01;

/// One total, from the policies and from the points.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Comparison {
    pub scenario: String,
    #[serde(rename = "use")]
    pub purpose: Use,
    pub metric: String,
    pub actual: f64,
    pub estimate: f64,
    /// The sum of the absolute amounts that make up `actual`.
    pub gross: f64,
}

impl Comparison {
    /// estimate / actual − 1. For a total of zero, the difference as a share of the gross amounts.
    pub fn error(&self) -> f64 {
        match self.actual.abs() > 1e-13 * self.gross {
            true => self.estimate / self.actual - 1.0,
            false => self.share_of(self.gross),
        }
    }

    /// The absolute error that a tolerance judges. A total near zero does not inflate it.
    pub fn judged_error(&self) -> f64 {
        if self.is_near_zero() { self.share_of(NEAR_ZERO * self.gross).abs() } else { self.error().abs() }
    }

    pub fn is_near_zero(&self) -> bool {
        self.actual.abs() < NEAR_ZERO * self.gross
    }

    fn share_of(&self, amount: f64) -> f64 {
        let difference = self.estimate - self.actual;
        if difference == 0.0 { 0.0 } else { difference / if amount > 0.0 { amount } else { difference.abs() } }
    }
}

/// The portfolio's own figures.
pub(super) struct Reference<'a> {
    fitting: &'a Fitting<'a>,
    results: &'a [ResultSet],
    paths: Vec<u32>,
    /// By scenario.
    valuations: Vec<Valuation>,
}

#[derive(Default)]
pub(super) struct Validation {
    /// Present values and imported results: what the verdict rests on.
    totals: Vec<Comparison>,
    attributes: Vec<Comparison>,
    /// With the segment's name.
    segments: Vec<(String, Comparison)>,
    /// With the projection year.
    cash_flows: Vec<(usize, Comparison)>,
}

impl<'a> Reference<'a> {
    pub fn new(fitting: &'a Fitting<'a>, results: &'a [ResultSet]) -> Result<Self> {
        let mut reference = Self { fitting, results, paths: vec![0], valuations: Vec::new() };
        reference.valuations = reference.value(fitting.portfolio)?;
        Ok(reference)
    }

    fn value(&self, portfolio: &Portfolio) -> Result<Vec<Valuation>> {
        let valuer = Valuer { run: self.fitting.run, pool: self.fitting.pool, portfolio };
        self.fitting
            .run
            .assumptions
            .scenarios
            .iter()
            .map(|scenario| valuer.value(&scenario.stress, &self.paths, None))
            .collect()
    }

    pub fn compare(&self, points: &Points) -> Result<Validation> {
        let mut validation = Validation::default();
        self.compare_projections(points, &mut validation)?;
        self.compare_results(points, &mut validation);
        let extras = |portfolio: &Portfolio, at: usize, map: fn(f64) -> f64| {
            portfolio.shards.iter().flat_map(|placed| &placed.shard.extras[at]).map(|&value| map(value)).sum::<f64>()
        };
        let portfolio = self.fitting.portfolio;
        for (at, name) in self.fitting.run.settings.compress.attributes.iter().enumerate() {
            let (actual, estimate) =
                (extras(portfolio, at, |value| value), extras(&points.portfolio, at, |value| value));
            let (scenario, gross) = ("attributes".into(), extras(portfolio, at, f64::abs));
            validation.attributes.push(Comparison {
                scenario,
                purpose: Use::Calibrate,
                metric: name.clone(),
                actual,
                estimate,
                gross,
            });
        }
        Ok(validation)
    }

    fn compare_projections(&self, points: &Points, validation: &mut Validation) -> Result<()> {
        let Fitting { run, portfolio, .. } = self.fitting;
        let (fitted, metrics) = (fitted_stresses(self.fitting), run.metrics());
        let estimates = self.value(&points.portfolio)?;
        for ((scenario, actual), estimate) in run.assumptions.scenarios.iter().zip(&self.valuations).zip(estimates) {
            let purpose = if fitted.contains(&scenario.stress) { Use::Calibrate } else { Use::Validate };
            let compare = |metrics: &[Metric], actual: &Figures, estimate: &Figures| {
                let all_flows: f64 = actual[..COMPONENTS].iter().map(|component| component.abs()).sum();
                let pairs = named(metrics, actual).into_iter().zip(named(metrics, estimate));
                pairs.map(move |((metric, actual), (_, estimate))| {
                    let component = Metric::ALL[..COMPONENTS].iter().any(|component| component.name() == metric);
                    let gross = if component { actual.abs() } else { all_flows };
                    Comparison {
                        scenario: scenario.name.clone(),
                        purpose,
                        metric: metric.into(),
                        actual,
                        estimate,
                        gross,
                    }
                })
            };
            validation.totals.extend(compare(&metrics, &actual.mean(), &estimate.mean()));
            for (at, segment) in portfolio.segments.iter().enumerate().filter(|_| portfolio.segments.len() > 1) {
                let own = run.model(segment.key.product).map_or(&[][..], |model| model.shape().metrics);
                let compared = compare(own, &actual.by_segment[at], &estimate.by_segment[at]);
                validation.segments.extend(compared.map(|comparison| (segment.name(), comparison)));
            }
            let estimated = estimate.flows(Metric::NetCashFlow);
            for (year, flow) in actual.flows(Metric::NetCashFlow).into_iter().enumerate() {
                let (estimate, gross) = (
                    estimated.get(year).copied().unwrap_or(0.0),
                    actual.by_year.row(year).iter().map(|flow| flow.abs()).sum(),
                );
                let metric = Metric::NetCashFlow.flow_name().into();
                validation.cash_flows.push((
                    year + 1,
                    Comparison { scenario: scenario.name.clone(), purpose, metric, actual: flow, estimate, gross },
                ));
            }
        }
        Ok(())
    }

    fn compare_results(&self, points: &Points, validation: &mut Validation) {
        let portfolio = self.fitting.portfolio;
        let fitted: Vec<_> =
            self.results.iter().filter(|set| set.purpose == Use::Calibrate).flat_map(|set| &set.metrics).collect();
        for set in self.results {
            // A set that only repeats fitted columns is not held out, whatever it is called.
            let repeats = set.metrics.iter().all(|metric| fitted.iter().any(|fitted| fitted.values == metric.values));
            let purpose = if repeats { Use::Calibrate } else { set.purpose };
            for metric in &set.metrics {
                let compare =
                    |rows: &mut dyn Iterator<Item = u32>, points: &mut dyn Iterator<Item = &super::grouping::Point>| {
                        let values = rows.map(|row| metric.values[row as usize]);
                        let (actual, gross) =
                            values.fold((0.0, 0.0), |(sum, gross), value| (sum + value, gross + value.abs()));
                        let estimate = points.map(|point| point.weight * metric.values[point.row as usize]).sum();
                        Comparison {
                            scenario: set.name.clone(),
                            purpose,
                            metric: metric.name.clone(),
                            actual,
                            estimate,
                            gross,
                        }
                    };
                validation.totals.push(compare(&mut (0..portfolio.rows() as u32), &mut points.list.iter()));
                for (segment, own) in
                    portfolio.segments.iter().zip(&points.portfolio.segments).filter(|_| portfolio.segments.len() > 1)
                {
                    let own = &mut points.portfolio.rows_of(own).map(|at| &points.list[at as usize]);
                    validation.segments.push((segment.name(), compare(&mut portfolio.rows_of(segment), own)));
                }
            }
        }
    }
}

/// The worst errors, and whether they are within the tolerance.
#[derive(Serialize)]
pub(crate) struct Verdict {
    pub worst_held_out: Option<Worst>,
    pub worst_fitted: Option<Worst>,
    pub tolerance: Option<f64>,
    pub within_tolerance: bool,
}

#[derive(Serialize)]
pub(crate) struct Worst {
    pub error: f64,
    #[serde(flatten)]
    pub comparison: Comparison,
}

impl Validation {
    pub fn verdict(&self, tolerance: Option<f64>) -> Verdict {
        let worst = |purpose: Use| {
            let own = self.totals.iter().rev().filter(|comparison| comparison.purpose == purpose);
            let worst = own.max_by(|a, b| a.judged_error().total_cmp(&b.judged_error()));
            worst.map(|comparison| Worst { error: comparison.judged_error(), comparison: comparison.clone() })
        };
        let within_tolerance =
            tolerance.is_none_or(|tolerance| self.totals.iter().all(|total| total.judged_error() <= tolerance));
        Verdict {
            worst_held_out: worst(Use::Validate),
            worst_fitted: worst(Use::Calibrate),
            tolerance,
            within_tolerance,
        }
    }

    pub fn write(&self, folder: &mut Folder) -> Result<()> {
        let mut totals = Rows::new(["scenario", "use", "metric", "actual", "estimate", "error"]);
        for total in self.totals.iter().chain(&self.attributes) {
            totals.push((
                &total.scenario,
                total.purpose.name(),
                &total.metric,
                total.actual,
                total.estimate,
                total.error(),
            ));
        }
        folder.table("validation.csv", &totals.into())?;
        if !self.segments.is_empty() {
            let mut rows = Rows::new(["segment", "scenario", "use", "metric", "actual", "estimate", "error"]);
            for (segment, own) in &self.segments {
                rows.push((
                    segment,
                    &own.scenario,
                    own.purpose.name(),
                    &own.metric,
                    own.actual,
                    own.estimate,
                    own.error(),
                ));
            }
            folder.table("validation_segments.csv", &rows.into())?;
        }
        if !self.cash_flows.is_empty() {
            let mut rows = Rows::new(["scenario", "use", "year", "actual", "estimate", "difference"]);
            for (year, flow) in &self.cash_flows {
                rows.push((
                    &flow.scenario,
                    flow.purpose.name(),
                    *year,
                    flow.actual,
                    flow.estimate,
                    flow.estimate - flow.actual,
                ));
            }
            folder.table("validation_cashflows.csv", &rows.into())?;
        }
        Ok(())
    }
}

impl fmt::Display for Worst {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Comparison { scenario, metric, .. } = &self.comparison;
        let remark =
            if self.comparison.is_near_zero() { ", a total near zero, against 1% of its gross amounts" } else { "" };
        let column = if metric.parse::<f64>().is_ok() { "column " } else { "" };
        write!(f, "{} ({column}{metric} under {scenario}{remark})", text::percent(self.error))
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.worst_held_out {
            Some(worst) => writeln!(f, "Worst held-out error: {worst}")?,
            None => writeln!(
                f,
                "Worst held-out error: none measured. Add a stress or a result set with use = \"validate\"."
            )?,
        }
        self.worst_fitted.iter().try_for_each(|worst| writeln!(f, "Worst fitted error:   {worst}"))?;
        let met = if self.within_tolerance { "met" } else { "NOT MET" };
        self.tolerance.iter().try_for_each(|&tolerance| writeln!(f, "Tolerance of {}: {met}", text::percent(tolerance)))
    }
}
