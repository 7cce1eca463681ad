//! Reads a run file, plans shards, drives the workers, assembles model points and validates them.
//!
//! ```
//! use modelpoint_coordinator::{Example, Job, compress};
//!
//! let folder = tempfile::tempdir()?;
//! let run_file = Example::new("term", 500).write(folder.path())?;
//! let mut job = Job::new(&run_file, folder.path().join("out"));
//! job.overrides.push("compress.points=40".into());
//! let outcome = compress(&job)?;
//! assert!(outcome.within_tolerance);
//! assert!(folder.path().join("out/model_points.csv").exists());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod commands;
mod concurrent;
mod error;
mod example;
mod grouping;
mod inputs;
mod job;
mod output;
mod pool;
mod progress;
mod run;
mod settings;
mod text;
mod threads;
mod validation;
mod valuation;

pub use commands::{Checked, Question, check, compare, compress, explain, scenarios, sweep, validate, value, verify};
pub use error::{Error, Result};
pub use example::Example;
pub use job::{Engine, Job, Outcome};
#[doc(hidden)]
pub use output::{PrivateFolder, abandon};
pub use pool::{Patience, Stop};
pub use progress::Progress;
#[doc(hidden)]
pub use threads::with_threads;
