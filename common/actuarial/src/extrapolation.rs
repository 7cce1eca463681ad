//! The long end of a curve: the terms beyond the first smoothing point, where rates are extrapolated to an ultimate one.

use crate::hull_white::mean_decay;
use crate::{Curve, Interpolation, Invalid};
use serde::{Deserialize, Serialize};

/// The longest term that is worked out, in years.
const LONGEST_TERM: u32 = 300;

/// EIOPA rounds its rates to five places. A curve within this of a formula at every term was made by that formula.
const ROUNDING: f64 = 1.5e-5;

/// The years beyond the first smoothing point that a curve needs before its shape says how it was made.
const YEARS_TO_TELL: usize = 20;

/// A curve whose last forward rates are within this of the ultimate one has been extrapolated to it.
const CONVERGED: f64 = 0.0015;

/// What a curve's rates are beyond the first smoothing point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LongEnd {
    /// Market rates, or any others that have not been extrapolated to the ultimate forward rate.
    Market,
    /// Extrapolated by the rules before 2027.
    SmithWilson,
    /// Extrapolated by the rules of 2027.
    #[serde(rename = "rules_2027")]
    Rules2027,
}

/// The parameters of the extrapolation of 2027.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Extrapolation {
    /// In years.
    pub first_smoothing_point: u32,
    /// Annually compounded.
    pub ultimate_forward_rate: f64,
    /// The speed at which forward rates approach that, by year.
    pub convergence: f64,
}

/// The logarithm of what 1 grows to, at each whole year from 0. The difference of two is a forward rate times its years.
#[derive(Clone, Debug)]
pub(crate) struct Growths(pub Vec<f64>);

impl Growths {
    /// Up to the last term of `reach`.
    pub fn of(curve: &Curve, reach: &Curve) -> Result<Self, Invalid> {
        let last = reach.points().last().map_or(1, |(term, _)| *term).clamp(1, LONGEST_TERM) as usize;
        let growths = (0..=last).map(|term| Ok(-libm::log(curve.discount(12 * term)?)));
        growths.collect::<Result<_, _>>().map(Self)
    }

    pub fn last_term(&self) -> usize {
        self.0.len() - 1
    }

    /// Continuously compounded. A span that goes beyond the last term is cut off there.
    pub fn forward(&self, from: usize, to: usize) -> f64 {
        let from = from.min(self.last_term() - 1);
        let to = to.min(self.last_term());
        (self.0[to] - self.0[from]) / (to - from) as f64
    }

    /// Annually compounded.
    pub fn spot(&self, term: usize) -> f64 {
        libm::expm1(self.0[term] / term as f64)
    }

    /// With each spot rate replaced by a function of its term and itself.
    pub fn with_spots(&self, change: impl Fn(usize, f64) -> f64) -> Self {
        let growths = (1..=self.last_term()).map(|term| term as f64 * libm::log1p(change(term, self.spot(term))));
        Self([0.0].into_iter().chain(growths).collect())
    }

    pub fn curve(&self) -> Result<Curve, Invalid> {
        let points = (1..=self.last_term()).map(|term| (term as u32, self.spot(term)));
        Curve::new(points.collect(), Interpolation::LogLinear)
    }
}

impl Extrapolation {
    pub(crate) fn point(&self) -> usize {
        self.first_smoothing_point as usize
    }

    /// The years for which the last liquid forward rate counts, of so many beyond the first smoothing point.
    fn liquid_years(&self, years: usize) -> f64 {
        years as f64 * mean_decay(self.convergence * years as f64)
    }

    /// Replaces the long end by one that starts from the `last_liquid` forward rate.
    pub(crate) fn extend(&self, growths: &Growths, last_liquid: f64) -> Growths {
        let ultimate = libm::log1p(self.ultimate_forward_rate);
        let mut extended = growths.clone();
        for term in self.point() + 1..=growths.last_term() {
            let years = term - self.point();
            let excess = (last_liquid - ultimate) * self.liquid_years(years);
            extended.0[term] = growths.0[self.point()] + years as f64 * ultimate + excess;
        }
        extended
    }

    /// The last liquid forward rate from which [`Self::extend`] comes closest to a long end, by least squares on the spot rates.
    pub(crate) fn implied_forward(&self, growths: &Growths) -> f64 {
        let ultimate = libm::log1p(self.ultimate_forward_rate);
        let at_ultimate = self.extend(growths, ultimate);
        let mut products = 0.0;
        let mut squares = 0.0;
        for term in self.point() + 1..=growths.last_term() {
            let slope = self.liquid_years(term - self.point()) / term as f64;
            products += slope * (growths.0[term] - at_ultimate.0[term]) / term as f64;
            squares += slope * slope;
        }
        if squares > 0.0 { ultimate + products / squares } else { ultimate }
    }

    /// Tells from a curve's shape how its long end was made.
    pub fn recognise(&self, curve: &Curve) -> Result<LongEnd, Invalid> {
        let growths = Growths::of(curve, curve)?;
        let last = growths.last_term();
        if last < self.point() + YEARS_TO_TELL {
            return Ok(LongEnd::Market);
        }
        let far_forward = growths.forward(last - YEARS_TO_TELL / 2, last);
        let is_level = (1..=last).all(|term| (growths.spot(term) - growths.spot(last)).abs() < ROUNDING);
        if is_level {
            return Ok(LongEnd::Market);
        }
        let extended = self.extend(&growths, self.implied_forward(&growths));
        if (1..=last).all(|term| (extended.spot(term) - growths.spot(term)).abs() <= ROUNDING) {
            return Ok(LongEnd::Rules2027);
        }
        let has_converged = (far_forward - libm::log1p(self.ultimate_forward_rate)).abs() <= CONVERGED;
        // No market quotes terms of over 60 years.
        Ok(if has_converged && last > 60 { LongEnd::SmithWilson } else { LongEnd::Market })
    }

    /// Takes a volatility adjustment off a curve. EIOPA adds it to the liquid rates and then extrapolates to the same
    /// ultimate rate, so it fades from the forward rates of an extrapolated long end. `lasting_share` of it is in the
    /// forward rate from which that starts.
    pub fn without_adjustment(&self, curve: &Curve, adjustment: f64, long_end: LongEnd, lasting_share: f64) -> Curve {
        let point = self.point();
        let liquid_rate = |rate: f64| match long_end {
            LongEnd::Rules2027 => (1.0 + rate) / (1.0 + adjustment) - 1.0,
            _ => rate - adjustment,
        };
        let Some(discount) = curve.discount(12 * point).ok().filter(|_| long_end != LongEnd::Market) else {
            return curve.map(|_, rate| liquid_rate(rate));
        };
        let rate_at_point = libm::pow(discount, -1.0 / point as f64) - 1.0;
        let spread = libm::log1p(rate_at_point) - libm::log1p(liquid_rate(rate_at_point));
        curve.map(|term, rate| {
            let Some(years) = (term as usize).checked_sub(point + 1).map(|years| years + 1) else {
                return liquid_rate(rate);
            };
            let adjusted_years = point as f64 + lasting_share * self.liquid_years(years);
            libm::expm1(libm::log1p(rate) - spread * adjusted_years / f64::from(term))
        })
    }
}
