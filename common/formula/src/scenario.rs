//! The stress and the paths under which a product is projected.

use crate::bound::Bound;
use crate::declared::Timing;
use crate::formulas::{Market, Risk};
use crate::profile::Reshape;
use serde::{Deserialize, Serialize};

/// What is done to the formulas that have a tag. The default does nothing but cap rates at 1.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stress {
    /// A factor.
    pub mortality: f64,
    /// Added to mortality in the first twelve months.
    pub catastrophe: f64,
    /// A factor.
    pub lapse: f64,
    /// The most that this factor takes off a rate.
    pub lapse_fall_limit: Option<f64>,
    /// A factor.
    pub expenses: f64,
    /// It is added.
    pub inflation: f64,
    /// A factor for each of the model's own tags. One that is missing is 1.
    pub factors: Vec<f64>,
    /// What stands for each of those in the first twelve months, if anything.
    pub first_year: Vec<Option<f64>>,
    /// A further factor along the axis of each tag: of mortality, of lapses, and then of each of the model's own.
    pub shapes: Vec<Reshape>,
    /// The position of a tag of recovery rates, and the share by which persistency rises where it is a half or less.
    /// There that stands in place of the tag's factor.
    #[doc(hidden)]
    pub persistency_rise: Option<(usize, f64)>,
}

/// From this rate of recovery up, article 156 of Delegated Regulation (EU) 2015/35 shocks persistency, which is 1 less that rate.
pub(crate) const HIGH_RECOVERY: f64 = 0.5;

impl Default for Stress {
    fn default() -> Self {
        let (factors, first_year, shapes) = Default::default();
        Self {
            mortality: 1.0,
            catastrophe: 0.0,
            lapse: 1.0,
            lapse_fall_limit: None,
            expenses: 1.0,
            inflation: 0.0,
            shapes,
            factors,
            first_year,
            persistency_rise: None,
        }
    }
}

impl Stress {
    /// The factors of one of the model's own tags, in the first twelve months and later.
    pub(crate) fn of_tag(&self, tag: usize) -> [f64; 2] {
        let later = self.factors.get(tag).copied().unwrap_or(1.0);
        [self.first_year.get(tag).copied().flatten().unwrap_or(later), later]
    }

    /// The rise in persistency, if this is the tag of the recovery rates.
    pub(crate) fn persistency_rise_of(&self, tag: usize) -> Option<f64> {
        self.persistency_rise.filter(|(recovery, _)| *recovery == tag).map(|(_, rise)| rise)
    }

    /// How the shape of what a tag covers changes, if it does.
    pub(crate) fn reshape(&self, risk: Risk) -> Option<&Reshape> {
        let at = match risk {
            Risk::Mortality => 0,
            Risk::Lapse => 1,
            Risk::Other(tag) => 2 + tag,
            Risk::Expenses | Risk::Inflation => return None,
        };
        self.shapes.get(at).filter(|shape| !shape.is_none())
    }
}

/// A change to a scenario series: each value becomes `factor × value + add`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SeriesMove {
    /// On each value.
    pub factor: f64,
    /// To each value.
    pub add: f64,
    /// For returns: the share that is lost at once, in the first period's.
    pub fall: f64,
}

impl Default for SeriesMove {
    fn default() -> Self {
        Self { factor: 1.0, add: 0.0, fall: 0.0 }
    }
}

/// One path of the economy, by the model's own periods.
#[derive(Clone, Debug, Default)]
pub struct Path {
    /// For a flow at the start, in the middle and at the end of each period.
    discounts: [Vec<f64>; 3],
    rates: Vec<f64>,
    /// Which path of the scenario series goes with it.
    series: usize,
    /// What it counts for in a sum over paths, unless that is 1.
    weight: Option<f64>,
    /// By period: the growth at its rates over that at the unstressed ones. Empty if they are the same.
    drift: Vec<f64>,
    /// By series, as far as any is moved.
    pub moves: Vec<Option<SeriesMove>>,
}

impl Path {
    /// Takes the discount factor at the start of each period and at the end of the last, the rate over each
    /// period, and the position of the path among those of the scenario series.
    pub fn new(discounts: Vec<f64>, rates: Vec<f64>, series: usize) -> Self {
        let middles = discounts.windows(2).map(|pair| (pair[0] * pair[1]).sqrt()).collect();
        let ends = discounts.iter().skip(1).copied().collect();
        Self { discounts: [discounts, middles, ends], rates, series, ..Self::default() }
    }

    /// The same, counting for so much in a sum over paths.
    #[must_use]
    pub fn weighing(self, weight: f64) -> Self {
        Self { weight: Some(weight).filter(|&weight| weight != 1.0), ..self }
    }

    pub(crate) fn weight(&self) -> f64 {
        self.weight.unwrap_or(1.0)
    }

    /// Makes the series that earn the rate earn this path's, in place of another's.
    pub fn follow_from(&mut self, unstressed: &Self) {
        self.drift = self.rates.iter().zip(&unstressed.rates).map(|(own, other)| (1.0 + own) / (1.0 + other)).collect();
    }

    /// The path that has the mean of some paths' discount factors and of their weights, and nothing else.
    pub(crate) fn mean(paths: &[Self]) -> Self {
        let total: f64 = paths.iter().map(Self::weight).sum();
        let mean = |timing: usize| {
            let periods = paths.iter().map(|path| path.discounts[timing].len()).min().unwrap_or(0);
            let sum = |t: usize| paths.iter().map(|path| path.weight() * path.discounts[timing][t]).sum::<f64>();
            (0..periods).map(|t| sum(t) / total).collect()
        };
        Self { discounts: std::array::from_fn(mean), ..Self::default() }.weighing(total / paths.len() as f64)
    }

    pub(crate) fn discounts(&self, timing: Timing) -> &[f64] {
        &self.discounts[timing as usize]
    }

    /// NaN at a time for which it has no value.
    pub(crate) fn at(&self, product: &Bound, market: Market, time: f64) -> f64 {
        let (values, first) = match market {
            Market::Discount(timing) => (self.discounts(timing), 0),
            Market::Rate => (&self.rates[..], 0),
            Market::Series(series) => {
                let series = &product.data.series[series];
                (series.by_path.get(self.series).map_or(&[][..], Vec::as_slice), series.first_period)
            }
        };
        let at = (time as usize).checked_sub(first).filter(|_| time as usize as f64 == time);
        let value = at.and_then(|at| values.get(at)).copied().unwrap_or(f64::NAN);
        match market {
            Market::Series(series) => {
                self.moved(value, series, product.data.series[series].earns_the_rate, time as usize)
            }
            _ => value,
        }
    }

    fn moved(&self, mut value: f64, series: usize, earns_the_rate: bool, period: usize) -> f64 {
        if let Some(drift) = self.drift.get(period).filter(|_| earns_the_rate) {
            value = (1.0 + value) * drift - 1.0;
        }
        let Some(&Some(SeriesMove { factor, add, fall })) = self.moves.get(series) else { return value };
        value = factor * value + add;
        if period == 0 && fall != 0.0 { (1.0 + value) * (1.0 - fall) - 1.0 } else { value }
    }
}
