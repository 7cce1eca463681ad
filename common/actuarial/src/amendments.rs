//! The interest-rate shocks of Delegated Regulation 2026/269, which apply from 30 January 2027.

use crate::extrapolation::{Extrapolation, Growths, LongEnd};
use crate::{Amount, Curve, Growth, Interpolation, Invalid};
use serde::Deserialize;

/// The parameters. Each list of terms is linear between them, and level outside.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rates2027 {
    /// Term, `s` and `b`: a rate becomes `r (1 + s) + b`.
    up: Vec<(u32, Amount, Amount)>,
    /// The same for `r (1 − s) − b`.
    down: Vec<(u32, Amount, Amount)>,
    /// Term, and the rate below which none is shocked.
    floor: Vec<(u32, Growth)>,
    first_smoothing_point: u32,
    /// The forward rates whose mean is the last liquid one: from, to and weight.
    last_liquid_forward: Vec<(u32, u32, Amount)>,
    ultimate_forward_rate: Growth,
    ultimate_forward_shock: Amount,
    convergence: Amount,
}

/// The curves of the rules of 2027. All but `basic` have the volatility adjustment, if there is one.
#[derive(Clone, Debug)]
pub struct Curves2027 {
    /// For the best estimate.
    pub spot: Curve,
    /// For the risk margin.
    pub basic: Curve,
    /// Shocked up.
    pub up: Curve,
    /// Shocked down.
    pub down: Curve,
}

fn between(points: impl Iterator<Item = (u32, f64)> + Clone, term: u32) -> f64 {
    match (points.clone().take_while(|(own, _)| *own < term).last(), points.into_iter().find(|(own, _)| *own >= term)) {
        (Some((start, below)), Some((end, above))) => {
            below + (above - below) * f64::from(term - start) / f64::from(end - start)
        }
        (one, other) => one.or(other).map_or(0.0, |(_, only)| only),
    }
}

