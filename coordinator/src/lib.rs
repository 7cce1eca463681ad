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

mod assumptions;
mod check;
mod compress;
mod error;
mod example;
mod explain;
mod inputs;
mod job;
mod output;
mod pool;
mod portfolio;
mod progress;
mod report;
mod run;
mod scenarios;
mod settings;
mod solvency2;
mod valuation;
mod value;
mod verify;

pub use check::{Checked, check};
pub use compress::{compare, compress, sweep, validate};
pub use error::{Error, Result};
pub use example::Example;
pub use explain::{Question, explain};
pub use job::{Engine, Job, Outcome, Patience, Stop};
pub use progress::Progress;
pub use scenarios::scenarios;
pub use value::value;
pub use verify::verify;
