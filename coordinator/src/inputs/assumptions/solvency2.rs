//! The `[solvency2]` table, laid over the regulation's parameters.

use super::capital_doubts;
use super::curve::{self, CurveSource};
use super::products::Extras;
use super::shocks::{Further, Module, RISKS, Shock};
use crate::inputs::files::Inputs;
use crate::settings::{FileRef, Settings, merge, parse, unknown};
use crate::{Error, Result};
use chrono::NaiveDate;
use modelpoint_actuarial::solvency2::Parameters;
use modelpoint_actuarial::{Amount, Curve, Extrapolation, Interpolation, LongEnd, Product, Rates2027, Stress};
use serde_json::{Map, Value, json};
use std::collections::BTreeSet;

const PLACE: &str = "solvency2";

/// The keys that have no default.
const OWN: [&str; 4] = ["lapse_mass_by_product", "run_off", "curve_up", "curve_down"];

/// The day from which EIOPA extrapolates by the new rules.
pub(crate) const RULES_OF_2027: NaiveDate = NaiveDate::from_ymd_opt(2027, 1, 30).expect("it is a date");

fn is_further(key: &str) -> bool {
    let starts = [
        "disability",
        "recovery",
        "revision",
        "health_",
        "equity",
        "symmetric",
        "correlation_",
        "drivers",
        "rates_2027",
    ];
    OWN.contains(&key) || starts.iter().any(|start| key.starts_with(start))
}

pub(crate) struct Solvency2 {
    pub parameters: Parameters,
    /// The life module, and the health module if any product is in it. Each has all its shocks but the mass lapse.
    pub modules: Vec<(Module, Vec<Shock>)>,
    /// By product.
    pub module_of: Vec<Module>,
    /// By product.
    pub lapse_mass: Vec<f64>,
    /// Between [`RISKS`].
    pub correlation: [[f64; 7]; 7],
    pub correlation_life_health: f64,
    /// One for each type of equity that a formula is tagged as.
    pub equity_falls: Vec<Stress>,
    pub correlation_equity: f64,
    pub symmetric_adjustment: f64,
    /// The user's own pattern for the capital, from year 0.
    pub run_off: Option<Vec<f64>>,
    /// The names of the flows of each of [`RISKS`], if each runs off by itself.
    pub drivers: Option<[Vec<String>; 7]>,
    /// The user's own shocked curves, up and down.
    pub curves: [Option<Curve>; 2],
    pub amendments: Amendments,
}

/// `[solvency2.rates_2027]`. Even where its figures are not wanted, it says where the curve's long end starts.
pub(crate) struct Amendments {
    pub are_wanted: bool,
    pub rates: Rates2027,
    pub extrapolation: Extrapolation,
    /// If the run file or EIOPA's workbook says what it is.
    pub long_end: Option<LongEnd>,
}

impl Amendments {
    fn resolve(written: &Value, source: &CurveSource) -> Result<Self> {
        const PLACE: &str = "solvency2.rates_2027";
        let are_wanted = *written != false;
        let keys =
            if are_wanted { written.clone() } else { defaults(source.identifier.as_deref())["rates_2027"].take() };
        let mut keys: Map<String, Value> = parse(keys, PLACE)?;
        let stated = keys.shift_remove("long_end").map(|word| parse(word, &format!("{PLACE}.long_end"))).transpose()?;
        let by_date =
            source.date().map(|date| if date < RULES_OF_2027 { LongEnd::SmithWilson } else { LongEnd::Rules2027 });
        Ok(Self {
            are_wanted,
            rates: parse(keys.clone().into(), PLACE)?,
            extrapolation: parse(keys.into(), PLACE)?,
            long_end: stated.or(by_date),
        })
    }
}

