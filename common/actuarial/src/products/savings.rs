//! Single-premium savings with a guaranteed rate and profit sharing, after Goffard and Guerrault (2015).
//!
//! Every flow falls at the end of a year. Deaths come before lapses.

use crate::Metric::{self, Deaths, Expenses, Maturities, NetCashFlow, Surrenders};
use crate::analytic::{Analytic, Coefficients, RateBounds, Sums, Timing};
use crate::lookup::{DeathRates, YearList};
use crate::model::Kernel;
use crate::{
    Amount, Block, ByPolicyYear, Exits, Flow, Growth, Horizon, Ledger, Model, Mortality, Paths, Period, Policies,
    Policy, Projector, Shape, Share, Stress,
};
use modelpoint_simd::{Lanes, Simd, Vector, WithSimd, dispatch};
use ndarray::Array2;
use serde::{Deserialize, Serialize};

/// The assumptions of a savings product.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Savings {
    /// Annual mortality rates.
    pub mortality: Mortality,
    /// Annual lapse rates, before the dynamic part.
    #[serde(default)]
    pub lapse: ByPolicyYear<Share>,
    /// More lapses when the market pays more than the contract.
    pub dynamic_lapse: Option<DynamicLapse>,
    /// The years after which every policy is paid out.
    pub horizon: Horizon,
    /// The least rate that is credited.
    #[serde(default)]
    pub guaranteed_rate: Growth,
    /// The share of the earned yield that is credited.
    #[serde(default = "Share::all")]
    pub profit_share: Share,
    /// Taken off the credited rate.
    #[serde(default)]
    pub fee: Share,
    /// The yield of the assets at the valuation date. Without it, they yield the first year's rate.
    pub initial_yield: Option<Growth>,
    /// The share of the assets that is reinvested each year, at that year's rate.
    #[serde(default = "Share::all")]
    pub reinvestment: Share,
    /// Per policy and year, in the money of the first year.
    #[serde(default)]
    pub renewal_expense: Amount,
    /// Annual inflation of that expense.
    #[serde(default)]
    pub inflation: Growth,
}

/// Lapses that rise with the gap between the market's rate and the credited one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DynamicLapse {
    /// The gap that policyholders put up with.
    pub threshold: Growth,
    /// The added lapse rate per unit of gap beyond that.
    pub slope: Amount,
}

/// One year of one path. It is the same for every policy.
#[derive(Clone, Copy)]
struct Crediting {
    credited: f64,
    /// What a surrender value of 1 has grown to at the year's end.
    accrued: f64,
    dynamic_lapse: f64,
    discount: f64,
}

impl Savings {
    fn crediting(&self, paths: &Paths, path: usize) -> Vec<Crediting> {
        let (mut earned, mut accrued) = (self.initial_yield.map(Growth::get), 1.0);
        let year = |(t, &i): (usize, &f64)| {
            let earned = earned.insert(earned.map_or(i, |earned| earned + self.reinvestment.0 * (i - earned)));
            let credited = self.guaranteed_rate.0.max(self.profit_share.0 * *earned - self.fee.0);
            let dynamic_lapse =
                self.dynamic_lapse.map_or(0.0, |rule| rule.slope.0 * (i - credited - rule.threshold.0).max(0.0));
            accrued *= 1.0 + credited;
            Crediting { credited, accrued, dynamic_lapse, discount: paths.discounts[[path, t + 1]] }
        };
        paths.rates.row(path).iter().enumerate().map(year).collect()
    }

    fn expense(&self, stress: &Stress, t: usize) -> f64 {
        self.renewal_expense.0 * stress.expense_index(self.inflation, t as f64)
    }

    fn decrements(&self, stress: &Stress) -> Decrements {
        Decrements {
            mortality: DeathRates::new(&self.mortality, stress, 1, |rate, _, year| {
                stress.mortality_rate(rate, 1.0, year)
            }),
            lapse: YearList::of_lapses(&self.lapse, stress, |rate| rate),
            expenses: (0..self.horizon.years()).map(|t| self.expense(stress, t)).collect(),
            stress: stress.clone(),
            years: Vec::new(),
        }
    }

    /// How a policy ends, without stresses or dynamic lapses.
    pub fn exits(&self, policy: &Policy) -> Exits {
        let years = self.shape().policy_years(policy);
        let (mut by_year, mut in_force) = (vec![[0.0; 3]; self.horizon.years()], 1.0);
        for (exits, y) in by_year.iter_mut().zip(years.clone()) {
            let (q, w) = (self.mortality.rate(policy, y).unwrap_or(1.0), self.lapse.at(y));
            let staying = in_force * (1.0 - q) * (1.0 - w);
            *exits = [in_force * q, in_force * (1.0 - q) * w, if y + 1 == years.end { staying } else { 0.0 }];
            in_force = staying;
        }
        Exits { at_once: if years.is_empty() { 1.0 } else { 0.0 }, by_year }
    }
}

