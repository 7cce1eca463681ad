//! The underwriting capital from its risks, and how it runs off.

use super::curves::Curves;
use super::figures::Valuation;
use crate::inputs::{Module, RISKS, Solvency2};
use crate::run::Run;
use crate::settings::unknown;
use crate::{Error, Result};
use modelpoint_actuarial::Curve;
use modelpoint_actuarial::any_product::Role;
use modelpoint_actuarial::solvency2::{RiskMargin, run_off};

/// The capital of each of [`RISKS`], in each module.
#[derive(Clone, Copy)]
pub(crate) struct Risks([[f64; 7]; 2]);

impl Risks {
    pub fn of(&self, module: Module) -> &[f64; 7] {
        &self.0[module as usize]
    }

    /// Each times a share of its own, given its position.
    fn scaled(&self, share: impl Fn(usize) -> f64) -> Self {
        Self(self.0.map(|risks| std::array::from_fn(|risk| risks[risk] * share(risk))))
    }
}

/// The future capital that a risk margin pays for.
pub(crate) struct RunOff {
    /// By year from 0.
    pub by_year: Vec<Risks>,
}

pub(super) fn aggregate_two([first, second]: [f64; 2], correlation: f64) -> f64 {
    (first * first + 2.0 * correlation * first * second + second * second).max(0.0).sqrt()
}

/// From year 0 to the end of the last of so many.
fn discounts(basic: &Curve, years: usize) -> Result<Vec<f64>> {
    let discounts = (0..=years).map(|year| basic.discount(12 * year)).collect::<std::result::Result<Vec<_>, _>>();
    discounts.map_err(|cause| Error::at("solvency2, the risk margin", cause))
}

impl Solvency2 {
    /// From the totals that [`Self::summed`] names. A risk with several shocks has the largest.
    pub(super) fn risks(&self, totals: &[f64]) -> Risks {
        let mut risks = [[0.0_f64; 7]; 2];
        for ((module, shock), &total) in self.summed().into_iter().zip(totals) {
            let risk = RISKS.iter().position(|risk| shock.starts_with(risk)).expect("each shock is of a risk");
            let capital = &mut risks[module as usize][risk];
            *capital = total.max(*capital);
        }
        Risks(risks)
    }

    /// Article 136 for life, and article 151 for health.
    pub fn capital(&self, risks: &Risks, module: Module) -> f64 {
        let risks = risks.of(module);
        let pairs = (0..49).map(|at| (at / 7, at % 7));
        pairs.map(|(a, b)| self.correlation[a][b] * risks[a] * risks[b]).sum::<f64>().max(0.0).sqrt()
    }

    /// Both modules together.
    pub fn underwriting(&self, risks: &Risks) -> f64 {
        aggregate_two(Module::ALL.map(|module| self.capital(risks, module)), self.correlation_life_health)
    }

    /// `risks` and `base` are at the `basic` rates.
    pub(super) fn run_off(&self, run: &Run, risks: Risks, base: &Valuation, basic: &Curve) -> Result<RunOff> {
        let metrics = run.metrics();
        let years = self.run_off.as_ref().map_or(base.by_year.nrows(), Vec::len);
        let discounts = discounts(basic, years)?;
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
        Ok(RunOff { by_year: (0..years).map(|year| risks.scaled(|risk| shares[risk][year])).collect() })
    }

    /// Under today's rules and those of 2027, each discounted on its own basic curve.
    pub(super) fn margins(&self, run_off: &RunOff, curves: &Curves) -> Result<[(&'static str, f64); 2]> {
        let capital: Vec<f64> = run_off.by_year.iter().map(|risks| self.underwriting(risks)).collect();
        let value = |margin: RiskMargin, basic: &Curve| {
            Result::Ok(margin.value(1.0, &capital, &discounts(basic, capital.len())?))
        };
        let basic_2027 = curves.amended.as_ref().map_or(&curves.basic, |amended| &amended.basic);
        Ok([
            ("risk_margin", value(self.parameters.risk_margin, &curves.basic)?),
            ("risk_margin_2027", value(self.parameters.risk_margin_2027, basic_2027)?),
        ])
    }
}
