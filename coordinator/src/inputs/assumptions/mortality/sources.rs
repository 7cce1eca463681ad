//! Which files hold a product's mortality: one, one for each sex, or some for each value of a column.

use super::doubts::{Ending, examine};
use super::{columns, plain, xtbml};
use crate::error::{all, both};
use crate::inputs::files::{Inputs, distinct, open_table};
use crate::settings::{FileRef, parse};
use crate::{Error, Result};
use modelpoint_actuarial::Mortality;
use modelpoint_portfolio::{Classes, Code};
use modelpoint_tables::{Described, Xtbml, decode_text};
use serde::Deserialize;
use serde_json::{Map, Value, json};

/// A policy holds its position among a product's tables in 15 bits.
const MOST_TABLES: usize = 32_000;

pub(crate) struct Resolved {
    pub mortality: Mortality,
    pub classes: Option<Classes>,
    /// By table: how it ends, if that is too soon.
    pub endings: Vec<Option<Ending>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct BySex {
    male: FileRef,
    female: FileRef,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ByClass {
    by: String,
    tables: Map<String, Value>,
}

pub(crate) fn resolve(mut written: Value, place: &str, inputs: &Inputs) -> Result<Resolved> {
    let Some(by) = written.as_object_mut().and_then(|keys| keys.shift_remove("by")) else {
        return of_class(written, place, inputs);
    };
    if written.get("path").is_some() {
        written = json!({ "tables": stacked(parse(written, place)?, &parse::<String>(by.clone(), place)?, inputs)? });
    }
    written["by"] = by;
    let ByClass { by, tables } = parse(written, place)?;
    let parts =
        all(tables.iter().map(|(value, own)| of_class(own.clone(), &format!("{place}.tables.{value}"), inputs)))?;
    let sexes = parts.iter().flat_map(|part| [(part, 0), (part, 1)]);
    let classes = Some(Classes { column: by, values: tables.keys().cloned().collect() });
    Ok(Resolved { classes, ..joined(&sexes.collect::<Vec<_>>(), place)? })
}

/// The rows of each class in a file that has them all.
fn stacked(file: FileRef, by: &str, inputs: &Inputs) -> Result<Map<String, Value>> {
    let source =
        inputs.parse(&file.path, |name, bytes, notes| open_table(name, bytes, notes, &file, columns::KNOWN))?;
    let advice = "For a file or a column for each value, write { by = \"...\", tables = { VALUE = FILE, ... } }.";
    let of_class = |value: String| {
        let mut file = file.clone();
        file.rows.insert(by.into(), Code::Text(value.clone()));
        (value, json!(file))
    };
    Ok(distinct(&source, source.require(by).map_err(|error| error.adding(advice))?)?
        .into_iter()
        .map(of_class)
        .collect())
}

fn of_class(written: Value, place: &str, inputs: &Inputs) -> Result<Resolved> {
    if !written.is_object() || written.get("path").is_some() {
        return read(&parse(written, place)?, inputs);
    }
    let BySex { male, female } = parse(written, place)?;
    let (men, women) = both(read(&male, inputs), read(&female, inputs))?;
    joined(&[(&men, 0), (&women, 1)], place)
}

/// The tables of one sex from each part, end to end.
fn joined(parts: &[(&Resolved, usize)], place: &str) -> Result<Resolved> {
    let generations = parts.first().ok_or_else(|| Error::at(place, "it names no table"))?.0.mortality.generations;
    if parts.iter().any(|(part, _)| part.mortality.generations != generations) {
        return Err(Error::at(place, "its files must cover the same years of birth"));
    }
    let each = generations.map_or(1, |own| own.count());
    if parts.len() * each > MOST_TABLES {
        return Err(Error::at(place, format!("a product has at most {MOST_TABLES} tables")));
    }
    let places = parts
        .iter()
        .flat_map(|&(part, sex)| (0..each).map(move |at| (part, part.mortality.table_like(at as i32, sex) as usize)));
    let (tables, endings) =
        places.map(|(part, at)| (part.mortality.tables[at].clone(), part.endings[at].clone())).unzip();
    Ok(Resolved { mortality: Mortality { tables, generations }, classes: None, endings })
}

fn read(file: &FileRef, inputs: &Inputs) -> Result<Resolved> {
    inputs.parse(&file.path, |name, bytes, notes| {
        let fault = |cause: String| Error::at(name, cause);
        let mortality = if Xtbml::is_xml(&bytes) || Described::is_csv(&bytes) {
            let parse = if Xtbml::is_xml(&bytes) { Described::from_xml } else { Described::from_csv };
            let table = decode_text(bytes).and_then(|text| xtbml::convert(&parse(&text)?, file, notes));
            Mortality { tables: vec![table.map_err(fault)?], generations: None }
        } else {
            file.ensure_only(&["unit", "select_by"]).map_err(fault)?;
            plain::read(&open_table(name, bytes, notes, file, columns::KNOWN)?, file, inputs)?
        };
        Ok(Resolved { endings: examine(&mortality, name, inputs), mortality, classes: None })
    })
}
