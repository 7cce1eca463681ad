//! A file of economic scenarios.

use super::economy::MOST_PATHS;
use super::keyed::{interest_rates, require_any};
use crate::Result;
use crate::inputs::Inputs;
use crate::settings::FileRef;
use modelpoint_actuarial::Economy;
use modelpoint_tables::{Faults, Key, Keys, Source};
use ndarray::Array2;
use std::collections::HashMap;

const SCENARIO: &[&str] = &["scenario", "trial", "scen", "path", "simulation"];
const TIME: &[&str] = &["year", "time", "timestep", "month", "t"];

/// The scenarios' names, and their rates.
pub(super) fn read(file: &FileRef, inputs: &Inputs) -> Result<(Vec<String>, Economy)> {
    let source = inputs.table(file, &[SCENARIO, TIME].concat())?;
    let (names, rates) = long(&source)?;
    Ok((names, Economy::from_scenarios(rates).map_err(|cause| source.error(cause))?))
}

/// One row for each scenario and year, in any order.
fn long(source: &Source) -> Result<(Vec<String>, Array2<f64>)> {
    let (scenario, time, series) =
        (require_any(source, SCENARIO)?, require_any(source, TIME)?, source.require("rate")?);
    let (chunks, mut faults) = source.scan(&[scenario, time, series], |chunk| {
        let keys = chunk.keys(scenario);
        keys.empty_rows().into_iter().for_each(|row| chunk.fault(row, scenario, "is empty"));
        let times = chunk.integers(time, 1..=1000, "is not a year from 1 to 1,000");
        (keys, times.into_iter().zip(interest_rates(chunk, series)).collect::<Vec<_>>())
    })?;
    std::mem::take(&mut faults).into_result()?;
    let (keys, cells): (Vec<_>, Vec<_>) = chunks.into_iter().unzip();
    let keys: Keys = keys.into_iter().collect();
    let (mut places, mut paths) = (HashMap::new(), Vec::<(Key, Vec<Option<f64>>)>::new());
    for (row, (key, (time, value))) in keys.iter().zip(cells.into_iter().flatten()).enumerate() {
        let place = *places.entry(key).or_insert_with(|| {
            paths.push((key, Vec::new()));
            paths.len() - 1
        });
        let values = &mut paths[place].1;
        values.resize(values.len().max(time as usize), None);
        if values[time as usize - 1].replace(value).is_some() {
            keys.fault(&mut faults, row, "is repeated", || format!("scenario \"{key}\" has year {time} twice"));
        }
    }
    Faults::into_result(faults)?;
    if !(1..=MOST_PATHS).contains(&paths.len()) {
        return Err(source.error(format!("it has {} scenarios, and needs from 1 to 1,000,000", paths.len())).into());
    }
    let years = paths.iter().map(|(_, values)| values.len()).max().unwrap_or(0);
    let mut rates = Vec::new();
    for (key, values) in &paths {
        if let Some(gap) = (0..years).find(|&year| values.get(year).is_none_or(Option::is_none)) {
            return Err(source
                .error(format!("scenario \"{key}\" lacks year {}; each needs every year from 1 to {years}", gap + 1))
                .into());
        }
        rates.extend(values.iter().flatten());
    }
    let rates = Array2::from_shape_vec((paths.len(), years), rates).expect("every scenario has every year");
    Ok((paths.iter().map(|(key, _)| key.to_string()).collect(), rates))
}
