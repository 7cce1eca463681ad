//! A `[products.NAME]` table becomes its model's own type.

use super::{mortality, premium_rates};
use crate::error::both;
use crate::inputs::Inputs;
use crate::settings::{parse, unknown};
use crate::{Error, Result};
use modelpoint_actuarial::Product;
use serde_json::{Map, Value, json};

/// The keys that name files.
const FILES: [&str; 2] = ["mortality", "premium_rates"];

/// Reads a product, and writes its defaults back into `written`.
pub(super) fn resolve(name: &str, written: &mut Value, inputs: &Inputs) -> Result<Product> {
    let place = format!("products.{name}");
    let mut keys: Map<String, Value> = parse(written.clone(), &place)?;
    let model = keys.shift_remove("model").ok_or_else(|| Error::at(&place, "the key \"model\" is missing"))?;
    let model: String = parse(model, &format!("{place}.model"))?;
    if !Product::MODELS.contains(&model.as_str()) {
        return Err(Error::at(format!("{place}.model"), unknown("model", &model, Product::MODELS.iter().copied())));
    }
    let mut load = |key: &str| {
        let (Some(value), place) = (keys.get_mut(key), format!("{place}.{key}")) else { return Ok(()) };
        *value = match key {
            "mortality" => json!(mortality::resolve(value.take(), &place, inputs)?),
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
    Ok(product)
}
