//! A product's `mortality`: one file, or one for each sex.

use super::{life_tables, select_table};
use crate::error::both;
use crate::inputs::Inputs;
use crate::settings::{FileRef, parse};
use crate::{Error, Result};
use modelpoint_actuarial::{Generations, Mortality};
use modelpoint_tables::{Xtbml, decode_text};
use serde::Deserialize;
use serde_json::Value;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct BySex {
    male: FileRef,
    female: FileRef,
}

pub(super) fn resolve(written: Value, place: &str, inputs: &Inputs) -> Result<Mortality> {
    if !written.is_object() || written.get("path").is_some() {
        return read(&parse(written, place)?, inputs);
    }
    let BySex { male, female } = parse(written, place)?;
    let (men, women) = both(read(&male, inputs), read(&female, inputs))?;
    if men.generations != women.generations {
        return Err(Error::at(place, "the two files must cover the same years of birth"));
    }
    let of_sex = |mortality: Mortality, sex: usize| {
        let each = mortality.generations.map_or(1, Generations::count);
        mortality.tables[if mortality.by_sex() { sex * each } else { 0 }..][..each].to_vec()
    };
    Ok(Mortality { generations: men.generations, tables: [of_sex(men, 0), of_sex(women, 1)].concat() })
}

fn read(file: &FileRef, inputs: &Inputs) -> Result<Mortality> {
    inputs.parse(&file.path, |name, bytes, notes| {
        if !Xtbml::is_xml(&bytes) {
            return life_tables::read(
                &crate::inputs::open(name, bytes, notes, file, life_tables::EXPECTED)?,
                file.year,
            );
        }
        let document = decode_text(bytes).and_then(|text| Xtbml::parse(&text));
        let table =
            document.and_then(|document| select_table::convert(&document)).map_err(|cause| Error::at(name, cause))?;
        notes.push("XTbML".into());
        Ok(Mortality { tables: vec![table], generations: None })
    })
}
