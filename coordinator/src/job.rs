//! What a caller asks for, and what it gets back.

use crate::pool::Directory;
use crate::{Error, Progress, Result};
use modelpoint_worker::Security;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::watch;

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
    /// Stands in for `workers`.
    pub(crate) directory: Option<Arc<dyn Directory>>,
    /// The most bytes that the embedded worker caches.
    pub memory: Option<usize>,
    /// The threads of the embedded worker. Zero is one per core.
    pub threads: usize,
    /// Whether `value` writes each policy's present values.
    pub per_policy: bool,
    /// The columns by whose values `value` also gives its totals.
    pub by: Vec<String>,
    /// How `value` projects.
    pub engine: Engine,
    /// The methods that `compare` runs. With none, it runs all that suit.
    pub methods: Vec<String>,
    /// The numbers of points that `sweep` tries. With none, it goes up to the run file's.
    pub points: Vec<usize>,
    /// Told how far the run is.
    pub progress: Option<Arc<dyn Progress>>,
}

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
            directory: None,
            memory: None,
            threads: 0,
            per_policy: false,
            by: Vec::new(),
            engine: Engine::Full,
            methods: Vec::new(),
            points: Vec::new(),
            progress: None,
        }
    }
}

/// How long workers are waited for.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Patience {
    /// With no worker left, before the run fails.
    pub wait: Duration,
    /// For one task, before its worker is given up.
    pub task: Duration,
    /// For a task, before it is repeated on an idle worker.
    pub straggling: Duration,
    /// For an answer to a heartbeat, before the worker is given up.
    pub silence: Duration,
    /// Between heartbeats, and between name lookups.
    pub poll: Duration,
}

impl Default for Patience {
    fn default() -> Self {
        let [wait, task, straggling, silence, poll] = [30, 3600, 2, 10, 1].map(Duration::from_secs);
        Self { wait, task, straggling, silence, poll }
    }
}

/// Asks a run to end. It then writes nothing, and keeps its checkpoint.
#[derive(Clone, Default)]
pub struct Stop(watch::Sender<bool>);

impl Stop {
    /// Any clone may ask, from any thread.
    pub fn request(&self) {
        self.0.send_replace(true);
    }

    fn error() -> Error {
        Error::Failed("the run was told to stop; --resume goes on from its checkpoint".into())
    }

    pub(crate) fn check(&self) -> Result<()> {
        if *self.0.borrow() { Err(Self::error()) } else { Ok(()) }
    }

    pub(crate) async fn requested(&self) -> Error {
        self.0.subscribe().wait_for(|requested| *requested).await.ok();
        Self::error()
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
