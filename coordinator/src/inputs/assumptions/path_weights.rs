//! What each scenario of a file counts for.

use super::scenario_file::{self, SCENARIO};
use crate::Result;
use crate::inputs::files::Inputs;
use crate::settings::EconomySettings;
use modelpoint_portfolio::bounded_numbers;
use modelpoint_tables::{Faults, Key, Source};
use std::collections::HashMap;

pub(super) const WEIGHT: &str = "weight";

/// Those of the named scenarios, with a mean of 1. Empty if the run file and the scenarios give none.
pub(super) fn read(settings: &EconomySettings, names: &[String], inputs: &Inputs) -> Result<Vec<f64>> {
    let source = match (&settings.weights, &settings.scenarios) {
        (Some(file), _) => inputs.table(file, &[SCENARIO, &[WEIGHT]].concat())?,
        (None, Some(file)) if !names.is_empty() => scenario_file::open(file, inputs)?,
        _ => return Ok(Vec::new()),
    };
    if settings.weights.is_none() && source.find(WEIGHT)?.is_none() {
        return Ok(Vec::new());
    }
    let given: HashMap<String, f64> = weights_in(&source)?.into_iter().collect();
    let weight = |name: &String| {
        given.get(&Key::parse(name).to_string()).ok_or_else(|| source.error(format!("scenario {name:?} has no weight")))
    };
    let weights = names.iter().map(weight).collect::<std::result::Result<Vec<_>, _>>()?;
    let total: f64 = weights.iter().copied().sum();
    inputs.note(
        &source.origin().name,
        format!("the scenarios are weighted; the weights add up to {total:.6}, and are scaled to 1"),
    );
    Ok(weights.into_iter().map(|weight| weight * names.len() as f64 / total).collect())
}

/// Each scenario's name and weight, in the order in which they first come. Without names, the rows are numbered.
pub(crate) fn weights_in(source: &Source) -> Result<Vec<(String, f64)>> {
    let column = source.require(WEIGHT)?;
    let is_label = |name: &String| column != 0 && !name.ends_with(|sign: char| sign.is_ascii_digit());
    let naming =
        source.find_any(SCENARIO)?.or(source.origin().columns.first().filter(|name| is_label(name)).map(|_| 0));
    let (rows, mut faults): (Vec<Vec<_>>, Faults) = source.scan(&[naming.as_slice(), &[column]].concat(), |chunk| {
        let (names, weights) = (naming.map(|naming| chunk.keys(naming)), bounded_numbers(chunk, column, false));
        (0..chunk.rows())
            .filter(|&row| weights[row] < 1e-100)
            .for_each(|row| chunk.fault(row, column, "is not above zero"));
        (0..chunk.rows())
            .map(|row| (chunk.line(row), names.as_ref().map(|names| names.get(row).to_string()), weights[row]))
            .collect()
    })?;
    let (mut weights, mut known) = (Vec::new(), HashMap::new());
    for ((line, name, weight), number) in rows.into_iter().flatten().zip(1..) {
        let name = name.unwrap_or_else(|| format!("{number}"));
        match known.insert(name.clone(), weight) {
            None => weights.push((name, weight)),
            Some(other) if other != weight => faults.add(source.origin(), line, Some(column), "differs", || {
                format!("scenario {name:?} has another weight above")
            }),
            Some(_) => {}
        }
    }
    faults.into_result()?;
    Ok(weights)
}
