//! Values a set of points, and sets each figure beside the portfolio's.

use super::comparison::{Comparison, Validation};
use super::reference::Reference;
use super::seen::Seen;
use crate::Result;
use crate::grouping::Points;
use crate::inputs::Portfolio;
use crate::settings::Use;
use crate::valuation::Figure;
use modelpoint_reading::shards;

impl Reference<'_> {
    pub fn compare(&self, points: &Points, seen: &Seen) -> Result<Validation> {
        let mut validation = self.compare_values(&points.portfolio, seen)?;
        self.compare_results(points, seen, &mut validation)?;
        validation.attributes = self.compare_attributes(&points.portfolio, seen)?;
        self.compare_groups(points, &mut validation)?;
        Ok(validation)
    }

    /// Only the projected figures: of points, or of the portfolio itself on the paths that were kept.
    pub fn compare_values(&self, stand_in: &Portfolio, seen: &Seen) -> Result<Validation> {
        let mut validation = Validation::default();
        let estimates = self.value(stand_in, self.estimated_on())?;
        let capital_paths = self.kept.as_ref().unwrap_or(&self.capital_paths);
        let capital = self.capital_of(stand_in, capital_paths, self.estimated_on(), &estimates)?;
        self.compare_projections(stand_in, &estimates, seen, &mut validation);
        validation.base = self.valuations.first().cloned().zip(estimates.into_iter().next()).map(<[_; 2]>::from);
        validation.capital = self.compare_capital(&capital, seen);
        self.compare_challenge(stand_in, &mut validation)?;
        Ok(validation)
    }

    fn compare_capital(&self, estimates: &[Figure], seen: &Seen) -> Vec<Comparison> {
        let Some(solvency2) = &self.training.run.assumptions.solvency2 else { return Vec::new() };
        let are_shocks_fitted = solvency2.shocks().all(|shock| seen.stresses.contains(&shock.stress));
        let is_base_fitted = !seen.stresses.is_empty() || seen.repeats.contains_key(&self.scenarios[0].name);
        let whole = if solvency2.has_health() { "underwriting" } else { "life" };
        let gross = self.capital.iter().find(|figure| figure.name == whole).map_or(0.0, |figure| figure.value);
        let compare = |(actual, estimate): (&Figure, &Figure)| {
            let is_seen = actual.fitted && are_shocks_fitted || actual.name == "bel" && is_base_fitted;
            let purpose = if is_seen { Use::Calibrate } else { Use::Validate };
            Comparison::new("solvency2", purpose, &actual.name, [actual.value, estimate.value, gross])
        };
        self.capital.iter().zip(estimates).map(compare).collect()
    }

    fn compare_attributes(&self, points: &Portfolio, seen: &Seen) -> Result<Vec<Comparison>> {
        let purpose = if seen.attributes { Use::Calibrate } else { Use::Validate };
        let sums = |portfolio: &Portfolio, at: usize| portfolio.sums(shards::Figure::extra(at), None);
        let compare = |(at, name): (usize, &String)| {
            let ([actual, gross], [estimate, _]) = (sums(self.training.portfolio, at)?, sums(points, at)?);
            Ok(Comparison::new("attributes", purpose, name, [actual, estimate, gross]))
        };
        self.training.run.settings.compress.attributes.iter().enumerate().map(compare).collect()
    }
}
