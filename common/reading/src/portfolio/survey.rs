//! The one pass over a block that reads its ids and, in a portfolio, its policies.

use super::batch::{Batch, EXTRAS, Run};
use super::rules::{Checker, Columns, Rules};
use crate::engine::{Arrays, Entry, array, decode, encode, numbers};
use crate::files::Table;
use crate::{Error, Id, Reading, Result};
use bytes::Bytes;
use modelpoint_tables::{Chunk, Column, Doubts, FaultList, Faults, Key, KeyChunk, Rows};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::Range;

/// Its steps are the blocks of its files, end to end. A step has its report, its outline, the ids and the lines of each
/// chunk, and then for each batch the rows of the block that it holds and its own arrays.
#[derive(Serialize, Deserialize)]
pub struct Survey {
    pub files: Vec<File>,
    /// Without them, only the ids are read.
    pub rules: Option<Rules>,
}

#[derive(Serialize, Deserialize)]
pub struct File {
    pub table: Id<Table>,
    pub blocks: usize,
    pub columns: Columns,
    /// The lines that are set aside, ascending.
    pub skipped: Vec<u64>,
}

/// What the coordinator learns of a block. Its rows are those that are kept, and not set aside.
#[derive(Default, Serialize, Deserialize)]
pub struct Report {
    pub rows: usize,
    pub first_line: u64,
    /// The type of the ids.
    pub kind: String,
    /// The first and last id, if they all ascend.
    pub ends: Option<[String; 2]>,
    pub batches: Vec<BatchReport>,
    /// The products that rows name, and whose columns the file lacks.
    pub unreadable: Vec<usize>,
    pub left_out: usize,
    pub faults: FaultList,
    pub doubts: BTreeMap<usize, Doubts>,
}

#[derive(Serialize, Deserialize)]
pub struct BatchReport {
    /// The position of its policies' first array.
    pub array: usize,
    /// Its first row in the block, if the others follow that in order.
    pub first_row: Option<u32>,
    pub runs: Vec<Run>,
    /// The longest projection, in years.
    pub years: usize,
    /// How many rows are past the end of their term.
    pub expired: usize,
    /// Whether they carry their own exit probabilities.
    pub has_own_exits: bool,
    /// Some values of each column that formulas read as text, by its position among their columns.
    pub texts: BTreeMap<usize, Vec<String>>,
}

/// What other steps need of a block.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Outline {
    /// The rows of each chunk.
    pub chunks: Vec<usize>,
    /// Each batch's first array, and its rows if they are consecutive.
    batches: Vec<(usize, Option<Range<u32>>)>,
}

/// One chunk's part of a step.
struct Surveyed {
    ids: Column,
    encoded: modelpoint_tables::Result<Bytes>,
    /// Only the first, if the others follow it.
    lines: Vec<u64>,
    ends: Option<[String; 2]>,
    batches: std::result::Result<Vec<Batch>, usize>,
}

impl File {
    /// Works on the rows of a chunk that are not set aside.
    pub(crate) fn used<T>(&self, chunk: &Chunk, work: impl FnOnce(&Chunk) -> T) -> T {
        let aside = chunk.rows_on(&self.skipped);
        if aside.is_empty() {
            return work(chunk);
        }
        chunk.subset(&Vec::from_iter((0..chunk.rows() as u32).filter(|row| aside.binary_search(row).is_err())), work)
    }

    fn survey(&self, chunk: &Chunk, checker: Option<&Checker>) -> Option<Surveyed> {
        let (last, keys, ids) =
            (chunk.rows().checked_sub(1)?, chunk.keys(self.columns.id), chunk.column(self.columns.id));
        let listed = if chunk.line(last) - chunk.line(0) == last as u64 { 1 } else { chunk.rows() };
        Some(Surveyed {
            encoded: ids.to_bytes(),
            ids,
            lines: (0..listed).map(|row| chunk.line(row)).collect(),
            ends: keys.is_ascending().then(|| [0, last].map(|row| keys.get(row).to_string())),
            batches: checker.map_or(Ok(Vec::new()), |checker| checker.batches(chunk)),
        })
    }
}

