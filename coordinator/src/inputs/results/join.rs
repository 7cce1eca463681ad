//! Reads the files of each result set against the portfolio.

use super::columns::numeric_columns;
use super::files::{MOST_METRICS, ResultFile, ResultFiles, TIMES, id_faults};
use super::imported::Imported;
use crate::error::all;
use crate::inputs::files::Inputs;
use crate::inputs::portfolio::{ByShard, Portfolio, repeats, row_of};
use crate::settings::{ResultSettings, Settings, Use};
use crate::{Error, Result};
use modelpoint_reading::files::{Distinct, Holdings};
use modelpoint_reading::join::{Dealing, Gathered, Gathering, Matched, Matching, Periods, Routing};
use modelpoint_reading::portfolio::Ids;
use modelpoint_reading::{Id, Reading};
use modelpoint_tables::{Faults, Key, Rows, Source, loose, quoted};
use std::collections::{HashMap, HashSet};
use std::path::Path;

/// One of `[[results]]`.
#[derive(Clone)]
pub(crate) struct ResultSet {
    pub name: String,
    pub purpose: Use,
    pub metrics: Vec<Imported>,
}

impl ResultSet {
    /// Reads every set from its opened files.
    pub fn join(settings: &Settings, files: &ResultFiles, portfolio: &Portfolio, inputs: &Inputs) -> Result<Vec<Self>> {
        let join = Join { portfolio, reading: portfolio.book.reading(), inputs };
        all(settings.results.iter().zip(&files.0).map(|(set, files)| join.set(set, files)))
    }
}

struct Join<'a> {
    portfolio: &'a Portfolio,
    reading: &'a Reading,
    inputs: &'a Inputs,
}

/// The policies of one file's rows.
struct Matches {
    ids: Ids,
    matching: Id<Matching>,
    /// Of the ids that only one side has, or that are there twice.
    faults: Faults,
    has_repeats: bool,
}

