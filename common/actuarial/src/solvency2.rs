//! The life underwriting module, the interest-rate shocks and the risk margin of the Solvency II
//! standard formula: Delegated Regulation (EU) 2015/35. Every figure of the regulation is a parameter.

use crate::{Amount, Curve, Growth, Share, Stress};
use serde::{Deserialize, Serialize};

/// The figures that add up over policies, in the order in which the functions here take them.
pub const SHOCKS: [&str; 7] =
    ["mortality", "longevity", "expense", "lapse_up", "lapse_down", "catastrophe", "lapse_mass"];

/// The parameters. Each shock is a relative change unless it says otherwise.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Parameters {
    /// Article 137: the rise in mortality rates.
    pub mortality: Amount,
    /// Article 138: their fall.
    pub longevity: Share,
    /// Article 140: the rise in expenses.
    pub expense: Amount,
    /// Article 140: added to their inflation.
    pub expense_inflation: Growth,
    /// Article 142: the rise in lapse rates.
    pub lapse_up: Amount,
    /// Article 142: their fall.
    pub lapse_down: Share,
    /// Article 142: the most that they fall by, absolutely.
    pub lapse_down_limit: Share,
    /// Article 142: the share of policies that lapses at once.
    pub lapse_mass: Share,
    /// Article 143: added to mortality rates for twelve months.
    pub catastrophe: Share,
    /// Article 136: between mortality, longevity, expense, lapse and catastrophe, in that order.
    pub correlation: [[f64; 5]; 5],
    /// Article 166: terms, and the rise in the spot rate of each. It is linear between them.
    pub rates_up: Vec<(u32, Amount)>,
    /// Article 166: the least rise, absolutely.
    pub rates_up_least: Share,
    /// Article 167: the same for the fall.
    pub rates_down: Vec<(u32, Amount)>,
    /// Articles 37 to 39.
    pub risk_margin: RiskMargin,
    /// The same from 30 January 2027.
    pub risk_margin_2027: RiskMargin,
}

/// The cost of holding capital until the run-off.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RiskMargin {
    /// The annual rate.
    pub cost_of_capital: Share,
    /// The capital of year `t` is multiplied by this to the power `t`.
    pub decay: Share,
    /// But never by less than this.
    pub floor: Share,
}

impl Parameters {
    /// Says what is wrong, if the correlations or the terms cannot be used.
    pub fn fault(&self) -> Option<&'static str> {
        let sound = |a: usize, b: usize| {
            self.correlation[a][b] == if a == b { 1.0 } else { self.correlation[b][a].clamp(-1.0, 1.0) }
        };
        let rising = |shocks: &[(u32, Amount)]| !shocks.is_empty() && shocks.is_sorted_by(|a, b| a.0 < b.0);
        if !(0..25).all(|at| sound(at / 5, at % 5)) {
            return Some("correlation must be symmetric, from -1 to 1, with ones on its diagonal");
        }
        (!rising(&self.rates_up) || !rising(&self.rates_down)).then_some("rates_up and rates_down need rising terms")
    }

    /// The stress of each of [`SHOCKS`] but the last, which needs no projection, and whether only
    /// the policies whose best estimate rises count.
    pub fn stresses(&self) -> [(Stress, bool); 6] {
        let (up, down) = (|shock: Amount| Amount(1.0 + shock.0), |shock: Share| Amount(1.0 - shock.0));
        [
            (Stress { mortality: up(self.mortality), ..Stress::BASE }, true),
            (Stress { mortality: down(self.longevity), ..Stress::BASE }, true),
            (Stress { expenses: up(self.expense), inflation: self.expense_inflation, ..Stress::BASE }, false),
            (Stress { lapse: up(self.lapse_up), ..Stress::BASE }, true),
            (
                Stress { lapse: down(self.lapse_down), lapse_fall_limit: Some(self.lapse_down_limit), ..Stress::BASE },
                true,
            ),
            (Stress { catastrophe: Some(self.catastrophe), ..Stress::BASE }, true),
        ]
    }

    /// The lapse capital and the life capital, from the totals of [`SHOCKS`].
    pub fn aggregate(&self, [mortality, longevity, expense, up, down, catastrophe, mass]: [f64; 7]) -> (f64, f64) {
        let lapse = up.max(down).max(mass);
        let risks = [mortality, longevity, expense.max(0.0), lapse, catastrophe];
        let variance: f64 = (0..25).map(|at| self.correlation[at / 5][at % 5] * risks[at / 5] * risks[at % 5]).sum();
        (lapse, variance.max(0.0).sqrt())
    }

    /// `curve` shocked up and down. If it has a volatility adjustment, `basic` is the same without:
    /// that is shocked, and the difference is added back.
    pub fn shocked_curves(&self, curve: &Curve, basic: &Curve) -> [Curve; 2] {
        let up = |term, rate: f64| (relative_shock(&self.rates_up, term) * rate.abs()).max(self.rates_up_least.0);
        let down = |term, rate: f64| -relative_shock(&self.rates_down, term) * rate.max(0.0);
        let basic_rate =
            |term: u32, rate: f64| basic.points().iter().find(|(own, _)| *own == term).map_or(rate, |(_, rate)| *rate);
        [
            curve.map(|term, rate| rate + up(term, basic_rate(term, rate))),
            curve.map(|term, rate| rate + down(term, basic_rate(term, rate))),
        ]
    }
}

fn relative_shock(shocks: &[(u32, Amount)], term: u32) -> f64 {
    let next = shocks.partition_point(|(own, _)| *own < term);
    match (next.checked_sub(1).map(|before| shocks[before]), shocks.get(next)) {
        (Some((start, below)), Some(&(end, above))) => {
            below.0 + (above.0 - below.0) * f64::from(term - start) / f64::from(end - start)
        }
        (Some((_, only)), None) | (None, Some(&(_, only))) => only.0,
        (None, None) => 0.0,
    }
}

impl RiskMargin {
    /// From the capital now, its run-off as a share of that, and basic discount factors from year 0.
    pub fn value(&self, capital: f64, run_off: &[f64], discounts: &[f64]) -> f64 {
        let year = |(t, (share, discount)): (usize, (&f64, &f64))| {
            share * libm::pow(self.decay.0, t as f64).max(self.floor.0) * discount
        };
        self.cost_of_capital.0 * capital * run_off.iter().zip(&discounts[1..]).enumerate().map(year).sum::<f64>()
    }
}

/// For each year from 0, the present value then of the outflows still to come, as a share of
/// today's. Each year's outflows are taken at its end.
pub fn run_off(outflows: &[f64], discounts: &[f64]) -> Vec<f64> {
    let remaining = |t: usize| {
        outflows[t..].iter().zip(&discounts[t + 1..]).map(|(flow, discount)| flow * discount).sum::<f64>()
            / discounts[t]
    };
    (0..outflows.len())
        .map(|t| if remaining(0) > 0.0 { remaining(t) / remaining(0) } else { f64::from(u8::from(t == 0)) })
        .collect()
}
