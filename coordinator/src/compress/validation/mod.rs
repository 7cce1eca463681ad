//! Sets the points' figures beside the portfolio's.

mod clusters;
mod comparison;
mod imported;
mod projected;
mod verdict;

pub(crate) use clusters::ByCluster;
pub(crate) use comparison::Comparison;
pub(crate) use verdict::Verdict;

use super::Fitting;
use super::points::Points;
use crate::Result;
use crate::assumptions::Scenario;
use crate::output::{Folder, Rows};
use crate::portfolio::{Portfolio, ResultSet};
use crate::settings::Use;
use crate::solvency2::Figure;
use crate::valuation::{Request, Valuation, Valuer};
use modelpoint_actuarial::Stress;

/// The portfolio's own figures.
pub(super) struct Reference<'a> {
    fitting: &'a Fitting<'a>,
    /// What was projected: the fitting's portfolio, unless only estimates are wanted.
    projected: &'a Portfolio,
    capital: Vec<Figure>,
    scenarios: &'a [Scenario],
    results: &'a [ResultSet],
    paths: Vec<u32>,
    /// By scenario.
    valuations: Vec<Valuation>,
}

#[derive(Default)]
pub(crate) struct Validation {
    /// Present values and imported results.
    pub totals: Vec<Comparison>,
    pub attributes: Vec<Comparison>,
    /// With the segment's name.
    pub segments: Vec<(String, Comparison)>,
    /// With the projection year.
    pub cash_flows: Vec<(usize, Comparison)>,
    /// Under a stochastic economy.
    pub paths: Vec<PathComparison>,
    /// The Solvency II figures.
    pub capital: Vec<Comparison>,
    /// The base valuations of the policies and of the points.
    pub base: Option<[Valuation; 2]>,
}

pub(crate) struct PathComparison {
    pub statistic: Statistic,
    /// The path's name, if the statistic is of one.
    pub path: String,
    pub comparison: Comparison,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Statistic {
    /// The mean over the paths that were not fitted.
    HeldOutMean,
    /// The one of those on which the points do worst.
    WorstPath,
    /// The one of those that costs the insurer most.
    HighestBel,
    /// Of options and guarantees.
    TimeValue,
}

impl Statistic {
    pub fn name(self) -> &'static str {
        match self {
            Self::HeldOutMean => "held_out_mean",
            Self::WorstPath => "worst_path",
            Self::HighestBel => "highest_bel",
            Self::TimeValue => "time_value",
        }
    }
}

impl<'a> Reference<'a> {
    pub fn new(
        fitting: &'a Fitting<'a>,
        projected: &'a Portfolio,
        scenarios: &'a [Scenario],
        results: &'a [ResultSet],
        paths: Vec<u32>,
    ) -> Result<Self> {
        let mut reference =
            Self { fitting, projected, capital: Vec::new(), scenarios, results, paths, valuations: Vec::new() };
        (reference.valuations, reference.capital) = reference.value(projected)?;
        Ok(reference)
    }

    fn value(&self, portfolio: &Portfolio) -> Result<(Vec<Valuation>, Vec<Figure>)> {
        let valuer = Valuer { run: self.fitting.run, pool: self.fitting.pool, portfolio };
        let request =
            |scenario: &'a Scenario| Request { stress: &scenario.stress, paths: &self.paths, condensed: None };
        let valuations = self
            .scenarios
            .iter()
            .map(|scenario| valuer.with_certainty_equivalent(request(scenario), None))
            .collect::<Result<Vec<_>>>()?;
        let capital = self
            .fitting
            .run
            .assumptions
            .solvency2
            .as_ref()
            .map(|solvency2| solvency2.figures(&valuer, &self.paths, &valuations[0]));
        Ok((valuations, capital.transpose()?.unwrap_or_default()))
    }

    /// `fitted` are the stresses that had a say in the points.
    pub fn compare(&self, points: &Points, fitted: &[Stress]) -> Result<Validation> {
        let mut validation = Validation::default();
        let (estimates, capital) = self.value(&points.portfolio)?;
        self.compare_projections(&points.portfolio, &estimates, fitted, &mut validation);
        validation.base = self.valuations.first().cloned().zip(estimates.into_iter().next()).map(<[_; 2]>::from);
        let shocks = self.fitting.run.assumptions.solvency2.as_ref().map(|solvency2| solvency2.parameters.stresses());
        let calibrated = shocks.is_some_and(|shocks| shocks.iter().all(|(stress, _)| fitted.contains(stress)));
        let life = self.capital.iter().find(|figure| figure.name == "life").map_or(0.0, |life| life.value);
        for (actual, estimate) in self.capital.iter().zip(capital) {
            let seen = actual.fitted && calibrated || actual.name == "bel" && !fitted.is_empty();
            let (scenario, purpose) = ("solvency2".into(), if seen { Use::Calibrate } else { Use::Validate });
            validation.capital.push(Comparison {
                scenario,
                purpose,
                metric: actual.name.into(),
                actual: actual.value,
                estimate: estimate.value,
                gross: life,
            });
        }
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
}

impl Validation {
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
        let mut segments = Rows::new(["segment", "scenario", "use", "metric", "actual", "estimate", "error"]);
        for (segment, own) in &self.segments {
            segments.push((
                segment,
                &own.scenario,
                own.purpose.name(),
                &own.metric,
                own.actual,
                own.estimate,
                own.error(),
            ));
        }
        let mut cash_flows = Rows::new(["scenario", "use", "year", "actual", "estimate", "difference"]);
        for (year, flow) in &self.cash_flows {
            cash_flows.push((
                &flow.scenario,
                flow.purpose.name(),
                *year,
                flow.actual,
                flow.estimate,
                flow.estimate - flow.actual,
            ));
        }
        let mut paths = Rows::new(["scenario", "use", "statistic", "path", "metric", "actual", "estimate", "error"]);
        for PathComparison { statistic, path, comparison: own } in &self.paths {
            paths.push((
                &own.scenario,
                own.purpose.name(),
                statistic.name(),
                path,
                &own.metric,
                own.actual,
                own.estimate,
                own.error(),
            ));
        }
        let mut capital = Rows::new(["metric", "use", "actual", "estimate", "error"]);
        self.capital
            .iter()
            .for_each(|own| capital.push((&own.metric, own.purpose.name(), own.actual, own.estimate, own.error())));
        for (name, rows) in [
            ("validation", totals),
            ("validation_segments", segments),
            ("validation_cashflows", cash_flows),
            ("validation_paths", paths),
            ("solvency2", capital),
        ] {
            let frame = modelpoint_tables::Frame::from(rows);
            if frame.rows() > 0 {
                folder.table(&format!("{name}.csv"), &frame)?;
            }
        }
        Ok(())
    }
}
