//! The Solvency II figures of a portfolio or of its points.

mod settings;

pub(crate) use settings::Solvency2;

use crate::assumptions::Rates;
use crate::output::Rows;
use crate::pool::malformed;
use crate::run::Run;
use crate::valuation::{Request, Valuation, Valuer, scenario_message};
use crate::{Error, Result};
use modelpoint_actuarial::solvency2::{SHOCKS, run_off};
use modelpoint_actuarial::{COMPONENTS, Curve, Economy, Interpolation, Metric, Stress};
use modelpoint_proto::{self as proto, Features, features, reply, task};

/// One line of solvency2.csv.
#[derive(Clone, Copy)]
pub(crate) struct Figure {
    pub name: &'static str,
    pub value: f64,
    /// Whether a calibration reproduces it, or all that it is made of.
    pub fitted: bool,
}

/// The names of the figures that a run gives.
pub(crate) fn names(run: &Run) -> impl Iterator<Item = &'static str> {
    let given = run.assumptions.solvency2.is_some();
    SHOCKS
        .into_iter()
        .chain(["lapse", "life", "risk_margin", "risk_margin_2027", "rates_up", "rates_down"])
        .filter(move |_| given)
}

/// The run's spot curve, the same without a volatility adjustment, and the two shocked ones.
pub(crate) struct Curves([Curve; 4]);

impl Curves {
    pub fn table(&self) -> Rows {
        let mut rows = Rows::new(["term", "rate", "basic", "up", "down"]);
        for &(term, rate) in self.0[0].points() {
            let [_, basic, up, down] = self
                .0
                .each_ref()
                .map(|curve| curve.points().iter().find(|(own, _)| *own == term).map(|(_, rate)| *rate));
            rows.push((term as usize, rate, basic, up, down));
        }
        rows
    }
}

impl Solvency2 {
    /// Each of [`SHOCKS`] for a policy of one product, on the mean over `paths`.
    pub fn features(&self, product: u32, paths: &[u32]) -> features::Kind {
        let shock = |(stress, rises_only)| proto::Shock { scenario: scenario_message(&stress, paths), rises_only };
        let (base, shocks) = (scenario_message(&Stress::BASE, paths), self.parameters.stresses().map(shock).into());
        features::Kind::Capital(proto::Capital { base, shocks, mass_lapse: self.lapse_mass[product as usize] })
    }

    pub fn curves(&self, run: &Run) -> Result<Curves> {
        let (economy, rates) =
            run.economy().zip(run.assumptions.rates.as_ref()).expect("products come with an economy");
        let fault = |cause| Error::at("solvency2", cause);
        let (curve, basic) = match (economy, rates) {
            (Economy::Curve(curve), Rates::Given { basic, .. }) => (curve.clone(), basic.clone()),
            (_, Rates::Generated(generator)) => (generator.curve.clone(), generator.basic.clone()),
            _ => {
                let years = if let Economy::Scenarios(rates) = economy { rates.ncols() } else { 300 };
                let discounts = economy
                    .paths(&[economy.certainty_equivalent().unwrap_or(0)], years, &Stress::BASE)
                    .map_err(fault)?
                    .discounts;
                let spot = |term: usize| (term as u32, libm::expm1(-libm::log(discounts[[0, term]]) / term as f64));
                (Curve::new((1..=years).map(spot).collect(), Interpolation::LogLinear).map_err(fault)?, None)
            }
        };
        let basic = basic.unwrap_or_else(|| curve.clone());
        let [up, down] = self.parameters.shocked_curves(&curve, &basic);
        Ok(Curves([curve, basic, self.curves[0].clone().unwrap_or(up), self.curves[1].clone().unwrap_or(down)]))
    }

