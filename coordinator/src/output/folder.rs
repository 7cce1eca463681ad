//! The output folder. Files are written aside and moved in together, so a run that fails leaves
//! the folder as it was.

use super::archive::way;
use super::dead_runs::clear_dead_runs;
use super::lock::{Lock, resolved};
use super::moves::{self, folder_of_part};
use super::private::PrivateFolder;
use super::record::{RECORD, Record, effective_settings};
use super::report::Report;
use super::unfinished;
use crate::inputs::{Fingerprint, Portfolio};
use crate::run::Run;
use crate::{Error, Result, text};
use modelpoint_tables::{DecimalMark, Frame, TableWriter, to_xlsx};
use modelpoint_worker::storage::Location;
use serde_json::Value;
use std::collections::HashMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::{fs, io};

/// The characters that a cell of a workbook holds.
pub(super) const LONGEST_CELL: usize = 32_767;

pub(crate) struct Folder {
    location: Location,
    /// Made when the first file is written.
    staging: Option<PrivateFolder>,
    names: Vec<String>,
    /// The parts that workers have written aside, by name.
    adopted: HashMap<String, Fingerprint>,
    /// Where files wait in a bucket, once any may be there.
    in_bucket: Option<Location>,
    /// Written at the commit, with a workbook of the tables.
    pub report: Option<Report>,
    sheets: Vec<(String, Frame)>,
    _lock: Option<Lock>,
}

/// A table that is written a part at a time.
pub(crate) struct Stream {
    writer: TableWriter<File>,
    is_for_people: bool,
}

/// The CSV files that programs read back. People open the others in a spreadsheet.
const FOR_PROGRAMS: [&str; 2] = ["scenarios.csv", "weights.csv"];

impl Folder {
    /// Checks now, rather than after the work, that the folder can be reached, and keeps other runs out of it.
    /// It clears away what dead runs have left, before this one needs the room.
    pub fn prepare(path: &Path) -> Result<Self> {
        let location = Location::from(path);
        let _lock = matches!(location, Location::Local(_)).then(|| Lock::take(path)).transpose()?;
        let (staging, names, adopted, in_bucket, report, sheets) = Default::default();
        let folder = Self { location, staging, names, adopted, in_bucket, report, sheets, _lock };
        folder.location.list().map_err(|cause| match cause.kind() {
            io::ErrorKind::PermissionDenied | io::ErrorKind::InvalidInput => {
                Error::Input(folder.failure(cause).to_string())
            }
            _ => folder.failure(cause),
        })?;
        let trial = folder.new_staging().map_err(|cause| Error::Input(cause.to_string()))?;
        clear_dead_runs(&folder.resolved_location(), trial.path(), false);
        Ok(folder)
    }

    /// Gives the same location for every spelling of the folder's path.
    fn resolved_location(&self) -> Location {
        match &self.location {
            Location::Local(path) => Location::Local(resolved(path)),
            Location::S3(..) => self.location.clone(),
        }
    }

    fn failure(&self, cause: impl std::fmt::Display) -> Error {
        Error::Failed(format!("cannot write to {}: {cause}", self.location))
    }

    /// A hidden and private folder on the file system of the output, so that moving a file is atomic.
    fn new_staging(&self) -> Result<PrivateFolder> {
        let nearest = match &self.location {
            Location::Local(path) => {
                path.ancestors().find(|folder| folder.exists()).unwrap_or(Path::new(".")).to_owned()
            }
            Location::S3(..) => std::env::temp_dir(),
        };
        if !nearest.is_dir() {
            return Err(self.failure(format!("{} is a file", nearest.display())));
        }
        let mut leftovers = unfinished::leftovers();
        let staging = PrivateFolder::for_output(&nearest, &self.resolved_location());
        let staging = staging.map_err(|cause| self.failure(cause.kind()))?;
        leftovers.push(staging.path().to_owned());
        Ok(staging)
    }

    fn staging(&mut self) -> Result<&PrivateFolder> {
        let staging = match self.staging.take() {
            Some(staging) => staging,
            None => self.new_staging()?,
        };
        Ok(self.staging.insert(staging))
    }

    fn staged(&mut self, name: &str) -> Result<PathBuf> {
        Ok(self.staging()?.path().join(name))
    }

    /// Where files wait for the others, on the disk or in the bucket of the output.
    fn aside(&mut self) -> Result<Location> {
        match &self.location {
            Location::Local(_) => Ok(Location::Local(self.staged("")?).absolute()),
            Location::S3(..) => {
                // It has the name of the local folder, whose lock shows whether the run is alive.
                let name = self.staging()?.name();
                Ok(self.in_bucket.insert(self.location.join(&name)).clone())
            }
        }
    }

