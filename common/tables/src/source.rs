//! One table in one file.

use crate::formats::{self, Body, Opened};
use crate::totals_row::is_totals_row;
use crate::view::{Needs, Rows, Rule, View};
use crate::{Chunk, Column, Error, Faults, OpenFile, Origin, ReadOptions, Result, header};
use bytes::Bytes;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The most cells of a Parquet file that are decoded at once, unless one row group has more.
const CELLS_AT_ONCE: usize = 1 << 22;

/// What passes over whole columns have found, by the question and the column.
pub(crate) type Findings = BTreeMap<(String, usize), i64>;

/// Gives the sum of [`Source::date_votes`] over the blocks of a column.
pub(crate) type Voter = dyn Fn(usize) -> Result<i64> + Send + Sync;

/// A table whose header is known and whose rows are decoded on demand.
///
/// It keeps the file's bytes, or else fails once the file changes, so every scan sees what was hashed.
pub struct Source {
    origin: Arc<Origin>,
    pub(crate) body: Arc<dyn Body>,
    /// Of any part, where columns are stored apart.
    pub(crate) most_columnar_rows: Option<usize>,
    notes: Vec<String>,
    pub(crate) view: View,
    findings: Mutex<Findings>,
    pub(crate) voter: Option<Box<Voter>>,
}

