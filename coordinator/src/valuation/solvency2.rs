//! The Solvency II figures of a portfolio or of its points.

use super::curves::Curves;
use super::figures::Valuation;
use super::path_set::PathSet;
use super::risk_margin::{RunOff, aggregate_two};
use super::valuer::{Request, Valuer};
use crate::inputs::{NET, Placed, RISKS, Shock, Solvency2};
use crate::pool::malformed;
use crate::run::Run;
use crate::settings::Methods;
use crate::{Error, Result};
use modelpoint_actuarial::{Curve, Stress};
use modelpoint_proto::{self as proto, Features, features, reply, task};

/// One line of solvency2.csv.
#[derive(Clone)]
pub(crate) struct Figure {
    pub name: String,
    pub value: f64,
    /// Whether a calibration reproduces it, or all that it is made of.
    pub fitted: bool,
}

pub(crate) struct Capital {
    pub figures: Vec<Figure>,
    pub run_off: RunOff,
}

const FIGURES_2027: [&str; 3] = ["bel_2027", "rates_up_2027", "rates_down_2027"];
const EQUITY_TYPES: [&str; 2] = ["equity_type_1", "equity_type_2"];

/// The names of the figures that a run gives.
pub(crate) fn capital_names(run: &Run) -> Vec<String> {
    let Some(solvency2) = &run.assumptions.solvency2 else { return Vec::new() };
    let mut names = vec!["lapse", "life", "risk_margin", "risk_margin_2027", "rates_up", "rates_down"];
    if solvency2.has_health() {
        names.extend(["health_lapse", "health", "underwriting"]);
    }
    if solvency2.amendments.are_wanted {
        names.extend(FIGURES_2027);
    }
    if !solvency2.equity_falls.is_empty() {
        names.push("equity");
    }
    if solvency2.equity_falls.len() > 1 {
        names.extend(EQUITY_TYPES);
    }
    let summed = solvency2.summed().into_iter().map(|(module, shock)| module.figure(shock));
    summed.chain(names.into_iter().map(String::from)).collect()
}

/// Values one portfolio on one set of paths under the shocks of the market.
struct Revaluer<'a> {
    valuer: &'a Valuer<'a>,
    paths: &'a PathSet,
    base: &'a Valuation,
}

impl Revaluer<'_> {
    fn under(&self, stress: &Stress) -> Result<Valuation> {
        let economy = self.valuer.run.economy().expect("products come with an economy");
        let reached = economy.paths(&self.paths.paths[..1], self.base.by_year.nrows(), stress);
        reached.map_err(|cause| Error::at("solvency2, a shocked curve", cause))?;
        self.valuer.value(Request { stress, paths: self.paths, condensed: None }, None)
    }

    fn bel_under(&self, stress: &Stress) -> Result<f64> {
        Ok(bel(&self.under(stress)?))
    }

    fn bel_on(&self, curve: &Curve) -> Result<f64> {
        self.bel_under(&Stress::with_curve(curve.clone()))
    }
}

fn bel(valuation: &Valuation) -> f64 {
    -valuation.mean()[NET]
}

impl Solvency2 {
    /// Each of [`Self::summed_of`] for a policy of one product, on the mean over `paths`, and on another `curve` if one is given.
    pub fn features(&self, run: &Run, product: u32, paths: &PathSet, curve: Option<&Curve>) -> features::Kind {
        let paths = paths.for_product(run, Some(product));
        let message = |stress: &Stress| {
            let mut stress = stress.clone();
            stress.shocked_curve = curve.cloned();
            paths.message(&stress)
        };
        let shock = |Shock { stress, rises_only, .. }: &Shock| proto::Shock {
            scenario: message(stress),
            rises_only: *rises_only,
        };
        let modules = self.modules.iter().filter(|(module, _)| *module == self.module_of[product as usize]);
        features::Kind::Capital(proto::Capital {
            base: message(&Stress::BASE),
            shocks: modules.flat_map(|(_, shocks)| shocks).map(shock).collect(),
            mass_lapse: self.lapse_mass[product as usize],
        })
    }

    /// The portfolio's total of each of [`Self::summed`].
    fn totals(&self, valuer: &Valuer, paths: &PathSet, curve: Option<&Curve>) -> Result<Vec<f64>> {
        let mut totals = vec![0.0; self.summed().len()];
        let tally = |placed: &Placed| {
            let kind = self.features(valuer.run, placed.product.unwrap_or(0), paths, curve);
            let features = vec![Features { kind: Some(kind) }];
            task::Kind::Tally(proto::Tally { features, clusters: 1, labels: vec![0; placed.rows.len()] })
        };
        valuer.pool.each(&valuer.portfolio.shards, tally, |placed, reply| {
            let places = self.summed_of(placed.product.unwrap_or(0));
            match reply {
                reply::Kind::Tallied(sums) if sums.values.len() == places.len() => {
                    places.into_iter().zip(sums.values).for_each(|(at, sum)| totals[at] += sum);
                    Ok(())
                }
                _ => Err(malformed()),
            }
        })?;
        Ok(totals)
    }

