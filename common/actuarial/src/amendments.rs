//! The interest-rate shocks of Delegated Regulation 2026/269, which apply from 30 January 2027.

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

    /// `curve` extrapolated anew, and the same shocked up and down. If it has a volatility adjustment, `basic` is the
    /// same without: that is shocked, and the difference is added back.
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
    fn shock(&self, term: u32, rate: f64, way: f64) -> f64 {
        let shocks = if way > 0.0 { &self.up } else { &self.down }.iter();
        let (share, shift) = (
            between(shocks.clone().map(|own| (own.0, own.1.0)), term),
            between(shocks.map(|own| (own.0, own.2.0)), term),
        );
        let floor = between(self.floor.iter().map(|own| (own.0, own.1.0)), term);
        // The floor limits a fall, and raises no rate.
        (rate * (1.0 + way * share) + way * shift).max(if way < 0.0 { floor.min(rate) } else { f64::MIN })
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
