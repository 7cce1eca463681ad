//! The paths of a run: its interest rates, together with the scenario series that its products read.

use crate::{Economy, Invalid, Paths, Product, Stress};
use modelpoint_formula::{Path, Product as Formulas, Step};

/// The most periods of all paths together that one projection lays out.
const MOST_PERIODS: usize = 1 << 24;

/// Where series vary and the rates do not, every path has the same rates.
#[derive(Clone, Copy, Debug)]
pub struct Outlook<'a> {
    /// The interest rates.
    pub rates: &'a Economy,
    /// The number of scenarios of the series, if only they have any.
    series: Option<usize>,
}

impl<'a> Outlook<'a> {
    /// The paths on which some products are projected.
    pub fn new(rates: &'a Economy, products: &[Product]) -> Self {
        let series = products.iter().find_map(|product| product.formulas()?.series().first());
        let count = series.filter(|_| rates.certainty_equivalent().is_none()).map(|own| own.by_path.len() - 1);
        // A single scenario is its own mean, and is as certain as a curve.
        Self { rates, series: count.filter(|&count| count > 1) }
    }

    /// A flat rate or a curve without series is one.
    pub fn scenario_count(self) -> usize {
        self.series.unwrap_or_else(|| self.rates.scenario_count())
    }

    /// The position of the certainty-equivalent path, if there are scenarios.
    pub fn certainty_equivalent(self) -> Option<u32> {
        self.series.map(|count| count as u32).or(self.rates.certainty_equivalent())
    }

    /// The rates of the chosen paths over `years`, under the stress.
    pub fn paths(self, chosen: &[u32], years: usize, stress: &Stress) -> Result<Paths, Invalid> {
        let mut paths = match self.series {
            Some(count) if chosen.iter().all(|&path| path as usize <= count) => {
                self.rates.paths(&vec![0; chosen.len()], years, stress)
            }
            _ => self.rates.paths(chosen, years, stress),
        }?;
        if stress.weights.len() == chosen.len() && stress.weights.iter().all(|weight| (0.0..=1e9).contains(weight)) {
            paths.weights.clone_from(&stress.weights);
        } else if !stress.weights.is_empty() {
            return Err(Invalid("the request is malformed: each path needs a weight".into()));
        }
        Ok(paths)
    }

    /// The same for formulas, over at least so many periods, with their series moved by the stress.
    pub fn periods(
        self,
        product: &Formulas,
        chosen: &[u32],
        periods: usize,
        stress: &Stress,
    ) -> Result<Vec<Path>, Invalid> {
        let (declared, step) = (product.declared(), product.declared().step);
        let mut paths = self.rates_by_period(chosen, periods, step, stress)?;
        if stress.changes_paths() && product.series().iter().any(|series| series.earns_the_rate) {
            let unstressed = self.rates_by_period(chosen, periods, step, &Stress::BASE)?;
            paths.iter_mut().zip(unstressed).for_each(|(path, unstressed)| path.follow_from(&unstressed));
        }
        if !stress.series.is_empty() {
            let moves: Vec<_> = declared.series.iter().map(|series| stress.series.get(&series.name).copied()).collect();
            paths.iter_mut().for_each(|path| path.moves.clone_from(&moves));
        }
        Ok(paths)
    }

    fn rates_by_period(
        self,
        chosen: &[u32],
        periods: usize,
        step: Step,
        stress: &Stress,
    ) -> Result<Vec<Path>, Invalid> {
        if chosen.len() * (periods + 1) > MOST_PERIODS {
            return Err(Invalid(format!("{} paths of {periods} periods are too many at once", chosen.len())));
        }
        // A formula may read the rate at `periods`. Whether it finds one must not depend on other policies.
        let years = periods.div_ceil(step.per_year());
        let paths = self.paths(chosen, years + 1, stress).or_else(|_| self.paths(chosen, years, stress))?;
        let path = |(at, &series): (usize, &u32)| {
            let yearly = paths.discounts.row(at);
            if step == Step::Year {
                return Path::new(yearly.to_vec(), paths.rates.row(at).to_vec(), series as usize);
            }
            let discounts: Vec<f64> = paths.monthly_discounts(at).into_iter().chain(yearly.last().copied()).collect();
            let rates = discounts.windows(2).map(|pair| pair[0] / pair[1] - 1.0).collect();
            Path::new(discounts, rates, series as usize)
        };
        Ok(chosen.iter().enumerate().map(|own| path(own).weighing(paths.weight(own.0))).collect())
    }
}
