//! Finds what a fit saw among the inputs of the run that tests its points.

use super::figures::repeats;
use super::paths::PathSignature;
use super::portfolio::{Likeness, PortfolioTotals};
use super::record::{Fit, FittedScenario, attribute_totals, is_plain};
use super::witnesses::{Witnesses, column_amounts};
use crate::Result;
use crate::grouping::{FittedPaths, Points, TrainingSet};
use crate::inputs::{PathUse, ResultSet, Scenario};
use crate::validation::comparison::Comparison;
use crate::validation::held_out::{NEAR_SHARE, Span};
use crate::validation::seen::Seen;
use crate::valuation::PathSet;
use modelpoint_actuarial::Stress;

/// What a record shows of the run that tests its points.
pub(crate) struct Recognition {
    pub seen: Seen,
    pub paths: FittedPaths,
    /// If the points were fitted to the run's portfolio and base, the words for that.
    pub same_basis: Option<&'static str>,
}

impl Fit {
    /// For the run that made the points, which knows the `stresses` that it fitted. Its other scenarios and results
    /// may still repeat those.
    pub fn seen_by_its_run(
        &self,
        training: &TrainingSet,
        points: &Points,
        stresses: Vec<Stress>,
        results: &[ResultSet],
    ) -> Result<Seen> {
        let witnesses = Witnesses::choose(training, points);
        let mut seen = Seen::in_this_run(stresses, results);
        self.add_scenarios(training, &witnesses, true, &mut seen)?;
        self.add_results(&witnesses, results, &mut seen)?;
        Ok(seen)
    }

    /// For any other run, whose control totals are `controls`. `None` if the record is of other points.
    pub fn recognise(
        &self,
        training: &TrainingSet,
        points: &Points,
        results: &[ResultSet],
        controls: &[Comparison],
    ) -> Result<Option<Recognition>> {
        let run = training.run;
        let Some(witnesses) = Witnesses::find(training, points, &self.witnesses)? else { return Ok(None) };
        let mut found = Recognition { seen: Seen::default(), paths: FittedPaths::none(run), same_basis: None };
        let words = match PortfolioTotals::new(training, controls)?.likeness(&self.portfolio) {
            Likeness::Same => "this portfolio and basis",
            Likeness::Near => "a portfolio that is all but this one, on this basis",
            Likeness::Other => return Ok(Some(found)),
        };
        let is_kept = |now: &f64| self.attributes.iter().any(|then| (now - then).abs() <= NEAR_SHARE * then.abs());
        found.seen.attributes = attribute_totals(training)?.iter().any(is_kept);
        self.add_results(&witnesses, results, &mut found.seen)?;
        let Some(base) = run.assumptions.scenarios.first() else {
            found.same_basis = Some(words).filter(|_| !found.seen.columns.is_empty() || !found.seen.repeats.is_empty());
            return Ok(Some(found));
        };
        let signature = witnesses.signatures(&[&base.stress])?.remove(0);
        let (paths, has_fitted_totals) = self.paths_in(training, &witnesses)?;
        // The certainty-equivalent path moves when paths are added or left out, though the basis stays.
        let is_same_basis =
            has_fitted_totals || self.scenarios.first().is_some_and(|fitted| signature.repeats(&fitted.signature));
        if is_same_basis {
            found.paths = paths;
            // Options are worth something else on other paths, though the curve is the same.
            let has_options = run.is_stochastic() && run.assumptions.path_uses.contains(&PathUse::Options);
            if has_options && found.paths.typical.is_empty() {
                return Ok(Some(found));
            }
            found.seen.stresses = self.scenarios.iter().filter_map(|fitted| fitted.stress.clone()).collect();
            found.same_basis = Some(words);
        }
        self.add_scenarios(training, &witnesses, is_same_basis, &mut found.seen)?;
        Ok(Some(found))
    }

