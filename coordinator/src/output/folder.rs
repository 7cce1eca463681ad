//! The output folder. Files are written aside and moved in together, so a run that fails leaves
//! the folder as it was.

use super::record::{RECORD, Record, settings};
use super::text;
use crate::inputs::Fingerprint;
use crate::portfolio::Portfolio;
use crate::report::Report;
use crate::run::Run;
use crate::{Error, Result};
use modelpoint_tables::{DecimalMark, Frame, TableWriter, to_xlsx};
use modelpoint_worker::storage::Location;
use serde_json::Value;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use tempfile::TempDir;

pub(crate) struct Folder {
    location: Location,
    /// Made when the first file is written.
    staging: Option<TempDir>,
    names: Vec<String>,
    /// Written at the commit, with a workbook of the tables.
    pub report: Option<Report>,
    sheets: Vec<(String, Frame)>,
}

/// A table that is written a part at a time.
pub(crate) struct Stream(TableWriter<File>);

impl Folder {
    /// Checks now, rather than after the work, that the folder can be reached.
    pub fn prepare(path: &Path) -> Result<Self> {
        let folder = Self { location: path.into(), staging: None, names: Vec::new(), report: None, sheets: Vec::new() };
        folder.location.list().map_err(|cause| folder.failure(cause))?;
        folder.new_staging().map_err(|cause| Error::Input(cause.to_string()))?;
        Ok(folder)
    }

    fn failure(&self, cause: impl std::fmt::Display) -> Error {
        Error::Failed(format!("cannot write to {}: {cause}", self.location))
    }

    /// A hidden folder on the file system of the output, so that moving a file is atomic.
    fn new_staging(&self) -> Result<TempDir> {
        let nearest = match &self.location {
            Location::Local(path) => {
                path.ancestors().find(|folder| folder.exists()).unwrap_or(Path::new(".")).to_owned()
            }
            Location::S3(..) => std::env::temp_dir(),
        };
        if !nearest.is_dir() {
            return Err(self.failure(format!("{} is a file", nearest.display())));
        }
        tempfile::Builder::new().prefix(".modelpoint-").tempdir_in(nearest).map_err(|cause| self.failure(cause.kind()))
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
        File::create(self.staged(name)?).map_err(|cause| self.failure(cause))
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
        /// A longer table is in its own file only.
        const SHEET_ROWS: usize = 20_000;
        self.sheets.extend(
            name.strip_suffix(".csv")
                .filter(|_| frame.rows() <= SHEET_ROWS)
                .map(|name| (name.to_owned(), frame.clone())),
        );
        let mut stream = self.stream(name)?;
        stream.append(frame)?;
        stream.finish()
    }

    pub fn bytes(&mut self, name: &str, content: &[u8]) -> Result<()> {
        io::Write::write_all(&mut self.create(name)?, content).map_err(|cause| self.failure(cause))
    }

