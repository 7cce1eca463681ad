//! The life capital from its risks, and how it runs off.

use super::figures::Valuation;
use crate::inputs::{RISKS, Solvency2};
use crate::run::Run;
use crate::settings::unknown;
use crate::{Error, Result};
use modelpoint_actuarial::Curve;
use modelpoint_actuarial::any_product::Role;
use modelpoint_actuarial::solvency2::run_off;

/// The capital of each of [`RISKS`].
pub(crate) type Risks = [f64; 7];

/// The future capital that a risk margin pays for.
pub(crate) struct RunOff {
    /// By year from 0.
    pub by_year: Vec<Risks>,
    /// Basic ones, from year 0 to the end of the last.
    discounts: Vec<f64>,
}

impl Solvency2 {
    /// From the totals that [`Self::summed`] names.
    pub(super) fn risks(&self, totals: &[f64]) -> Risks {
        let of_risk = |risk: &str| {
            self.summed()
                .zip(totals)
                .filter(|(name, _)| name.starts_with(risk))
                .fold(0.0, |most, (_, own)| own.max(most))
        };
        RISKS.map(of_risk)
    }

    /// Article 136.
    pub fn life(&self, risks: &Risks) -> f64 {
        let pairs = (0..49).map(|at| (at / 7, at % 7));
        pairs.map(|(a, b)| self.correlation[a][b] * risks[a] * risks[b]).sum::<f64>().max(0.0).sqrt()
    }

    /// `risks` and `base` are at the `basic` rates.
    pub(super) fn run_off(&self, run: &Run, risks: Risks, base: &Valuation, basic: &Curve) -> Result<RunOff> {
        let (metrics, years) = (run.metrics(), self.run_off.as_ref().map_or(base.by_year.nrows(), Vec::len));
        let discounts = (0..=years).map(|year| basic.discount(12 * year)).collect::<std::result::Result<Vec<_>, _>>();
        let discounts = discounts.map_err(|cause| Error::at("solvency2, the risk margin", cause))?;
        let outflows: Vec<f64> = base.by_year.outer_iter().map(|year| metrics.side(year, Role::Outflow)).collect();
        let single = self.run_off.clone().unwrap_or_else(|| run_off(&outflows, &discounts));
        let flows = metrics.given().iter().filter(|&&at| metrics.role(at) != Role::Result);
        let flows: Vec<(&str, usize)> = flows.map(|&at| (&metrics.name(at)["pv_".len()..], at)).collect();
        if let Some(name) = self.named_drivers().into_iter().find(|name| flows.iter().all(|(own, _)| own != name)) {
            return Err(Error::at("solvency2.drivers", unknown("flow", name, flows.iter().map(|(own, _)| *own))));
        }
        let shares = |risk: usize| {
            let names = self.drivers.as_ref().map_or(&[][..], |drivers| &drivers[risk]);
            let mut driver = vec![0.0; years];
            for (_, at) in flows.iter().filter(|(own, _)| names.iter().any(|name| name == own)) {
                driver.iter_mut().zip(base.flows(*at)).for_each(|(sum, flow)| *sum += flow.abs());
            }
            match driver.iter().any(|&flow| flow > 0.0) {
                false => single.clone(),
                // A catastrophe strikes the lives of one year.
                true if RISKS[risk] == "catastrophe" && driver[0] > 0.0 => {
                    driver.iter().map(|flow| flow / driver[0]).collect()
                }
                true => run_off(&driver, &discounts),
            }
        };
        let shares: [Vec<f64>; 7] = std::array::from_fn(shares);
        Ok(RunOff {
            by_year: (0..years).map(|year| std::array::from_fn(|risk| risks[risk] * shares[risk][year])).collect(),
            discounts,
        })
    }

    /// Under today's rules and those of 2027.
    pub(super) fn margins(&self, run_off: &RunOff) -> [f64; 2] {
        let capital: Vec<f64> = run_off.by_year.iter().map(|risks| self.life(risks)).collect();
        [self.parameters.risk_margin, self.parameters.risk_margin_2027]
            .map(|margin| margin.value(1.0, &capital, &run_off.discounts))
    }
}