    /// Where a worker may write a part, which is then to be adopted. Otherwise it is created like any file.
    pub(super) fn place_of_part(&mut self, name: &str) -> Result<Location> {
        let folder = self.staged(folder_of_part(name).unwrap_or_default())?;
        fs::create_dir_all(folder).map_err(|cause| self.failure(cause))?;
        Ok(self.aside()?.join(name))
    }

    pub(super) fn adopt(&mut self, part: Fingerprint) -> Result<()> {
        if self.aside()?.join(&part.path).size().ok() != Some(part.bytes) {
            return Err(self.failure(format!("a worker has written {}, and it is not there", part.path)));
        }
        self.names.push(part.path.clone());
        self.adopted.insert(part.path.clone(), part);
        Ok(())
    }

    pub(super) fn create(&mut self, name: &str) -> Result<File> {
        self.names.push(name.to_owned());
        File::create(self.staged(name)?).map_err(|cause| self.failure(cause))
    }

    /// Starts a table, as Parquet or CSV by its name.
    pub fn stream(&mut self, name: &str) -> Result<Stream> {
        let file = self.create(name)?;
        let is_csv = !name.ends_with(".parquet");
        let writer = if is_csv { TableWriter::csv(file, DecimalMark::Point) } else { TableWriter::parquet(file) };
        Ok(Stream { writer, is_for_people: is_csv && !FOR_PROGRAMS.contains(&name) })
    }

