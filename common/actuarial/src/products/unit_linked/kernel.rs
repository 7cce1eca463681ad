//! The unit-linked formulas for a block. Only the fund depends on the path, so all else is worked
//! out once for a block and then read by every path.

use super::{DeathBenefit, PremiumMode, UnitLinked};
use crate::Metric::{Commissions, Deaths, Distributable, Expenses, Maturities, Premiums, Profit, Surrenders};
use crate::analytic::Shareholder;
use crate::lookup::{DeathRates, RateGrid, YearList};
use crate::model::Kernel;
use crate::{Block, Ledger, MAX_TERM, Mortality, Paths, Stress};
use modelpoint_simd::{Lanes, Simd, Vector};

/// A year of a block, but for its fund.
pub(super) struct Year {
    /// For the whole row, in the order of [`AT_START`].
    pub at_start: [Vector; 3],
    /// The premium less the charges, per policy.
    pub invested: Vector,
    /// The risk premium per unit at risk.
    pub risk_rate: Vector,
    pub deaths: Vector,
    /// The number of whole funds that are paid on surrender.
    pub surrendered: Vector,
    pub maturing: Vector,
    /// Policies in force at the start.
    pub in_force: Vector,
}

pub(super) const AT_START: [crate::Metric; 3] = [Premiums, Commissions, Expenses];

pub(super) struct Schedule {
    /// Its tables are in the grids below.
    product: UnitLinked,
    expense_factor: f64,
    expenses: Vec<f64>,
    risk_rates: RateGrid,
    death_rates: DeathRates,
    lapse: YearList,
    pub years: Vec<Year>,
}

impl Schedule {
    pub fn new(product: &UnitLinked, stress: &Stress) -> Self {
        let (mortality, experience, lapse) = (&product.mortality, &product.mortality_experience, &product.lapse);
        Self {
            product: UnitLinked {
                mortality: Mortality { tables: Vec::new(), generations: None },
                mortality_experience: experience.clone(),
                lapse: lapse.clone(),
                ..*product
            },
            expense_factor: stress.expenses.0,
            expenses: (0..MAX_TERM as usize).map(|t| product.expense(stress, t)).collect(),
            risk_rates: RateGrid::new(mortality, 1, |rate, _| rate / (1.0 + product.guaranteed_rate.0)),
            death_rates: DeathRates::new(mortality, stress, experience.years(), |rate, y, year| {
                stress.mortality_rate(rate, experience.at(y), year)
            }),
            lapse: YearList::of_lapses(lapse, stress, |rate| rate),
            years: Vec::new(),
        }
    }

    /// Works out a block's years, and gives its opening reserve.
    #[inline(always)]
    pub fn prepare<S: Simd>(&mut self, simd: S, block: &Block) -> Lanes<S> {
        let (product, charges) = (&self.product, self.product.charges);
        let [sum_assured, premium, fund] = [0, 1, 2].map(|amount| Lanes::load(simd, &block.amounts[amount]));
        let mut in_force = Lanes::load(simd, &block.count) * block.after(0).flag(|y, term| y < term);
        let opening_reserve = in_force * fund.max(0.0);
        self.years.clear();
        for t in 0..block.years {
            let year = block.after(t);
            let first = Lanes::load(simd, &year.flag(|y, _| y == 0));
            let premium = if product.premium_mode == PremiumMode::Regular { premium } else { premium * first };
            let alpha = first * (sum_assured * charges.alpha_sum_assured.0 + premium * charges.alpha_premium.0);
            let commission =
                premium * (first * product.initial_commission.0 + (1.0 - first) * product.renewal_commission.0);
            let initial_expense = first * (premium * product.initial_expense_rate.0 + product.initial_expense.0);
            let expense =
                (initial_expense + premium * product.renewal_expense_rate.0) * self.expense_factor + self.expenses[t];
            let deaths = in_force * year.of_grid(self.death_rates.in_year(t));
            let lapses = (in_force - deaths) * year.of_list(&self.lapse);
            let maturing = (in_force - deaths - lapses) * year.flag(|y, term| y + 1 == term);
            let paying = year.flag(|y, _| y >= product.surrender_period.into());
            self.years.push(Year {
                at_start: [(in_force * premium).store(), (in_force * commission).store(), (in_force * expense).store()],
                invested: (premium - (alpha + sum_assured * charges.beta.0 + premium * charges.gamma.0)).store(),
                risk_rate: year.of_grid(&self.risk_rates),
                deaths: deaths.store(),
                surrendered: (lapses * paying * (1.0 - product.surrender_fee.0)).store(),
                maturing: maturing.store(),
                in_force: in_force.store(),
            });
            in_force = in_force - deaths - lapses - maturing;
        }
        opening_reserve
    }
}

/// A year of a path.
#[derive(Clone, Copy)]
struct Step {
    growth: f64,
    opening_discount: f64,
    closing_discount: f64,
    /// The present value of the year's interest on 1.
    discounted_interest: f64,
}

/// What a policy of a block is paid if it ends in a year.
#[derive(Clone, Default)]
struct Payout {
    /// The fund, on the latest path.
    paid: Vector,
    /// The same, summed over the paths so far.
    all_paid: Vector,
    all_on_death: Vector,
}

pub(super) struct Projection {
    schedule: Schedule,
    shareholder: Shareholder,
    paths: Vec<Vec<Step>>,
    total_weight: f64,
    payouts: Vec<Payout>,
}