impl Entry for Survey {
    const NAME: &str = "survey";

    fn step(&self, reading: &Reading, step: usize) -> Result<Vec<Bytes>> {
        let (file, block) = self.block(step)?;
        let checker = self.rules.as_ref().map(|rules| Checker::new(reading, rules, &file.columns)).transpose()?;
        reading.entry(file.table)?.with(reading, |source| {
            let survey =
                |chunk: Chunk| (file.used(&chunk, |own| file.survey(own, checker.as_ref())), chunk.into_faults());
            let chunks = source.block(block, Rows::Kept, &file.columns.all())?.into_par_iter();
            let (surveyed, found): (Vec<_>, Vec<Faults>) = chunks.map(survey).unzip();
            let left_out = if checker.is_some() { source.block(block, Rows::LeftOut, &[])? } else { Vec::new() };
            let mut faults = Faults::default();
            found.into_iter().for_each(|own| faults.merge(own));
            let report = Report {
                left_out: left_out.iter().map(Chunk::rows).sum(),
                faults: FaultList::new(faults),
                doubts: source.origin().doubts(),
                ..Report::default()
            };
            Ok(arrays(report, surveyed.into_iter().flatten().collect()))
        })?
    }
}

/// The first and last of several lists of ids, if they all ascend.
pub(super) fn joint_ends(ends: impl Iterator<Item = Option<[String; 2]>>) -> Option<[String; 2]> {
    let join = |before: Option<[String; 2]>, after: Option<[String; 2]>| {
        let ([first, end], [start, last]) = (before?, after?);
        (Key::parse(&end) < Key::parse(&start)).then_some([first, last])
    };
    ends.reduce(join).flatten()
}

fn arrays(mut report: Report, chunks: Vec<Surveyed>) -> Result<Vec<Bytes>> {
    let (mut arrays, mut outline, mut batches) = (vec![Bytes::new(); 2], Outline::default(), Vec::new());
    report.ends = joint_ends(chunks.iter().map(|chunk| chunk.ends.clone()));
    if let Some(first) = chunks.first() {
        (report.first_line, report.kind) = (first.lines[0], first.ids.kind());
    }
    for chunk in chunks {
        arrays.extend([chunk.encoded?, array(chunk.lines)]);
        match chunk.batches {
            Ok(own) => batches.extend(own.into_iter().map(|batch| (report.rows as u32, batch))),
            Err(product) => report.unreadable.push(product),
        }
        outline.chunks.push(chunk.ids.rows());
        report.rows += chunk.ids.rows();
    }
    for (offset, mut batch) in batches {
        let (first, count) = (batch.rows[0], batch.rows.len() as u32);
        let is_consecutive = batch.runs.len() == 1 && batch.rows[count as usize - 1] - first + 1 == count;
        arrays.push(array(batch.rows.iter().take_while(|_| !is_consecutive).map(|row| offset + row).collect()));
        outline.batches.push((arrays.len(), is_consecutive.then(|| offset + first..offset + first + count)));
        report.batches.push(BatchReport {
            array: arrays.len(),
            first_row: is_consecutive.then_some(offset + first),
            runs: std::mem::take(&mut batch.runs),
            years: batch.extent.years,
            expired: batch.extent.expired,
            has_own_exits: !batch.policies.own_rates.is_empty() && !batch.policies.age_at_entry.is_empty(),
            texts: std::mem::take(&mut batch.texts),
        });
        arrays.extend(batch.into_arrays());
    }
    (arrays[0], arrays[1]) = (encode(&report)?, encode(&outline)?);
    Ok(arrays)
}

impl Survey {
    pub fn steps(&self) -> usize {
        self.files.iter().map(|file| file.blocks).sum()
    }

