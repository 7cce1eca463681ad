//! What a product model provides.

use crate::analytic::Analytic;
use crate::{Block, Ledger, METRICS, Metric, Mortality, Paths, Period, Policy, Stress};
use modelpoint_simd::{Simd, Vector, WithSimd, dispatch};
use std::ops::Range;

/// What a model reads and what it gives.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// The portfolio's columns that hold amounts of money.
    pub amounts: &'static [&'static str],
    /// Those of them that may be negative.
    pub signed: &'static [&'static str],
    /// The position in `amounts` of the one that measures a policy's size.
    pub reserve: usize,
    /// The present values that it gives.
    pub metrics: &'static [Metric],
    /// A monthly model has future new business, and flows that do not depend on interest rates.
    pub monthly: bool,
    /// The most years that it projects. A model with a horizon needs no `policy_term`.
    pub horizon: Option<i32>,
}

impl Shape {
    /// The number of projection years in which a policy can have a flow.
    #[inline(always)]
    pub fn years(&self, duration_mth: i32, policy_term: i32) -> usize {
        (policy_term - duration_mth.div_euclid(12)).min(self.horizon.unwrap_or(i32::MAX)).max(0) as usize
    }

    /// The policy years that a projection passes through.
    #[inline(always)]
    pub fn policy_years(&self, policy: &Policy) -> Range<i32> {
        let first = policy.completed_years();
        first.max(0)..first + self.years(policy.duration_mth, policy.policy_term) as i32
    }
}

/// A product's assumptions and formulas.
pub trait Model: Send + Sync {
    /// What it reads and gives.
    fn shape(&self) -> Shape;

    /// Its mortality tables.
    fn mortality(&self) -> &Mortality;

    /// Lays out the stressed assumptions for projecting many blocks.
    fn projector(&self, stress: &Stress, paths: &Paths) -> Box<dyn Projector>;

    /// What one policy would be paid if it were surrendered at the valuation date.
    fn surrender_value(&self, policy: &Policy) -> f64;

    /// The model's analytic function, or why it has none.
    fn analytic(&self) -> Result<&dyn Analytic, &'static str>;

    /// One policy on one path, period by period, in scalar code that follows the formulas.
    fn explain(&self, policy: &Policy, stress: &Stress, paths: &Paths, path: usize) -> Vec<Period>;
}

/// Projects blocks of policies under one stress and some paths.
pub trait Projector: Send {
    /// Books a block's flows. The paths must be as long as its projection.
    fn project(&mut self, block: &Block, ledger: &mut Ledger);
}

/// A [`Projector`] written once for every instruction set. `run` must be `#[inline(always)]`.
pub(crate) trait Kernel: Send {
    fn run<S: Simd>(&mut self, simd: S, block: &Block, ledger: &mut Ledger);
}

impl<K: Kernel> Projector for K {
    fn project(&mut self, block: &Block, ledger: &mut Ledger) {
        struct Call<'a, K>(&'a mut K, &'a Block, &'a mut Ledger);

        impl<K: Kernel> WithSimd for Call<'_, K> {
            type Output = ();

            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) {
                self.2.block = [Vector::ZERO; METRICS];
                self.0.run(simd, self.1, self.2);
            }
        }

        dispatch(Call(self, block, ledger));
    }
}
