//! The Solvency II figures of a portfolio or of its points.

use super::figures::Valuation;
use super::path_set::PathSet;
use super::risk_margin::RunOff;
use super::valuer::{Request, Valuer, scenario_message};
use crate::inputs::{NET, Placed, Rates, Shock, Solvency2};
use crate::pool::malformed;
use crate::run::Run;
use crate::{Error, Result};
use modelpoint_actuarial::{Curve, Economy, Interpolation, Stress};
use modelpoint_proto::{self as proto, Features, features, reply, task};

/// One line of solvency2.csv.
#[derive(Clone, Copy)]
pub(crate) struct Figure {
    pub name: &'static str,
    pub value: f64,
    /// Whether a calibration reproduces it, or all that it is made of.
    pub fitted: bool,
}

pub(crate) struct Capital {
    pub figures: Vec<Figure>,
    pub run_off: RunOff,
}

const FIGURES_2027: [&str; 3] = ["bel_2027", "rates_up_2027", "rates_down_2027"];

/// The names of the figures that a run gives.
pub(crate) fn capital_names(run: &Run) -> impl Iterator<Item = &'static str> {
    run.assumptions.solvency2.iter().flat_map(|own| {
        let usual = ["lapse", "life", "risk_margin", "risk_margin_2027", "rates_up", "rates_down"];
        let further =
            FIGURES_2027.into_iter().filter(|_| own.rates_2027.is_some()).chain(own.equity.as_ref().map(|_| "equity"));
        own.summed().chain(usual).chain(further)
    })
}

/// The run's spot curve, the same without a volatility adjustment, and the shocked ones.
pub(crate) struct Curves {
    pub spot: Curve,
    pub basic: Curve,
    pub up: Curve,
    pub down: Curve,
    /// Under the rules of 2027: extrapolated anew, and that shocked up and down.
    pub amended: Option<[Curve; 3]>,
}

impl Solvency2 {
    /// Each of [`Self::summed`] for a policy of one product, on the mean over `paths`, and on another `curve` if one is given.
    pub fn features(&self, product: u32, paths: &PathSet, curve: Option<&Curve>) -> features::Kind {
        let message = |stress: &Stress| {
            let mut stress = paths.weigh_all(stress);
            stress.shocked_curve = curve.cloned();
            scenario_message(&stress, &paths.paths)
        };
        let shock = |Shock { stress, rises_only, .. }: &Shock| proto::Shock {
            scenario: message(stress),
            rises_only: *rises_only,
        };
        let (base, shocks) = (message(&Stress::BASE), self.shocks.iter().map(shock).collect());
        features::Kind::Capital(proto::Capital { base, shocks, mass_lapse: self.lapse_mass[product as usize] })
    }

    pub fn curves(&self, run: &Run) -> Result<Curves> {
        let (economy, rates) =
            run.economy().zip(run.assumptions.rates.as_ref()).expect("products come with an economy");
        let fault = |cause| Error::at("solvency2", cause);
        let curve = match (economy.rates, rates) {
            (Economy::Curve(curve), _) => curve.clone(),
            (_, Rates::Generated(generator)) => generator.curve.clone(),
            _ => {
                let years = if let Economy::Scenarios(rates) = economy.rates { rates.ncols() } else { 300 };
                let certain = economy.paths(&[economy.certainty_equivalent().unwrap_or(0)], years, &Stress::BASE);
                let discounts = certain.map_err(fault)?.discounts;
                let spot = |term: usize| (term as u32, libm::expm1(-libm::log(discounts[[0, term]]) / term as f64));
                Curve::new((1..=years).map(spot).collect(), Interpolation::LogLinear).map_err(fault)?
            }
        };
        let basic = rates.source().basic.clone().unwrap_or_else(|| curve.clone());
        let ([up, down], [own_up, own_down]) = (self.parameters.shocked_curves(&curve, &basic), self.curves.clone());
        let amended =
            self.rates_2027.as_ref().map(|shocks| shocks.curves(&curve, &basic)).transpose().map_err(fault)?;
        Ok(Curves { spot: curve, basic, up: own_up.unwrap_or(up), down: own_down.unwrap_or(down), amended })
    }

    /// The portfolio's total of each of [`Self::summed`].
    fn totals(&self, valuer: &Valuer, paths: &PathSet, curve: Option<&Curve>) -> Result<Vec<f64>> {
        let mut totals = vec![0.0; self.summed().count()];
        let tally = |placed: &Placed| {
            let features = vec![Features { kind: Some(self.features(placed.product.unwrap_or(0), paths, curve)) }];
            task::Kind::Tally(proto::Tally { features, clusters: 1, labels: vec![0; placed.rows.len()] })
        };
        valuer.pool.each(&valuer.portfolio.shards, tally, |_, reply| match reply {
            reply::Kind::Tallied(sums) if sums.values.len() == totals.len() => {
                totals.iter_mut().zip(sums.values).for_each(|(total, sum)| *total += sum);
                Ok(())
            }
            _ => Err(malformed()),
        })?;
        Ok(totals)
    }

    /// Every figure, given the `base` valuation on the same paths.
    pub fn figures(&self, valuer: &Valuer, paths: &PathSet, base: &Valuation) -> Result<Capital> {
        let (run, Curves { spot, basic, up, down, amended }) = (valuer.run, self.curves(valuer.run)?);
        let under = |stress: &Stress| {
            let reached = run.economy().expect("products come with an economy").paths(
                &paths.paths[..1],
                base.by_year.nrows(),
                stress,
            );
            reached.map_err(|cause| Error::at("solvency2, a shocked curve", cause))?;
            valuer.value(Request { stress, paths, condensed: None }, None)
        };
        let bel = |valuation: &Valuation| -valuation.mean()[NET];
        let bel_on = |curve: Curve| under(&Stress::with_curve(curve)).map(|valuation| bel(&valuation));
        let totals = self.totals(valuer, paths, None)?;
        let risks = self.risks(&totals);
        // The undertaking that the risk margin pays for applies no volatility adjustment.
        let run_off = match spot == basic {
            true => self.run_off(run, risks, base, &basic)?,
            false => {
                let risks = self.risks(&self.totals(valuer, paths, Some(&basic))?);
                self.run_off(run, risks, &under(&Stress::with_curve(basic.clone()))?, &basic)?
            }
        };
        let ([margin, margin_2027], is_fitted) = (self.margins(&run_off), spot == basic);
        let fitted = [("bel", bel(base))].into_iter().chain(self.summed().zip(totals));
        let mut figures: Vec<_> =
            fitted.chain([("lapse", risks[3]), ("life", self.life(&risks))]).map(|own| (own, true)).collect();
        figures.extend([("risk_margin", margin), ("risk_margin_2027", margin_2027)].map(|own| (own, is_fitted)));
        let mut held_out = vec![("rates_up", bel_on(up)? - bel(base)), ("rates_down", bel_on(down)? - bel(base))];
        if let Some([anew, up, down]) = amended {
            let anew = bel_on(anew)?;
            held_out.extend(FIGURES_2027.into_iter().zip([anew, bel_on(up)? - anew, bel_on(down)? - anew]));
        }
        if let Some(stress) = &self.equity {
            held_out.push(("equity", bel(&under(stress)?) - bel(base)));
        }
        let figures = figures.into_iter().chain(held_out.into_iter().map(|own| (own, false)));
        Ok(Capital {
            figures: figures.map(|((name, value), fitted)| Figure { name, value, fitted }).collect(),
            run_off,
        })
    }
}