impl Projection {
    pub fn new(product: &UnitLinked, stress: &Stress, paths: &Paths) -> Self {
        let step = |path: usize, t: usize| Step {
            growth: product.growth_factor(paths.rates[[path, t]]),
            opening_discount: paths.discounts[[path, t]],
            closing_discount: paths.discounts[[path, t + 1]],
            discounted_interest: paths.discounts[[path, t]] - paths.discounts[[path, t + 1]],
        };
        let total_weight = paths.total_weight();
        let paths = (0..paths.count()).map(|path| (0..paths.years()).map(|t| step(path, t)).collect()).collect();
        Self {
            schedule: Schedule::new(product, stress),
            shareholder: product.shareholder(),
            paths,
            total_weight,
            payouts: Vec::new(),
        }
    }

    #[inline(always)]
    fn project<S: Simd, const MAX: bool>(&mut self, simd: S, block: &Block, ledger: &mut Ledger) {
        let opening_reserve = self.schedule.prepare(simd, block);
        let (years, [sum_assured, _, opening_fund]) = (&self.schedule.years, &block.amounts);
        self.payouts.clear();
        self.payouts.resize(years.len(), Payout::default());
        let zero = Lanes::splat(simd, 0.0);
        // Each of a path's loops keeps few enough sums to hold them in AVX2's sixteen registers.
        for (path, steps) in self.paths.iter().enumerate() {
            let (mut fund, mut pv_deaths, weight) = (Lanes::load(simd, opening_fund), zero, ledger.weight(path));
            for ((year, step), payout) in years.iter().zip(steps).zip(&mut self.payouts) {
                let sum_assured = Lanes::load(simd, sum_assured);
                let at_risk = if MAX { (sum_assured - fund).max(0.0) } else { sum_assured };
                fund = (fund + year.invested - at_risk * year.risk_rate) * step.growth;
                let paid = fund.max(0.0);
                let on_death = if MAX { sum_assured.max(fund) } else { sum_assured + paid };
                pv_deaths = (on_death * year.deaths).mul_add(step.closing_discount, pv_deaths);
                payout.paid = paid.store();
                on_death.mul_add_to(weight, &mut payout.all_on_death);
                paid.mul_add_to(weight, &mut payout.all_paid);
            }
            let [mut pv_surrenders, mut pv_maturities] = [zero; 2];
            for ((year, step), payout) in years.iter().zip(steps).zip(&self.payouts) {
                let discounted = Lanes::load(simd, &payout.paid) * step.closing_discount;
                pv_surrenders = discounted.mul_add(year.surrendered, pv_surrenders);
                pv_maturities = discounted.mul_add(year.maturing, pv_maturities);
            }
            let mut pv_interest = opening_reserve * steps.first().map_or(0.0, |step| step.discounted_interest);
            for ((year, step), earlier) in years.iter().zip(steps).skip(1).zip(&self.payouts) {
                let reserve = Lanes::load(simd, &earlier.paid) * year.in_force;
                pv_interest = reserve.mul_add(step.discounted_interest, pv_interest);
            }
            let mut pv_at_start = [zero; 3];
            for (year, step) in years.iter().zip(steps) {
                for (value, amount) in pv_at_start.iter_mut().zip(&year.at_start) {
                    *value = Lanes::load(simd, amount).mul_add(step.opening_discount, *value);
                }
            }
            let [pv_premiums, pv_commissions, pv_expenses] = pv_at_start;
            let net = pv_premiums - pv_commissions - pv_expenses - pv_deaths - pv_surrenders - pv_maturities;
            let [profit, distributable] = self.shareholder.present_values(net, opening_reserve, pv_interest);
            ledger.close(path, Premiums, pv_premiums);
            ledger.close(path, Commissions, pv_commissions);
            ledger.close(path, Expenses, pv_expenses);
            ledger.close(path, Deaths, pv_deaths);
            ledger.close(path, Surrenders, pv_surrenders);
            ledger.close(path, Maturities, pv_maturities);
            ledger.close(path, Profit, profit);
            ledger.close(path, Distributable, distributable);
        }
        for (t, (year, payout)) in years.iter().zip(&self.payouts).enumerate() {
            for (metric, amount) in AT_START.into_iter().zip(&year.at_start) {
                ledger.flow(t, metric, Lanes::load(simd, amount) * self.total_weight, 1.0);
            }
            ledger.flow(t, Deaths, Lanes::load(simd, &payout.all_on_death) * year.deaths, 1.0);
            ledger.flow(t, Surrenders, Lanes::load(simd, &payout.all_paid) * year.surrendered, 1.0);
            ledger.flow(t, Maturities, Lanes::load(simd, &payout.all_paid) * year.maturing, 1.0);
        }
    }
}

impl Kernel for Projection {
    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, block: &Block, ledger: &mut Ledger) {
        match self.schedule.product.death_benefit {
            DeathBenefit::Sum => self.project::<S, false>(simd, block, ledger),
            DeathBenefit::Max => self.project::<S, true>(simd, block, ledger),
        }
    }
}

impl UnitLinked {
    pub(super) fn shareholder(&self) -> Shareholder {
        Shareholder { tax_rate: self.tax_rate.0, capital_ratio: self.capital_ratio.0 }
    }
}
