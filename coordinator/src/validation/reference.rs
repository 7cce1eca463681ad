//! The portfolio's own figures, against which points are tested.

use crate::Result;
use crate::grouping::TrainingSet;
use crate::inputs::{Groups, Portfolio, ResultSet, Scenario};
use crate::settings::Methods;
use crate::valuation::{Figure, PathSet, Request, Valuation, Valuer};
use modelpoint_actuarial::Stress;
use ndarray::Array3;

/// The portfolio's figures under each change of shape that makes a difference to them.
#[derive(Default)]
pub(super) struct Challenge {
    pub paths: PathSet,
    pub scenarios: Vec<(Scenario, Valuation)>,
    /// The names of those that make none.
    pub dropped: Vec<String>,
}

/// The portfolio's own figures.
pub(crate) struct Reference<'a> {
    pub(super) training: &'a TrainingSet<'a>,
    /// What was projected: the training set's portfolio, unless only estimates are wanted.
    pub(super) projected: &'a Portfolio,
    pub(super) capital: Vec<Figure>,
    pub(super) scenarios: &'a [Scenario],
    pub results: &'a [ResultSet],
    pub(super) paths: PathSet,
    /// Those of the Solvency II figures.
    pub(super) capital_paths: PathSet,
    /// What the estimates are on, if not on those.
    pub kept: Option<PathSet>,
    /// By scenario.
    pub(super) valuations: Vec<Valuation>,
    pub(super) challenge: Challenge,
    /// Those of `report_by`, with their figures.
    pub(super) groups: Option<(Groups, Array3<f64>)>,
}

impl<'a> Reference<'a> {
    /// Under the run file's scenarios.
    pub fn of(training: &'a TrainingSet<'a>, results: &'a [ResultSet]) -> Result<Self> {
        Self::projecting(training, training.portfolio, results)
    }

    /// The same, with the figures of `projected` for those of the portfolio.
    pub fn projecting(
        training: &'a TrainingSet<'a>,
        projected: &'a Portfolio,
        results: &'a [ResultSet],
    ) -> Result<Self> {
        let run = training.run;
        run.timeline.begin("validate");
        let paths = training.paths.for_validation(run);
        // The Solvency II figures are signed off as they stand, so they must be those that `value` gives.
        let capital_paths = if run.settings.methods == Methods::FIRST { paths.clone() } else { run.paths() };
        Self::on_paths(training, projected, &run.assumptions.scenarios, results, [paths, capital_paths])
    }

    /// With every figure on the same paths.
    pub fn new(
        training: &'a TrainingSet<'a>,
        scenarios: &'a [Scenario],
        results: &'a [ResultSet],
        paths: Vec<u32>,
    ) -> Result<Self> {
        Self::on_paths(training, training.portfolio, scenarios, results, [paths.clone(), paths])
    }

    fn on_paths(
        training: &'a TrainingSet<'a>,
        projected: &'a Portfolio,
        scenarios: &'a [Scenario],
        results: &'a [ResultSet],
        [paths, capital_paths]: [Vec<u32>; 2],
    ) -> Result<Self> {
        let mut reference = Self {
            training,
            projected,
            capital: Vec::new(),
            scenarios,
            results,
            paths: PathSet::of(training.run, paths),
            capital_paths: PathSet::of(training.run, capital_paths),
            kept: None,
            valuations: Vec::new(),
            challenge: Challenge::default(),
            groups: None,
        };
        reference.valuations = reference.value(projected, &reference.paths)?;
        reference.capital =
            reference.capital_of(projected, &reference.capital_paths, &reference.paths, &reference.valuations)?;
        if let Some(groups) = training.groups {
            let (settings, is_whole) = (&training.run.settings, reference.is_whole());
            let groups = if is_whole {
                groups.clone()
            } else {
                projected.groups(&settings.compress.report_by, &settings.conventions())?
            };
            reference.groups =
                Some(reference.by_group(projected, &groups, &reference.paths).map(|figures| (groups, figures))?);
        }
        Ok(reference)
    }

    /// Whether the portfolio itself was projected.
    pub(super) fn is_whole(&self) -> bool {
        std::ptr::eq(self.projected, self.training.portfolio)
    }

    /// The paths of the estimates.
    pub(super) fn estimated_on(&self) -> &PathSet {
        self.kept.as_ref().unwrap_or(&self.paths)
    }

    pub fn base(&self) -> Option<&Valuation> {
        self.valuations.first()
    }

    /// Under each scenario.
    pub(super) fn value(&self, portfolio: &Portfolio, paths: &PathSet) -> Result<Vec<Valuation>> {
        let valuer = Valuer { run: self.training.run, pool: self.training.pool, portfolio };
        let request = |scenario: &'a Scenario| Request { stress: &scenario.stress, paths, condensed: None };
        self.scenarios.iter().map(|scenario| valuer.with_certainty_equivalent(request(scenario), None)).collect()
    }

    /// The Solvency II figures on `paths`. The portfolio's `valuations` are on `valued_paths`.
    pub(super) fn capital_of(
        &self,
        portfolio: &Portfolio,
        paths: &PathSet,
        valued_paths: &PathSet,
        valuations: &[Valuation],
    ) -> Result<Vec<Figure>> {
        let Some(solvency2) = &self.training.run.assumptions.solvency2 else { return Ok(Vec::new()) };
        let valuer = Valuer { run: self.training.run, pool: self.training.pool, portfolio };
        if paths == valued_paths {
            return Ok(solvency2.figures(&valuer, paths, &valuations[0])?.figures);
        }
        let base = valuer.value(Request { stress: &Stress::BASE, paths, condensed: None }, None)?;
        Ok(solvency2.figures(&valuer, paths, &base)?.figures)
    }
}
