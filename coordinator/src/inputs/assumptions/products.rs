//! A `[products.NAME]` table becomes its model's own type.

use super::mortality::{self, Ending};
use super::shocks::Module;
use super::{formulas, premium_rates};
use crate::error::both;
use crate::inputs::files::Inputs;
use crate::settings::{Settings, parse, unknown};
use crate::{Error, Result};
use modelpoint_actuarial::{Amount, ByPolicyYear, Mortality, Product, Share};
use modelpoint_portfolio::Classes;
use serde_json::{Map, Value, json};
use std::collections::BTreeSet;

/// The keys that name files.
const FILES: [&str; 2] = ["mortality", "premium_rates"];

/// The term model has it in its tables.
const EXPERIENCE: &str = "mortality_experience";

/// What the coordinator knows of a product, and the workers need not.
#[derive(Default)]
pub(crate) struct Extras {
    pub classes: Option<Classes>,
    /// By table of a built-in model: how it ends, if that is too soon.
    pub endings: Vec<Option<Ending>>,
    /// Each such ending under formulas, with the product that has no rates beyond it.
    pub cut_short: Vec<(Ending, modelpoint_formula::Product)>,
    /// Its module of the standard formula, if it names one.
    pub module: Option<Module>,
    /// The keys to which some stress gives another value.
    pub replaced_keys: BTreeSet<String>,
}

/// Reads a product, and writes its defaults back into `written`. It reads the same policies as any that it has `replaced`.
pub(super) fn resolve(
    name: &str,
    written: &mut Value,
    settings: &Settings,
    inputs: &Inputs,
    replaced: Option<&Product>,
) -> Result<(Product, Extras)> {
    let place = format!("products.{name}");
    let mut keys: Map<String, Value> = parse(written.clone(), &place)?;
    let model = keys.shift_remove("model").ok_or_else(|| Error::at(&place, "the key \"model\" is missing"))?;
    let module = take_module(&mut keys, &place)?;
    if model.is_array() || model.as_str().is_some_and(|path| path.contains(['.', '/'])) {
        let files: Vec<String> =
            parse(if model.is_array() { model } else { json!([model]) }, &format!("{place}.model"))?;
        let formulas::Resolved { product, assumptions, cut_short } =
            formulas::resolve(&place, &files, &keys, settings, inputs, replaced.and_then(Product::formulas))?;
        assumptions.into_iter().for_each(|(key, value)| written[key] = value);
        return Ok((Product::Formulas(product), Extras { cut_short, module, ..Extras::default() }));
    }
    let model: String = parse(model, &format!("{place}.model"))?;
    if !Product::MODELS.contains(&model.as_str()) {
        let unknown = unknown("model", &model, Product::MODELS.iter().copied());
        return Err(Error::at(
            format!("{place}.model"),
            format!("{unknown}\n  For formulas, give the path of a .model file."),
        ));
    }
    let experience = (model == "term").then(|| keys.shift_remove(EXPERIENCE)).flatten();
    let experience = experience.map(|factors| parse(factors, &format!("{place}.{EXPERIENCE}"))).transpose()?;
    let mut extras = Extras { module, ..Extras::default() };
    let mut load = |key: &str| {
        let (Some(value), place) = (keys.get_mut(key), format!("{place}.{key}")) else { return Ok(()) };
        *value = match key {
            "mortality" => {
                let mortality::Resolved { mut mortality, classes, endings } =
                    mortality::resolve(value.take(), &place, inputs)?;
                (extras.classes, extras.endings) = (classes, endings);
                experience.iter().for_each(|factors| scale(&mut mortality, factors));
                json!(mortality)
            }
            _ => json!(premium_rates::read(&parse(value.take(), &place)?, inputs)?),
        };
        Ok(())
    };
    both(load(FILES[0]), load(FILES[1]))?;
    // The model's name is a level of the type, and no key of the run file.
    let misplaced = |error: Error| Error::Input(error.to_string().replacen(&format!("{place}.{model}"), &place, 1));
    let product: Product = parse(json!({ &model: keys }), &place).map_err(misplaced)?;
    for (key, value) in json!(product)[&model].as_object().into_iter().flatten() {
        if !FILES.contains(&key.as_str()) {
            written[key] = value.clone();
        }
    }
    Ok((product, extras))
}

/// A model may have an assumption or a table of this name, whose value is then no bare word.
fn take_module(keys: &mut Map<String, Value>, place: &str) -> Result<Option<Module>> {
    let is_word = keys.get("module").and_then(Value::as_str).is_some_and(|text| !text.contains(['.', '/']));
    if !is_word {
        return Ok(None);
    }
    keys.shift_remove("module").map(|word| parse(word, &format!("{place}.module"))).transpose()
}

/// Multiplies the rates by a factor for each policy year. A rate of 1 closes the table, and no other may come to.
fn scale(mortality: &mut Mortality, factors: &ByPolicyYear<Amount>) {
    for row in mortality.tables.iter_mut().flat_map(|table| &mut table.rates).filter(|row| !row.is_empty()) {
        row.resize(row.len().max(factors.years()), row[row.len() - 1]);
        for (rate, year) in row.iter_mut().zip(0..).filter(|(rate, _)| rate.is_some_and(|own| own.get() < 1.0)) {
            *rate = rate.and_then(|own| Share::try_from((own.get() * factors.at(year)).min(1.0 - f64::EPSILON)).ok());
        }
    }
}