impl Model for Savings {
    fn shape(&self) -> Shape {
        Shape {
            amounts: &["surrender_value"],
            signed: &[],
            reserve: 0,
            metrics: &[Deaths, Surrenders, Maturities, Expenses, NetCashFlow],
            monthly: false,
            horizon: Some(self.horizon.years() as i32),
        }
    }

    fn mortality(&self) -> &Mortality {
        &self.mortality
    }

    fn projector(&self, stress: &Stress, paths: &Paths) -> Box<dyn Projector> {
        let paths = (0..paths.count()).map(|path| self.crediting(paths, path)).collect();
        Box::new(Projection { decrements: self.decrements(stress), paths })
    }

    fn surrender_value(&self, policy: &Policy) -> f64 {
        policy.amounts[0]
    }

    fn analytic(&self) -> Result<&dyn Analytic, &'static str> {
        match self.dynamic_lapse {
            Some(rule) if rule.slope.0 > 0.0 => {
                Err("dynamic lapses make the number of policies in force depend on the path")
            }
            _ => Ok(self),
        }
    }

    fn explain(&self, policy: &Policy, stress: &Stress, paths: &Paths, path: usize) -> Vec<Period> {
        let (mut in_force, mut surrender_value) = (policy.count, policy.amounts[0]);
        let (years, crediting) = (self.shape().policy_years(policy), self.crediting(paths, path));
        let mut periods = Vec::new();
        if years.is_empty() {
            let flows = vec![Flow { metric: Maturities, amount: in_force * surrender_value, discount: 1.0 }];
            periods.push(Period {
                month: 0,
                policy_year: years.start,
                in_force,
                deaths: 0.0,
                lapses: 0.0,
                details: Vec::new(),
                flows,
            });
        }
        for (t, y) in years.clone().enumerate() {
            let Crediting { credited, dynamic_lapse, discount, .. } = crediting[t];
            let q = stress.mortality_rate(self.mortality.rate(policy, y).unwrap_or(1.0), 1.0, t);
            let w = (stress.lapse_rate(self.lapse.at(y)) + dynamic_lapse).min(1.0);
            let (deaths, lapses) = (in_force * q, in_force * (1.0 - q) * w);
            let maturing = if y + 1 == years.end { in_force - deaths - lapses } else { 0.0 };
            surrender_value *= 1.0 + credited;
            let flow = |metric: Metric, amount: f64| Flow { metric, amount, discount };
            periods.push(Period {
                month: 12 * t,
                policy_year: y,
                in_force,
                deaths,
                lapses,
                details: vec![
                    ("mortality_rate", q),
                    ("lapse_rate", w),
                    ("credited_rate", credited),
                    ("surrender_value", surrender_value),
                ],
                flows: vec![
                    flow(Deaths, deaths * surrender_value),
                    flow(Surrenders, lapses * surrender_value),
                    flow(Maturities, maturing * surrender_value),
                    flow(Expenses, in_force * self.expense(stress, t)),
                ],
            });
            in_force *= (1.0 - q) * (1.0 - w);
        }
        periods
    }
}

/// What a block's years have in common on every path.
struct Decrements {
    mortality: DeathRates,
    lapse: YearList,
    expenses: Vec<f64>,
    stress: Stress,
    years: Vec<Year>,
}

struct Year {
    q: Vector,
    lapse: Vector,
    /// The share of those who stay that matures: 1 in a policy's last year.
    last: Vector,
    expense: f64,
}

impl Decrements {
    /// Looks up a block's years. Gives the policies in force, and the surrender values that are
    /// due at once because the term is over.
    #[inline(always)]
    fn prepare<S: Simd>(&mut self, simd: S, block: &Block) -> (Lanes<S>, Lanes<S>) {
        self.years.clear();
        if let Some(by_year) = block.own_rates.get(1..) {
            for (&[q, lapse, last], &expense) in by_year.as_chunks().0.iter().zip(&self.expenses).take(block.years) {
                let (q, lapse) = (
                    q.map(|q| self.stress.mortality_rate(q, 1.0, self.years.len())),
                    lapse.map(|w| self.stress.lapse_rate(w)),
                );
                self.years.push(Year { q: Vector(q), lapse: Vector(lapse), last, expense });
            }
        }
        for t in self.years.len()..block.years {
            let (year, at_horizon) = (block.after(t), t + 1 == self.expenses.len());
            let last = year.flag(|y, term| at_horizon | (y + 1 == term));
            self.years.push(Year {
                q: year.of_grid(self.mortality.in_year(t)),
                lapse: year.of_list(&self.lapse),
                last,
                expense: self.expenses[t],
            });
        }
        let count = Lanes::load(simd, &block.count);
        let matured = count * block.own_rates.first().copied().unwrap_or(block.after(0).flag(|y, term| y >= term));
        (count - matured, matured * block.amounts[0])
    }
}

