//! Term assurance with level monthly premiums, after lifelib's `BasicTerm_ME`.
//!
//! Every flow falls at the start of a month. Deaths come before lapses. A policy's third amount is no money: it is
//! the years at the end of its term in which no premium is due.

use crate::Metric::{self, Claims, Commissions, Expenses, NetCashFlow, Premiums};
use crate::analytic::Analytic;
use crate::lookup::{DeathRates, YearList};
use crate::model::Kernel;
use crate::months::{Calendar, Exposure};
use crate::quantities::monthly;
use crate::{
    Amount, Block, ByPolicyYear, Flow, Growth, Ledger, Model, Mortality, Paths, Period, Policy, Projector, Shape,
    Share, Stress,
};
use modelpoint_simd::{Lanes, Simd};
use serde::{Deserialize, Serialize};

/// The assumptions of a term product.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Term {
    /// Annual mortality rates.
    pub mortality: Mortality,
    /// Prices the policies of a portfolio that has no `premium` column.
    pub premium_rates: Option<PremiumRates>,
    /// Annual lapse rates.
    #[serde(default)]
    pub lapse: ByPolicyYear<Share>,
    /// Per policy, at issue.
    #[serde(default)]
    pub initial_expense: Amount,
    /// Per policy and year, in the money of the valuation date.
    #[serde(default)]
    pub renewal_expense: Amount,
    /// Annual inflation of the renewal expense.
    #[serde(default)]
    pub inflation: Growth,
    /// Share of the premiums of the first policy year.
    #[serde(default)]
    pub initial_commission: Amount,
    /// Share of later premiums.
    #[serde(default)]
    pub renewal_commission: Amount,
}

/// Monthly premiums per unit of sum assured, by age at entry and then by term.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PremiumRates(pub Vec<Vec<Option<f64>>>);

impl PremiumRates {
    /// The monthly premium in whole cents, halves going to the even cent as in NumPy.
    #[inline]
    pub fn premium(&self, age_at_entry: i32, policy_term: i32, sum_assured: f64) -> Option<f64> {
        let rate = (*self.0.get(age_at_entry as usize)?.get(policy_term as usize)?)?;
        Some((sum_assured * rate * 100.0).round_ties_even() / 100.0)
    }
}

impl Term {
    fn commission_rate(&self, y: i32) -> f64 {
        if y == 0 { self.initial_commission.0 } else { self.renewal_commission.0 }
    }

    fn expense_at_issue(&self, stress: &Stress) -> f64 {
        self.initial_expense.0 * stress.expenses.0
    }

    fn expense_mth(&self, stress: &Stress, t: usize) -> f64 {
        self.renewal_expense.0 / 12.0 * stress.expense_index(self.inflation, t as f64 / 12.0)
    }
}

impl Model for Term {
    fn shape(&self) -> Shape {
        Shape {
            amounts: &["sum_assured", "premium"],
            signed: &[],
            reserve: 0,
            metrics: &[Premiums, Claims, Expenses, Commissions, NetCashFlow],
            monthly: true,
            horizon: None,
        }
    }

    fn mortality(&self) -> &Mortality {
        &self.mortality
    }

    fn projector(&self, stress: &Stress, paths: &Paths) -> Box<dyn Projector> {
        Box::new(Projection {
            mortality_mth: DeathRates::new(&self.mortality, stress, 1, |rate, _, year| {
                monthly(stress.mortality_rate(rate, 1.0, year))
            }),
            lapse_mth: YearList::of_lapses(&self.lapse, stress, monthly),
            commission_rates: [0, 1].map(|y| self.commission_rate(y)),
            expense_at_issue: self.expense_at_issue(stress),
            calendar: Calendar::new(paths, |t| self.expense_mth(stress, t)),
        })
    }

    fn surrender_value(&self, _: &Policy) -> f64 {
        0.0
    }

