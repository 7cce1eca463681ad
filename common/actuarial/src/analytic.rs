//! Kuzminskaya's analytic function (2018, section 2.1).
//!
//! A flow of year `t` is a fixed amount plus, for each year `q ≤ t`, a coefficient times the growth
//! from `q` to `t`. The coefficients add up over policies, so a path then costs nothing per policy.

use crate::projection::settle_net;
use crate::{COMPONENTS, METRICS, Metric, Paths, Policies, Stress, Totals};
use modelpoint_simd::{Lanes, Simd, Vector, WIDTH, WithSimd, dispatch};
use ndarray::Array2;

/// A model whose flows are affine in its growth factors.
pub trait Analytic: Sync {
    /// Sums the coefficients of the policies that are affine on every path within `bounds`, and
    /// lists the rows of the others, which need a full projection.
    fn condense(&self, policies: &Policies, stress: &Stress, bounds: &RateBounds) -> (Coefficients, Vec<u32>);

    /// The growth factors, (path, year).
    fn growth(&self, paths: &Paths) -> Array2<f64>;

    /// Present if the model gives profit and distributable earnings.
    fn shareholder(&self) -> Option<Shareholder> {
        None
    }
}

/// The least and the greatest one-year rate of each year.
#[derive(Clone, Debug, PartialEq)]
pub struct RateBounds(pub Vec<[f64; 2]>);

impl RateBounds {
    /// The bounds of some paths.
    pub fn of(paths: &Paths) -> Self {
        let mut bounds = vec![[f64::INFINITY, f64::NEG_INFINITY]; paths.years()];
        for rates in paths.rates.outer_iter() {
            bounds
                .iter_mut()
                .zip(rates)
                .for_each(|([low, high], &rate)| (*low, *high) = (low.min(rate), high.max(rate)));
        }
        Self(bounds)
    }
}

/// Tax and capital.
#[derive(Clone, Copy, Debug)]
pub struct Shareholder {
    pub(crate) tax_rate: f64,
    pub(crate) capital_ratio: f64,
}

impl Shareholder {
    /// The present values of profit and of distributable earnings.
    ///
    /// Reserves earn the rate that discounts them, so all but the opening one cancel. What is left
    /// of the capital is its release, less the tax on `interest`: the present value of the interest
    /// on the reserves.
    #[inline(always)]
    pub(crate) fn present_values<S: Simd>(
        self,
        net: Lanes<S>,
        opening_reserve: Lanes<S>,
        interest: Lanes<S>,
    ) -> [Lanes<S>; 2] {
        let profit = net + opening_reserve;
        [profit, profit * (1.0 - self.tax_rate) + (opening_reserve - interest * self.tax_rate) * self.capital_ratio]
    }
}

/// When in a year a fixed amount falls.
#[derive(Clone, Copy)]
pub(crate) enum Timing {
    Start,
    End,
}

/// An amount at a year's end that grows with the fund.
#[derive(Clone, Copy)]
pub(crate) enum Grown {
    Deaths,
    Surrenders,
    Maturities,
    Reserve,
}

const GROWN: usize = 4;
const BENEFITS: [Metric; 3] = [Metric::Deaths, Metric::Surrenders, Metric::Maturities];

impl From<Metric> for Grown {
    #[inline(always)]
    fn from(benefit: Metric) -> Self {
        match benefit {
            Metric::Deaths => Self::Deaths,
            Metric::Surrenders => Self::Surrenders,
            _ => Self::Maturities,
        }
    }
}

/// Where year `t` starts in a list of coefficients. The opening reserve is first. Each year then has
/// its fixed amounts, and for each year up to `t` a coefficient of each grown one.
#[inline(always)]
fn offset(t: usize) -> usize {
    1 + t * 2 * COMPONENTS + GROWN * t * (t + 1) / 2
}

/// Coefficients, lane by lane.
pub(crate) struct Sums {
    pub opening_reserve: Vector,
    lanes: Vec<Vector>,
}

impl Sums {
    pub fn new(years: usize) -> Self {
        Self { opening_reserve: Vector::ZERO, lanes: vec![Vector::ZERO; offset(years.max(1))] }
    }

    #[inline(always)]
    pub fn fixed<S: Simd>(&mut self, t: usize, timing: Timing, metric: Metric, amount: Lanes<S>) {
        self.lanes[offset(t) + timing as usize * COMPONENTS + metric as usize] += amount;
    }

