//! The ids that a survey has read, by row. They stay where they were read, and are fetched a few at a time.

use super::survey::{Report, Survey, joint_ends};
use crate::engine::cells;
use crate::files::{Open, RowsAt};
use crate::{Error, Id, Question, Reading, Result};
use modelpoint_tables::{Column, Frame, Key, KeyChunk, Source};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::Arc;

/// Some rows of a block, ascending, or all.
#[derive(Clone, Serialize, Deserialize)]
pub struct PickIds {
    pub(crate) survey: Id<Survey>,
    pub(crate) step: usize,
    pub(crate) rows: Option<Vec<u32>>,
    pub(crate) with_lines: bool,
}

#[derive(Serialize, Deserialize)]
pub struct PickedIds {
    #[serde(with = "cells")]
    pub(crate) ids: Column,
    lines: Vec<u64>,
}

impl Question for PickIds {
    const NAME: &str = "pick ids";
    type Answer = PickedIds;

    fn home(&self) -> usize {
        self.step
    }

    fn answer(&self, reading: &Reading) -> Result<PickedIds> {
        let (mut parts, mut lines, mut start) = (Vec::new(), Vec::new(), 0);
        for (chunk, count) in Survey::outline(reading, self.survey, self.step)?.chunks.into_iter().enumerate() {
            let all = start..start + count as u32;
            start = all.end;
            let own: Vec<u32> = match &self.rows {
                Some(rows) => {
                    let [first, end] = [all.start, all.end].map(|bound| rows.partition_point(|&row| row < bound));
                    rows[first..end].iter().map(|row| row - all.start).collect()
                }
                None => (0..count as u32).collect(),
            };
            if own.is_empty() {
                continue;
            }
            let ids = Survey::chunk_ids(reading, self.survey, self.step, chunk)?;
            parts.push(if self.rows.is_none() { ids } else { ids.take(&own) });
            if self.with_lines {
                lines.extend(Survey::chunk_lines(reading, self.survey, self.step, chunk, &own)?);
            }
        }
        Ok(PickedIds { ids: Column::concat(&parts), lines })
    }
}

/// The rows of a block that have any of some ids, each with the position of its id.
#[derive(Serialize, Deserialize)]
pub struct Find {
    survey: Id<Survey>,
    step: usize,
    ids: Vec<String>,
}

impl Question for Find {
    const NAME: &str = "find";
    type Answer = Vec<(u32, usize)>;

    fn home(&self) -> usize {
        self.step
    }

    fn answer(&self, reading: &Reading) -> Result<Self::Answer> {
        let chunks = Survey::keys(reading, self.survey, self.step)?;
        let wanted: foldhash::HashMap<Key, usize> = self.ids.iter().map(|id| Key::parse(id)).zip(0..).collect();
        let rows = (0..).zip(chunks.iter().flat_map(KeyChunk::iter));
        Ok(reading.compute(|| rows.filter_map(|(row, key)| Some((row, *wanted.get(&key)?))).collect()))
    }
}

struct Block {
    file: usize,
    /// Its position in that file.
    block: usize,
    /// Its first row.
    start: usize,
    rows: usize,
    first_line: u64,
}

/// A survey as the coordinator knows it. Rows are numbered through all files.
pub struct Ids {
    pub reading: Arc<Reading>,
    pub survey: Id<Survey>,
    /// By file.
    pub sources: Vec<Arc<Source>>,
    /// By step.
    blocks: Vec<Block>,
    /// Whether the files give the column different types.
    pub(crate) is_mixed: bool,
    /// Whether each is above the one before.
    pub(crate) ascend: bool,
}

impl Ids {
    /// Has every block read, and gives their reports too.
    pub fn read(reading: &Arc<Reading>, survey: Survey) -> Result<(Self, Vec<Report>)> {
        let sources =
            survey.files.iter().map(|file| reading.entry(file.table)?.source(reading)).collect::<Result<Vec<_>>>()?;
        let places: Vec<_> = survey
            .files
            .iter()
            .enumerate()
            .flat_map(|(at, own)| (0..own.blocks).map(move |block| (at, block)))
            .collect();
        survey.files.iter().take(1).try_for_each(|first| Open::everywhere(reading, first.table))?;
        let survey = reading.add(survey);
        let (reports, mut blocks, mut start) = (Survey::reports(reading, survey)?, Vec::new(), 0);
        for ((file, block), report) in places.into_iter().zip(&reports) {
            sources[file].origin().add_doubts(&report.doubts);
            blocks.push(Block { file, block, start, rows: report.rows, first_line: report.first_line });
            start += report.rows;
        }
        let filled = || reports.iter().filter(|report| report.rows > 0);
        let is_mixed = filled().zip(filled().skip(1)).any(|(first, second)| first.kind != second.kind);
        let ascend = joint_ends(filled().map(|report| report.ends.clone())).is_some();
        Ok((Self { reading: reading.clone(), survey, sources, blocks, is_mixed, ascend }, reports))
    }

    pub fn rows(&self) -> usize {
        self.blocks.last().map_or(0, |last| last.start + last.rows)
    }

