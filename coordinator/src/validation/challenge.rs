//! The challenge: changes of shape that neither the fit nor the search ever sees.

use super::comparison::{Comparison, Validation};
use super::held_out::is_same;
use super::reference::Reference;
use crate::Result;
use crate::inputs::{Portfolio, Scenario, warn_of_hollow_challenge};
use crate::run::Run;
use crate::settings::Use;
use crate::valuation::{PathSet, Request, Valuation, Valuer};
use modelpoint_actuarial::Stress;
use modelpoint_actuarial::any_product::Reshaping;

/// The most paths of a stochastic economy on which it runs. They are ones that were not fitted.
const PATHS: usize = 8;

/// Those of a run, unless it projects nothing or turns the challenge off.
pub(crate) fn challenges(run: &Run) -> Vec<Scenario> {
    let is_on = !run.assumptions.products.is_empty() && run.settings.compress.challenge != Some(false);
    let applies =
        |reshaping: &Reshaping| is_on && (*reshaping != Reshaping::TagBands || !run.assumptions.tags.is_empty());
    let scenario = |reshaping: Reshaping| {
        let (name, definition) = reshaping.words();
        Scenario {
            name: name.into(),
            purpose: Use::Validate,
            stress: Stress::reshaped(reshaping),
            definition: definition.into(),
        }
    };
    Reshaping::CHALLENGE.into_iter().filter(applies).map(scenario).collect()
}

/// Warns of each model whose want of tags would make the challenge hollow.
pub(crate) fn check_challenge(run: &Run) {
    if challenges(run).is_empty() {
        return;
    }
    let products = run.assumptions.product_names.iter().zip(&run.assumptions.products);
    warn_of_hollow_challenge(products.filter_map(|(name, product)| Some((name, product.formulas()?))), &run.inputs);
}

impl Reference<'_> {
    /// Adds a challenge.
    pub fn facing(self, scenarios: Vec<Scenario>) -> Result<Self> {
        let all = &self.paths.paths;
        let unseen: Vec<u32> = all.iter().copied().filter(|&path| !self.training.paths.contains(path)).collect();
        let paths = PathSet::of(
            self.training.run,
            if unseen.is_empty() { all } else { &unseen }.iter().copied().take(PATHS).collect(),
        );
        self.facing_on(scenarios, paths)
    }

    /// The same on all its paths, which tests those that are kept.
    pub fn facing_on_all(self, scenarios: Vec<Scenario>) -> Result<Self> {
        let paths = self.paths.clone();
        self.facing_on(scenarios, paths)
    }

    fn facing_on(mut self, scenarios: Vec<Scenario>, paths: PathSet) -> Result<Self> {
        if scenarios.is_empty() {
            return Ok(self);
        }
        let base = if paths == self.paths {
            self.valuations[0].clone()
        } else {
            self.under(self.projected, &Stress::BASE, &paths)?
        };
        for scenario in scenarios {
            let valuation = self.under(self.projected, &scenario.stress, &paths)?;
            // Lapses mean nothing to an annuity, and passing that test would mean nothing either.
            if !is_same(&valuation, &base) || !self.is_whole() {
                self.challenge.scenarios.push((scenario, valuation));
            } else {
                self.challenge.dropped.push(scenario.name);
            }
        }
        self.challenge.paths = paths;
        Ok(self)
    }

    fn under(&self, portfolio: &Portfolio, stress: &Stress, paths: &PathSet) -> Result<Valuation> {
        Valuer { run: self.training.run, pool: self.training.pool, portfolio }
            .value(Request { stress, paths, condensed: None }, None)
    }

    pub(super) fn compare_challenge(&self, points: &Portfolio, validation: &mut Validation) -> Result<()> {
        let paths = if self.challenge.paths == self.paths { self.estimated_on() } else { &self.challenge.paths };
        for (scenario, actual) in &self.challenge.scenarios {
            let estimate = self.under(points, &scenario.stress, paths)?;
            let (totals, segments): (Vec<Comparison>, _) =
                self.totals_and_segments(&scenario.name, Use::Validate, [actual, &estimate], points);
            validation.challenge.extend(totals);
            validation.challenge_segments.extend(segments);
            validation.definitions.push((scenario.name.clone(), scenario.definition.clone()));
        }
        Ok(())
    }
}
