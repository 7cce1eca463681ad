//! What a caller asks for, and what it gets back.

use crate::Progress;
use std::path::PathBuf;
use std::sync::Arc;

/// A run file, and how to run it.
#[derive(Clone)]
#[non_exhaustive]
pub struct Job {
    /// The run file.
    pub run_file: PathBuf,
    /// The folder for the outputs.
    pub out: PathBuf,
    /// `key=value` pairs that override the run file and the environment.
    pub overrides: Vec<String>,
    /// Variables, of which those named `MODELPOINT_*` override the run file.
    pub environment: Vec<(String, String)>,
    /// Each worker's `host:port`. With none, a worker runs inside this process.
    pub workers: Vec<String>,
    /// The threads of that embedded worker. Zero is one per core.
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
