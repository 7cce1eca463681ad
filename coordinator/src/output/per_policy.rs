//! An output with a line for each policy. Its parts are made where the ids are, and are kept apart or joined.

use super::folder::Folder;
use crate::Result;
use crate::inputs::Fingerprint;
use crate::run::Run;
use modelpoint_reading::Reading;
use modelpoint_reading::parts::{Form, Part, Written};
use modelpoint_tables::TableJoiner;

/// The most numbers that wait for their parts to be made.
const MOST_WAITING: usize = 1 << 24;

pub(crate) struct PerPolicy<'a> {
    folder: &'a mut Folder,
    reading: &'a Reading,
    /// The table's name, without its extension.
    name: &'static str,
    is_parquet: bool,
    /// Present unless the parts are kept apart.
    joiner: Option<TableJoiner>,
    waiting: Vec<Part>,
    written: usize,
}

impl<'a> PerPolicy<'a> {
    pub fn new(
        run: &'a Run,
        reading: &'a Reading,
        folder: &'a mut Folder,
        name: &'static str,
        is_parquet: bool,
    ) -> Result<Self> {
        let file = (!run.job.parts).then(|| folder.create(&format!("{name}.{}", extension(is_parquet)))).transpose()?;
        let joiner = file.map(|file| TableJoiner::new(file, is_parquet));
        Ok(Self { folder, reading, name, is_parquet, joiner, waiting: Vec::new(), written: 0 })
    }

    fn file_name(&self, part: usize) -> String {
        format!("{}/part-{part:06}.{}", self.name, extension(self.is_parquet))
    }

    pub fn append(&mut self, mut part: Part) -> Result<()> {
        let number = self.written + self.waiting.len();
        part.form = match (self.is_parquet, &self.joiner) {
            (true, _) => Form::Parquet,
            (false, Some(_)) if number > 0 => Form::FurtherCsv,
            (false, _) => Form::Csv,
        };
        if self.joiner.is_none() {
            part.file = Some(self.folder.place_of_part(&self.file_name(number))?.to_string());
        }
        self.waiting.push(part);
        let is_full = self.waiting.len() >= self.reading.wave()
            || self.waiting.iter().map(Part::cells).sum::<usize>() > MOST_WAITING;
        if is_full { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        for written in self.reading.ask(std::mem::take(&mut self.waiting))? {
            let name = self.file_name(self.written);
            match (written, &mut self.joiner) {
                (Written::Returned(content), Some(joiner)) => joiner.append(&content)?,
                (Written::Returned(content), None) => self.folder.bytes(&name, &content)?,
                (Written::Stored { bytes, blake3 }, _) => self.folder.adopt(Fingerprint::new(&name, bytes, blake3))?,
            }
            self.written += 1;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        Ok(self.joiner.map_or(Ok(()), TableJoiner::finish)?)
    }
}

fn extension(is_parquet: bool) -> &'static str {
    if is_parquet { "parquet" } else { "csv" }
}
