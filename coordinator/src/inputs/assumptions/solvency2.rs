//! The `[solvency2]` table, laid over the regulation's parameters.

use super::curve;
use crate::inputs::files::Inputs;
use crate::settings::{FileRef, merge, parse, unknown};
use crate::{Error, Result};
use modelpoint_actuarial::solvency2::{Parameters, SHOCKS};
use modelpoint_actuarial::{Amount, Curve, Growth, Interpolation, Rates2027, Share, Stress};
use modelpoint_formula::INCEPTION_TAGS;
use serde::Deserialize;
use serde_json::{Map, Value, json};
use std::collections::BTreeMap;

const PLACE: &str = "solvency2";

/// Those of the life module, in the order of its correlations.
pub(crate) const RISKS: [&str; 7] =
    ["mortality", "longevity", "expense", "lapse", "catastrophe", "disability", "revision"];

/// The keys that have no default.
const OWN: [&str; 4] = ["lapse_mass_by_product", "run_off", "curve_up", "curve_down"];

/// The keys that [`Parameters`] does not have.
#[derive(Deserialize)]
struct Further {
    #[serde(default)]
    lapse_mass_by_product: BTreeMap<String, Share>,
    curve_up: Option<FileRef>,
    curve_down: Option<FileRef>,
    disability_first_year: Amount,
    disability: Amount,
    recovery: Share,
    revision: Amount,
    equity: Share,
    equity_type_2: Share,
    symmetric_adjustment: Growth,
    correlation_disability: [f64; 5],
    correlation_revision: [f64; 5],
    correlation_disability_revision: f64,
    drivers: BTreeMap<String, Vec<String>>,
}

fn is_further(key: &str) -> bool {
    let starts = ["disability", "recovery", "revision", "equity", "symmetric", "correlation_", "drivers", "rates_2027"];
    OWN.contains(&key) || starts.iter().any(|start| key.starts_with(start))
}

/// A change to the assumptions whose cost adds up over policies.
pub(crate) struct Shock {
    pub name: &'static str,
    pub stress: Stress,
    /// Whether only the policies whose best estimate rises count.
    pub rises_only: bool,
}

pub(crate) struct Solvency2 {
    pub parameters: Parameters,
    /// All but the mass lapse, which needs no projection.
    pub shocks: Vec<Shock>,
    /// By product.
    pub lapse_mass: Vec<f64>,
    /// Between [`RISKS`].
    pub correlation: [[f64; 7]; 7],
    /// Present if any formula is tagged as equity.
    pub equity: Option<Stress>,
    pub symmetric_adjustment: f64,
    /// The user's own pattern for the capital, from year 0.
    pub run_off: Option<Vec<f64>>,
    /// The names of the flows of each of [`RISKS`], if each runs off by itself.
    pub drivers: Option<[Vec<String>; 7]>,
    /// The user's own shocked curves, up and down.
    pub curves: [Option<Curve>; 2],
    pub rates_2027: Option<Rates2027>,
}

/// The regulation's, with the extrapolation of the currency that EIOPA's `identifier` names.
fn defaults(identifier: Option<&str>) -> Map<String, Value> {
    let read = merge(include_str!("solvency2.toml"), &[], &[]).and_then(|defaults| parse(defaults, ""));
    let (mut keys, parts): (Map<_, _>, Vec<&str>) =
        (read.expect("the parameters are sound"), identifier.unwrap_or_default().split('_').collect());
    let after = |word: &str| parts.get(parts.iter().position(|own| *own == word)? + 1)?.parse::<f64>().ok();
    let own = &mut keys["rates_2027"];
    after("UFR").inspect(|percent| own["ultimate_forward_rate"] = json!(percent / 100.0));
    if let Some(point) = after("LLP").map(|years| years as u32).filter(|&years| years != 20) {
        (own["first_smoothing_point"], own["last_liquid_forward"]) =
            (json!(point), json!([[point.saturating_sub(5), point, 1]]));
    }
    if parts[0] == "SE" {
        own["convergence"] = json!(0.4);
    }
    keys
}