impl Year {
    /// Takes the year's deaths, lapses and maturities out of `in_force`.
    #[inline(always)]
    fn exits<S: Simd>(&self, simd: S, in_force: &mut Lanes<S>, dynamic_lapse: f64) -> [Lanes<S>; 3] {
        let deaths = *in_force * self.q;
        let lapses = (*in_force - deaths) * (Lanes::load(simd, &self.lapse) + dynamic_lapse).min(1.0);
        let staying = *in_force - deaths - lapses;
        let maturing = staying * self.last;
        *in_force = staying - maturing;
        [deaths, lapses, maturing]
    }
}

const BENEFITS: [Metric; 3] = [Deaths, Surrenders, Maturities];

struct Projection {
    decrements: Decrements,
    paths: Vec<Vec<Crediting>>,
}

impl Kernel for Projection {
    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, block: &Block, ledger: &mut Ledger) {
        let (count, due) = self.decrements.prepare(simd, block);
        let (surrender_value, zero) = (Lanes::load(simd, &block.amounts[0]), Lanes::splat(simd, 0.0));
        for (path, crediting) in self.paths.iter().enumerate() {
            let (mut in_force, mut pv_benefits, mut pv_expenses) = (count, [zero, zero, due], zero);
            let weight = ledger.weight(path);
            ledger.flow(0, Maturities, due, weight);
            for (t, (year, crediting)) in self.decrements.years.iter().zip(crediting).enumerate() {
                let expenses = in_force * year.expense;
                ledger.flow(t, Expenses, expenses, weight);
                pv_expenses = expenses.mul_add(crediting.discount, pv_expenses);
                let exits = year.exits(simd, &mut in_force, crediting.dynamic_lapse);
                for kind in 0..BENEFITS.len() {
                    let benefit = exits[kind] * (surrender_value * crediting.accrued);
                    ledger.flow(t, BENEFITS[kind], benefit, weight);
                    pv_benefits[kind] = benefit.mul_add(crediting.discount, pv_benefits[kind]);
                }
            }
            ledger.close(path, Expenses, pv_expenses);
            for kind in 0..BENEFITS.len() {
                ledger.close(path, BENEFITS[kind], pv_benefits[kind]);
            }
        }
    }
}

/// Without dynamic lapses, a benefit is an exit probability times the opening surrender value times
/// the growth since the valuation date. No policy needs a projection of its own.
impl Analytic for Savings {
    fn condense(&self, policies: &Policies, stress: &Stress, _: &RateBounds) -> (Coefficients, Vec<u32>) {
        let (mut decrements, mut sums) = (self.decrements(stress), Sums::new(policies.years(&self.shape())));
        policies.visit_blocks(&self.shape(), &policies.all_rows(), |block| {
            dispatch(Condense { decrements: &mut decrements, block, sums: &mut sums });
        });
        (sums.finish(), Vec::new())
    }

    fn growth(&self, paths: &Paths) -> Array2<f64> {
        let crediting: Vec<_> = (0..paths.count()).map(|path| self.crediting(paths, path)).collect();
        Array2::from_shape_fn(paths.rates.dim(), |(path, t)| 1.0 + crediting[path][t].credited)
    }
}

struct Condense<'a> {
    decrements: &'a mut Decrements,
    block: &'a Block,
    sums: &'a mut Sums,
}

impl WithSimd for Condense<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (mut in_force, due) = self.decrements.prepare(simd, self.block);
        self.sums.fixed(0, Timing::Start, Maturities, due);
        for (t, year) in self.decrements.years.iter().enumerate() {
            self.sums.fixed(t, Timing::End, Expenses, in_force * year.expense);
            for (exits, metric) in year.exits(simd, &mut in_force, 0.0).into_iter().zip(BENEFITS) {
                self.sums.grown(t, [(metric.into(), exits)], &self.block.amounts[..1]);
            }
        }
    }
}