    pub fn steps(&self) -> usize {
        self.blocks.len()
    }

    pub fn rows_of(&self, step: usize) -> Range<usize> {
        self.blocks[step].start..self.blocks[step].start + self.blocks[step].rows
    }

    /// The position of a step's file.
    pub fn file_of(&self, step: usize) -> usize {
        self.blocks[step].file
    }

    pub fn step_of(&self, row: usize) -> usize {
        self.blocks.partition_point(|block| block.start + block.rows <= row)
    }

    /// The questions for some rows, which must ascend.
    pub(crate) fn picks(&self, mut rows: &[usize], with_lines: bool) -> Vec<PickIds> {
        let mut picks = Vec::new();
        while let Some(&first) = rows.first() {
            let (step, all) = (self.step_of(first), self.rows_of(self.step_of(first)));
            let own = rows.split_off(..rows.partition_point(|&row| row < all.end)).unwrap_or_default();
            let own = own.iter().map(|row| (row - all.start) as u32).collect();
            picks.push(PickIds { survey: self.survey, step, rows: Some(own), with_lines });
        }
        picks
    }

    /// Hands over the keys of some rows, which must ascend, a block at a time. Each comes with the position of its file.
    pub fn visit(&self, rows: &[usize], mut take: impl FnMut(usize, KeyChunk)) -> Result<()> {
        let (survey, mut picks) = (self.reading.entry(self.survey)?, self.picks(rows, true).into_iter().peekable());
        while picks.peek().is_some() {
            let wave: Vec<PickIds> = picks.by_ref().take(self.reading.wave()).collect();
            let files: Vec<usize> = wave.iter().map(|pick| self.file_of(pick.step)).collect();
            for (file, PickedIds { ids, lines }) in files.into_iter().zip(self.reading.ask(wave)?) {
                take(file, KeyChunk::of(self.sources[file].origin(), survey.files[file].columns.id, lines, ids));
            }
        }
        Ok(())
    }

    /// The file and line, and the key, of each of some rows, which must ascend.
    pub fn names(&self, rows: &[usize]) -> Result<Vec<(String, String)>> {
        let mut names = Vec::new();
        self.visit(rows, |_, keys| {
            names.extend((0..keys.rows()).map(|row| (keys.place(row), keys.get(row).to_string())))
        })?;
        Ok(names)
    }

    /// The same for one.
    pub fn name(&self, row: usize) -> Result<(String, String)> {
        self.names(&[row])?.pop().ok_or_else(Error::malformed)
    }

    /// The cells of some rows, which must ascend, as the file holds them.
    pub fn take(&self, rows: &[usize]) -> Result<Column> {
        let parts = self.reading.ask(self.picks(rows, false))?.into_iter().map(|picked| picked.ids);
        Ok(joint(parts, self.is_mixed.then_some(&self.sources[0])))
    }

    /// The first row of each of some ids.
    pub fn find(&self, wanted: &[Key]) -> Result<Vec<Option<u32>>> {
        let mut ids: Vec<String> = wanted.iter().map(Key::to_string).collect();
        ids.sort_unstable();
        ids.dedup();
        let (questions, mut rows) = (0..self.steps(), vec![None; ids.len()]);
        let found = self.reading.ask(questions.map(|step| Find { survey: self.survey, step, ids: ids.clone() }))?;
        for (block, own) in self.blocks.iter().zip(found) {
            own.into_iter().for_each(|(row, at)| _ = rows[at].get_or_insert(block.start as u32 + row));
        }
        Ok(wanted.iter().map(|key| rows[ids.binary_search(&key.to_string()).ok()?]).collect())
    }

    /// The rows of one file that start on some lines, which must ascend, with every column as it is.
    pub fn rows_at(&self, file: usize, lines: &[u64]) -> Result<Frame> {
        let (table, mut questions) = (self.reading.entry(self.survey)?.files[file].table, Vec::new());
        let mut earlier = lines;
        for own in self.blocks.iter().rev().filter(|own| own.file == file && own.rows > 0) {
            let lines = earlier.split_off(earlier.partition_point(|&line| line < own.first_line)..).unwrap_or_default();
            questions.extend((!lines.is_empty()).then(|| RowsAt { table, block: own.block, lines: lines.to_vec() }));
        }
        // Even without rows, a file gives each column its type.
        if questions.is_empty() && self.sources[file].blocks() > 0 {
            questions.push(RowsAt { table, block: 0, lines: Vec::new() });
        }
        questions.reverse();
        RowsAt::frame(&self.reading, &self.sources[file], questions)
    }
}

/// Ids end to end. With a source, they are all spelled as text.
pub(crate) fn joint(parts: impl Iterator<Item = Column>, spelled: Option<&Arc<Source>>) -> Column {
    let spell = |ids: Column| match spelled {
        Some(source) => {
            Column::of_texts(KeyChunk::of(source.origin(), 0, Vec::new(), ids).iter().map(|key| key.to_string()))
        }
        None => ids,
    };
    Column::concat(&parts.map(spell).collect::<Vec<_>>())
}
