//! Interest rates: what the user gave, and the paths that a model reads.

use crate::{Curve, Invalid, Stress};
use ndarray::{Array2, azip, s};

/// The interest rates of a run.
#[derive(Clone, Debug, PartialEq)]
pub enum Economy {
    /// One annual rate for every term.
    Flat(f64),
    /// A spot curve.
    Curve(Curve),
    /// One-year rates, (path, year). The last row is the certainty-equivalent path and no scenario.
    Scenarios(Array2<f64>),
}

/// Some paths of an economy, under a stress, as far as a projection runs.
#[derive(Clone, Debug)]
pub struct Paths {
    /// One-year rates, (path, year).
    pub rates: Array2<f64>,
    /// Discount factors at whole years, (path, year + 1), starting with 1.
    pub discounts: Array2<f64>,
    /// By month, where a curve gives them.
    monthly: Option<Vec<f64>>,
    /// What each path counts for in a sum over them. Empty if each counts once.
    pub(crate) weights: Vec<f64>,
}

impl Economy {
    /// Scenarios of one-year rates, (path, year). Their certainty-equivalent path is the one that
    /// has their mean discount factors.
    pub fn from_scenarios(rates: Array2<f64>) -> Result<Self, Invalid> {
        Self::from_weighted_scenarios(rates, &[])
    }

    /// The same, with a weight for each unless there is none.
    #[doc(hidden)]
    pub fn from_weighted_scenarios(mut rates: Array2<f64>, weights: &[f64]) -> Result<Self, Invalid> {
        let discounts = Paths::from_rates(rates.clone())?.discounts;
        let weighed = |(path, discount): (usize, &f64)| weights.get(path).unwrap_or(&1.0) * discount;
        let sums: Vec<f64> =
            discounts.columns().into_iter().map(|year| year.iter().enumerate().map(weighed).sum()).collect();
        let forwards: Vec<f64> = sums.windows(2).map(|pair| pair[0] / pair[1] - 1.0).collect();
        rates.push_row(ndarray::aview1(&forwards)).expect("a forward rate for each year");
        Ok(Self::Scenarios(rates))
    }

    /// The number of scenarios. A flat rate or a curve is one.
    pub fn scenario_count(&self) -> usize {
        match self {
            Self::Scenarios(rates) => rates.nrows().saturating_sub(1),
            _ => 1,
        }
    }

    /// The position of the certainty-equivalent path, if there are scenarios.
    pub fn certainty_equivalent(&self) -> Option<u32> {
        matches!(self, Self::Scenarios(_)).then(|| self.scenario_count() as u32)
    }

    /// The chosen paths over `years`, under the stress's change of rates.
    pub fn paths(&self, chosen: &[u32], years: usize, stress: &Stress) -> Result<Paths, Invalid> {
        let shift = stress.rates.get();
        if chosen.is_empty() || chosen.iter().any(|&path| path > self.certainty_equivalent().unwrap_or(0)) {
            return Err(Invalid("the economy has no such path".into()));
        }
        if let Some(growth) = stress.shapes().and_then(|shapes| shapes.growth(years)) {
            return self.paths(chosen, years, &Stress { reshaping: None, ..stress.clone() })?.grown(&growth);
        }
        let shape = (chosen.len(), years);
        if let Some(curve) = &stress.shocked_curve {
            let (shocked, plain) = (Self::Curve(curve.clone()), Stress { shocked_curve: None, ..stress.clone() });
            let Some(certain) = self.certainty_equivalent() else { return shocked.paths(chosen, years, &plain) };
            let (after, before) =
                (shocked.paths(&[0], years, &Stress::BASE)?.rates, self.paths(&[certain], years, &Stress::BASE)?.rates);
            return Paths::from_rates(
                (self.paths(chosen, years, &plain)?.rates + 1.0) * ((after + 1.0) / (before + 1.0)) - 1.0,
            );
        }
        match self {
            Self::Flat(rate) => Paths::from_rates(Array2::from_elem(shape, rate + shift)),
            Self::Scenarios(rates) if rates.ncols() < years => {
                Err(Invalid(format!("the scenarios end at year {}, and the projection needs {years}", rates.ncols())))
            }
            Self::Scenarios(rates) => {
                let mut own = Array2::from_elem(shape, shift);
                for (mut own, &path) in own.outer_iter_mut().zip(chosen) {
                    own += &rates.slice(s![path as usize, ..years]);
                }
                Paths::from_rates(own)
            }
            Self::Curve(curve) => {
                let curve = curve.map(|_, rate| rate + shift);
                let monthly = (0..=12 * years).map(|month| curve.discount(month)).collect::<Result<Vec<_>, _>>()?;
                Ok(Paths {
                    rates: Array2::from_shape_fn(shape, |(_, year)| monthly[12 * year] / monthly[12 * year + 12] - 1.0),
                    discounts: Array2::from_shape_fn((shape.0, years + 1), |(_, year)| monthly[12 * year]),
                    monthly: Some(monthly),
                    weights: Vec::new(),
                })
            }
        }
    }
}

impl Paths {
    pub(crate) fn from_rates(rates: Array2<f64>) -> Result<Self, Invalid> {
        let mut discounts = Array2::ones((rates.nrows(), rates.ncols() + 1));
        // Year by year, so that no division waits for the one before it.
        for (year, rates) in rates.columns().into_iter().enumerate() {
            if let Some(rate) = rates.iter().find(|&&rate| !(rate > -1.0 && rate.is_finite())) {
                return Err(Invalid(format!("a rate of year {} is {rate}; rates must be above -100%", year + 1)));
            }
            let (opening, closing) = discounts.multi_slice_mut((s![.., year], s![.., year + 1]));
            azip!((closing in closing, opening in &opening, rate in rates) *closing = opening / (1.0 + rate));
        }
        Ok(Self { rates, discounts, monthly: None, weights: Vec::new() })
    }

    /// The same with each year's growth times a factor.
    fn grown(self, factors: &[f64]) -> Result<Self, Invalid> {
        let steps = factors.iter().flat_map(|&factor| [libm::pow(factor, -1.0 / 12.0); 12]);
        let changes = [1.0].into_iter().chain(steps).scan(1.0, |change, step| {
            *change *= step;
            Some(*change)
        });
        let monthly =
            self.monthly.map(|discounts| discounts.iter().zip(changes).map(|(own, change)| own * change).collect());
        Ok(Self { monthly, ..Self::from_rates((self.rates + 1.0) * ndarray::aview1(factors) - 1.0)? })
    }

    /// What a path counts for in a sum over them.
    #[doc(hidden)]
    pub fn weight(&self, path: usize) -> f64 {
        self.weights.get(path).copied().unwrap_or(1.0)
    }

    /// The same for all together.
    pub(crate) fn total_weight(&self) -> f64 {
        (0..self.count()).map(|path| self.weight(path)).sum()
    }

    /// The number of paths.
    pub fn count(&self) -> usize {
        self.rates.nrows()
    }

    /// The number of years.
    pub fn years(&self) -> usize {
        self.rates.ncols()
    }

    /// A path's discount factor at the start of each month.
    pub fn monthly_discounts(&self, path: usize) -> Vec<f64> {
        if let Some(monthly) = &self.monthly {
            return monthly[..12 * self.years()].to_vec();
        }
        let months = |year: usize| {
            let step = libm::pow(1.0 + self.rates[[path, year]], -1.0 / 12.0);
            std::iter::successors(Some(self.discounts[[path, year]]), move |discount| Some(discount * step)).take(12)
        };
        (0..self.years()).flat_map(months).collect()
    }
}
