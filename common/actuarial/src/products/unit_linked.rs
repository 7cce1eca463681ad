//! Unit-linked endowments with a guaranteed return, after Kuzminskaya (2018) and Fojtík et al. (2017).
//!
//! Premiums, commissions and expenses fall at the start of a year, and benefits at its end.

mod condense;
mod kernel;

use crate::Metric::{
    self, Commissions, Deaths, Distributable, Expenses, Maturities, NetCashFlow, Premiums, Profit, Surrenders,
};
use crate::analytic::Analytic;
use crate::{
    Amount, ByPolicyYear, Flow, Growth, Model, Mortality, Paths, Period, Policy, Projector, Shape, Share, Stress,
};
use serde::{Deserialize, Serialize};

/// The assumptions of a unit-linked product.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct UnitLinked {
    /// Whether the premium is paid every year.
    pub premium_mode: PremiumMode,
    /// What is paid on death.
    pub death_benefit: DeathBenefit,
    /// The annual rates that price the risk premium. No stress changes that price.
    pub mortality: Mortality,
    /// Actual deaths as a multiple of the table's.
    #[serde(default = "as_the_table")]
    pub mortality_experience: ByPolicyYear<Amount>,
    /// Annual lapse rates.
    #[serde(default)]
    pub lapse: ByPolicyYear<Share>,
    /// The least return of the fund.
    #[serde(default)]
    pub guaranteed_rate: Growth,
    /// What is taken from the fund.
    #[serde(default)]
    pub charges: Charges,
    /// Share of the premium of the first policy year.
    #[serde(default)]
    pub initial_commission: Amount,
    /// Share of later premiums.
    #[serde(default)]
    pub renewal_commission: Amount,
    /// Per policy, in its first year.
    #[serde(default)]
    pub initial_expense: Amount,
    /// Share of the first premium.
    #[serde(default)]
    pub initial_expense_rate: Amount,
    /// Per policy and year, in the money of the first year.
    #[serde(default)]
    pub renewal_expense: Amount,
    /// Share of every premium.
    #[serde(default)]
    pub renewal_expense_rate: Amount,
    /// Annual inflation of the renewal expense.
    #[serde(default)]
    pub inflation: Growth,
    /// The policy years in which a lapse pays nothing.
    #[serde(default)]
    pub surrender_period: u8,
    /// The share of the fund that is kept on surrender.
    #[serde(default)]
    pub surrender_fee: Share,
    /// On profit, and on the interest on capital.
    #[serde(default)]
    pub tax_rate: Share,
    /// Capital held, as a share of the reserve.
    #[serde(default)]
    pub capital_ratio: Amount,
}

fn as_the_table() -> ByPolicyYear<Amount> {
    ByPolicyYear::constant(Amount(1.0))
}

/// When premiums are paid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PremiumMode {
    /// Every year.
    Regular,
    /// In the first policy year only.
    Single,
}

/// What is paid on death.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DeathBenefit {
    /// The sum assured and the fund.
    Sum,
    /// The larger of the two.
    Max,
}

/// Charges on the fund, as shares.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Charges {
    /// Of the sum assured, in the first policy year.
    pub alpha_sum_assured: Amount,
    /// Of the first premium.
    pub alpha_premium: Amount,
    /// Of the sum assured, every year.
    pub beta: Amount,
    /// Of every premium.
    pub gamma: Amount,
}

impl UnitLinked {
    fn premium_due(&self, y: i32, premium: f64) -> f64 {
        if self.premium_mode == PremiumMode::Regular || y == 0 { premium } else { 0.0 }
    }

    fn growth_factor(&self, i: f64) -> f64 {
        1.0 + i.max(self.guaranteed_rate.0)
    }

    fn expense(&self, stress: &Stress, t: usize) -> f64 {
        self.renewal_expense.0 * stress.expense_index(self.inflation, t as f64)
    }

    /// A policy's fund at the end of policy year `y`, from the one at its start, at the rate `i`.
    /// It may be negative.
    pub fn closing_fund(&self, policy: &Policy, y: i32, fund: f64, i: f64) -> f64 {
        let (sum_assured, premium) = (policy.amounts[0], self.premium_due(y, policy.amounts[1]));
        let Charges { alpha_sum_assured, alpha_premium, beta, gamma } = self.charges;
        let alpha = if y == 0 { alpha_sum_assured.0 * sum_assured + alpha_premium.0 * premium } else { 0.0 };
        let at_risk = match self.death_benefit {
            DeathBenefit::Sum => sum_assured,
            DeathBenefit::Max => (sum_assured - fund).max(0.0),
        };
        let risk_premium = at_risk * self.mortality.rate(policy, y).unwrap_or(1.0) / (1.0 + self.guaranteed_rate.0);
        (fund + premium - (alpha + beta.0 * sum_assured + gamma.0 * premium) - risk_premium) * self.growth_factor(i)
    }
}