/// The tags of some products' own.
pub(super) fn tags<'a>(products: impl IntoIterator<Item = &'a Product>) -> Vec<String> {
    let tags = products.into_iter().filter_map(Product::formulas).flat_map(|product| &product.declared().tags);
    tags.cloned().collect::<BTreeSet<_>>().into_iter().collect()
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

/// The run file's keys over the defaults.
fn with_defaults(written: &mut Map<String, Value>, source: &CurveSource) -> Result<()> {
    let mut keys = defaults(source.identifier.as_deref());
    if let Some(key) = written.keys().find(|key| !keys.contains_key(*key) && !OWN.contains(&key.as_str())) {
        return Err(Error::at(PLACE, unknown("key", key, keys.keys().map(String::as_str).chain(OWN))));
    }
    let point = written.get("rates_2027").and_then(|keys| keys["first_smoothing_point"].as_u64());
    if let Some(point) = point.filter(|&point| keys["rates_2027"]["first_smoothing_point"] != point) {
        keys["rates_2027"]["last_liquid_forward"] = json!([[point.saturating_sub(5), point, 1]]);
    }
    for (stated, value) in keys.iter_mut().filter_map(|(key, value)| Some((written.get(key)?, value))) {
        match (stated.as_object(), value.as_object_mut()) {
            (Some(stated), Some(table)) => table.extend(stated.clone()),
            _ => value.clone_from(stated),
        }
    }
    written.extend(keys);
    Ok(())
}

impl Solvency2 {
    /// Reads the table if the run file has it, and writes the defaults back. `source` is that of the economy's curve.
    pub fn resolve(
        settings: &mut Settings,
        products: &[Product],
        extras: &[Extras],
        source: &CurveSource,
        inputs: &Inputs,
    ) -> Result<Option<Self>> {
        let Some(written) = &mut settings.solvency2 else { return Ok(None) };
        let names: Vec<String> = settings.products.keys().cloned().collect();
        with_defaults(written, source)?;
        let mut keys = written.clone();
        keys.retain(|key, _| !is_further(key));
        let parameters: Parameters = parse(keys.into(), PLACE)?;
        let further: Further = parse(written.clone().into(), PLACE)?;
        let amendments = Amendments::resolve(&written["rates_2027"], source)?;
        let is_by_risk = written.get("run_off").is_some_and(|run_off| run_off == "by_risk");
        let shares = written.get("run_off").filter(|_| !is_by_risk);
        let run_off = shares.map(|shares| parse::<Vec<Amount>>(shares.clone(), "solvency2.run_off"));
        let run_off = run_off.transpose().map_err(|error| Error::Input(format!("{error}; or write \"by_risk\"")))?;
        let idle = products.is_empty().then_some("it needs a [products.NAME] to project");
        let unusable = parameters.fault().or(amendments.rates.fault());
        if let Some(fault) = further.fault(&names).as_deref().or(idle).or(unusable) {
            return Err(Error::at(PLACE, fault));
        }
        let shocked_curve = |key: &str, file: &Option<FileRef>| {
            let Some(file) = file else { return Ok(None) };
            let read = curve::read(file, Interpolation::LogLinear, inputs)?;
            read.source.check_date(&format!("{PLACE}.{key}"), settings.valuation_date, inputs);
            Result::Ok(Some(read.curve))
        };
        let mass = |name: &String| further.lapse_mass_by_product.get(name).unwrap_or(&parameters.lapse_mass).get();
        let lapse_mass: Vec<f64> = names.iter().map(mass).collect();
        for (at, product) in products.iter().enumerate() {
            let Some(model) = product.formulas() else { continue };
            capital_doubts::look_for_health(&names[at], model, extras[at].module, inputs);
            if lapse_mass[at] > 0.0 {
                capital_doubts::look_for_surrenders(&names[at], model, inputs);
            }
        }
        let module_of: Vec<Module> = extras.iter().map(|extras| extras.module.unwrap_or_default()).collect();
        let shocks_of = |module: Module| {
            let members = products.iter().zip(&module_of).filter(|(_, of_product)| **of_product == module);
            (module, further.shocks(module, &parameters, &tags(members.map(|(product, _)| product))))
        };
        let modules = Module::ALL.into_iter().filter(|module| *module == Module::Life || module_of.contains(module));
        Ok(Some(Self {
            modules: modules.map(shocks_of).collect(),
            module_of,
            lapse_mass,
            correlation: std::array::from_fn(|a| {
                std::array::from_fn(|b| further.correlation(&parameters, a.max(b), a.min(b)))
            }),
            correlation_life_health: further.correlation_life_health,
            equity_falls: further.equity_falls(&tags(products)),
            correlation_equity: further.correlation_equity,
            symmetric_adjustment: further.symmetric_adjustment.get(),
            run_off: run_off.map(|shares| shares.into_iter().map(Amount::get).collect()),
            drivers: is_by_risk.then(|| RISKS.map(|risk| further.drivers[risk].clone())),
            curves: [shocked_curve("curve_up", &further.curve_up)?, shocked_curve("curve_down", &further.curve_down)?],
            amendments,
            parameters,
        }))
    }

    /// Those of every module.
    pub fn shocks(&self) -> impl Iterator<Item = &Shock> {
        self.modules.iter().flat_map(|(_, shocks)| shocks)
    }

    pub fn has_health(&self) -> bool {
        self.module_of.contains(&Module::Health)
    }

    /// The figures that add up over policies, module by module, in the order in which workers give them.
    pub fn summed(&self) -> Vec<(Module, &'static str)> {
        let mut figures = Vec::new();
        for (module, shocks) in &self.modules {
            figures.extend(shocks.iter().map(|shock| (*module, shock.name)));
            figures.push((*module, "lapse_mass"));
        }
        figures
    }

    /// The positions among those of the ones that a product has.
    pub fn summed_of(&self, product: u32) -> Vec<usize> {
        let figures = self.summed().into_iter().enumerate();
        figures.filter(|(_, (module, _))| *module == self.module_of[product as usize]).map(|(at, _)| at).collect()
    }

    /// The flows that the run file itself names as drivers, which must be there.
    pub fn named_drivers(&self) -> Vec<&String> {
        let usual = &defaults(None)["drivers"];
        let own = self.drivers.iter().flatten().zip(RISKS).filter(|(names, risk)| usual[risk] != json!(names));
        own.flat_map(|(names, _)| names).collect()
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
        let mut keys = super::defaults(None);
        keys.retain(|key, _| !super::is_further(key));
        let parameters: Parameters = serde_json::from_value(keys.into()).unwrap();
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
