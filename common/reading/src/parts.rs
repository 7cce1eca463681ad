//! One part of an output that has a line for each policy.

use crate::engine::{Entry, cells};
use crate::files::id_columns;
use crate::portfolio::{Ids, PickIds, joint};
use crate::{Error, Id, Question, Reading, Result};
use bytes::Bytes;
use modelpoint_tables::{Column, DecimalMark, Frame, TableWriter};
use serde::{Deserialize, Serialize};

/// The id of each model point.
#[derive(Serialize, Deserialize)]
pub struct PointNames(#[serde(with = "cells")] pub Column);

impl Entry for PointNames {
    const NAME: &str = "point names";
}

/// What stands beside the ids.
#[derive(Serialize, Deserialize)]
pub enum Content {
    /// After them, a column of this name with each policy's point.
    Points { column: String, names: Id<PointNames>, labels: Vec<u32> },
    /// Before them the scenario, and after them these columns.
    Values { scenario: String, columns: Vec<(String, Vec<f64>)> },
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Form {
    Parquet,
    Csv,
    /// Without the header.
    FurtherCsv,
}

#[derive(Serialize, Deserialize)]
pub struct Part {
    home: usize,
    picks: Vec<PickIds>,
    are_ids_mixed: bool,
    id_names: Vec<String>,
    content: Content,
    pub form: Form,
    /// Where a worker puts it, if it may.
    pub file: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub enum Written {
    Stored { bytes: u64, blake3: String },
    Returned(Bytes),
}

impl Part {
    /// For all rows of one of the survey's steps.
    pub fn of_block(ids: &Ids, id_names: &[String], step: usize, content: Content) -> Self {
        let picks = vec![PickIds { survey: ids.survey, step, rows: None, with_lines: false }];
        Self { picks, ..Self::of_rows(ids, id_names, step, &[], content) }
    }

    /// For some rows, which must ascend.
    pub fn of_rows(ids: &Ids, id_names: &[String], home: usize, rows: &[usize], content: Content) -> Self {
        let (picks, id_names) = (ids.picks(rows, false), id_names.to_vec());
        Self { home, picks, are_ids_mixed: ids.is_mixed, id_names, content, form: Form::Csv, file: None }
    }

    /// How many numbers it carries.
    pub fn cells(&self) -> usize {
        match &self.content {
            Content::Points { labels, .. } => labels.len(),
            Content::Values { columns, .. } => columns.iter().map(|(_, values)| values.len()).sum(),
        }
    }

    fn frame(&self, ids: Column, reading: &Reading) -> Result<Frame> {
        Ok(match &self.content {
            Content::Points { column, names, labels } => {
                id_columns(Frame::default(), &self.id_names, ids).with(column, reading.entry(*names)?.0.take(labels))
            }
            Content::Values { scenario, columns } => {
                let frame = Frame::default().with_texts("scenario", std::iter::repeat_n(scenario, ids.rows()));
                let add = |frame: Frame, (name, values): &(String, Vec<f64>)| frame.with(name, values.clone());
                columns.iter().fold(id_columns(frame, &self.id_names, ids), add)
            }
        })
    }

    fn render(&self, frame: &Frame) -> modelpoint_tables::Result<Bytes> {
        frame.ensure_finite()?;
        let mut writer = match self.form {
            Form::Parquet => TableWriter::parquet(Vec::new()),
            Form::Csv => TableWriter::csv(Vec::new(), DecimalMark::Point),
            Form::FurtherCsv => TableWriter::further_csv(Vec::new(), DecimalMark::Point),
        };
        writer.write(frame)?;
        writer.finish().map(Bytes::from)
    }
}

impl Question for Part {
    const NAME: &str = "part";
    type Answer = Written;

    fn home(&self) -> usize {
        self.home
    }

    fn answer(&self, reading: &Reading) -> Result<Written> {
        let first = self.picks.first().ok_or_else(Error::malformed)?;
        let table = reading.entry(reading.entry(first.survey)?.block(first.step)?.0.table)?;
        let spelled = self.are_ids_mixed.then(|| table.source(reading)).transpose()?;
        let parts = reading.fetch(self.picks.iter().cloned())?.into_iter().map(|picked| picked.ids);
        let content =
            reading.compute(|| Ok::<_, Error>(self.render(&self.frame(joint(parts, spelled.as_ref()), reading)?)?))?;
        Ok(match self.file.as_ref().is_some_and(|file| reading.host().write(file, content.clone())) {
            true => Written::Stored { bytes: content.len() as u64, blake3: blake3::hash(&content).to_string() },
            false => Written::Returned(content),
        })
    }
}