    /// A step's file, and its block there.
    pub(crate) fn block(&self, mut step: usize) -> Result<(&File, usize)> {
        for file in &self.files {
            match step.checked_sub(file.blocks) {
                Some(rest) => step = rest,
                None => return Ok((file, step)),
            }
        }
        Err(Error::malformed())
    }

    /// About the most cells of so many columns in any block.
    pub fn cells(&self, reading: &Reading, columns: impl Fn(&File) -> usize) -> Result<usize> {
        let of_file = |file: &File| Ok(reading.entry(file.table)?.source(reading)?.block_cells(columns(file)));
        self.files.iter().try_fold(0, |most, file| of_file(file).map(|cells| most.max(cells)))
    }

    /// How many arrays the policies of a batch have.
    pub(crate) fn batch_arrays(&self) -> usize {
        EXTRAS + self.files.first().map_or(0, |file| file.columns.attributes.len())
    }

    /// Has every block read.
    pub fn reports(reading: &Reading, id: Id<Self>) -> Result<Vec<Report>> {
        let survey = reading.entry(id)?;
        let width = |file: &File| std::collections::BTreeSet::from_iter(file.columns.all()).len();
        reading.reports(id, 0..survey.steps(), survey.cells(reading, width)?)
    }

    /// The rows of its block that each of some batches holds, given its step and its first array.
    pub fn listed_rows(reading: &Reading, id: Id<Self>, batches: &[(usize, usize)]) -> Result<Vec<Vec<u32>>> {
        let arrays = reading.fetch(batches.iter().map(|&(step, array)| Arrays::new(id, step, array - 1..array)))?;
        Ok(arrays.iter().flatten().map(|rows| numbers(rows).into_owned()).collect())
    }

    pub(crate) fn outline(reading: &Reading, id: Id<Self>, step: usize) -> Result<Outline> {
        decode(&reading.array(id, step, 1)?)
    }

    /// The rows of the block that each of its batches holds.
    pub(crate) fn batch_rows(reading: &Reading, id: Id<Self>, step: usize) -> Result<Vec<Vec<u32>>> {
        let rows = |(array, consecutive): (usize, Option<Range<u32>>)| match consecutive {
            Some(rows) => Ok(rows.collect()),
            None => Ok(numbers(&reading.array(id, step, array - 1)?).into_owned()),
        };
        Self::outline(reading, id, step)?.batches.into_iter().map(rows).collect()
    }

    /// The ids of one chunk of a block.
    pub(crate) fn chunk_ids(reading: &Reading, id: Id<Self>, step: usize, chunk: usize) -> Result<Column> {
        Column::from_bytes(reading.array(id, step, 2 + 2 * chunk)?).ok_or_else(Error::malformed)
    }

    /// The lines of some of its rows.
    pub(super) fn chunk_lines(
        reading: &Reading,
        id: Id<Self>,
        step: usize,
        chunk: usize,
        rows: &[u32],
    ) -> Result<Vec<u64>> {
        let lines = reading.array(id, step, 3 + 2 * chunk)?;
        let lines = numbers::<u64>(&lines);
        Ok(rows
            .iter()
            .map(|&row| if let [first] = lines[..] { first + u64::from(row) } else { lines[row as usize] })
            .collect())
    }

    /// The ids of a block as keys, chunk by chunk, without their lines.
    pub(crate) fn keys(reading: &Reading, id: Id<Self>, step: usize) -> Result<Vec<KeyChunk>> {
        let survey = reading.entry(id)?;
        let source = reading.entry(survey.block(step)?.0.table)?.source(reading)?;
        let keys = |chunk| Ok(KeyChunk::of(source.origin(), 0, Vec::new(), Self::chunk_ids(reading, id, step, chunk)?));
        (0..Self::outline(reading, id, step)?.chunks.len()).map(keys).collect()
    }
}