impl Solvency2 {
    /// Reads the table, and writes the defaults back into it. `tags` are those of the run's models.
    pub fn resolve(
        written: &mut Map<String, Value>,
        products: &[String],
        tags: &[String],
        identifier: Option<&str>,
        inputs: &Inputs,
    ) -> Result<Self> {
        let mut keys = defaults(identifier);
        if let Some(key) = written.keys().find(|key| !keys.contains_key(*key) && !OWN.contains(&key.as_str())) {
            return Err(Error::at(PLACE, unknown("key", key, keys.keys().map(String::as_str).chain(OWN))));
        }
        for (key, value) in keys.iter_mut().filter_map(|(key, value)| Some((written.get(key)?, value))) {
            match (key.as_object(), value.as_object_mut()) {
                (Some(own), Some(table)) => table.extend(own.clone()),
                _ => value.clone_from(key),
            }
        }
        written.extend(keys.clone());
        keys.retain(|key, _| !is_further(key));
        let (parameters, further): (Parameters, Further) =
            (parse(keys.into(), PLACE)?, parse(written.clone().into(), PLACE)?);
        let rates_2027 = Some(&written["rates_2027"]).filter(|keys| **keys != false);
        let rates_2027: Option<Rates2027> =
            rates_2027.map(|keys| parse(keys.clone(), "solvency2.rates_2027")).transpose()?;
        let is_by_risk = written.get("run_off").is_some_and(|own| own == "by_risk");
        let run_off = written
            .get("run_off")
            .filter(|_| !is_by_risk)
            .map(|own| parse::<Vec<Amount>>(own.clone(), "solvency2.run_off"));
        let run_off = run_off.transpose().map_err(|error| Error::Input(format!("{error}; or write \"by_risk\"")))?;
        let idle = products.is_empty().then_some("it needs a [products.NAME] to project");
        let unusable = parameters.fault().or(rates_2027.as_ref().and_then(Rates2027::fault));
        if let Some(fault) = further.fault(products).as_deref().or(idle).or(unusable) {
            return Err(Error::at(PLACE, fault));
        }
        let curve = |file: &Option<FileRef>| {
            file.as_ref()
                .map(|file| Ok::<_, Error>(curve::read(file, Interpolation::LogLinear, inputs)?.curve))
                .transpose()
        };
        let usual = SHOCKS.into_iter().zip(parameters.stresses()).map(|(name, (stress, rises_only))| Shock {
            name,
            stress,
            rises_only,
        });
        let mass = |name: &String| further.lapse_mass_by_product.get(name).unwrap_or(&parameters.lapse_mass).get();
        Ok(Self {
            shocks: usual.chain(further.shocks(tags)).collect(),
            lapse_mass: products.iter().map(mass).collect(),
            correlation: std::array::from_fn(|a| {
                std::array::from_fn(|b| further.correlation(&parameters, a.max(b), a.min(b)))
            }),
            equity: further.equity(tags),
            symmetric_adjustment: further.symmetric_adjustment.get(),
            run_off: run_off.map(|shares| shares.into_iter().map(Amount::get).collect()),
            drivers: is_by_risk.then(|| RISKS.map(|risk| further.drivers[risk].clone())),
            curves: [curve(&further.curve_up)?, curve(&further.curve_down)?],
            rates_2027,
            parameters,
        })
    }

    /// The names of the figures that add up over policies, in the order in which workers give them.
    pub fn summed(&self) -> impl Iterator<Item = &'static str> {
        self.shocks.iter().map(|shock| shock.name).chain(["lapse_mass"])
    }

    /// The flows that the run file itself names as drivers, which must be there.
    pub fn named_drivers(&self) -> Vec<&String> {
        let usual = &defaults(None)["drivers"];
        let own = self.drivers.iter().flatten().zip(RISKS).filter(|(names, risk)| usual[risk] != json!(names));
        own.flat_map(|(names, _)| names).collect()
    }
}

/// The factors of those of some tags that the models have. `None` if they have none.
fn on_tags(factors: &[(&str, f64)], tags: &[String]) -> Option<BTreeMap<String, Amount>> {
    let own = factors.iter().filter(|(tag, _)| tags.iter().any(|own| own == tag));
    let own: BTreeMap<_, _> =
        own.map(|&(tag, factor)| (tag.to_owned(), factor.max(0.0).try_into().unwrap_or_default())).collect();
    Some(own).filter(|own| !own.is_empty())
}

fn stress(factors: BTreeMap<String, Amount>) -> Stress {
    let mut stress = Stress::BASE;
    stress.factors = factors;
    stress
}

impl Further {
    fn fault(&self, products: &[String]) -> Option<String> {
        let mut correlations = self
            .correlation_disability
            .iter()
            .chain(&self.correlation_revision)
            .chain([&self.correlation_disability_revision]);
        if let Some(name) = self.lapse_mass_by_product.keys().find(|name| !products.contains(name)) {
            Some(unknown("product", name, products.iter().map(String::as_str)))
        } else if let Some(name) = self.drivers.keys().find(|name| !RISKS.contains(&name.as_str())) {
            Some(unknown("risk", name, RISKS.into_iter()))
        } else if self.symmetric_adjustment.get().abs() > 0.2 {
            Some("symmetric_adjustment is a decimal from -0.2 to 0.2, such as 0.0286".into())
        } else {
            correlations.any(|own| own.abs() > 1.0).then(|| "a correlation is from -1 to 1".into())
        }
    }

    fn shocks(&self, tags: &[String]) -> impl Iterator<Item = Shock> {
        let [later, first] =
            [self.disability, self.disability_first_year].map(|rise| INCEPTION_TAGS.map(|tag| (tag, 1.0 + rise.get())));
        let disability =
            on_tags(&[&later[..], &[("recovery", 1.0 - self.recovery.get())]].concat(), tags).map(|factors| {
                let mut stress = stress(factors);
                stress.first_year = on_tags(&first, tags).unwrap_or_default();
                ("disability", stress)
            });
        let revision =
            on_tags(&[("revision", 1.0 + self.revision.get())], tags).map(|factors| ("revision", stress(factors)));
        disability.into_iter().chain(revision).map(|(name, stress)| Shock { name, stress, rises_only: false })
    }

    fn equity(&self, tags: &[String]) -> Option<Stress> {
        let left = |fall: Share| 1.0 - fall.get() - self.symmetric_adjustment.get();
        on_tags(&[("equity", left(self.equity)), ("equity_type_2", left(self.equity_type_2))], tags).map(stress)
    }

    fn correlation(&self, parameters: &Parameters, later: usize, earlier: usize) -> f64 {
        match (later, earlier) {
            (..5, _) => parameters.correlation[later][earlier],
            _ if later == earlier => 1.0,
            (5, _) => self.correlation_disability[earlier],
            (_, 5) => self.correlation_disability_revision,
            _ => self.correlation_revision[earlier],
        }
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
        let parameters: Parameters = super::Solvency2::resolve(
            &mut Default::default(),
            &["term".into()],
            &[],
            None,
            &super::Inputs::new(crate::inputs::Places { folder: std::path::Path::new("").into(), frames: None }, None),
        )
        .unwrap()
        .parameters;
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