impl Source {
    /// Opens a local file. Its content, not its name, tells the format.
    pub fn open(path: &Path, options: &ReadOptions) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(|cause| Error::file(path.display(), cause))?;
        Self::from_bytes(&path.display().to_string(), bytes.into(), options)
    }

    /// Opens a file's content. `name` is for messages.
    pub fn from_bytes(name: &str, bytes: Bytes, options: &ReadOptions) -> Result<Self> {
        Self::new(formats::open(name, bytes, options).map_err(|cause| Error::file(name, cause))?)
    }

    /// The same for a file that is too large to hold.
    #[doc(hidden)]
    pub fn from_file(name: &str, file: Arc<OpenFile>, options: &ReadOptions) -> Result<Self> {
        Self::new(formats::open_file(name, file, options).map_err(|cause| Error::file(name, cause))?)
    }

    pub(crate) fn of(origin: Origin, body: Arc<dyn Body>, notes: Vec<String>) -> Self {
        let most_columnar_rows = (0..body.parts()).filter_map(|part| body.columnar_rows(part)).max();
        let (view, findings, voter) = Default::default();
        Self { origin: Arc::new(origin), body, most_columnar_rows, notes, view, findings, voter }
    }

    fn new(Opened { origin, body, notes }: Opened) -> Result<Self> {
        let mut source = Self::of(origin, body.into(), notes);
        if let Some(line) = source.totals_row()? {
            Arc::get_mut(&mut source.body).expect("it is not shared yet").drop_last_row();
            let unit = source.origin.format.line_word();
            source.notes.push(format!("{unit} {line} is a totals row, and is left out"));
        }
        Ok(source)
    }

    /// Opens some rows, counted from 0, of a Parquet file of `size` bytes. `fetch` gets the bytes
    /// that a scan needs, and no others.
    pub fn parquet_rows(
        size: u64,
        fetch: impl Fn(Range<u64>) -> std::io::Result<Bytes> + Send + Sync + 'static,
        rows: Range<u64>,
    ) -> Result<Self> {
        let opened = formats::parquet::open_rows("the file", size, Box::new(fetch), rows, &ReadOptions::default());
        let Opened { origin, body, notes } = opened.map_err(|cause| Error::file("the file", cause))?;
        Ok(Self::of(origin, body.into(), notes))
    }

    /// The file's own table, without what was added to it.
    #[doc(hidden)]
    pub fn bare(&self) -> Self {
        let origin = Origin { columns: self.origin.own_columns().to_vec(), ..Origin::clone(&self.origin) };
        Self::of(origin, self.body.clone(), Vec::new())
    }

    pub(crate) fn findings(&self) -> MutexGuard<'_, Findings> {
        self.findings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The answer to a question that takes a pass over a column. It is found once, and is part of the table's sketch.
    #[doc(hidden)]
    pub fn once(&self, question: &str, column: usize, find: impl FnOnce() -> Result<i64>) -> Result<i64> {
        let key = (question.to_owned(), column);
        let known = self.findings().get(&key).copied();
        known.map_or_else(|| find().inspect(|&found| _ = self.findings().insert(key, found)), Ok)
    }

    /// The file's name, format, header and decimal mark.
    pub fn origin(&self) -> &Arc<Origin> {
        &self.origin
    }

    /// Adds a column that has `text` in every row, followed by the row's line if `numbered`.
    pub fn add_column(&mut self, name: &str, text: String, numbered: bool) {
        let cell = move |line: u64| if numbered { format!("{text}{line}") } else { text.clone() };
        let cells = move |chunk: &Chunk| Column::of_texts((0..chunk.rows()).map(|row| cell(chunk.line(row))));
        Arc::make_mut(&mut self.origin).columns.push(name.to_owned());
        self.view.added.push(Rule { reads: Vec::new(), apply: Box::new(cells) });
    }

    /// Adds a column that is worked out from those that it `reads`. It hides any other of its name.
    #[doc(hidden)]
    pub fn derive(&mut self, name: &str, reads: Vec<usize>, cells: impl Fn(&Chunk) -> Column + Send + Sync + 'static) {
        let column = self.origin.columns.len();
        Arc::make_mut(&mut self.origin).columns.push(name.to_owned());
        self.view.added.push(Rule { reads, apply: Box::new(cells) });
        self.view.derived.push(column);
        self.alias(name, column);
    }

    /// Makes a column answer to a further name.
    #[doc(hidden)]
    pub fn alias(&mut self, name: &str, column: usize) {
        self.view.aliases.push((name.to_owned(), column));
    }

    /// The column that was given this name by [`Self::alias`] or [`Self::derive`].
    #[doc(hidden)]
    pub fn aliased(&self, name: &str) -> Option<usize> {
        self.view.alias(name)
    }

    /// From now on, a scan sees only the rows that pass a test, and those with faults.
    #[doc(hidden)]
    pub fn keep(&mut self, reads: Vec<usize>, test: impl Fn(&Chunk) -> Vec<bool> + Send + Sync + 'static) {
        self.view.filter = Some(Rule { reads, apply: Box::new(test) });
    }

    /// Whether [`Self::derive`] made the column.
    #[doc(hidden)]
    pub fn is_derived(&self, column: usize) -> bool {
        self.view.derived.contains(&column)
    }

    /// The file's own columns that a scan of `columns` does not read.
    #[doc(hidden)]
    pub fn unread(&self, columns: &[usize]) -> Vec<usize> {
        let read = self.view.needs(columns, self.origin.columns.len(), Rows::Kept).all;
        (0..self.origin.own).filter(|&column| !read[column]).collect()
    }

    /// What was detected or passed over, in words.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// A fault of this file as a whole.
    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::file(&self.origin.name, cause)
    }

    /// The position of a column, if there is one of this name, give or take case and punctuation.
    pub fn find(&self, name: &str) -> Result<Option<usize>> {
        if let Some(column) = self.view.alias(name) {
            return Ok(Some(column));
        }
        match header::matches(&self.origin.columns, name)[..] {
            [] => Ok((0..self.origin.captions.len())
                .find(|&at| header::loose(&self.origin.title(at)) == header::loose(name))),
            [column] => Ok(Some(column)),
            [first, second, ..] => {
                Err(self.error(format!("columns {} and {} both answer to {name:?}; rename one", first + 1, second + 1)))
            }
        }
    }

    /// The position of the first of these columns that the table has.
    pub fn find_any(&self, names: &[&str]) -> Result<Option<usize>> {
        names.iter().find_map(|name| self.find(name).transpose()).transpose()
    }

    /// The position of a column that must be there.
    pub fn require(&self, name: &str) -> Result<usize> {
        self.find(name)?.ok_or_else(|| self.error(self.missing(name)))
    }

    /// Says that there is no such column, and what there is.
    pub fn missing(&self, name: &str) -> String {
        const SHOWN: usize = 20;
        let columns = &self.origin.columns;
        let shown: Vec<_> = columns.iter().take(SHOWN).map(|column| format!("{column:.40}")).collect();
        let rest = if columns.len() > SHOWN { ", ..." } else { "" };
        let guess = header::nearest(name, columns.iter().map(String::as_str));
        let guess = guess.map_or(String::new(), |guess| format!(" The nearest is {guess:?}."));
        format!("there is no column {name:?}.{guess} The header has: {}{rest}.", shown.join(", "))
    }

    /// Decodes `columns` in parallel and maps each chunk. Results and faults come in file order.
    pub fn scan<T: Send>(&self, columns: &[usize], map: impl Fn(&Chunk) -> T + Sync) -> Result<(Vec<T>, Faults)> {
        let mut results = Vec::new();
        let faults = self.scan_in_waves(columns, map, |wave| results.extend(wave))?;
        Ok((results, faults))
    }

    /// The same, but `take` gets the results a few at a time, so that they need not all be held.
    pub fn scan_in_waves<T: Send>(
        &self,
        columns: &[usize],
        map: impl Fn(&Chunk) -> T + Sync,
        mut take: impl FnMut(Vec<T>),
    ) -> Result<Faults> {
        let needs = self.view.needs(columns, self.origin.columns.len(), Rows::Kept);
        let part = |part| {
            let chunks = self.part(part, &needs, Rows::Kept)?.into_par_iter();
            Ok(chunks.map(|chunk| (map(&chunk), chunk.into_faults())).collect())
        };
        let (mut faults, threads) = (Faults::default(), rayon::current_num_threads());
        let fitting = self.columns_at_once() / needs.all.iter().filter(|&&is_needed| is_needed).count().max(1);
        let wave = fitting.clamp(1, 3 * threads);
        for first in (0..self.body.parts()).step_by(wave) {
            let parts = (first..self.body.parts().min(first + wave)).into_par_iter().map(part);
            let mut results = Vec::new();
            for part in parts.collect::<Vec<Result<Vec<_>>>>() {
                for (result, found) in part? {
                    results.push(result);
                    faults.merge(found);
                }
            }
            take(results);
        }
        Ok(faults)
    }

    pub(crate) fn part(&self, part: usize, needs: &Needs, rows: Rows) -> Result<Vec<Chunk>> {
        let chunks = self.body.read(&self.origin, part, &needs.all[..self.origin.own]);
        let chunks = chunks.map_err(|cause| self.error(cause))?.into_par_iter();
        Ok(chunks.map(|chunk| self.view.apply(chunk, needs, rows)).collect())
    }

    /// How many columns a scan should ask for, to keep its memory bounded. Text costs the same however many.
    #[doc(hidden)]
    pub fn columns_at_once(&self) -> usize {
        self.most_columnar_rows.map_or(usize::MAX, |rows| (CELLS_AT_ONCE / rows.max(1)).max(1))
    }

    /// Maps some of the first rows. Their faults count for nothing.
    #[doc(hidden)]
    pub fn peek<T>(&self, columns: &[usize], map: impl Fn(&Chunk) -> T) -> Result<Option<T>> {
        let needs = self.view.needs(columns, self.origin.columns.len(), Rows::Kept);
        let first = (self.body.parts() > 0).then(|| self.body.peek(&self.origin, &needs.all[..self.origin.own]));
        let first = first.transpose().map_err(|cause| self.error(cause))?.into_iter().flatten().next();
        Ok(first.map(|chunk| map(&self.view.apply(chunk, &needs, Rows::Kept))))
    }

    /// The positions of all columns.
    pub fn all_columns(&self) -> Vec<usize> {
        (0..self.origin.columns.len()).collect()
    }

    /// Reads the whole table into one list, and fails on any fault.
    pub fn read<T: Send>(&self, map: impl Fn(&Chunk) -> Vec<T> + Sync) -> Result<Vec<T>> {
        let (parts, faults) = self.scan(&self.all_columns(), map)?;
        faults.into_result()?;
        Ok(parts.into_iter().flatten().collect())
    }

    /// The line of the last row, if it is a totals row.
    fn totals_row(&self) -> Result<Option<u64>> {
        let Some((line, [above, last])) = self.body.last_rows() else { return Ok(None) };
        let sums = |columns: &[usize]| {
            // A ragged row may have cells beyond the header.
            let columns = &columns[..columns.partition_point(|&column| column < self.origin.columns.len())];
            let (parts, _) =
                self.scan(columns, |chunk| columns.iter().map(|&column| chunk.sum(column)).collect::<Vec<_>>())?;
            Ok((0..columns.len()).map(|at| parts.iter().map(|sums| sums[at]).sum()).collect())
        };
        Ok(is_totals_row(&above, &last, self.origin.decimal, sums)?.then_some(line))
    }
}
