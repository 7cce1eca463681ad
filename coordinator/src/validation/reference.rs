//! The portfolio's own figures, against which points are tested.

use crate::Result;
use crate::grouping::TrainingSet;
use crate::inputs::{Groups, Portfolio, ResultSet, Scenario};
use crate::valuation::{Figure, PathSet, Request, Valuation, Valuer};
use ndarray::Array3;

/// The portfolio's figures under each change of shape that makes a difference to them.
#[derive(Default)]
pub(super) struct Challenge {
    pub paths: PathSet,
    pub scenarios: Vec<(Scenario, Valuation)>,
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
        let run = training.run;
        run.timeline.begin("validate");
        Self::new(training, training.portfolio, &run.assumptions.scenarios, results, training.paths.for_validation(run))
    }

    pub fn new(
        training: &'a TrainingSet<'a>,
        projected: &'a Portfolio,
        scenarios: &'a [Scenario],
        results: &'a [ResultSet],
        paths: Vec<u32>,
    ) -> Result<Self> {
        let mut reference = Self {
            training,
            projected,
            capital: Vec::new(),
            scenarios,
            results,
            paths: PathSet::of(training.run, paths),
            kept: None,
            valuations: Vec::new(),
            challenge: Challenge::default(),
            groups: None,
        };
        (reference.valuations, reference.capital) = reference.value(projected, &reference.paths)?;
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

    pub(super) fn value(&self, portfolio: &Portfolio, paths: &PathSet) -> Result<(Vec<Valuation>, Vec<Figure>)> {
        let valuer = Valuer { run: self.training.run, pool: self.training.pool, portfolio };
        let request = |scenario: &'a Scenario| Request { stress: &scenario.stress, paths, condensed: None };
        let valuations = self
            .scenarios
            .iter()
            .map(|scenario| valuer.with_certainty_equivalent(request(scenario), None))
            .collect::<Result<Vec<_>>>()?;
        let capital = self
            .training
            .run
            .assumptions
            .solvency2
            .as_ref()
            .map(|solvency2| solvency2.figures(&valuer, paths, &valuations[0]).map(|capital| capital.figures));
        Ok((valuations, capital.transpose()?.unwrap_or_default()))
    }
}