    /// Every figure, given the `base` valuation on the same paths.
    pub fn figures(&self, valuer: &Valuer, paths: &[u32], base: &Valuation) -> Result<Vec<Figure>> {
        let Valuer { run, pool, portfolio } = valuer;
        let Curves([_, basic, up, down]) = self.curves(run)?;
        let (mut shocks, economy, years) =
            ([0.0; SHOCKS.len()], run.economy().expect("products come with an economy"), base.by_year.nrows());
        let tally = |placed: &crate::portfolio::Placed| {
            let features = vec![Features { kind: Some(self.features(placed.shard.product.unwrap_or(0), paths)) }];
            task::Kind::Tally(proto::Tally { features, clusters: 1, labels: vec![0; placed.rows.len()] })
        };
        pool.each(&portfolio.shards, tally, |_, reply| match reply {
            reply::Kind::Tallied(sums) if sums.values.len() == shocks.len() => {
                shocks.iter_mut().zip(sums.values).for_each(|(total, sum)| *total += sum);
                Ok(())
            }
            _ => Err(malformed()),
        })?;
        let bel = |valuation: &Valuation| -valuation.mean()[Metric::NetCashFlow as usize];
        let change = |curve: Curve| {
            let stress = Stress::with_curve(curve);
            economy
                .paths(&paths[..1], years, &stress)
                .map_err(|cause| Error::at("solvency2, a shocked curve", cause))?;
            Ok::<f64, Error>(bel(&valuer.value(Request { stress: &stress, paths, condensed: None }, None)?) - bel(base))
        };
        let outflows: Vec<f64> =
            base.by_year.outer_iter().map(|year| year.iter().take(COMPONENTS).skip(1).sum()).collect();
        let discounts = (0..=self.run_off.as_ref().map_or(years, Vec::len)).map(|year| basic.discount(12 * year));
        let discounts = discounts
            .collect::<std::result::Result<Vec<_>, _>>()
            .map_err(|cause| Error::at("solvency2, the risk margin", cause))?;
        let run_off = self.run_off.clone().unwrap_or_else(|| run_off(&outflows, &discounts));

        let (lapse, life) = self.parameters.aggregate(shocks);
        let margins = [self.parameters.risk_margin, self.parameters.risk_margin_2027]
            .map(|margin| margin.value(life, &run_off, &discounts));
        let fitted = [("bel", bel(base))].into_iter().chain(SHOCKS.into_iter().zip(shocks));
        let fitted = fitted.chain([
            ("lapse", lapse),
            ("life", life),
            ("risk_margin", margins[0]),
            ("risk_margin_2027", margins[1]),
        ]);
        let held_out = [("rates_up", change(up)?), ("rates_down", change(down)?)].map(|(name, value)| Figure {
            name,
            value,
            fitted: false,
        });
        Ok(fitted.map(|(name, value)| Figure { name, value, fitted: true }).chain(held_out).collect())
    }
}

#[cfg(test)]
mod tests {
    use modelpoint_actuarial::solvency2::Parameters;
    use modelpoint_actuarial::{Curve, Interpolation};
    use modelpoint_tables::Eiopa;

    #[test]
    #[ignore = "needs the reference data"]
    fn shocked_curves_are_those_of_eiopas_sheets() {
        let parameters: Parameters = serde_json::from_value(super::settings::defaults().into()).unwrap();
        for date in ["20191231", "20260131"] {
            let path = format!(
                "{}/formats/eiopa/EIOPA_RFR_{date}_Term_Structures.xlsx",
                std::env::var("MODELPOINT_SHARED").unwrap()
            );
            let mut workbook = Eiopa::open(&std::fs::read(path).unwrap().into()).unwrap();
            let mut sheet = |name: &str| -> Vec<Curve> {
                let curves = workbook.curves(name).unwrap().into_iter();
                curves
                    .map(|curve| {
                        Curve::new((1..).zip(curve.rates.unwrap()).collect(), Interpolation::LogLinear).unwrap()
                    })
                    .collect()
            };
            let basic = sheet("RFR_spot_no_VA");
            for (plain, shocked) in [("RFR_spot_no_VA", "Spot_NO_VA_shock"), ("RFR_spot_with_VA", "Spot_WITH_VA_shock")]
            {
                let (curves, theirs) = (sheet(plain), ["UP", "DOWN"].map(|way| sheet(&format!("{shocked}_{way}"))));
                assert!(curves.len() > 35 && theirs.iter().all(|theirs| theirs.len() == curves.len()));
                for (at, curve) in curves.iter().enumerate() {
                    for (ours, theirs) in parameters.shocked_curves(curve, &basic[at]).iter().zip(&theirs) {
                        assert_eq!(theirs[at].points().len(), 150);
                        ours.points().iter().zip(theirs[at].points()).for_each(|(a, b)| {
                            assert!((a.1 - b.1).abs() < 5.001e-6, "{date} {shocked} {at}: {a:?} {b:?}")
                        });
                    }
                }
            }
        }
    }
}
