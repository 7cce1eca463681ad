//! The curves of the Solvency II figures.

use crate::inputs::{RULES_OF_2027, Rates, Solvency2};
use crate::run::Run;
use crate::settings::Methods;
use crate::{Error, Result};
use modelpoint_actuarial::{Curve, Curves2027, Economy, Interpolation, Invalid, LongEnd, Stress};

/// The run's spot curve, the same without a volatility adjustment, and the shocked ones.
pub(crate) struct Curves {
    pub spot: Curve,
    pub basic: Curve,
    pub up: Curve,
    pub down: Curve,
    /// What the spot curve was taken to be beyond the first smoothing point.
    pub long_end: LongEnd,
    pub amended: Option<Curves2027>,
}

/// The curve of an economy, or of its certainty-equivalent path.
fn spot_curve(run: &Run, rates: &Rates) -> std::result::Result<Curve, Invalid> {
    let economy = run.economy().expect("products come with an economy");
    match (economy.rates, rates) {
        (Economy::Curve(curve), _) => Ok(curve.clone()),
        (_, Rates::Generated(generator)) => Ok(generator.curve.clone()),
        _ => {
            let years = if let Economy::Scenarios(rates) = economy.rates { rates.ncols() } else { 300 };
            let certain = economy.certainty_equivalent().unwrap_or(0);
            let discounts = economy.paths(&[certain], years, &Stress::BASE)?.discounts;
            let spot = |term: usize| (term as u32, libm::expm1(-libm::log(discounts[[0, term]]) / term as f64));
            Curve::new((1..=years).map(spot).collect(), Interpolation::LogLinear)
        }
    }
}

impl Solvency2 {
    pub fn curves(&self, run: &Run) -> Result<Curves> {
        let rates = run.assumptions.rates.as_ref().expect("products come with an economy");
        let fault = |cause| Error::at("solvency2", cause);
        let spot = spot_curve(run, rates).map_err(fault)?;
        let long_end = self.long_end(run, &spot).map_err(fault)?;
        let basic = self.basic_curve(run, rates, &spot, long_end)?;
        let [up, down] = self.parameters.shocked_curves(&spot, &basic);
        let [stated_up, stated_down] = self.curves.clone();
        let rules = &self.amendments.rates;
        let amended = if !self.amendments.are_wanted {
            None
        } else if run.settings.methods == Methods::FIRST {
            let [spot, up, down] = rules.curves(&spot, &basic).map_err(fault)?;
            Some(Curves2027 { spot, basic: basic.clone(), up, down })
        } else {
            Some(rules.amended_curves(&spot, &basic, long_end).map_err(fault)?)
        };
        Ok(Curves { spot, basic, up: stated_up.unwrap_or(up), down: stated_down.unwrap_or(down), long_end, amended })
    }

    fn long_end(&self, run: &Run, spot: &Curve) -> std::result::Result<LongEnd, Invalid> {
        if let Some(known) = self.amendments.long_end {
            return Ok(known);
        }
        let are_rules_in_force = run.settings.valuation_date.is_some_and(|date| date >= RULES_OF_2027);
        Ok(match self.amendments.extrapolation.recognise(spot)? {
            // Its parameters may be others than ours, as they are during a phase-in.
            LongEnd::SmithWilson if are_rules_in_force => LongEnd::Rules2027,
            recognised => recognised,
        })
    }

    fn basic_curve(&self, run: &Run, rates: &Rates, spot: &Curve, long_end: LongEnd) -> Result<Curve> {
        let source = rates.source();
        if let Some(basic) = &source.basic {
            let is_lacking = |term: &u32| basic.points().iter().all(|(known, _)| known != term);
            let is_stated = run.settings.economy.as_ref().is_some_and(|economy| economy.basic_curve.is_some());
            let mut terms = spot.points().iter().map(|(term, _)| *term).filter(|&term| is_stated && term > 0);
            return match terms.find(is_lacking) {
                Some(term) => {
                    let fault = format!("it needs every term of the economy's curve, and lacks that of {term} years");
                    Err(Error::at("economy.basic_curve", fault))
                }
                None => Ok(basic.clone()),
            };
        }
        let Some(adjustment) = source.adjustment.filter(|&adjustment| adjustment != 0.0) else {
            return Ok(spot.clone());
        };
        let lasting_share = if long_end == LongEnd::Rules2027 { self.amendments.rates.liquid_share() } else { 1.0 };
        Ok(self.amendments.extrapolation.without_adjustment(spot, adjustment, long_end, lasting_share))
    }
}
