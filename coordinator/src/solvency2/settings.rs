//! The `[solvency2]` table, laid over the regulation's parameters.

use crate::assumptions::read_curve;
use crate::inputs::Inputs;
use crate::settings::{self, FileRef, parse, unknown};
use crate::{Error, Result};
use modelpoint_actuarial::solvency2::Parameters;
use modelpoint_actuarial::{Amount, Curve, Interpolation, Share};
use serde::Deserialize;
use serde_json::{Map, Value};
use std::collections::BTreeMap;

const PLACE: &str = "solvency2";

/// The keys that are no parameter of the regulation.
#[derive(Deserialize)]
struct Own {
    #[serde(default)]
    lapse_mass_by_product: BTreeMap<String, Share>,
    run_off: Option<Vec<Amount>>,
    curve_up: Option<FileRef>,
    curve_down: Option<FileRef>,
}

pub(crate) struct Solvency2 {
    pub parameters: Parameters,
    /// By product.
    pub(super) lapse_mass: Vec<f64>,
    /// The user's own pattern for the capital, from year 0.
    pub(super) run_off: Option<Vec<f64>>,
    /// The user's own shocked curves, up and down.
    pub(super) curves: [Option<Curve>; 2],
}

pub(super) fn defaults() -> Map<String, Value> {
    settings::merge(include_str!("parameters.toml"), &[], &[])
        .and_then(|defaults| parse(defaults, ""))
        .expect("the parameters are sound")
}

impl Solvency2 {
    /// Reads the table, and writes the defaults back into it.
    pub fn resolve(written: &mut Map<String, Value>, products: &[String], inputs: &Inputs) -> Result<Self> {
        const OWN: [&str; 4] = ["lapse_mass_by_product", "run_off", "curve_up", "curve_down"];
        let mut keys = defaults();
        if let Some(key) = written.keys().find(|key| !keys.contains_key(*key) && !OWN.contains(&key.as_str())) {
            return Err(Error::at(PLACE, unknown("key", key, keys.keys().map(String::as_str).chain(OWN))));
        }
        for (key, value) in keys.iter_mut().filter_map(|(key, value)| Some((written.get(key)?, value))) {
            match (key.as_object(), value.as_object_mut()) {
                (Some(own), Some(table)) => table.extend(own.clone()),
                _ => value.clone_from(key),
            }
        }
        let (parameters, own): (Parameters, Own) =
            (parse(keys.clone().into(), PLACE)?, parse(written.clone().into(), PLACE)?);
        written.extend(keys);
        let stranger = own.lapse_mass_by_product.keys().find(|name| !products.contains(name));
        let stranger = stranger.map(|name| unknown("product", name, products.iter().map(String::as_str)));
        let idle = products.is_empty().then_some("it needs a [products.NAME] to project");
        if let Some(fault) = stranger.as_deref().or(idle).or(parameters.fault()) {
            return Err(Error::at(PLACE, fault));
        }
        let curve = |file: &Option<FileRef>| {
            file.as_ref().map(|file| Ok::<_, Error>(read_curve(file, Interpolation::LogLinear, inputs)?.0)).transpose()
        };
        Ok(Self {
            lapse_mass: products
                .iter()
                .map(|name| own.lapse_mass_by_product.get(name).unwrap_or(&parameters.lapse_mass).get())
                .collect(),
            run_off: own.run_off.map(|shares| shares.into_iter().map(Amount::get).collect()),
            curves: [curve(&own.curve_up)?, curve(&own.curve_down)?],
            parameters,
        })
    }
}