impl Join<'_> {
    fn set(&self, set: &ResultSettings, files: &[ResultFile]) -> Result<ResultSet> {
        let fault = |cause: String| Error::at(format!("results {:?}", set.name), cause);
        for name in set.columns.iter().flatten() {
            if let (Some(first), true) = (
                files.first().map(|file| &file.source),
                files.iter().all(|file| file.source.find(name).is_ok_and(|found| found.is_none())),
            ) {
                return Err(first.error(first.missing(name)).into());
            }
        }
        let (files, mut uses) = (all(files.iter().map(|file| self.file(file, set)))?, HashMap::new());
        files.iter().flatten().for_each(|metric| *uses.entry(metric.name.clone()).or_insert(0) += 1);
        let (mut metrics, mut names) = (Vec::new(), HashSet::new());
        for (file, own) in set.files.iter().zip(files) {
            for mut metric in own {
                // Two files of cash flows both have a column for year 1.
                if uses[&metric.name] > 1 {
                    metric.name =
                        format!("{}:{}", Path::new(&file.path).file_stem().unwrap_or_default().display(), metric.name);
                }
                if !names.insert(metric.name.clone()) {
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

    fn file(&self, file: &ResultFile, set: &ResultSettings) -> Result<Vec<Imported>> {
        let (source, mut matches) = (&file.source, self.matches(file)?);
        // Ids that repeat beside a column of times make a file long.
        let time = match &set.time {
            Some(name) => Some(source.require(name)?),
            None if matches.has_repeats => source.find_any(&TIMES)?,
            None => None,
        };
        let columns = self.columns(file, set, time)?;
        let periods = time.map(|time| self.periods(file, time)).transpose()?;
        ensure_few(source, columns.len().max(1) * periods.as_ref().map_or(1, |own| own.names.len().max(1)))?;
        if matches.has_repeats && time.is_none() {
            matches.faults.merge(repeats(&matches.ids)?);
        }
        let (results, matching, cut) = (matches.ids.survey, matches.matching, self.portfolio.book.cut);
        let routing = Routing { results, matching, cut, periods }.run(self.reading)?;
        self.reading.forget(matching);
        let metrics = self.metrics(source, &columns, routing, matches);
        self.reading.forget(routing);
        self.reading.forget(results);
        metrics
    }

    fn matches(&self, file: &ResultFile) -> Result<Matches> {
        let (book, reading, ids) = (&self.portfolio.book, self.reading, file.ids(&self.portfolio.ids.reading)?);
        let (matching, Matched { lacking, strangers, has_repeats }) = Matching::run(&book.ids, Some(book.cut), &ids)?;
        let strangers = strangers.into_iter().map(|row| row_of(&ids, row)).collect();
        let words = |id: &str| format!("the id \"{id}\" is not in the portfolio");
        let (mut faults, cut) =
            (id_faults(&ids, strangers, "is not in the portfolio", words)?, reading.entry(book.cut)?);
        let places = lacking.into_iter().map(|(_, slot)| cut.place(slot as usize));
        let rows = places.map(|(shard, at)| self.portfolio.shards[shard].rows.at(at) as usize);
        faults.merge(file.lacking(&book.ids, rows.collect())?);
        Ok(Matches { ids, matching, faults, has_repeats })
    }

    fn columns(&self, file: &ResultFile, set: &ResultSettings, time: Option<usize>) -> Result<Vec<usize>> {
        let (source, id) = (&file.source, file.id.clone()?);
        let mut columns = match &set.columns {
            Some(names) => all(names.iter().map(|name| Ok(source.find(name)?)))?.into_iter().flatten().collect(),
            None => numeric_columns(source, id, self.inputs, |own| Ok(Holdings::of(self.reading, file.table, own)?))?,
        };
        columns.retain(|&column| Some(column) != time);
        let names = quoted(columns.iter().map(|&own| &source.origin().columns[own]));
        self.inputs.note(&source.origin().name, format!("metrics: {names}"));
        self.inputs.note_unread(source, &[&columns, time.as_slice(), &[id]].concat(), "ignored columns");
        Ok(columns)
    }

    fn periods(&self, file: &ResultFile, column: usize) -> Result<Periods> {
        let mut names = Distinct::of(self.reading, file.table, Rows::Kept, column, MOST_METRICS)?;
        names.sort_by(|a, b| Key::parse(a).cmp(&Key::parse(b)));
        Ok(Periods { column, names })
    }

    /// Reads some columns at a time. After a fault, the rest are only checked.
    fn metrics(
        &self,
        source: &Source,
        columns: &[usize],
        routing: Id<Routing>,
        mut matches: Matches,
    ) -> Result<Vec<Imported>> {
        let (book, periods) = (&self.portfolio.book, self.reading.entry(routing)?.periods.clone());
        let (mut metrics, mut faults) = (Vec::new(), Faults::default());
        for (at, band) in columns.chunks(source.columns_at_once()).enumerate() {
            let dealing = self.reading.add(Dealing { routing, columns: band.to_vec() });
            Dealing::run(self.reading, dealing)?.into_iter().for_each(|own| faults.merge(own.of(source.origin())));
            // Only gathering shows a time that a policy has twice.
            let times = periods.as_ref().filter(|_| at == 0);
            if times.is_some() || faults.is_empty() && matches.faults.is_empty() {
                let gathering = self.reading.add(Gathering { dealing, converts: book.converts });
                let shards = Gathering::run(self.reading, gathering)?;
                matches
                    .faults
                    .merge(times.map_or(Ok(Faults::default()), |own| repeated_times(&matches.ids, &shards, own))?);
                let names = band.iter().flat_map(|&own| metric_names(&source.origin().columns[own], periods.as_ref()));
                metrics.extend(names.enumerate().map(|(at, name)| Imported {
                    name,
                    values: ByShard::new(book, Gathering::metric(gathering, at)),
                    sample: shards.iter().flat_map(|own| &own.samples[at]).copied().collect(),
                    by_shard: shards.iter().map(|own| own.sums[at]).collect(),
                }));
            }
            self.reading.forget(dealing);
        }
        faults.merge(matches.faults);
        Ok(faults.into_result().map(|()| metrics)?)
    }
}

/// A fault for each time that a policy has twice.
fn repeated_times(ids: &Ids, shards: &[Gathered], periods: &Periods) -> Result<Faults> {
    let repeats = || shards.iter().flat_map(|own| &own.repeats);
    let first = repeats().min().map_or("", |&(_, period)| &periods.names[period]);
    let rows = repeats().map(|&(row, _)| row_of(ids, row)).collect();
    id_faults(ids, rows, "is repeated", |id| format!("the id \"{id}\" has time {first} twice"))
}

fn ensure_few(source: &Source, metrics: usize) -> Result<()> {
    let fault = format!("its columns and times make more than {MOST_METRICS} metrics, which is the limit");
    if metrics > MOST_METRICS { Err(source.error(fault).into()) } else { Ok(()) }
}

/// The name of a column's metric for each period. A wide file has none.
fn metric_names(column: &str, periods: Option<&Periods>) -> Vec<String> {
    match periods.map(|own| &own.names) {
        None => vec![column.to_owned()],
        Some(times) if loose(column) == "value" => times.clone(),
        Some(times) => times.iter().map(|time| format!("{column}:{time}")).collect(),
    }
}
