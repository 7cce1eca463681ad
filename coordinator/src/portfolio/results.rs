//! Per-policy results from another system, joined to the portfolio by id.

use super::Portfolio;
use crate::error::all;
use crate::inputs::Inputs;
use crate::settings::{ResultSettings, Settings, Use};
use crate::{Error, Result};
use foldhash::HashMap;
use modelpoint_portfolio::bounded_numbers;
use modelpoint_tables::{Faults, Key, Keys, Source};
use rayon::prelude::*;
use std::path::Path;
use std::sync::Arc;

/// One of `[[results]]`.
#[derive(Clone)]
pub(crate) struct ResultSet {
    pub name: String,
    pub purpose: Use,
    pub metrics: Vec<Imported>,
}

/// One column of results.
#[derive(Clone)]
pub(crate) struct Imported {
    pub name: String,
    /// For the whole row, in the portfolio's order.
    pub values: Arc<[f64]>,
}

impl ResultSet {
    /// Opens the files of every set.
    pub fn open(settings: &Settings, inputs: &Inputs) -> Result<Vec<Vec<Source>>> {
        let open = |set: &ResultSettings| {
            let id = set.id.as_ref().unwrap_or(&settings.portfolio.id);
            all(set.files.par_iter().map(|file| inputs.table(file, &[id])).collect::<Vec<_>>())
        };
        all(settings.results.par_iter().map(open).collect::<Vec<_>>())
    }

    /// Reads every set from its opened files.
    pub fn join(settings: &Settings, sources: Vec<Vec<Source>>, portfolio: &Portfolio) -> Result<Vec<Self>> {
        if sources.is_empty() {
            return Ok(Vec::new());
        }
        let join = Join { ids: &portfolio.ids, rows: portfolio.ids.iter().zip(0..).collect() };
        let set = |(set, sources): (&ResultSettings, Vec<Source>)| join.set(set, &sources, &settings.portfolio.id);
        all(settings.results.par_iter().zip(sources).map(set).collect::<Vec<_>>())
    }
}

struct Join<'a> {
    ids: &'a Keys,
    rows: HashMap<Key<'a>, u32>,
}

impl Join<'_> {
    fn set(&self, set: &ResultSettings, sources: &[Source], id: &str) -> Result<ResultSet> {
        let fault = |cause: String| Error::at(format!("results {:?}", set.name), cause);
        for name in set.columns.iter().flatten() {
            if let (Some(first), true) =
                (sources.first(), sources.iter().all(|source| source.find(name).is_ok_and(|found| found.is_none())))
            {
                return Err(first.error(first.missing(name)).into());
            }
        }
        let files = all(sources
            .iter()
            .map(|source| self.file(source, set.id.as_deref().unwrap_or(id), set.columns.as_deref())))?;
        let names: Vec<String> = files.iter().flatten().map(|metric| metric.name.clone()).collect();
        let mut metrics: Vec<Imported> = Vec::new();
        for (file, own) in set.files.iter().zip(files) {
            for mut metric in own {
                // Two files of cash flows both have a column for year 1.
                if names.iter().filter(|name| **name == metric.name).count() > 1 {
                    metric.name =
                        format!("{}:{}", Path::new(&file.path).file_stem().unwrap_or_default().display(), metric.name);
                }
                if metrics.iter().any(|known| known.name == metric.name) {
                    return Err(fault(format!("the metric {:?} is there twice", metric.name)));
                }
                metrics.push(metric);
            }
        }
        if metrics.is_empty() {
            return Err(fault("no file has a column of numbers besides the id".into()));
        }
        Ok(ResultSet { name: set.name.clone(), purpose: set.purpose, metrics })
    }

    fn file(&self, source: &Source, id: &str, named: Option<&[String]>) -> Result<Vec<Imported>> {
        let id = source.require(id)?;
        let columns = match named {
            Some(names) => all(names.iter().map(|name| Ok(source.find(name)?)))?.into_iter().flatten().collect(),
            None => numeric_columns(source, id)?,
        };
        let read = |chunk: &_| columns.iter().map(|&column| bounded_numbers(chunk, column, true)).collect::<Vec<_>>();
        let (chunks, mut faults) =
            source.scan(&[&columns[..], &[id]].concat(), |chunk| (chunk.keys(id), read(chunk)))?;
        let (keys, values): (Vec<_>, Vec<_>) = chunks.into_iter().unzip();
        let keys: Keys = keys.into_iter().collect();
        faults.merge(keys.repeats());
        let places = self.places(source, &keys, &mut faults);
        faults.into_result()?;
        let metric = |(at, &column): (usize, &usize)| {
            let mut ordered = vec![0.0; self.ids.rows()];
            places
                .iter()
                .zip(values.iter().flat_map(|chunk| &chunk[at]))
                .for_each(|(&row, &value)| ordered[row as usize] = value);
            Imported { name: source.origin().columns[column].clone(), values: ordered.into() }
        };
        Ok(columns.iter().enumerate().map(metric).collect())
    }

    /// The portfolio's row for each key. An id that only one side has is a fault.
    fn places(&self, source: &Source, keys: &Keys, faults: &mut Faults) -> Vec<u32> {
        let mut found = vec![false; self.ids.rows()];
        let place = |(row, key): (usize, Key)| match self.rows.get(&key) {
            Some(&place) => {
                found[place as usize] = true;
                place
            }
            None => {
                keys.fault(faults, row, "is not in the portfolio", || {
                    format!("the id \"{key}\" is not in the portfolio")
                });
                0
            }
        };
        let places = keys.iter().enumerate().map(place).collect();
        for row in (0..found.len()).filter(|&row| !found[row]) {
            let message = || format!("policy \"{}\" has no results in {}", self.ids.get(row), source.origin().name);
            self.ids.fault(faults, row, "has no results", message);
        }
        places
    }
}

/// A column with any number in it counts, so that one bad cell is a fault and drops no metric.
/// A column without a name is the row index that R and pandas write.
fn numeric_columns(source: &Source, id: usize) -> Result<Vec<usize>> {
    let mut columns = source.all_columns();
    columns.retain(|&column| column != id && !source.origin().columns[column].is_empty());
    let (chunks, _) =
        source.scan(&columns, |chunk| columns.iter().map(|&column| chunk.has_numbers(column)).collect::<Vec<_>>())?;
    Ok((0..columns.len()).filter(|&at| chunks.iter().any(|numeric| numeric[at])).map(|at| columns[at]).collect())
}