    pub fn table(&mut self, name: &str, frame: &Frame) -> Result<()> {
        /// A longer table is in its own file only.
        const SHEET_ROWS: usize = 20_000;
        self.sheets.extend(
            name.strip_suffix(".csv")
                .filter(|_| frame.rows() <= SHEET_ROWS)
                .map(|name| (name.to_owned(), frame.map(|_, column| column.reworded(shortened)))),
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
        run.tell_warnings()?;
        let unused = portfolio.map_or(Ok(Vec::new()), |portfolio| self.account_for(portfolio))?;
        if let Some(mut report) = self.report.take() {
            report.warnings.extend(run.inputs.warnings.all().iter().map(|warning| format!("Warning: {warning}.")));
            for line in &unused {
                if line.starts_with("SET") { &mut report.warnings } else { &mut report.remarks }
                    .push(line.replace("SET ASIDE", "Set aside in set_aside.csv"));
            }
            let tables = self.sheets.iter().map(|(name, frame)| (name.as_str(), frame.clone()));
            let sheets: Vec<_> =
                report.verdict_sheet(run).map(|sheet| ("verdict", sheet)).into_iter().chain(tables).collect();
            let (page, workbook) = rayon::join(
                || report.render(run, &run.inputs.fingerprints(), format!("{:#}", effective_settings(run))),
                || to_xlsx(&sheets),
            );
            self.bytes("report.html", page?.as_bytes())?;
            self.bytes("report.xlsx", &workbook?)?;
        }
        let staging = self.staged("")?;
        let hashed = |name: &String| Fingerprint::of_file(name, &Location::Local(staging.join(name)));
        let outputs = self.names.iter().map(|name| self.adopted.get(name).cloned().map_or_else(|| hashed(name), Ok));
        let outputs = outputs.collect::<io::Result<_>>();
        let mut record = Record::new(run, command, portfolio, results, outputs.map_err(|cause| self.failure(cause))?);
        record.run_file_from_here = way(&run.job.out, &run.job.run_file);
        if run.job.parts {
            record.execution["parts_by_workers"] = self.adopted.len().into();
        }
        self.bytes(RECORD, format!("{:#}\n", serde_json::json!(record)).as_bytes())?;
        // New parts replace all that are in their folder.
        let earlier = moves::contents(&self.location).map_err(|cause| self.failure(cause))?;
        let is_renewed = |path: &&String| {
            folder_of_part(path).is_some_and(|folder| self.names.iter().any(|own| folder_of_part(own) == Some(folder)))
        };
        let replaced = self.names.iter().chain(earlier.iter().filter(is_renewed));
        self.ensure_spares_inputs(run, &replaced.map(String::as_str).collect::<Vec<_>>())?;
        let inputs = input_places(run);
        let is_input = |name: &String| self.location.join(name).canonical().is_ok_and(|path| inputs.contains(&path));
        let stale: Vec<String> = self.earlier_outputs(command).into_iter().filter(|name| !is_input(name)).collect();
        let aside = self.aside()?;
        self.move_in(&staging, &aside, &stale).map_err(|cause| self.failure(cause))?;
        clear_dead_runs(&self.resolved_location(), &staging, true);
        run.discard_checkpoint();
        let expired = match portfolio.map_or(0, Portfolio::expired) {
            0 => String::new(),
            rows => format!("Past the end of the term: {}.\n", text::counted(rows, "row")),
        };
        let unused: String = unused.into_iter().map(|line| line + "\n").collect();
        let listed = |name: &String| folder_of_part(name).map_or(name.clone(), |folder| format!("{folder}/"));
        let mut names: Vec<String> = self.names.iter().map(listed).collect();
        names.dedup();
        Ok(format!("{unused}{expired}Wrote {} to {}.", names.join(", "), self.location))
    }

    /// Writes what became of the rows that are not in the run, and says so in a line for each reason.
    fn account_for(&mut self, portfolio: &Portfolio) -> Result<Vec<String>> {
        let (set_aside, mut lines) = (&portfolio.set_aside.rows, Vec::new());
        if set_aside.rows() > 0 {
            self.table("set_aside.csv", set_aside)?;
            lines.push(format!(
                "SET ASIDE, and in none of these figures: {} with faults.",
                text::counted(set_aside.rows(), "row")
            ));
        }
        if portfolio.left_out > 0 {
            self.table("reconciliation.csv", &portfolio.reconciliation()?)?;
            lines.push(portfolio.left_out_in_words());
        }
        Ok(lines)
    }

    /// Fails now if a file that the command always writes would replace one that it has read.
    pub fn ensure_spares_inputs(&self, run: &Run, names: &[&str]) -> Result<()> {
        let inputs = input_places(run);
        match names
            .iter()
            .map(|name| self.location.join(name))
            .find(|own| own.canonical().is_ok_and(|own| inputs.contains(&own)))
        {
            Some(input) => Err(Error::at(input, "this is an input of the run; give --out another folder")),
            None => Ok(()),
        }
    }

    /// What an earlier run of the same command wrote here and nobody has changed. Left in place,
    /// it could be taken for this run's.
    fn earlier_outputs(&self, command: &str) -> Vec<String> {
        let earlier =
            self.location.join(RECORD).read().ok().and_then(|json| serde_json::from_slice::<Record>(&json).ok());
        let outputs =
            earlier.filter(|earlier| earlier.command == command).map_or(Vec::new(), |earlier| earlier.outputs);
        let stale = |output: &Fingerprint| {
            let own = Path::new(&output.path).file_name().is_some_and(|name| name == output.path.as_str())
                || folder_of_part(&output.path).is_some();
            let unchanged = || {
                Fingerprint::of_file(&output.path, &self.location.join(&output.path)).is_ok_and(|now| now == *output)
            };
            own && !self.names.contains(&output.path) && unchanged()
        };
        outputs.into_iter().filter(stale).map(|output| output.path).collect()
    }

    fn move_in(&mut self, staging: &Path, aside: &Location, stale: &[String]) -> io::Result<()> {
        let upload = |name: &String| aside.join(name).write(File::open(staging.join(name))?);
        let is_uploaded = |name: &&String| self.in_bucket.is_some() && !self.adopted.contains_key(*name);
        self.names.iter().filter(is_uploaded).try_for_each(upload)?;
        moves::move_in(aside, &self.location, &self.names, stale)?;
        self.in_bucket.take().inspect(|aside| moves::clear(aside, true));
        Ok(())
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        self.in_bucket.iter().for_each(|aside| moves::clear(aside, false));
    }
}

impl Stream {
    pub fn append(&mut self, frame: &Frame) -> Result<()> {
        frame.ensure_finite()?;
        Ok(self.writer.write(&if self.is_for_people { frame.for_spreadsheets() } else { frame.clone() })?)
    }

    pub fn finish(self) -> Result<()> {
        Ok(self.writer.finish().map(drop)?)
    }
}

fn input_places(run: &Run) -> Vec<Location> {
    let inputs = run.inputs.fingerprints().into_iter().map(|input| run.inputs.locate(&input.path));
    inputs.chain([run.job.run_file.as_path().into()]).filter_map(|input| input.canonical().ok()).collect()
}

/// The start of a text that is too long for a cell of the report's workbook.
fn shortened(text: &str) -> Option<String> {
    (text.len() > LONGEST_CELL).then(|| format!("{}...", &text[..text.floor_char_boundary(LONGEST_CELL - 3)]))
}
