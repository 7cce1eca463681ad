//! The martingale test: do generated paths give back the curve that they were fitted to?

use super::economy::Rates;
use crate::{Error, Result, text};
use modelpoint_actuarial::{Economy, Estimate, Stress};

/// The standard errors, and the share of the discount factor, that a mean must both be off by to fail.
const FAILURE: [f64; 2] = [4.0, 0.001];

/// One year's discount factor, or its discounted value of an index that starts at 1.
pub(crate) struct Martingale {
    pub index: Option<String>,
    pub year: usize,
    pub curve: f64,
    pub estimate: Estimate,
}

impl Martingale {
    /// In standard errors.
    pub fn deviation(&self) -> Option<f64> {
        // Without volatility, what is left of the standard error is rounding.
        self.estimate.standard_error.map(|error| (self.estimate.mean - self.curve) / error.max(1e-12 * self.curve))
    }

    pub fn size(&self) -> f64 {
        self.deviation().map_or(0.0, f64::abs)
    }

    pub fn by_deviation(a: &&Self, b: &&Self) -> std::cmp::Ordering {
        a.size().total_cmp(&b.size())
    }

    pub fn has_failed(&self) -> bool {
        self.size() > FAILURE[0] && (self.estimate.mean / self.curve - 1.0).abs() > FAILURE[1]
    }

    pub fn failure(&self) -> String {
        format!(
            "the martingale test fails: in year {}, the mean {} is {} off, or {:.1} standard errors; \
             take more paths, or check the volatility",
            self.year,
            self.index.as_ref().map_or("discount factor".into(), |name| format!("discounted value of {name}")),
            text::percent(self.estimate.mean / self.curve - 1.0),
            self.size()
        )
    }
}

impl Rates {
    /// By year, if these rates generated the `economy`.
    pub fn martingale_test(&self, economy: &Economy) -> Result<Vec<Martingale>> {
        let (Self::Generated(generator), Economy::Scenarios(rates)) = (self, economy) else { return Ok(Vec::new()) };
        let count = economy.scenario_count();
        let paths = economy.paths(&Vec::from_iter(0..=count as u32), rates.ncols(), &Stress::BASE);
        let discounts = paths.map_err(|cause| Error::at("economy", cause))?.discounts;
        let year = |year: usize| {
            let own = discounts.column(year).to_vec();
            Martingale { index: None, year, curve: own[count], estimate: Estimate::new(&own[..count], self.paired()) }
        };
        let mut test: Vec<Martingale> = (1..discounts.ncols()).map(year).collect();
        for ((name, index), returns) in
            generator.names.iter().zip(generator.indices.all()).zip(generator.returns(rates.ncols(), 1)?)
        {
            let mut levels = vec![1.0; count];
            for year in 1..discounts.ncols() {
                levels.iter_mut().zip(&returns).for_each(|(level, returns)| *level *= 1.0 + returns[year - 1]);
                let values: Vec<f64> =
                    levels.iter().zip(discounts.column(year)).map(|(level, discount)| level * discount).collect();
                let (curve, estimate) =
                    (libm::exp(-index.dividend * year as f64), Estimate::new(&values, self.paired()));
                test.push(Martingale { index: Some(name.clone()), year, curve, estimate });
            }
        }
        Ok(test)
    }
}
