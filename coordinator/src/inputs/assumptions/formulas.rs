//! A `[products.NAME]` table whose model is one or more `.model` files.

use super::mortality::Ending;
use super::{formula_tables, series};
use crate::error::{all, both};
use crate::inputs::files::Inputs;
use crate::settings::{Settings, parse, unknown};
use crate::{Error, Result};
use chrono::Datelike;
use modelpoint_formula::{Assumption, Data, Model, Product, SourceFile};
use serde_json::{Map, Value, json};

pub(super) struct Resolved {
    pub product: Product,
    /// The value of each, by name.
    pub assumptions: Map<String, Value>,
    /// Each mortality table that ends too soon, with the product that has no rates beyond that.
    pub cut_short: Vec<(Ending, Product)>,
}

/// Reads a product from its keys other than `model`.
pub(super) fn resolve(
    place: &str,
    files: &[String],
    keys: &Map<String, Value>,
    settings: &Settings,
    inputs: &Inputs,
    replaced: Option<&Product>,
) -> Result<Resolved> {
    let files = all(files.iter().map(|path| source(path, inputs)))?;
    let model = Model::new(files.clone()).map_err(|error| Error::Input(error.0))?;
    let declared = model.declared();
    let assumptions = declared.assumptions.iter().map(|assumption| assumption.name.as_str());
    let known: Vec<&str> =
        assumptions.chain(declared.tables.iter().map(|table| table.name.as_str())).chain(["model"]).collect();
    if let Some(key) = keys.keys().find(|key| !known.contains(&key.as_str())) {
        return Err(Error::at(place, unknown("key", key, known.into_iter())));
    }
    let missing =
        |what: &str, key: &str| Error::at(place, format!("the key {key:?} is missing; the model has it as {what}"));
    let assumption = |Assumption { name, default }: &Assumption| match keys.get(name) {
        Some(value) => parse(value.clone(), &format!("{place}.{name}")),
        None => default.ok_or_else(|| missing("an assumption without a default", name)),
    };
    let tables = declared.tables.iter().map(|table| {
        let written = keys.get(&table.name).ok_or_else(|| missing("a table", &table.name))?;
        formula_tables::resolve(table, written, &format!("{place}.{}", table.name), inputs)
    });
    let mut data = Data::default();
    data.texts = replaced.map(|product| product.texts().to_vec());
    let numbers = both(all(declared.assumptions.iter().map(assumption)), all(tables));
    let mut tables: Vec<formula_tables::Table>;
    ((data.assumptions, tables), data.series) =
        both(numbers, series::read(declared, place, settings.economy.as_ref(), inputs))?;
    formula_tables::share_spellings(&model, &mut tables);
    data.tables = tables.iter().map(|table| table.cells.clone()).collect();
    let date = settings.valuation_date.filter(|_| declared.is_dated);
    data.valuation_date = date.map(|date| 10_000 * date.year().unsigned_abs() + 100 * date.month() + date.day());
    if declared.is_dated && date.is_none() {
        return Err(Error::at(place, "the model reads valuation_date; give it at the top of the run file"));
    }
    let values =
        declared.assumptions.iter().zip(&data.assumptions).map(|(own, value)| (own.name.clone(), json!(value)));
    let assumptions = values.collect();
    let product = Product::new(model, data.clone()).map_err(|error| Error::at(place, error))?;
    data.texts = Some(product.texts().to_vec());
    let cut = |at: usize, cells| {
        let mut data = data.clone();
        data.tables[at] = cells;
        Product::new(Model::new(files.clone()).ok()?, data).ok()
    };
    let cuts =
        tables.into_iter().enumerate().flat_map(|(at, table)| table.cut_short.into_iter().map(move |own| (at, own)));
    let cut_short = cuts.filter_map(|(at, (ending, cells))| Some((ending, cut(at, cells)?))).collect();
    Ok(Resolved { product, assumptions, cut_short })
}

fn source(path: &str, inputs: &Inputs) -> Result<SourceFile> {
    inputs.parse(path, |name, bytes, _| {
        // Even in UTF-16 such a file is beyond the limit, and need not be decoded to show it.
        if bytes.len() > 2 * modelpoint_formula::SOURCE_BYTES + 2 {
            let (found, most) = (bytes.len(), modelpoint_formula::SOURCE_BYTES);
            return Err(Error::at(name, format!("the model has {found} bytes, and may have {most}")));
        }
        let text = modelpoint_tables::decode_text(bytes).map_err(|cause| Error::at(name, cause))?;
        Ok(SourceFile { name: path.to_owned(), text })
    })
}
