//! A command on a thread of its own, so that Python stays free to show progress and to take Ctrl-C.

use crate::cluster::Credentials;
use crate::errors::{InputError, failed, raised};
use modelpoint_coordinator::{self as coordinator, Engine, Error, Job, Outcome, Progress, Question, Stop};
use pyo3::prelude::*;
use serde::Deserialize;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Request {
    command: String,
    run_file: PathBuf,
    base: Option<PathBuf>,
    frames: Option<PathBuf>,
    out: PathBuf,
    overrides: Vec<String>,
    environment: Vec<(String, String)>,
    workers: Vec<String>,
    /// Whether `Running.place` names further ones.
    has_placed_workers: bool,
    wait: Option<u64>,
    credentials: Credentials,
    checkpoint: Option<PathBuf>,
    threads: usize,
    memory: Option<usize>,
    strict: bool,
    per_policy: bool,
    by: Vec<String>,
    analytic: bool,
    keep: Option<usize>,
    points: PathBuf,
    full: bool,
    policy: String,
    scenario: Option<String>,
    path: Option<String>,
    csv: bool,
}

/// What passes between the command and Python while it runs.
#[derive(Default)]
struct Board {
    phase: String,
    done: usize,
    planned: usize,
    warnings: Vec<String>,
    addresses: Vec<String>,
}

#[derive(Clone, Default)]
struct Shared(Arc<Mutex<Board>>);

impl Shared {
    fn board(&self) -> MutexGuard<'_, Board> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Progress for Shared {
    fn phase(&self, name: &str) {
        let mut board = self.board();
        (board.phase, board.done, board.planned) = (name.into(), 0, 0);
    }

    fn planned(&self, tasks: usize) {
        self.board().planned += tasks;
    }

    fn advance(&self) {
        self.board().done += 1;
    }
}

/// The summary, and whether any tolerance was met.
type Ending = (String, bool);

impl Request {
    fn job(&self, shared: &Shared) -> Job {
        let mut job = Job::new(&self.run_file, &self.out);
        (job.base, job.frames) = (self.base.clone(), self.frames.clone());
        (job.overrides, job.environment) = (self.overrides.clone(), self.environment.clone());
        (job.workers, job.security) = (self.workers.clone(), self.credentials.clone().into());
        job.patience.wait = self.wait.map_or(job.patience.wait, Duration::from_secs);
        (job.checkpoint, job.resume) = (self.checkpoint.clone(), self.checkpoint.is_some());
        (job.threads, job.memory, job.strict) = (self.threads, self.memory, self.strict);
        (job.per_policy, job.by, job.keep) = (self.per_policy, self.by.clone(), self.keep);
        job.engine = if self.analytic { Engine::Analytic } else { Engine::Full };
        let (warned, asked) = (shared.clone(), shared.clone());
        job.on_warning = Some(Arc::new(move |warning| warned.board().warnings.push(warning.into())));
        if self.has_placed_workers {
            job.placed_workers = Some(Arc::new(move || asked.board().addresses.clone()));
        }
        job.progress = Some(Arc::new(shared.clone()));
        job
    }

    fn run(self, job: &Job) -> coordinator::Result<Ending> {
        let (ending, text) = (|outcome: Outcome| (outcome.summary, outcome.within_tolerance), |text| (text, true));
        match self.command.as_str() {
            "value" => coordinator::value(job).map(ending),
            "compress" => coordinator::compress(job).map(ending),
            "validate" => coordinator::validate(job, &self.points).map(ending),
            "scenarios" => coordinator::scenarios(job).map(ending),
            "verify" => coordinator::verify(job, self.full).map(text),
            "check" => {
                coordinator::check(job).and_then(|checked| checked.faults.map_or(Ok(text(checked.summary)), Err))
            }
            "explain" => {
                let mut question = Question::default();
                (question.policy, question.scenario, question.path, question.csv) =
                    (self.policy, self.scenario, self.path, self.csv);
                coordinator::explain(job, &question).map(text)
            }
            other => Err(Error::Input(format!("there is no command {other:?}"))),
        }
    }
}

#[pyclass(frozen)]
pub struct Running {
    shared: Shared,
    stop: Stop,
    ending: Mutex<Receiver<coordinator::Result<Ending>>>,
    /// It is joined once it has answered, so that it holds no lock when the process next forks.
    thread: Mutex<Option<JoinHandle<()>>>,
}

#[pymethods]
impl Running {
    #[new]
    fn new(request: &str) -> PyResult<Self> {
        let request: Request = serde_json::from_str(request).map_err(|cause| InputError::new_err(cause.to_string()))?;
        let (shared, (sender, ending)) = (Shared::default(), channel());
        let job = request.job(&shared);
        let stop = job.stop.clone();
        let run = move || {
            let ended = coordinator::with_threads(job.threads, || request.run(&job));
            sender.send(ended.flatten()).ok();
        };
        let thread = std::thread::Builder::new().spawn(run).map_err(failed)?;
        Ok(Self { shared, stop, ending: Mutex::new(ending), thread: Mutex::new(Some(thread)) })
    }

    fn wait(&self, py: Python, seconds: f64) -> PyResult<Option<Ending>> {
        let wait = || {
            self.ending.lock().unwrap_or_else(PoisonError::into_inner).recv_timeout(Duration::from_secs_f64(seconds))
        };
        match py.detach(wait) {
            Ok(ending) => {
                if let Some(thread) = self.thread.lock().unwrap_or_else(PoisonError::into_inner).take() {
                    thread.join().ok();
                }
                ending.map(Some).map_err(raised)
            }
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(RecvTimeoutError::Disconnected) => Err(failed("the run ended on a defect of modelpoint")),
        }
    }

    fn progress(&self) -> (String, usize, usize) {
        let board = self.shared.board();
        (board.phase.clone(), board.done, board.planned)
    }

    fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut self.shared.board().warnings)
    }

    fn place(&self, addresses: Vec<String>) {
        self.shared.board().addresses = addresses;
    }

    fn stop(&self) {
        self.stop.request();
    }
}