    fn analytic(&self) -> Result<&dyn Analytic, &'static str> {
        Err("its flows do not depend on interest rates, so the full engine already projects each policy only once")
    }

    fn explain(&self, policy: &Policy, stress: &Stress, paths: &Paths, path: usize) -> Vec<Period> {
        let [sum_assured, premium, paid_up_years] = policy.amounts;
        let (mut periods, mut in_force) = (Vec::new(), policy.count);
        for (t, discount) in paths.monthly_discounts(path).into_iter().enumerate() {
            let d = policy.duration_mth + t as i32;
            if !(0..12 * policy.policy_term).contains(&d) {
                continue;
            }
            let y = d / 12;
            let premium = if y < policy.policy_term - paid_up_years as i32 { premium } else { 0.0 };
            let q = monthly(stress.mortality_rate(self.mortality.rate(policy, y).unwrap_or(1.0), 1.0, t / 12));
            let w = monthly(stress.lapse_rate(self.lapse.at(y)));
            let expense = self.expense_mth(stress, t) + if d == 0 { self.expense_at_issue(stress) } else { 0.0 };
            let flow = |metric: Metric, per_policy: f64| Flow { metric, amount: in_force * per_policy, discount };
            periods.push(Period {
                month: t,
                policy_year: y,
                in_force,
                deaths: in_force * q,
                lapses: in_force * (1.0 - q) * w,
                details: vec![("mortality_rate_mth", q), ("lapse_rate_mth", w)],
                flows: vec![
                    flow(Premiums, premium),
                    flow(Claims, q * sum_assured),
                    flow(Expenses, expense),
                    flow(Commissions, premium * self.commission_rate(y)),
                ],
            });
            in_force *= (1.0 - q) * (1.0 - w);
        }
        periods
    }
}

/// The same formulas for a block. Rates are constant within a policy year, so each flow is an
/// amount per policy times that year's [`Exposure`].
struct Projection {
    mortality_mth: DeathRates,
    lapse_mth: YearList,
    /// Of the first policy year, and of the later ones.
    commission_rates: [f64; 2],
    expense_at_issue: f64,
    calendar: Calendar,
}

impl Kernel for Projection {
    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, block: &Block, ledger: &mut Ledger) {
        let (sum_assured, premium) = (block.amounts[0], Lanes::load(simd, &block.amounts[1]));
        let [initial_commission, renewal_commission] = self.commission_rates;
        let mut exposure = Exposure::new(simd, block, &self.calendar);
        let latest_issue = -block.completed_years.iter().fold(i32::MAX, |least, &years| least.min(years));
        let has_limits = block.amounts[2].iter().fold(false, |any, &years| any | (years != 0.0));
        for elapsed in 0..block.years {
            let year = block.after(elapsed);
            let running = Lanes::load(simd, &year.flag(|y, term| (0 <= y) & (y < term)));
            let q = running * year.of_grid(self.mortality_mth.in_year(elapsed));
            let w = running * year.of_list(&self.lapse_mth);
            let premium =
                if has_limits { premium * Lanes::load(simd, &year.is_before(&block.amounts[2])) } else { premium };
            let mut commission = premium * renewal_commission;
            if elapsed as i32 <= latest_issue {
                let first = Lanes::load(simd, &year.flag(|y, _| y == 0));
                commission = premium * (first * initial_commission + (1.0 - first) * renewal_commission);
                exposure.at_anniversary(ledger, elapsed, Expenses, running * first * self.expense_at_issue);
            }
            // A policy year ends one projection year and begins the next.
            let earlier = elapsed.wrapping_sub(1);
            let q_before = if self.mortality_mth.change_after(earlier) {
                running * year.of_grid(self.mortality_mth.in_year(earlier))
            } else {
                q
            };
            for (months, q) in [(exposure.before_turn(elapsed), q_before), (exposure.after_turn(elapsed), q)] {
                let per_month = [(Premiums, premium), (Claims, q * sum_assured), (Commissions, commission)];
                exposure.through(ledger, months, running, (1.0 - q) * (1.0 - w), &per_month);
            }
        }
        exposure.close(ledger);
    }
}
