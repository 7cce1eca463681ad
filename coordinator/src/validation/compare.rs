//! Values a set of points, and sets each figure beside the portfolio's.

use super::comparison::{Comparison, Validation};
use super::reference::Reference;
use crate::Result;
use crate::grouping::Points;
use crate::inputs::Portfolio;
use crate::settings::Use;
use crate::valuation::Figure;
use modelpoint_actuarial::Stress;
use modelpoint_reading::shards;

impl Reference<'_> {
    /// `fitted` are the stresses that had a say in the points.
    pub fn compare(&self, points: &Points, fitted: &[Stress]) -> Result<Validation> {
        let mut validation = self.compare_values(&points.portfolio, fitted)?;
        self.compare_results(points, &mut validation)?;
        validation.attributes = self.compare_attributes(&points.portfolio)?;
        self.compare_groups(points, &mut validation)?;
        Ok(validation)
    }

    /// Only the projected figures: of points, or of the portfolio itself on the paths that were kept.
    pub fn compare_values(&self, stand_in: &Portfolio, fitted: &[Stress]) -> Result<Validation> {
        let mut validation = Validation::default();
        let (estimates, capital) = self.value(stand_in, self.estimated_on())?;
        self.compare_projections(stand_in, &estimates, fitted, &mut validation);
        validation.base = self.valuations.first().cloned().zip(estimates.into_iter().next()).map(<[_; 2]>::from);
        validation.capital = self.compare_capital(&capital, fitted);
        self.compare_challenge(stand_in, &mut validation)?;
        Ok(validation)
    }

    fn compare_capital(&self, estimates: &[Figure], fitted: &[Stress]) -> Vec<Comparison> {
        let shocks = self.training.run.assumptions.solvency2.as_ref().map(|solvency2| &solvency2.shocks);
        let calibrated = shocks.is_some_and(|shocks| shocks.iter().all(|shock| fitted.contains(&shock.stress)));
        let life = self.capital.iter().find(|figure| figure.name == "life").map_or(0.0, |life| life.value);
        let compare = |(actual, estimate): (&Figure, &Figure)| {
            let seen = actual.fitted && calibrated || actual.name == "bel" && !fitted.is_empty();
            Comparison {
                scenario: "solvency2".into(),
                purpose: if seen { Use::Calibrate } else { Use::Validate },
                metric: actual.name.into(),
                actual: actual.value,
                estimate: estimate.value,
                gross: life,
            }
        };
        self.capital.iter().zip(estimates).map(compare).collect()
    }

    fn compare_attributes(&self, points: &Portfolio) -> Result<Vec<Comparison>> {
        let sums = |portfolio: &Portfolio, at: usize| portfolio.sums(shards::Figure::extra(at), None);
        let compare = |(at, name): (usize, &String)| {
            let ([actual, gross], [estimate, _]) = (sums(self.training.portfolio, at)?, sums(points, at)?);
            Ok(Comparison::new("attributes", Use::Calibrate, name, [actual, estimate, gross]))
        };
        self.training.run.settings.compress.attributes.iter().enumerate().map(compare).collect()
    }
}