    /// Every figure, given the `base` valuation on the same paths.
    pub fn figures(&self, valuer: &Valuer, paths: &PathSet, base: &Valuation) -> Result<Capital> {
        let revaluer = Revaluer { valuer, paths, base };
        let curves = self.curves(valuer.run)?;
        let totals = self.totals(valuer, paths, None)?;
        // The undertaking that the risk margin pays for applies no volatility adjustment.
        let is_adjusted = curves.spot != curves.basic;
        let run_off = if is_adjusted {
            let risks = self.risks(&self.totals(valuer, paths, Some(&curves.basic))?);
            let basic_valuation = revaluer.under(&Stress::with_curve(curves.basic.clone()))?;
            self.run_off(valuer.run, risks, &basic_valuation, &curves.basic)?
        } else {
            self.run_off(valuer.run, self.risks(&totals), base, &curves.basic)?
        };

        let mut figures = vec![Figure { name: "bel".into(), value: bel(base), fitted: true }];
        for (name, value) in self.underwriting_figures(&totals) {
            figures.push(Figure { name, value, fitted: true });
        }
        for (name, value) in self.margins(&run_off, &curves)? {
            figures.push(Figure { name: name.into(), value, fitted: !is_adjusted });
        }
        for (name, value) in rate_figures(&revaluer, &curves)?.into_iter().chain(self.equity_figures(&revaluer)?) {
            figures.push(Figure { name: name.into(), value, fitted: false });
        }
        Ok(Capital { figures, run_off })
    }

    /// Each module's shocks and capital, from the totals of [`Self::summed`].
    fn underwriting_figures(&self, totals: &[f64]) -> Vec<(String, f64)> {
        let risks = self.risks(totals);
        let lapse = RISKS.iter().position(|risk| *risk == "lapse").expect("it is one of the risks");
        let mut figures = Vec::new();
        for &(module, _) in &self.modules {
            for ((of_shock, shock), total) in self.summed().into_iter().zip(totals) {
                if of_shock == module {
                    figures.push((module.figure(shock), *total));
                }
            }
            figures.push((module.figure("lapse"), risks.of(module)[lapse]));
            figures.push((module.name().into(), self.capital(&risks, module)));
        }
        if self.has_health() {
            figures.push(("underwriting".into(), self.underwriting(&risks)));
        }
        figures
    }

    fn equity_figures(&self, revaluer: &Revaluer) -> Result<Vec<(&'static str, f64)>> {
        let change = |stress: &Stress| Result::Ok(revaluer.bel_under(stress)? - bel(revaluer.base));
        match &self.equity_falls[..] {
            [] => Ok(Vec::new()),
            [type_1, type_2] if revaluer.valuer.run.settings.methods == Methods::FIRST => {
                let mut both = type_1.clone();
                both.factors.extend(type_2.factors.clone());
                Ok(vec![("equity", change(&both)?)])
            }
            [type_1, type_2] => {
                let changes = [change(type_1)?, change(type_2)?];
                let aggregate = ("equity", aggregate_equity(changes, self.correlation_equity));
                Ok(EQUITY_TYPES.into_iter().zip(changes).chain([aggregate]).collect())
            }
            [only, ..] => Ok(vec![("equity", change(only)?)]),
        }
    }
}

/// Article 168, under which a gain on one type offsets no loss on the other. Where the best estimate falls under both,
/// as that of unit-linked funds does, the falls are aggregated and keep their sign.
fn aggregate_equity(changes: [f64; 2], correlation: f64) -> f64 {
    if changes.iter().all(|change| *change <= 0.0) {
        return 0.0 - aggregate_two(changes, correlation);
    }
    aggregate_two(changes.map(|change| change.max(0.0)), correlation)
}

fn rate_figures(revaluer: &Revaluer, curves: &Curves) -> Result<Vec<(&'static str, f64)>> {
    let base = bel(revaluer.base);
    let mut figures =
        vec![("rates_up", revaluer.bel_on(&curves.up)? - base), ("rates_down", revaluer.bel_on(&curves.down)? - base)];
    if let Some(amended) = &curves.amended {
        let anew = if amended.spot == curves.spot { base } else { revaluer.bel_on(&amended.spot)? };
        let values = [anew, revaluer.bel_on(&amended.up)? - anew, revaluer.bel_on(&amended.down)? - anew];
        figures.extend(FIGURES_2027.into_iter().zip(values));
    }
    Ok(figures)
}