impl Rates2027 {
    /// Says what is wrong, if they cannot be used.
    pub fn fault(&self) -> Option<&'static str> {
        let rising = |terms: Vec<u32>| !terms.is_empty() && terms.is_sorted_by(|a, b| a < b);
        let terms = |shocks: &[(u32, Amount, Amount)]| shocks.iter().map(|shock| shock.0).collect();
        let forwards = &self.last_liquid_forward;
        if !rising(terms(&self.up))
            || !rising(terms(&self.down))
            || !rising(self.floor.iter().map(|own| own.0).collect())
        {
            return Some("up, down and floor need rising terms");
        }
        if forwards.iter().any(|(from, to, _)| from >= to || *to > 150) || forwards.iter().all(|own| own.2.0 == 0.0) {
            return Some("last_liquid_forward needs a list of [from, to, weight], within 150 years");
        }
        (!(1..=150).contains(&self.first_smoothing_point)).then_some("first_smoothing_point is from 1 to 150 years")
    }

    /// The weight, in the last liquid forward rate, of the spans that end by the first smoothing point. Only those
    /// have the volatility adjustment.
    pub fn liquid_share(&self) -> f64 {
        self.weighted_mean(|_, to| if to <= self.first_smoothing_point as usize { 1.0 } else { 0.0 })
    }

    /// The mean over the spans of the last liquid forward rate.
    fn weighted_mean(&self, figure: impl Fn(usize, usize) -> f64) -> f64 {
        let spans = || self.last_liquid_forward.iter();
        let sum: f64 = spans().map(|&(from, to, weight)| weight.0 * figure(from as usize, to as usize)).sum();
        sum / spans().map(|(_, _, weight)| weight.0).sum::<f64>()
    }

    fn extrapolation(&self, way: f64) -> Extrapolation {
        Extrapolation {
            first_smoothing_point: self.first_smoothing_point,
            ultimate_forward_rate: self.ultimate_forward_rate.0 + way * self.ultimate_forward_shock.0,
            convergence: self.convergence.0,
        }
    }

    /// The curves as EIOPA's workbook "RFR extrapolation and VA calculation" of May 2026 makes them. `basic` is
    /// `curve` without its volatility adjustment.
    ///
    /// EIOPA takes the last liquid forward rate from market rates, some of which lie beyond the first smoothing point.
    /// A long end that was extrapolated has none. It then stands in for them, once it follows the rules of 2027.
    pub fn amended_curves(&self, curve: &Curve, basic: &Curve, long_end: LongEnd) -> Result<Curves2027, Invalid> {
        let unshocked = self.extrapolation(0.0);
        let point = unshocked.point();
        let given = Growths::of(basic, curve)?;
        let adjusted = Growths::of(curve, curve)?;
        let last_liquid_of = |growths: &Growths| self.weighted_mean(|from, to| growths.forward(from, to));
        let liquid_spans = || self.last_liquid_forward.iter().filter(|(_, to, _)| *to as usize <= point);
        let liquid_start = liquid_spans().map(|(from, ..)| *from as usize).min().unwrap_or(point.saturating_sub(5));
        let last_liquid = match long_end {
            LongEnd::Market => last_liquid_of(&given),
            LongEnd::SmithWilson => given.forward(liquid_start, point),
            LongEnd::Rules2027 => unshocked.implied_forward(&given),
        };
        let extended = unshocked.extend(&given, last_liquid);
        let market = if long_end == LongEnd::SmithWilson { &extended } else { &given };

        let spread = adjusted.forward(liquid_start, point) - given.forward(liquid_start, point);
        let with_adjustment = |liquid: &Growths, last_liquid: f64, way: f64| {
            let terms = liquid.0.iter().zip(&adjusted.0).zip(&given.0);
            let liquid = Growths(terms.map(|((growth, adjusted), given)| growth + (adjusted - given)).collect());
            self.extrapolation(way).extend(&liquid, last_liquid + self.liquid_share() * spread)
        };
        let spot = with_adjustment(&given, last_liquid, 0.0);
        let shocked = |way: f64| {
            let liquid = market.with_spots(|term, rate| self.unfloored_shock(term as u32, rate, way));
            let change = last_liquid_of(&liquid) - last_liquid_of(market);
            with_adjustment(&liquid, last_liquid + change, way)
        };
        // The floor limits a fall, and raises no rate.
        let down = shocked(-1.0).with_spots(|term, rate| rate.max(self.floor(term as u32).min(spot.spot(term))));
        let is_amended = long_end == LongEnd::Rules2027;
        Ok(Curves2027 {
            spot: if is_amended { curve.clone() } else { spot.curve()? },
            basic: if is_amended { basic.clone() } else { extended.curve()? },
            up: shocked(1.0).curve()?,
            down: down.curve()?,
        })
    }

    /// The unshocked, the raised and the lowered curve by the first version of the methods, which stored runs are
    /// verified by. It extrapolates every curve anew, and adds the whole difference from `basic` back afterwards.
    pub fn curves(&self, curve: &Curve, basic: &Curve) -> Result<[Curve; 3], Invalid> {
        let last = curve.points().last().map_or(1, |(term, _)| *term).clamp(1, 300);
        let spots = |curve: &Curve| {
            let spot = |term: u32| Ok(libm::pow(curve.discount(12 * term as usize)?, -1.0 / f64::from(term)) - 1.0);
            (1..=last).map(spot).collect::<Result<Vec<f64>, Invalid>>()
        };
        let (own, basic) = (spots(curve)?, spots(basic)?);
        let shocked = |way: f64| {
            let liquid = (1..).zip(&basic).map(|(term, &rate)| self.shock(term, rate, way)).collect();
            let rates = self.extrapolated(liquid, self.ultimate_forward_rate.0 + way * self.ultimate_forward_shock.0);
            let rates = rates.iter().zip(own.iter().zip(&basic)).map(|(rate, (own, basic))| rate + (own - basic));
            Curve::new((1..).zip(rates).collect(), Interpolation::LogLinear)
        };
        Ok([shocked(0.0)?, shocked(1.0)?, shocked(-1.0)?])
    }

    /// `way` is 1 for up, -1 for down, and 0 for no shock.
    fn unfloored_shock(&self, term: u32, rate: f64, way: f64) -> f64 {
        let shocks = if way > 0.0 { &self.up } else { &self.down };
        let share = between(shocks.iter().map(|(term, share, _)| (*term, share.0)), term);
        let shift = between(shocks.iter().map(|(term, _, shift)| (*term, shift.0)), term);
        rate * (1.0 + way * share) + way * shift
    }

    fn floor(&self, term: u32) -> f64 {
        between(self.floor.iter().map(|(term, rate)| (*term, rate.0)), term)
    }

    fn shock(&self, term: u32, rate: f64, way: f64) -> f64 {
        let least = if way < 0.0 { self.floor(term).min(rate) } else { f64::MIN };
        self.unfloored_shock(term, rate, way).max(least)
    }

    /// Replaces the spot rates, by term from 1, that lie beyond the first smoothing point.
    fn extrapolated(&self, mut rates: Vec<f64>, ultimate: f64) -> Vec<f64> {
        let (point, last) = (self.first_smoothing_point, rates.len() as u32);
        if last <= point {
            return rates;
        }
        let growth = |term: u32| {
            rates.get((term as usize).wrapping_sub(1)).map_or(0.0, |rate| f64::from(term) * libm::log1p(*rate))
        };
        let forwards =
            || self.last_liquid_forward.iter().map(|&(from, to, weight)| (from.min(last - 1), to.min(last), weight.0));
        let weighed: f64 =
            forwards().map(|(from, to, weight)| weight * (growth(to) - growth(from)) / f64::from(to - from)).sum();
        let (liquid, ultimate, start) =
            (weighed / forwards().map(|own| own.2).sum::<f64>(), libm::log1p(ultimate), growth(point));
        for (term, rate) in (1..).zip(&mut rates).skip(point as usize) {
            let years = f64::from(term - point);
            let forward = ultimate + (liquid - ultimate) * crate::hull_white::mean_decay(self.convergence.0 * years);
            *rate = libm::expm1((start + years * forward) / f64::from(term));
        }
        rates
    }
}
