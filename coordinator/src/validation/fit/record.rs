//! The record of a fit.

use super::figures::{Amounts, Figures};
use super::paths::PathSignature;
use super::portfolio::PortfolioTotals;
use super::witnesses::{Signature, WitnessIds, Witnesses, column_amounts};
use crate::grouping::{Points, TrainingSet};
use crate::inputs::ResultSet;
use crate::run::Run;
use crate::settings::Use;
use crate::validation::comparison::Comparison;
use crate::{Error, Result};
use modelpoint_actuarial::Stress;
use modelpoint_reading::shards::Figure;
use serde::{Deserialize, Serialize};
use serde_json::Value;

const VERSION: u32 = 1;

/// All that had a say in a set of points. It is `results.fit` in the run.json of `compress`.
#[derive(Serialize, Deserialize)]
pub(crate) struct Fit {
    version: u32,
    pub(super) portfolio: PortfolioTotals,
    /// By product.
    pub(super) witnesses: Vec<WitnessIds>,
    /// The base comes first.
    pub(super) scenarios: Vec<FittedScenario>,
    pub(super) results: Vec<FittedSet>,
    /// The portfolio's total of each of `[compress] attributes`.
    pub(super) attributes: Vec<f64>,
    /// The paths that were seen one by one, where there are many.
    pub(super) paths: Vec<PathSignature>,
    /// The points' totals on each of those, by which the base is known among other paths.
    pub(super) totals_on_paths: Vec<Figures>,
    /// Whether the mean over all paths was fitted too.
    pub(super) mean_of_all_paths: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct FittedScenario {
    /// For messages.
    pub name: String,
    /// Left out where it replaces part of the basis, and so is known only by its signature.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stress: Option<Stress>,
    pub signature: Signature,
}

#[derive(Serialize, Deserialize)]
pub(super) struct FittedSet {
    /// For messages.
    pub name: String,
    pub columns: Vec<Amounts>,
}

/// Whether a stress is only factors and shifts, which mean the same in any run on one basis.
pub(super) fn is_plain(stress: &Stress) -> bool {
    stress.replaced.is_empty() && stress.shocked_curve.is_none()
}

/// The portfolio's total of each attribute.
pub(super) fn attribute_totals(training: &TrainingSet) -> Result<Vec<f64>> {
    let total = |at: usize| Ok(training.portfolio.sums(Figure::extra(at), None)?[0]);
    (0..training.run.settings.compress.attributes.len()).map(total).collect()
}

impl Fit {
    /// Of points that were just made, under these `stresses`. `controls` are their control totals.
    pub fn new(
        training: &TrainingSet,
        points: &Points,
        stresses: &[Stress],
        results: &[ResultSet],
        controls: &[Comparison],
    ) -> Result<Self> {
        let run = training.run;
        let witnesses = Witnesses::choose(training, points);
        // Nobody can write a random change of shape into a run file.
        let mut distinct: Vec<&Stress> = Vec::new();
        for stress in
            stresses.iter().filter(|stress| stress.reshaping.is_none() && !run.assumptions.products.is_empty())
        {
            if !distinct.contains(&stress) {
                distinct.push(stress);
            }
        }
        let mut scenarios = Vec::new();
        for (stress, signature) in distinct.iter().copied().zip(witnesses.signatures(&distinct)?) {
            let mut fitted = run.assumptions.scenarios.iter().filter(|scenario| scenario.purpose == Use::Calibrate);
            let name = match fitted.find(|scenario| scenario.stress == *stress) {
                Some(_) if *stress == Stress::BASE => "the base".into(),
                Some(scenario) => format!("the stress {}", scenario.name),
                None => "a probe or a shock".into(),
            };
            scenarios.push(FittedScenario { name, stress: is_plain(stress).then(|| stress.clone()), signature });
        }
        let spots = witnesses.spots();
        let mut sets = Vec::new();
        for set in results.iter().filter(|set| set.purpose == Use::Calibrate) {
            let columns = set.metrics.iter().map(|column| column_amounts(column, &spots)).collect::<Result<_>>()?;
            sets.push(FittedSet { name: set.name.clone(), columns });
        }
        let paths = if run.is_stochastic() { training.paths.listed() } else { Vec::new() };
        Ok(Self {
            version: VERSION,
            portfolio: PortfolioTotals::new(training, controls)?,
            witnesses: witnesses.ids()?,
            scenarios,
            results: sets,
            attributes: attribute_totals(training)?,
            paths: PathSignature::of(training, &paths)?,
            totals_on_paths: witnesses.totals_on(&paths)?,
            mean_of_all_paths: training.paths.whole.is_some(),
        })
    }

    /// Whether the fit saw only imported results and the run projects, or the other way round. Then the record has no
    /// figures of the kind that the run has.
    pub fn is_of_another_kind(&self, run: &Run) -> bool {
        let projects = !run.assumptions.products.is_empty();
        let imports = !run.settings.results.is_empty();
        projects && self.scenarios.is_empty() || imports && self.results.is_empty()
    }

    /// `place` names the run.json that has it.
    pub fn read(recorded: &Value, place: impl std::fmt::Display) -> Result<Self> {
        if recorded["version"].as_u64().is_some_and(|version| version > VERSION.into()) {
            let fault =
                format!("its record of the fit has version {}, and this release reads {VERSION}", recorded["version"]);
            return Err(Error::at(place, fault));
        }
        Self::deserialize(recorded).map_err(|cause| Error::at(place, format!("results.fit: {cause}")))
    }
}
