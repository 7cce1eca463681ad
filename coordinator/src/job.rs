//! What a caller asks for, and what it gets back.

use crate::inputs::Places;
use crate::pool::{AddressBook, Directory, Embedded, Network, Patience, Reach, Stop};
use crate::progress::Timeline;
use crate::{Progress, Result};
use modelpoint_worker::Security;
use modelpoint_worker::storage::Location;
use std::path::PathBuf;
use std::sync::Arc;

/// A run file, and how to run it.
#[derive(Clone)]
#[non_exhaustive]
pub struct Job {
    /// The run file. It, `out` and `checkpoint` may be `s3://` URLs.
    pub run_file: PathBuf,
    /// The folder for the outputs.
    pub out: PathBuf,
    /// `key=value` pairs that override the run file and the environment.
    pub overrides: Vec<String>,
    /// Variables, of which those named `MODELPOINT_*` override the run file.
    pub environment: Vec<(String, String)>,
    /// Each worker's `host:port`. With none, a worker runs inside this process.
    pub workers: Vec<String>,
    /// The credentials for reaching them.
    pub security: Security,
    /// How long they are waited for.
    pub patience: Patience,
    /// The folder in which finished rounds are kept until the run is done.
    pub checkpoint: Option<PathBuf>,
    /// Whether to go on from that folder, if it holds a checkpoint.
    pub resume: bool,
    /// Ends the run early.
    pub stop: Stop,
    /// Gives further workers' addresses, which may change during the run.
    #[doc(hidden)]
    pub placed_workers: Option<Arc<AddressBook>>,
    /// Where the run file's paths lead from, if not from its own folder.
    #[doc(hidden)]
    pub base: Option<PathBuf>,
    /// Where a path that starts with `frame:` leads. Such an input is a dataframe that was stored with the outputs.
    #[doc(hidden)]
    pub frames: Option<PathBuf>,
    /// Stands in for `workers`.
    pub(crate) directory: Option<Arc<dyn Directory>>,
    /// The most bytes of policies' data that are held in memory. The rest goes to temporary files.
    pub memory: Option<usize>,
    /// The threads of the embedded worker. Zero is one per core.
    pub threads: usize,
    /// Whether `value` writes each policy's present values.
    pub per_policy: bool,
    /// Whether an output with a line for each policy is a folder of parts, which workers may write themselves.
    pub parts: bool,
    /// The columns by whose values `value` also gives its totals.
    pub by: Vec<String>,
    /// How `value` projects.
    pub engine: Engine,
    /// The methods that `compare` runs. With none, it runs all that suit.
    pub methods: Vec<String>,
    /// The numbers of points that `sweep` tries. With none, it goes up to the run file's.
    pub points: Vec<usize>,
    /// How many paths `scenarios` chooses and weighs. With none, it writes all that it generates.
    pub keep: Option<usize>,
    /// Told how far the run is.
    pub progress: Option<Arc<dyn Progress>>,
    /// Whether a warning about the inputs is an error.
    pub strict: bool,
    /// Told of each such warning, before the work starts. Without it, they are logged.
    pub on_warning: Option<Arc<WarningSink>>,
}

type WarningSink = dyn Fn(&str) + Send + Sync;

impl Job {
    /// A local run with no overrides.
    pub fn new(run_file: impl Into<PathBuf>, out: impl Into<PathBuf>) -> Self {
        Self {
            run_file: run_file.into(),
            out: out.into(),
            overrides: Vec::new(),
            environment: Vec::new(),
            workers: Vec::new(),
            security: Security::default(),
            patience: Patience::default(),
            checkpoint: None,
            resume: false,
            stop: Stop::default(),
            placed_workers: None,
            base: None,
            frames: None,
            directory: None,
            memory: None,
            threads: 0,
            per_policy: false,
            parts: false,
            by: Vec::new(),
            engine: Engine::Full,
            methods: Vec::new(),
            points: Vec::new(),
            keep: None,
            progress: None,
            strict: false,
            on_warning: None,
        }
    }

    pub(crate) fn places(&self) -> Places {
        let folder =
            self.base.as_deref().map_or_else(|| Location::from(self.run_file.as_path()).parent(), Location::from);
        Places { folder, frames: self.frames.as_deref().map(Location::from) }
    }

    /// Whether its workers are in other processes.
    pub(crate) fn has_workers(&self) -> bool {
        !self.workers.is_empty() || self.placed_workers.is_some()
    }

    /// Where its workers are, and how they are waited for. One inside the process gets so many bytes of `cache`.
    pub(crate) fn reach(&self, cache: usize, timeline: &Arc<Timeline>) -> Result<Reach> {
        let directory: Arc<dyn Directory> = match &self.directory {
            Some(directory) => directory.clone(),
            None if !self.has_workers() => Arc::new(Embedded::new(self.threads, cache)?),
            None => Arc::new(Network::new(&self.workers, self.placed_workers.clone(), &self.security, timeline)?),
        };
        Ok(Reach { directory, names: self.workers.len(), patience: self.patience, stop: self.stop.clone() })
    }
}

/// How policies are valued on many paths.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Engine {
    /// Every policy on every path.
    Full,
    /// Through coefficients that are summed over the policies once.
    Analytic,
}

/// A run that finished and wrote its outputs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// A few lines for a person.
    pub summary: String,
    /// False only if a tolerance was asked for and missed.
    pub within_tolerance: bool,
}
