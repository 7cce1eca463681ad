//! The files of results, before they are joined.

use crate::Result;
use crate::error::all;
use crate::inputs::files::Inputs;
use crate::inputs::portfolio::row_of;
use crate::settings::{ResultSettings, Settings, Use};
use modelpoint_reading::files::{Addition, Draft, Table};
use modelpoint_reading::join::Matching;
use modelpoint_reading::portfolio::{Columns, File, Ids, Survey};
use modelpoint_reading::{Id, Reading};
use modelpoint_tables::{Faults, Source};
use rayon::prelude::*;
use std::sync::Arc;

/// Of one file.
pub(super) const MOST_METRICS: usize = 4000;

/// The usual names of a long file's column of times.
pub(super) const TIMES: [&str; 5] = ["time", "t", "period", "year", "month"];

/// By set.
#[derive(Default)]
pub(crate) struct ResultFiles(pub(super) Vec<Vec<ResultFile>>);

pub(super) struct ResultFile {
    pub source: Arc<Source>,
    pub table: Id<Table>,
    /// The column of ids, or why it has none.
    pub id: Result<usize>,
}

impl ResultFiles {
    /// Opens the files of every set.
    pub fn open(settings: &Settings, inputs: &Inputs) -> Result<Vec<Vec<Draft>>> {
        let open = |set: &ResultSettings| {
            let id = set.id.as_ref().unwrap_or(&settings.portfolio.id);
            let expected: Vec<&str> =
                id.0.iter().chain(&set.time).chain(set.columns.iter().flatten()).map(String::as_str).collect();
            all(set.files.par_iter().map(|file| inputs.shared_table(file, &expected)).collect::<Vec<_>>())
        };
        all(settings.results.par_iter().map(open).collect::<Vec<_>>())
    }

    /// About how many metrics are fitted, from the headers alone.
    pub fn fitted_width(settings: &Settings, drafts: &[Vec<Draft>]) -> usize {
        const PERIODS: usize = 200;
        let of_file = |set: &ResultSettings, source: &Source| {
            let columns = set.columns.as_ref().map_or(source.origin().columns.len(), Vec::len);
            let is_long = set.time.is_some() || source.find_any(&TIMES).is_ok_and(|found| found.is_some());
            (columns * if is_long { PERIODS } else { 1 }).min(MOST_METRICS)
        };
        let fitted = settings.results.iter().zip(drafts).filter(|(set, _)| set.purpose == Use::Calibrate);
        fitted.flat_map(|(set, own)| own.iter().map(move |draft| of_file(set, &draft.source))).sum()
    }

    /// Adds them to the plan of a reading whose portfolio has these `id_names`.
    pub fn new(settings: &Settings, drafts: Vec<Vec<Draft>>, reading: &Reading, id_names: &[String]) -> Self {
        let file = |set: &ResultSettings, mut draft: Draft| {
            let names = set.id.as_ref().map_or(id_names, |id| &id.0);
            let id = match names.len() == id_names.len() {
                true => draft.add(Addition::Id(names.to_vec())).map(Option::unwrap_or_default).map_err(Into::into),
                false => Err(draft.source.error("its id must have as many columns as the portfolio's").into()),
            };
            let (source, table) = draft.finish();
            ResultFile { source, table: reading.add(table), id }
        };
        let of_set = |(set, own): (_, Vec<Draft>)| own.into_iter().map(|draft| file(set, draft)).collect();
        Self(settings.results.iter().zip(drafts).map(of_set).collect())
    }

    /// A fault for each of some policies that a file has no row for.
    pub fn absent(&self, policies: &Ids) -> Result<Faults> {
        let (reading, mut faults) = (&policies.reading, Faults::default());
        // A file that lacks the id is told of when it is joined.
        for file in self.0.iter().flatten().filter(|file| file.id.is_ok()) {
            let ids = file.ids(reading)?;
            let (matching, matched) = Matching::run(policies, None, &ids)?;
            let lacking = matched.lacking.into_iter().map(|row| row_of(policies, row));
            faults.merge(file.lacking(policies, lacking.collect())?);
            reading.forget(matching);
            reading.forget(ids.survey);
        }
        Ok(faults)
    }
}

impl ResultFile {
    /// Has its ids read.
    pub fn ids(&self, reading: &Arc<Reading>) -> Result<Ids> {
        let columns = Columns { id: self.id.clone()?, ..Columns::default() };
        let file = File { table: self.table, blocks: self.source.blocks(), columns, skipped: Vec::new() };
        Ok(Ids::read(reading, Survey { files: vec![file], rules: None })?.0)
    }

    /// The faults of some of the portfolio's rows, which it has nothing for.
    pub fn lacking(&self, policies: &Ids, rows: Vec<usize>) -> Result<Faults> {
        let name = &self.source.origin().name;
        id_faults(policies, rows, "has no results", |id| format!("policy \"{id}\" has no results in {name}"))
    }
}

/// A fault of one kind for the id of each of some rows.
pub(super) fn id_faults(
    ids: &Ids,
    mut rows: Vec<usize>,
    kind: &'static str,
    words: impl Fn(&str) -> String,
) -> Result<Faults> {
    let mut faults = Faults::default();
    rows.sort_unstable();
    ids.visit(&rows, |_, keys| {
        (0..keys.rows()).for_each(|row| keys.fault(&mut faults, row, kind, || words(&keys.get(row).to_string())));
    })?;
    Ok(faults)
}
