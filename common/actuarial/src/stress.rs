//! Changes to the assumptions.

use crate::reshaping::{Reshaping, Shapes};
use crate::{Amount, Curve, Growth, Share};
use modelpoint_formula::SeriesMove;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A change to the assumptions. The default changes nothing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Stress {
    /// Factor on annual mortality rates.
    pub mortality: Amount,
    /// Factor on annual lapse rates.
    pub lapse: Amount,
    /// Factor on expenses, not on commissions.
    pub expenses: Amount,
    /// Added to the inflation of expenses.
    pub inflation: Growth,
    /// Added to each spot rate of a curve, or to each one-year rate of a scenario.
    pub rates: Growth,
    /// Added to annual mortality rates in the first twelve months.
    pub catastrophe: Option<Share>,
    /// The most that `lapse` takes off a rate.
    pub lapse_fall_limit: Option<Share>,
    /// Replaces the spot curve. Each path of a stochastic economy moves as its certainty-equivalent one then does.
    pub shocked_curve: Option<Curve>,
    /// Factors on the formulas that have a tag of their own, by that tag.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub factors: BTreeMap<String, Amount>,
    /// A change of shape besides.
    #[doc(hidden)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reshaping: Option<Reshaping>,
    /// The positions among a run's products of those that are replaced, each with that of its replacement.
    #[doc(hidden)]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub replaced: Vec<(u32, u32)>,
    /// What stands for some of the `factors` in the first twelve months.
    #[doc(hidden)]
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub first_year: BTreeMap<String, Amount>,
    /// Changes to the scenario series that formulas read, by name.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub series: BTreeMap<String, SeriesMove>,
    /// What each of the paths that it is run on counts for, unless each counts once. It travels with the stress.
    #[doc(hidden)]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub weights: Vec<f64>,
    /// Where a rate with the tag `recovery` is a half or more: the share by which 1 less that rate rises, in place of its factor.
    #[doc(hidden)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub persistency_rise: Option<Share>,
}

impl Default for Stress {
    fn default() -> Self {
        Self::BASE
    }
}

impl Stress {
    /// No change.
    pub const BASE: Self = Self::new(1.0, 1.0, 0.0, 0.0);

    /// The stresses that `calibrated` fits, besides the base: lapses, mortality and rates, up and
    /// down, near and far; inflation; and joint moves. Their sizes are no regulation's, so that the
    /// usual stresses stay held out. Expenses need none, being linear in their factor.
    pub const PROBES: [Self; 13] = [
        Self::new(1.0, 1.22, 0.0, 0.0),
        Self::new(1.0, 1.85, 0.0, 0.0),
        Self::new(1.0, 0.72, 0.0, 0.0),
        Self::new(1.0, 0.33, 0.0, 0.0),
        Self::new(1.36, 1.0, 0.0, 0.0),
        Self::new(0.68, 1.0, 0.0, 0.0),
        Self::new(1.0, 1.0, 0.0, 0.012),
        Self::new(1.0, 1.0, 0.0, 0.027),
        Self::new(1.0, 1.0, 0.0, -0.011),
        Self::new(1.0, 1.0, 0.0, -0.024),
        Self::new(1.0, 1.0, 0.013, 0.0),
        Self::new(1.23, 1.42, 0.007, -0.014),
        Self::new(0.83, 0.58, 0.0, 0.016),
    ];

    /// The stresses on which the search for a number of points judges them. They are no probes, and
    /// no regulation's either.
    pub const SEARCH: [Self; 7] = [
        Self::new(1.0, 1.6, 0.0, 0.0),
        Self::new(1.0, 0.45, 0.0, 0.0),
        Self::new(1.19, 1.0, 0.0, 0.0),
        Self::new(0.77, 1.0, 0.0, 0.0),
        Self::new(1.0, 1.0, 0.0, 0.021),
        Self::new(1.0, 1.0, 0.0, -0.019),
        Self::new(1.12, 1.33, 0.011, 0.008),
    ];

    const fn new(mortality: f64, lapse: f64, inflation: f64, rates: f64) -> Self {
        Self {
            mortality: Amount(mortality),
            lapse: Amount(lapse),
            expenses: Amount(1.0),
            inflation: Growth(inflation),
            rates: Growth(rates),
            catastrophe: None,
            lapse_fall_limit: None,
            shocked_curve: None,
            factors: BTreeMap::new(),
            reshaping: None,
            replaced: Vec::new(),
            first_year: BTreeMap::new(),
            series: BTreeMap::new(),
            weights: Vec::new(),
            persistency_rise: None,
        }
    }

    /// A stress that only replaces the spot curve.
    pub fn with_curve(curve: Curve) -> Self {
        Self { shocked_curve: Some(curve), ..Self::BASE }
    }

    /// A stress that only changes shapes.
    #[doc(hidden)]
    pub fn reshaped(reshaping: Reshaping) -> Self {
        Self { reshaping: Some(reshaping), ..Self::BASE }
    }

    pub(crate) fn shapes(&self) -> Option<Shapes> {
        self.reshaping.map(Reshaping::shapes)
    }

    /// The position of the product that stands for one under this stress.
    #[doc(hidden)]
    pub fn product(&self, product: u32) -> u32 {
        self.replaced.iter().find(|(own, _)| *own == product).map_or(product, |(_, other)| *other)
    }

    /// Whether any path's rates are other than the economy's.
    pub(crate) fn changes_paths(&self) -> bool {
        self.moves_rates()
            || self.shocked_curve.is_some()
            || self.shapes().is_some_and(|shapes| shapes.growth(1).is_some())
    }

    /// Whether it changes interest rates.
    pub fn moves_rates(&self) -> bool {
        self.rates.0 != 0.0
    }

    /// An annual mortality rate in a projection `year` from 0, after the product's own `experience`
    /// factor and the stress.
    pub(crate) fn mortality_rate(&self, rate: f64, experience: f64, year: usize) -> f64 {
        let catastrophe = self.catastrophe.filter(|_| year == 0).map_or(0.0, Share::get);
        // A rate of 1 closes the table. No factor lets anyone outlive it.
        if rate >= 1.0 { 1.0 } else { (rate * experience * self.mortality.0 + catastrophe).min(1.0) }
    }

    /// An annual lapse rate under the stress.
    pub(crate) fn lapse_rate(&self, rate: f64) -> f64 {
        (rate * self.lapse.0).max(self.lapse_fall_limit.map_or(0.0, |limit| rate - limit.0)).min(1.0)
    }

    /// The factor on an expense that has been inflated for `years`.
    pub(crate) fn expense_index(&self, inflation: Growth, years: f64) -> f64 {
        self.expenses.0 * libm::pow(1.0 + inflation.0 + self.inflation.0, years)
    }
}