impl Model for UnitLinked {
    fn shape(&self) -> Shape {
        Shape {
            amounts: &["sum_assured", "premium", "fund_value"],
            signed: &["fund_value"],
            reserve: 2,
            metrics: &[
                Premiums,
                Deaths,
                Surrenders,
                Maturities,
                Expenses,
                Commissions,
                NetCashFlow,
                Profit,
                Distributable,
            ],
            monthly: false,
            horizon: None,
        }
    }

    fn mortality(&self) -> &Mortality {
        &self.mortality
    }

    fn projector(&self, stress: &Stress, paths: &Paths) -> Box<dyn Projector> {
        Box::new(kernel::Projection::new(self, stress, paths))
    }

    fn surrender_value(&self, policy: &Policy) -> f64 {
        let payable = (self.surrender_period.into()..policy.policy_term).contains(&policy.completed_years());
        if payable { policy.amounts[2].max(0.0) * (1.0 - self.surrender_fee.0) } else { 0.0 }
    }

    fn analytic(&self) -> Result<&dyn Analytic, &'static str> {
        Ok(self)
    }

    fn explain(&self, policy: &Policy, stress: &Stress, paths: &Paths, path: usize) -> Vec<Period> {
        let [sum_assured, premium, mut fund] = policy.amounts;
        let (mut in_force, mut periods, tax) = (policy.count, Vec::new(), self.tax_rate.0);
        for (t, y) in self.shape().policy_years(policy).enumerate() {
            let (i, first, premium) = (paths.rates[[path, t]], y == 0, self.premium_due(y, premium));
            let opening_reserve = in_force * fund.max(0.0);
            fund = self.closing_fund(policy, y, fund, i);
            let paid = fund.max(0.0);

            let q = stress.mortality_rate(
                self.mortality.rate(policy, y).unwrap_or(1.0),
                self.mortality_experience.at(y),
                t,
            );
            let w = stress.lapse_rate(self.lapse.at(y));
            let (deaths, lapses) = (in_force * q, in_force * (1.0 - q) * w);
            let maturing = if y + 1 == policy.policy_term { in_force - deaths - lapses } else { 0.0 };
            let staying = in_force - deaths - lapses - maturing;

            let commission = premium * if first { self.initial_commission.0 } else { self.renewal_commission.0 };
            let initial_expense =
                if first { self.initial_expense.0 + self.initial_expense_rate.0 * premium } else { 0.0 };
            let expense =
                (initial_expense + self.renewal_expense_rate.0 * premium) * stress.expenses.0 + self.expense(stress, t);
            let on_death = deaths
                * if self.death_benefit == DeathBenefit::Sum { sum_assured + paid } else { sum_assured.max(paid) };
            let on_surrender =
                if y < self.surrender_period.into() { 0.0 } else { lapses * paid * (1.0 - self.surrender_fee.0) };

            let (at_start, benefits) =
                (in_force * (premium - commission - expense), on_death + on_surrender + maturing * paid);
            let profit = (opening_reserve + at_start) * (1.0 + i) - benefits - staying * paid;
            let released = self.capital_ratio.0 * (opening_reserve * (1.0 + i * (1.0 - tax)) - staying * paid);

            let start = |metric: Metric, amount: f64| Flow { metric, amount, discount: paths.discounts[[path, t]] };
            let end = |metric: Metric, amount: f64| Flow { metric, amount, discount: paths.discounts[[path, t + 1]] };
            periods.push(Period {
                month: 12 * t,
                policy_year: y,
                in_force,
                deaths,
                lapses,
                details: vec![("mortality_rate", q), ("lapse_rate", w), ("interest_rate", i), ("closing_fund", fund)],
                flows: vec![
                    start(Premiums, in_force * premium),
                    start(Commissions, in_force * commission),
                    start(Expenses, in_force * expense),
                    end(Deaths, on_death),
                    end(Surrenders, on_surrender),
                    end(Maturities, maturing * paid),
                    end(Profit, profit),
                    end(Distributable, profit * (1.0 - tax) + released),
                ],
            });
            in_force = staying;
        }
        periods
    }
}
