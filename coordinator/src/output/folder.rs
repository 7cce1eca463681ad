//! The output folder. Files are written aside and moved in together, so a run that fails leaves
//! the folder as it was.

use super::record::{self, Record};
use super::text;
use crate::inputs::Fingerprint;
use crate::portfolio::Portfolio;
use crate::run::Run;
use crate::{Error, Result};
use modelpoint_tables::{DecimalMark, Frame, TableWriter};
use serde_json::Value;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use tempfile::TempDir;

pub(crate) struct Folder {
    path: PathBuf,
    /// Made when the first file is written.
    staging: Option<TempDir>,
    names: Vec<String>,
}

/// A table that is written a part at a time.
pub(crate) struct Stream(TableWriter<File>);

fn failure(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::Failed(format!("cannot write to {}: {cause}", path.display()))
}

impl Folder {
    /// Checks now, rather than after the work, that the folder can be written.
    pub fn prepare(path: &Path) -> Result<Self> {
        let folder = Self { path: path.to_owned(), staging: None, names: Vec::new() };
        folder.new_staging().map_err(|cause| Error::Input(cause.to_string()))?;
        Ok(folder)
    }

    /// A hidden folder on the file system of the output, so that moving a file is atomic.
    fn new_staging(&self) -> Result<TempDir> {
        let nearest = self.path.ancestors().find(|folder| folder.exists()).unwrap_or(Path::new("."));
        if !nearest.is_dir() {
            return Err(failure(&self.path, format!("{} is a file", nearest.display())));
        }
        tempfile::Builder::new()
            .prefix(".modelpoint-")
            .tempdir_in(nearest)
            .map_err(|cause| failure(&self.path, cause.kind()))
    }

    fn staged(&mut self, name: &str) -> Result<PathBuf> {
        let staging = match self.staging.take() {
            Some(staging) => staging,
            None => self.new_staging()?,
        };
        Ok(self.staging.insert(staging).path().join(name))
    }

    fn create(&mut self, name: &str) -> Result<File> {
        self.names.push(name.to_owned());
        File::create(self.staged(name)?).map_err(|cause| failure(&self.path, cause))
    }

    /// Starts a table, as Parquet or CSV by its name.
    pub fn stream(&mut self, name: &str) -> Result<Stream> {
        let file = self.create(name)?;
        Ok(Stream(if name.ends_with(".parquet") {
            TableWriter::parquet(file)
        } else {
            TableWriter::csv(file, DecimalMark::Point)
        }))
    }

    pub fn table(&mut self, name: &str, frame: &Frame) -> Result<()> {
        let mut stream = self.stream(name)?;
        stream.append(frame)?;
        stream.finish()
    }

    pub fn bytes(&mut self, name: &str, content: &[u8]) -> Result<()> {
        io::Write::write_all(&mut self.create(name)?, content).map_err(|cause| failure(&self.path, cause))
    }

    /// Adds run.json and moves everything in. Returns the summary's last lines.
    pub fn commit(mut self, run: &Run, command: &str, portfolio: Option<&Portfolio>, results: Value) -> Result<String> {
        let staging = self.staged("")?;
        let outputs = self.names.iter().map(|name| fingerprint(&staging, name)).collect::<io::Result<_>>();
        let record =
            Record::new(run, command, portfolio, results, outputs.map_err(|cause| failure(&self.path, cause))?);
        self.bytes(record::NAME, format!("{:#}\n", serde_json::json!(record)).as_bytes())?;
        let inputs = record.inputs.iter().map(|input| run.inputs.locate(&input.path)).chain([run.job.run_file.clone()]);
        let inputs: Vec<PathBuf> = inputs.filter_map(|input| input.canonicalize().ok()).collect();
        let is_input = |name: &String| self.path.join(name).canonicalize().is_ok_and(|path| inputs.contains(&path));
        if let Some(name) = self.names.iter().find(|name| is_input(name)) {
            return Err(Error::at(
                self.path.join(name).display(),
                "this is an input of the run; give --out another folder",
            ));
        }
        let stale: Vec<String> = self.earlier_outputs(command).into_iter().filter(|name| !is_input(name)).collect();
        self.move_in(&staging, &stale).map_err(|cause| failure(&self.path, cause))?;
        let expired = match portfolio.map_or(0, Portfolio::expired) {
            0 => String::new(),
            rows => format!("Past the end of the term: {}.\n", text::counted(rows, "row")),
        };
        Ok(format!("{expired}Wrote {} to {}.", self.names.join(", "), self.path.display()))
    }

    /// What an earlier run of the same command wrote here and nobody has changed. Left in place,
    /// it could be taken for this run's.
    fn earlier_outputs(&self, command: &str) -> Vec<String> {
        let earlier =
            fs::read(self.path.join(record::NAME)).ok().and_then(|json| serde_json::from_slice::<Record>(&json).ok());
        let outputs =
            earlier.filter(|earlier| earlier.command == command).map_or(Vec::new(), |earlier| earlier.outputs);
        let stale = |output: &Fingerprint| {
            let own = Path::new(&output.path).file_name().is_some_and(|name| name == output.path.as_str());
            own && !self.names.contains(&output.path)
                && fingerprint(&self.path, &output.path).is_ok_and(|now| now == *output)
        };
        outputs.into_iter().filter(stale).map(|output| output.path).collect()
    }

    /// The old run.json leaves first and the new one arrives last, so it never vouches for a mix.
    fn move_in(&self, staging: &Path, stale: &[String]) -> io::Result<()> {
        let old = staging.join("replaced");
        fs::create_dir_all(&self.path).and_then(|()| fs::create_dir(&old))?;
        let leaving = self.names.iter().rev().chain(stale).filter(|name| self.path.join(name).is_file());
        let leaving = leaving.map(|name| (self.path.join(name), old.join(name)));
        let moves: Vec<_> =
            leaving.chain(self.names.iter().map(|name| (staging.join(name), self.path.join(name)))).collect();
        for (done, (from, to)) in moves.iter().enumerate() {
            if let Err(cause) = fs::rename(from, to) {
                moves[..done].iter().rev().try_for_each(|(from, to)| fs::rename(to, from))?;
                return Err(io::Error::other(format!("{}: {cause}", to.display())));
            }
        }
        Ok(())
    }
}

impl Stream {
    pub fn append(&mut self, frame: &Frame) -> Result<()> {
        frame.ensure_finite()?;
        Ok(self.0.write(frame)?)
    }

    pub fn finish(self) -> Result<()> {
        Ok(self.0.finish().map(drop)?)
    }
}

fn fingerprint(folder: &Path, name: &str) -> io::Result<Fingerprint> {
    let mut hasher = blake3::Hasher::new();
    hasher.update_reader(File::open(folder.join(name))?)?;
    Ok(Fingerprint {
        path: name.to_owned(),
        bytes: hasher.count(),
        blake3: hasher.finalize().to_string(),
        notes: Vec::new(),
    })
}
