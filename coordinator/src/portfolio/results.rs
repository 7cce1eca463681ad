//! Per-policy results from another system, joined to the portfolio by id.

use super::Portfolio;
use super::set_aside::SetAside;
use crate::error::all;
use crate::inputs::Inputs;
use crate::settings::{ResultSettings, Settings, Use};
use crate::{Error, Result};
use foldhash::HashMap;
use modelpoint_portfolio::bounded_numbers;
use modelpoint_tables::{Faults, Key, Keys, Source};
use rayon::prelude::*;
use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

/// Of one file.
const MOST_METRICS: usize = 4000;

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
        let join = Join {
            ids: &portfolio.ids,
            set_aside: &portfolio.set_aside,
            rows: portfolio.ids.iter().zip(0..).collect(),
        };
        let set = |(set, sources): (&ResultSettings, Vec<Source>)| join.set(set, &sources, &portfolio.id_name);
        all(settings.results.par_iter().zip(sources).map(set).collect::<Vec<_>>())
    }
}

struct Join<'a> {
    ids: &'a Keys,
    set_aside: &'a SetAside,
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
        let files = all(sources.iter().map(|source| self.file(source, set, id)))?;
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

    fn file(&self, source: &Source, set: &ResultSettings, id: &str) -> Result<Vec<Imported>> {
        let id = source.require(set.id.as_deref().unwrap_or(id))?;
        let keys = |column: usize| {
            Ok::<Keys, Error>(source.scan(&[column], |chunk| chunk.keys(column))?.0.into_iter().collect())
        };
        let (ids, mut faults) = (keys(id)?, Faults::default());
        let repeats = ids.repeats();
        // Ids that repeat beside a column of times make a file long.
        let time = match &set.time {
            Some(name) => Some(source.require(name)?),
            None if repeats.is_empty() => None,
            None => source.find_any(&["time", "t", "period", "year", "month"])?,
        };
        let mut columns = match &set.columns {
            Some(names) => all(names.iter().map(|name| Ok(source.find(name)?)))?.into_iter().flatten().collect(),
            None => numeric_columns(source, id)?,
        };
        columns.retain(|&column| Some(column) != time);
        let (values, found) = source.scan(&columns, |chunk| {
            columns.iter().map(|&column| bounded_numbers(chunk, column, true)).collect::<Vec<_>>()
        })?;
        faults.merge(found);
        let places = self.places(source, &ids, &mut faults);
        let times = time.map(keys).transpose()?;
        let periods: Vec<Key> = times.iter().flat_map(Keys::iter).collect::<BTreeSet<_>>().into_iter().collect();
        if periods.len() * columns.len() > MOST_METRICS {
            return Err(source
                .error(format!("its times and columns make more than {MOST_METRICS} metrics, which is the limit"))
                .into());
        }
        let period =
            |row: usize| times.as_ref().map_or(0, |times| periods.partition_point(|&other| other < times.get(row)));
        match &times {
            None => faults.merge(repeats),
            Some(times) => {
                let mut seen = vec![false; periods.len() * self.ids.rows()];
                for (row, place) in places.iter().enumerate().filter_map(|(row, place)| Some((row, (*place)?))) {
                    if std::mem::replace(&mut seen[period(row) * self.ids.rows() + place as usize], true) {
                        ids.fault(&mut faults, row, "is repeated", || {
                            format!("the id \"{}\" has time {} twice", ids.get(row), times.get(row))
                        });
                    }
                }
            }
        }
        faults.into_result()?;
        let metrics = |(at, &column): (usize, &usize)| {
            // A time that a policy lacks is one after its run-off.
            let mut ordered = vec![vec![0.0; self.ids.rows()]; periods.len().max(1)];
            for (row, (place, &value)) in places.iter().zip(values.iter().flat_map(|chunk| &chunk[at])).enumerate() {
                place.inspect(|&place| ordered[period(row)][place as usize] = value);
            }
            let own = &source.origin().columns[column];
            let name = |period: usize| match periods.get(period) {
                Some(time) if modelpoint_tables::loose(own) == "value" => time.to_string(),
                Some(time) => format!("{own}:{time}"),
                None => own.clone(),
            };
            ordered
                .into_iter()
                .enumerate()
                .map(|(period, values)| Imported { name: name(period), values: values.into() })
                .collect::<Vec<_>>()
        };
        Ok(columns.iter().enumerate().flat_map(metrics).collect())
    }

    /// The portfolio's row for each key. An id that only one side has is a fault, unless its row was set aside.
    fn places(&self, source: &Source, keys: &Keys, faults: &mut Faults) -> Vec<Option<u32>> {
        let mut found = vec![false; self.ids.rows()];
        let place = |(row, key): (usize, Key)| {
            let place = self.rows.get(&key).copied().inspect(|&place| found[place as usize] = true);
            if place.is_none() && !self.set_aside.has_id(key) {
                keys.fault(faults, row, "is not in the portfolio", || {
                    format!("the id \"{key}\" is not in the portfolio")
                });
            }
            place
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
