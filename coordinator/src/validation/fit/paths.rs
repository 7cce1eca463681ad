//! A scenario's or a path's interest rates and series, by which it is known again.

use super::figures::Figures;
use crate::grouping::TrainingSet;
use crate::{Error, Result};
use modelpoint_actuarial::Stress;
use serde::{Deserialize, Serialize};

/// The terms whose spot rates stand for a curve, as far as the projection runs.
const TERMS: [usize; 11] = [1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 60];

/// Sums of a series that differ by less than this, or by less than this share, are those of one path.
const NEAR_SERIES: f64 = 2e-3;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct PathSignature {
    rates: Figures,
    /// The sum of each series over its first year, and over its first five.
    series: Figures,
}

/// The spot rates of each of some paths under a stress.
pub(super) fn spot_rates(training: &TrainingSet, paths: &[u32], stress: &Stress) -> Result<Vec<Figures>> {
    let Some(economy) = training.run.economy().filter(|_| !paths.is_empty()) else { return Ok(Vec::new()) };
    let years = training.portfolio.years().max(1);
    let discounts = economy.paths(paths, years, stress).map_err(|cause| Error::at("economy", cause))?.discounts;
    let of_path = |discounts: ndarray::ArrayView1<f64>| {
        let terms = TERMS.into_iter().filter(|&term| term <= years);
        Figures(terms.map(|term| libm::pow(discounts[term], -1.0 / term as f64) - 1.0).collect())
    };
    Ok(discounts.outer_iter().map(of_path).collect())
}

impl PathSignature {
    pub fn of(training: &TrainingSet, paths: &[u32]) -> Result<Vec<Self>> {
        let run = training.run;
        let products = (0..run.assumptions.products.len() as u32).filter_map(|at| run.product(Some(at))?.formulas());
        let products: Vec<_> = products.collect();
        let signature = |(rates, &path): (Figures, &u32)| {
            let mut sums = Vec::new();
            for product in &products {
                let per_year = product.declared().step.per_year();
                for values in product.series().iter().filter_map(|series| series.by_path.get(path as usize)) {
                    sums.extend([1, 5].map(|years| values.iter().take(years * per_year).sum::<f64>()));
                }
            }
            // The order of the products and of their series is no part of a path.
            sums.sort_by(f64::total_cmp);
            Self { rates, series: Figures(sums) }
        };
        Ok(spot_rates(training, paths, &Stress::BASE)?.into_iter().zip(paths).map(signature).collect())
    }

    pub fn is_like(&self, other: &Self) -> bool {
        let is_near = |(sum, other): (&f64, &f64)| (sum - other).abs() <= NEAR_SERIES * other.abs().max(1.0);
        self.rates.has_rates_of(&other.rates) && self.series.0.iter().zip(&other.series.0).all(is_near)
    }
}
