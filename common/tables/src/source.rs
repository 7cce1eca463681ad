//! One table in one file.

use crate::formats::{self, Body, Opened};
use crate::{Chunk, Column, Error, Faults, Frame, Origin, ReadOptions, Result, header, totals_row};
use bytes::Bytes;
use rayon::prelude::*;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// A table whose header is known and whose rows are decoded on demand.
///
/// It keeps the file's bytes, so every scan sees what was hashed.
pub struct Source {
    origin: Arc<Origin>,
    body: Box<dyn Body>,
    notes: Vec<String>,
    /// For each added column: its text, and whether each row's line follows that.
    added: Vec<(String, bool)>,
}

impl Source {
    /// Opens a local file. Its content, not its name, tells the format.
    pub fn open(path: &Path, options: &ReadOptions) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(|cause| Error::file(path.display(), cause))?;
        Self::from_bytes(&path.display().to_string(), bytes.into(), options)
    }

    /// Opens a file's content. `name` is for messages.
    pub fn from_bytes(name: &str, bytes: Bytes, options: &ReadOptions) -> Result<Self> {
        let Opened { origin, body, notes } =
            formats::open(name, bytes, options).map_err(|cause| Error::file(name, cause))?;
        let mut source = Self { origin: Arc::new(origin), body, notes, added: Vec::new() };
        if let Some(line) = totals_row::find(&source)? {
            source.body.drop_last_row();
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
        Ok(Self { origin: Arc::new(origin), body, notes, added: Vec::new() })
    }

    /// The file's name, format, header and decimal mark.
    pub fn origin(&self) -> &Arc<Origin> {
        &self.origin
    }

    /// Adds a column that has `text` in every row, followed by the row's line if `numbered`.
    pub fn add_column(&mut self, name: &str, text: String, numbered: bool) {
        Arc::make_mut(&mut self.origin).columns.push(name.to_owned());
        self.added.push((text, numbered));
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
        match header::matches(&self.origin.columns, name)[..] {
            [] => Ok(None),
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
        let mut wanted = vec![false; self.origin.columns.len()];
        columns.iter().for_each(|&column| wanted[column] = true);
        let part = |part| {
            let mut chunks =
                self.body.read(&self.origin, part, &wanted[..self.origin.own]).map_err(|cause| self.error(cause))?;
            for chunk in &mut chunks {
                for (text, numbered) in &self.added {
                    let cell = |row: usize| if *numbered { format!("{text}{}", chunk.line(row)) } else { text.clone() };
                    let column = Column::of_texts((0..chunk.rows()).map(cell));
                    chunk.arrays.push(Some(column.0));
                }
            }
            Ok(chunks.into_par_iter().map(|chunk| (map(&chunk), chunk.faults.into_inner())).collect())
        };
        let (mut faults, wave) = (Faults::default(), 3 * rayon::current_num_threads());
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

    /// The rows that start on the given lines, which must ascend, with every column as it is.
    pub fn rows_at(&self, lines: &[u64]) -> Result<Frame> {
        let pick = |chunk: &Chunk| {
            let mut next = lines.partition_point(|&line| chunk.rows() > 0 && line < chunk.line(0));
            let mut wanted = |row: &u32| {
                let found = lines.get(next) == Some(&chunk.line(*row as usize));
                next += usize::from(found);
                found
            };
            let rows: Vec<u32> = (0..chunk.rows() as u32).filter(|row| wanted(row)).collect();
            let columns = self.origin.columns.iter().enumerate();
            columns.fold(Frame::default(), |frame, (at, name)| frame.with(name, chunk.column(at).take(&rows)))
        };
        Ok(Frame::stack(&self.scan(&self.all_columns(), pick)?.0))
    }

    pub(crate) fn body(&self) -> &dyn Body {
        self.body.as_ref()
    }
}