    /// Those of the run's paths that were fitted, and whether the base gives the points the same totals on the first.
    fn paths_in(&self, training: &TrainingSet, witnesses: &Witnesses) -> Result<(FittedPaths, bool)> {
        let run = training.run;
        let mut fitted = FittedPaths::none(run);
        let mut has_fitted_totals = false;
        let paths = if self.paths.is_empty() || run.economy().is_none() { Vec::new() } else { run.paths() };
        for (signature, &path) in PathSignature::of(training, &paths)?.iter().zip(&paths) {
            let mut recorded = self.paths.iter().zip(&self.totals_on_paths);
            let Some((_, totals)) = recorded.find(|(recorded, _)| signature.is_like(recorded)) else { continue };
            if fitted.typical.is_empty() {
                has_fitted_totals = witnesses.totals_on(&[path])?[0].has_totals_of(totals);
            }
            fitted.typical.push(path);
        }
        if !run.is_stochastic() {
            return Ok((FittedPaths::none(run), has_fitted_totals));
        }
        fitted.whole = (self.mean_of_all_paths && !fitted.typical.is_empty()).then(|| PathSet::all(run));
        Ok((fitted, has_fitted_totals))
    }

    /// Adds the scenarios that give the points the figures of a fitted one.
    fn add_scenarios(
        &self,
        training: &TrainingSet,
        witnesses: &Witnesses,
        is_same_basis: bool,
        seen: &mut Seen,
    ) -> Result<()> {
        let assumptions = &training.run.assumptions;
        // On one basis, the factors of two stresses say more exactly whether they differ, while their tags keep their names.
        let has_factors =
            |stress: &Stress| is_plain(stress) && stress.factors.keys().all(|tag| assumptions.tags.contains(tag));
        let is_in_doubt = |scenario: &Scenario, fitted: &FittedScenario| {
            !(is_same_basis && has_factors(&scenario.stress) && fitted.stress.as_ref().is_some_and(has_factors))
        };
        let is_open = |scenario: &&Scenario| {
            !seen.stresses.contains(&scenario.stress)
                && self.scenarios.iter().any(|fitted| is_in_doubt(scenario, fitted))
        };
        let open: Vec<&Scenario> = assumptions.scenarios.iter().filter(is_open).collect();
        let stresses: Vec<&Stress> = open.iter().map(|scenario| &scenario.stress).collect();
        for (scenario, signature) in open.into_iter().zip(witnesses.signatures(&stresses)?) {
            let is_repeated =
                |fitted: &&FittedScenario| is_in_doubt(scenario, fitted) && signature.repeats(&fitted.signature);
            if let Some(FittedScenario { name, .. }) = self.scenarios.iter().find(is_repeated) {
                let reason = format!("it gives all but the figures of {name}, which the points were fitted to");
                seen.repeats.insert(scenario.name.clone(), reason);
            }
        }
        Ok(())
    }

    /// Adds the imported columns that were fitted, and the sets that only repeat such columns.
    fn add_results(&self, witnesses: &Witnesses, results: &[ResultSet], seen: &mut Seen) -> Result<()> {
        if self.results.is_empty() {
            return Ok(());
        }
        let fitted = || self.results.iter().flat_map(|set| &set.columns);
        let span = Span::new(fitted().map(|column| &column.of_witnesses.0[..]).collect());
        let spots = witnesses.spots();
        for set in results {
            if set.metrics.iter().all(|metric| seen.has_column(&set.name, &metric.name)) {
                continue;
            }
            let columns =
                set.metrics.iter().map(|column| column_amounts(column, &spots)).collect::<Result<Vec<_>>>()?;
            for (metric, column) in set.metrics.iter().zip(&columns) {
                if fitted().any(|known| column.is_copy_of(known)) {
                    seen.columns.insert((set.name.clone(), metric.name.clone()));
                }
            }
            let samples: Vec<&[f64]> = columns.iter().map(|column| &column.of_witnesses.0[..]).collect();
            let reason = match self.results.iter().find(|known| repeats(&columns, &known.columns)) {
                Some(known) => {
                    Some(format!("it has all but the figures of {}, which the points were fitted to", known.name))
                }
                None => span.repeated_by(&samples),
            };
            seen.repeats.extend(reason.map(|reason| (set.name.clone(), reason)));
        }
        Ok(())
    }
}
