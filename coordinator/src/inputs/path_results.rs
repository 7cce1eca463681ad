//! The portfolio's results on each path, from another system.

use super::files::Inputs;
use super::results::numeric_columns;
use crate::error::all;
use crate::settings::{ResultSettings, Settings, Use};
use crate::{Error, Result};
use modelpoint_portfolio::bounded_numbers;
use modelpoint_reading::files::{Holds, holds};
use modelpoint_tables::{Key, Keys, Source};
use std::collections::HashMap;

const NAMES: [&str; 5] = ["path", "scenario", "trial", "scen", "simulation"];

/// One of `[[path_results]]`.
pub(crate) struct PathResults {
    pub name: String,
    pub purpose: Use,
    pub metrics: Vec<PathMetric>,
}

#[derive(Clone)]
pub(crate) struct PathMetric {
    pub name: String,
    /// By path.
    pub values: Vec<f64>,
}

/// Takes the `names` of the economy's paths.
pub(crate) fn read_path_results(settings: &Settings, names: &[String], inputs: &Inputs) -> Result<Vec<PathResults>> {
    let of_set = |set: &ResultSettings| {
        if set.time.is_some() || set.id.as_ref().is_some_and(|id| id.0.len() != 1) {
            return Err(Error::at(
                format!("path_results {:?}", set.name),
                "a file has one row for each path, named in one column",
            ));
        }
        let expected: Vec<&str> = NAMES.into_iter().chain(set.id.iter().map(|id| id.0[0].as_str())).collect();
        let files = all(set.files.iter().map(|file| metrics(&inputs.table(file, &expected)?, set, names, inputs)))?;
        Ok(PathResults { name: set.name.clone(), purpose: set.purpose, metrics: files.concat() })
    };
    all(settings.path_results.iter().map(of_set))
}

fn metrics(source: &Source, set: &ResultSettings, names: &[String], inputs: &Inputs) -> Result<Vec<PathMetric>> {
    let id = match &set.id {
        Some(id) => source.require(&id.0[0])?,
        None => source.find_any(&NAMES)?.map_or_else(|| source.require("scenario"), Ok)?,
    };
    let columns = match &set.columns {
        Some(names) => all(names.iter().map(|name| Ok(source.require(name)?)))?,
        None => numeric_columns(source, id, inputs, |own| {
            Ok(Holds::most(own.len(), source.scan(own, |chunk| holds(chunk, own))?.0))
        })?,
    };
    if columns.is_empty() {
        return Err(source.error("it has no column of numbers besides the path").into());
    }
    let keys: Keys = source.scan(&[id], |chunk| chunk.keys(id))?.0.into_iter().collect();
    keys.repeats().into_result()?;
    let rows: HashMap<Key, usize> = keys.iter().zip(0..).collect();
    let lacking = |name: &String| source.error(format!("it has no row for the path {name:?}"));
    let rows = names.iter().map(|name| rows.get(&Key::parse(name)).copied().ok_or_else(|| lacking(name)));
    let rows = rows.collect::<std::result::Result<Vec<_>, _>>()?;
    if keys.rows() > names.len() {
        inputs
            .warnings
            .add(&source.origin().name, format!("it has {} paths, and the economy only {}", keys.rows(), names.len()));
    }
    let metric = |&column: &usize| {
        let (values, faults) = source.scan(&[column], |chunk| bounded_numbers(chunk, column, true))?;
        let values = faults.into_result().map(|()| values.concat())?;
        Ok(PathMetric {
            name: source.origin().columns[column].clone(),
            values: rows.iter().map(|&row| values[row]).collect(),
        })
    };
    all(columns.iter().map(metric))
}