    /// Adds a number of funds to each of some amounts. A fund is made of `deposits` in years 0, 1, ...
    #[inline(always)]
    pub fn grown<S: Simd, const N: usize>(&mut self, t: usize, funds: [(Grown, Lanes<S>); N], deposits: &[Vector]) {
        let sums = self.lanes[offset(t) + 2 * COMPONENTS..offset(t + 1)].as_chunks_mut::<GROWN>().0;
        for (sums, deposit) in sums.iter_mut().zip(deposits) {
            for (kind, funds) in &funds {
                funds.mul_add_to(*deposit, &mut sums[*kind as usize]);
            }
        }
    }

    pub fn finish(mut self) -> Coefficients {
        self.lanes[0] = self.opening_reserve;
        Coefficients(self.lanes.iter().map(Vector::sum).collect())
    }
}

/// The coefficients of some policies of one product. Those of a shorter projection are a prefix.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Coefficients(pub Vec<f64>);

impl Coefficients {
    /// Adds those of other policies.
    pub fn add(&mut self, other: &Self) {
        self.0.resize(self.0.len().max(other.0.len()), 0.0);
        self.0.iter_mut().zip(&other.0).for_each(|(sum, value)| *sum += value);
    }

    /// The totals that a full projection of the same policies gives. The paths must cover a year
    /// at least, and as many as the coefficients do.
    pub fn evaluate(&self, model: &dyn Analytic, paths: &Paths) -> Totals {
        let years = (0..paths.years()).take_while(|&t| offset(t + 1) <= self.0.len()).count();
        let (by_path, by_year) = (Array2::zeros((paths.count(), METRICS)), Array2::zeros((paths.years(), COMPONENTS)));
        let mut totals = Totals { by_path, by_year, by_policy: None };
        let (growth, shareholder) = (model.growth(paths), model.shareholder());
        if years > 0 {
            dispatch(Evaluate {
                coefficients: &self.0,
                years,
                growth: &growth,
                shareholder,
                paths,
                totals: &mut totals,
            });
        }
        settle_net(&mut totals.by_path);
        totals
    }
}

/// Here each lane holds a path.
struct Evaluate<'a> {
    coefficients: &'a [f64],
    years: usize,
    growth: &'a Array2<f64>,
    shareholder: Option<Shareholder>,
    paths: &'a Paths,
    totals: &'a mut Totals,
}

impl WithSimd for Evaluate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let zero = Lanes::splat(simd, 0.0);
        for first in (0..self.paths.count()).step_by(WIDTH) {
            let used = WIDTH.min(self.paths.count() - first);
            let column = |of: &Array2<f64>, t: usize| {
                Vector(std::array::from_fn(|lane| if lane < used { of[[first + lane, t]] } else { 0.0 }))
            };
            let weights =
                Vector(std::array::from_fn(|lane| if lane < used { self.paths.weight(first + lane) } else { 0.0 }));
            let opening_reserve = Lanes::splat(simd, self.coefficients[0]);
            let (mut values, mut reserve, mut interest, mut accrued) =
                ([zero; METRICS], opening_reserve, zero, Vec::new());
            for t in 0..self.years {
                let discounts = [t, t + 1].map(|t| Lanes::load(simd, &column(&self.paths.discounts, t)));
                let (fixed, grown) = self.coefficients[offset(t)..offset(t + 1)].split_at(2 * COMPONENTS);
                for (at, &amount) in fixed.iter().enumerate() {
                    values[at % COMPONENTS] += discounts[at / COMPONENTS] * amount;
                    self.totals.by_year[[t, at % COMPONENTS]] += amount * weights.sum();
                }
                accrued.push(Lanes::splat(simd, 1.0));
                let (growth, mut amounts) = (column(self.growth, t), [zero; GROWN]);
                for (q, accrued) in accrued.iter_mut().enumerate() {
                    *accrued *= growth;
                    for kind in 0..GROWN {
                        amounts[kind] = accrued.mul_add(grown[GROWN * q + kind], amounts[kind]);
                    }
                }
                for (benefit, amount) in BENEFITS.into_iter().zip(amounts) {
                    values[benefit as usize] += discounts[1] * amount;
                    self.totals.by_year[[t, benefit as usize]] += (amount * weights).store().sum();
                }
                interest += reserve * (discounts[0] - discounts[1]);
                reserve = amounts[Grown::Reserve as usize];
            }
            if let Some(shareholder) = self.shareholder {
                let net = Metric::net(|component| values[component]);
                [values[Metric::Profit as usize], values[Metric::Distributable as usize]] =
                    shareholder.present_values(net, opening_reserve, interest);
            }
            for (metric, lanes) in values.iter().enumerate() {
                (0..used).for_each(|lane| self.totals.by_path[[first + lane, metric]] = lanes.store()[lane]);
            }
        }
    }
}