    /// Adds run.json and moves everything in. Returns the summary's last lines.
    pub fn commit(mut self, run: &Run, command: &str, portfolio: Option<&Portfolio>, results: Value) -> Result<String> {
        run.job.stop.check()?;
        let set_aside = portfolio.map(|portfolio| &portfolio.set_aside.rows).filter(|rows| rows.rows() > 0);
        set_aside.map_or(Ok(()), |rows| self.table("set_aside.csv", rows))?;
        let set_aside = set_aside.map_or(String::new(), |rows| {
            format!("SET ASIDE, and in none of these figures: {} with faults.\n", text::counted(rows.rows(), "row"))
        });
        if let Some(mut report) = self.report.take() {
            report.warnings.extend(
                (!set_aside.is_empty())
                    .then(|| set_aside.trim_end().replace("SET ASIDE", "Set aside in set_aside.csv")),
            );
            let sheets: Vec<_> = self.sheets.iter().map(|(name, frame)| (name.as_str(), frame.clone())).collect();
            let (page, workbook) = rayon::join(
                || report.render(run, &run.inputs.fingerprints(), format!("{:#}", settings(run))),
                || to_xlsx(&sheets),
            );
            self.bytes("report.html", page?.as_bytes())?;
            self.bytes("report.xlsx", &workbook?)?;
        }
        let staging = self.staged("")?;
        let outputs = self.names.iter().map(|name| fingerprint(&staging, name)).collect::<io::Result<_>>();
        let record = Record::new(run, command, portfolio, results, outputs.map_err(|cause| self.failure(cause))?);
        self.bytes(RECORD, format!("{:#}\n", serde_json::json!(record)).as_bytes())?;
        let inputs =
            record.inputs.iter().map(|input| run.inputs.locate(&input.path)).chain([run.job.run_file.as_path().into()]);
        let inputs: Vec<Location> = inputs.filter_map(|input| input.canonical().ok()).collect();
        let is_input = |name: &String| self.location.join(name).canonical().is_ok_and(|path| inputs.contains(&path));
        if let Some(name) = self.names.iter().find(|name| is_input(name)) {
            return Err(Error::at(self.location.join(name), "this is an input of the run; give --out another folder"));
        }
        let stale: Vec<String> = self.earlier_outputs(command).into_iter().filter(|name| !is_input(name)).collect();
        self.move_in(&staging, &run.id, &stale).map_err(|cause| self.failure(cause))?;
        run.discard_checkpoint();
        let expired = match portfolio.map_or(0, Portfolio::expired) {
            0 => String::new(),
            rows => format!("Past the end of the term: {}.\n", text::counted(rows, "row")),
        };
        Ok(format!("{set_aside}{expired}Wrote {} to {}.", self.names.join(", "), self.location))
    }

    /// What an earlier run of the same command wrote here and nobody has changed. Left in place,
    /// it could be taken for this run's.
    fn earlier_outputs(&self, command: &str) -> Vec<String> {
        let earlier =
            self.location.join(RECORD).read().ok().and_then(|json| serde_json::from_slice::<Record>(&json).ok());
        let outputs =
            earlier.filter(|earlier| earlier.command == command).map_or(Vec::new(), |earlier| earlier.outputs);
        let stale = |output: &Fingerprint| {
            let own = Path::new(&output.path).file_name().is_some_and(|name| name == output.path.as_str());
            let unchanged = || {
                self.location.join(&output.path).read().is_ok_and(|now| Fingerprint::of(&output.path, &now) == *output)
            };
            own && !self.names.contains(&output.path) && unchanged()
        };
        outputs.into_iter().filter(stale).map(|output| output.path).collect()
    }

    /// The old run.json leaves first and the new one arrives last, so it never vouches for a mix.
    fn move_in(&self, staging: &Path, run: &str, stale: &[String]) -> io::Result<()> {
        let aside = match &self.location {
            Location::Local(path) => fs::create_dir_all(path).map(|()| Location::Local(staging.to_owned()))?,
            Location::S3(..) => self.location.join(&format!(".modelpoint-{run}")),
        };
        let upload = |name: &String| aside.join(name).write(File::open(staging.join(name))?);
        let moved =
            self.names.iter().filter(|_| matches!(aside, Location::S3(..))).try_for_each(upload).and_then(|()| {
                let present = self.location.list()?;
                let leaving = self.names.iter().rev().chain(stale).filter(|name| present.contains(name));
                let leaving = leaving.map(|name| (self.location.join(name), aside.join(&format!("{name}.replaced"))));
                let moves: Vec<_> =
                    leaving.chain(self.names.iter().map(|name| (aside.join(name), self.location.join(name)))).collect();
                for (done, (from, to)) in moves.iter().enumerate() {
                    if let Err(cause) = from.rename(to) {
                        moves[..done].iter().rev().try_for_each(|(from, to)| to.rename(from))?;
                        return Err(io::Error::other(format!("{to}: {cause}")));
                    }
                }
                Ok(())
            });
        // After a failure, what was replaced may be all that is left of the earlier outputs.
        let leftovers =
            aside.list().unwrap_or_default().into_iter().filter(|name| moved.is_ok() || !name.ends_with(".replaced"));
        leftovers.for_each(|name| drop(aside.join(&name).remove()));
        moved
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
