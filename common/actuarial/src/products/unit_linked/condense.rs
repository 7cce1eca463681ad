//! The coefficients of the analytic function.
//!
//! While a fund stays on one side of zero, and under the `max` benefit of the sum assured, it is a
//! sum of deposits, each times the growth since its year. Kuzminskaya leaves out that the risk
//! premium of the `max` benefit depends on the fund. Here it scales the deposits, which is exact.
//! The fund's least and greatest values tell whether a policy keeps its sides on every path.

use super::kernel::{AT_START, Schedule};
use super::{DeathBenefit, UnitLinked};
use crate::analytic::{Analytic, Coefficients, Grown, RateBounds, Shareholder, Sums, Timing};
use crate::{Block, Metric, Model, Paths, Policies, Stress};
use modelpoint_simd::{Lanes, Simd, Vector, WithSimd, dispatch};
use ndarray::Array2;

impl Analytic for UnitLinked {
    fn condense(&self, policies: &Policies, stress: &Stress, bounds: &RateBounds) -> (Coefficients, Vec<u32>) {
        let mut state = State {
            schedule: Schedule::new(self, stress),
            max_benefit: self.death_benefit == DeathBenefit::Max,
            taxes_capital: self.tax_rate.0 * self.capital_ratio.0 != 0.0,
            growth: bounds.0.iter().map(|rates| rates.map(|rate| self.growth_factor(rate))).collect(),
            sums: Sums::new(policies.years(&self.shape())),
            sides: Vec::new(),
            deposits: Vec::new(),
        };
        let mut crossing = Vec::new();
        policies.visit_blocks(&self.shape(), &policies.all_rows(), |block| {
            let settled = dispatch(Condense(&mut state, block));
            crossing
                .extend(block.rows().iter().zip(settled.0).filter(|(_, settled)| *settled == 0.0).map(|(row, _)| row));
        });
        (state.sums.finish(), crossing)
    }

    fn growth(&self, paths: &Paths) -> Array2<f64> {
        paths.rates.mapv(|rate| self.growth_factor(rate))
    }

    fn shareholder(&self) -> Option<Shareholder> {
        Some(self.shareholder())
    }
}

struct State {
    schedule: Schedule,
    max_benefit: bool,
    /// Whether any result depends on the reserves after the first.
    taxes_capital: bool,
    /// The least and the greatest growth factor of each year.
    growth: Vec<[f64; 2]>,
    sums: Sums,
    sides: Vec<Sides>,
    deposits: Vec<Vector>,
}

/// Where a year's closing fund lies, as 1 or 0.
struct Sides {
    positive: Vector,
    /// At least the sum assured. Always 0 under the `sum` benefit.
    above: Vector,
}

struct Condense<'a>(&'a mut State, &'a Block);

impl WithSimd for Condense<'_> {
    /// 1 for each policy that keeps its sides, and so is in the sums.
    type Output = Vector;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vector {
        let Self(state, block) = self;
        let opening_reserve = state.schedule.prepare(simd, block);
        let settled = state.find_sides(simd, block);
        state.sums.opening_reserve += opening_reserve * settled;
        state.add(simd, block, settled);
        settled.store()
    }
}

impl State {
    #[inline(always)]
    fn find_sides<S: Simd>(&mut self, simd: S, block: &Block) -> Lanes<S> {
        let (sum_assured, fund) = (Lanes::load(simd, &block.amounts[0]), Lanes::load(simd, &block.amounts[2]));
        let (mut funds, mut settled, zero) = ([fund; 2], Lanes::splat(simd, 1.0), Lanes::splat(simd, 0.0));
        self.sides.clear();
        for (year, &[least, greatest]) in self.schedule.years.iter().zip(&self.growth) {
            // The amount that grows rises with the opening fund, so the bounds stay bounds.
            for fund in &mut funds {
                let at_risk = if self.max_benefit { (sum_assured - *fund).max(0.0) } else { sum_assured };
                *fund = *fund + year.invested - at_risk * year.risk_rate;
            }
            funds = [(funds[0] * least).min(funds[0] * greatest), (funds[1] * least).max(funds[1] * greatest)];
            let (positive, above) =
                (funds[0].at_least(0.0), if self.max_benefit { funds[0].at_least(sum_assured) } else { zero });
            let mut known = positive.max(zero.at_least(funds[1]));
            if self.max_benefit {
                known *= above.max(sum_assured.at_least(funds[1]));
            }
            settled *= known.max(zero.at_least(year.in_force));
            self.sides.push(Sides { positive: positive.store(), above: above.store() });
        }
        settled
    }

    #[inline(always)]
    fn add<S: Simd>(&mut self, simd: S, block: &Block, settled: Lanes<S>) {
        let (sum_assured, fund) = (Lanes::load(simd, &block.amounts[0]), Lanes::load(simd, &block.amounts[2]));
        let (zero, sums) = (Lanes::splat(simd, 0.0), &mut self.sums);
        let mut above = if self.max_benefit { fund.at_least(sum_assured) } else { zero };
        self.deposits.clear();
        for (t, (year, sides)) in self.schedule.years.iter().zip(&self.sides).enumerate() {
            let risk_rate = (1.0 - above) * year.risk_rate;
            let mut opening = if t == 0 { fund } else { zero };
            if self.max_benefit {
                opening = opening.mul_add(risk_rate, opening);
                for deposit in &mut self.deposits {
                    *deposit = risk_rate.mul_add(*deposit, *deposit).store();
                }
            }
            self.deposits.push((opening + year.invested - sum_assured * risk_rate).store());
            above = Lanes::load(simd, &sides.above);

            for (metric, amount) in AT_START.into_iter().zip(year.at_start) {
                sums.fixed(t, Timing::Start, metric, settled * amount);
            }
            let (deaths, paid) = (settled * year.deaths, settled * sides.positive);
            sums.fixed(t, Timing::End, Metric::Deaths, deaths * (1.0 - above) * sum_assured);
            let on_death = if self.max_benefit { deaths * above } else { paid * year.deaths };
            let [on_death, surrendered] = [(Grown::Deaths, on_death), (Grown::Surrenders, paid * year.surrendered)];
            match self.schedule.years.get(t + 1).filter(|_| self.taxes_capital) {
                Some(next) => {
                    sums.grown(t, [on_death, surrendered, (Grown::Reserve, paid * next.in_force)], &self.deposits)
                }
                None => sums.grown(t, [on_death, surrendered], &self.deposits),
            }
            if year.maturing != Vector::ZERO {
                sums.grown(t, [(Grown::Maturities, paid * year.maturing)], &self.deposits);
            }
        }
    }
}
