//! Walks a block through the months of a monthly model, whose flows are the same on every path.

use crate::{Block, COMPONENTS, Ledger, Metric, Paths};
use modelpoint_simd::{Lanes, Simd};
use std::ops::Range;

/// What one policy in force at a month's start is multiplied by.
#[derive(Clone, Copy)]
struct Month {
    /// Summed over the paths.
    discount: f64,
    expense: f64,
    discounted_expense: f64,
}

pub(crate) struct Calendar {
    months: Vec<Month>,
    paths: f64,
}

impl Calendar {
    /// `expense` gives the running expense of a policy in each month.
    pub fn new(paths: &Paths, expense: impl Fn(usize) -> f64) -> Self {
        let mut discounts = vec![0.0; 12 * paths.years()];
        for path in 0..paths.count() {
            discounts
                .iter_mut()
                .zip(paths.monthly_discounts(path))
                .for_each(|(sum, discount)| *sum += paths.weight(path) * discount);
        }
        let month = |(t, discount): (usize, f64)| {
            let expense = expense(t);
            Month { discount, expense, discounted_expense: discount * expense }
        };
        Self { months: discounts.into_iter().enumerate().map(month).collect(), paths: paths.total_weight() }
    }
}

/// The policies of a block that are still in force, and their present values so far.
pub(crate) struct Exposure<'a, S> {
    simd: S,
    calendar: &'a Calendar,
    phase: usize,
    in_force: Lanes<S>,
    present_values: [Lanes<S>; COMPONENTS],
}

impl<'a, S: Simd> Exposure<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, block: &Block, calendar: &'a Calendar) -> Self {
        let (in_force, zero) = (Lanes::load(simd, &block.count), Lanes::splat(simd, 0.0));
        Self { simd, calendar, phase: block.phase, in_force, present_values: [zero; COMPONENTS] }
    }

    /// Books an amount per policy at the start of a policy year, unless that is in the past.
    #[inline(always)]
    pub fn at_anniversary(&mut self, ledger: &mut Ledger, elapsed: usize, metric: Metric, per_policy: Lanes<S>) {
        if let Some(t) = (12 * elapsed).checked_sub(self.phase) {
            let sums = [self.in_force, self.in_force * self.calendar.months[t].discount];
            self.book(ledger, t / 12, metric, per_policy, sums);
            if let Some(flows) = ledger.by_month.get_mut(t) {
                flows[metric as usize] += self.in_force * per_policy;
            }
        }
    }

    /// The months of a policy year that lie in the earlier of its two projection years.
    #[inline(always)]
    pub fn before_turn(&self, elapsed: usize) -> Range<usize> {
        (12 * elapsed).saturating_sub(self.phase)..12 * elapsed
    }

    /// Those that lie in the later.
    #[inline(always)]
    pub fn after_turn(&self, elapsed: usize) -> Range<usize> {
        12 * elapsed..12 * elapsed + 12 - self.phase
    }

    /// Books monthly amounts and running expenses, in the lanes where `running` is 1.
    #[inline(always)]
    pub fn through<const N: usize>(
        &mut self,
        ledger: &mut Ledger,
        months: Range<usize>,
        running: Lanes<S>,
        survival: Lanes<S>,
        per_month: &[(Metric, Lanes<S>); N],
    ) {
        if months.is_empty() {
            return;
        }
        if let Some(by_month) = ledger.by_month.get_mut(months.clone()) {
            let mut in_force = self.in_force * running;
            for (flows, month) in by_month.iter_mut().zip(&self.calendar.months[months.clone()]) {
                in_force.mul_add_to(month.expense, &mut flows[Metric::Expenses as usize]);
                for (metric, amount) in per_month {
                    in_force.mul_add_to(*amount, &mut flows[*metric as usize]);
                }
                in_force *= survival;
            }
        }
        let (year, months, lives) = (months.start / 12, &self.calendar.months[months], self.in_force * running);
        let [expenses, pv_expenses] =
            self.sum_surviving(months, survival, |month| [month.expense, month.discounted_expense]);
        self.book(ledger, year, Metric::Expenses, lives, [expenses, pv_expenses]);
        let [exposure, annuity] = self.sum_surviving(months, survival, |month| [1.0, month.discount]);
        // All who are exposed leave at one rate.
        self.in_force *= exposure.mul_add(survival - 1.0, 1.0).max(0.0);
        let per_unit = [exposure * lives, annuity * lives];
        for (metric, amount) in per_month {
            self.book(ledger, year, *metric, *amount, per_unit);
        }
    }

    /// Two sums over some months, for each policy in force at their start. It is Horner's rule, and
    /// more than two sums at a time would overflow AVX2's registers.
    #[inline(always)]
    fn sum_surviving(&self, months: &[Month], survival: Lanes<S>, terms: impl Fn(&Month) -> [f64; 2]) -> [Lanes<S>; 2] {
        let mut months = months.iter().rev().map(terms);
        let last = months.next().unwrap_or_default();
        let mut sums = [Lanes::splat(self.simd, last[0]), Lanes::splat(self.simd, last[1])];
        for terms in months {
            sums = [sums[0].mul_add(survival, terms[0]), sums[1].mul_add(survival, terms[1])];
        }
        sums
    }

    /// Books `amount` times an undiscounted sum, and times a discounted one.
    #[inline(always)]
    fn book(&mut self, ledger: &mut Ledger, year: usize, metric: Metric, amount: Lanes<S>, sums: [Lanes<S>; 2]) {
        (sums[0] * self.calendar.paths).mul_add_to(amount, &mut ledger.by_year[year][metric as usize]);
        self.present_values[metric as usize] = sums[1].mul_add(amount, self.present_values[metric as usize]);
    }

    #[inline(always)]
    pub fn close(self, ledger: &mut Ledger) {
        for component in 0..COMPONENTS {
            ledger.close_all(Metric::ALL[component], self.present_values[component]);
        }
    }
}
