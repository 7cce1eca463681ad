//! The `modelpoint` command line, for the program and for the Python package. It has no interface of its own.

mod arguments;
mod console;
mod job;
mod serve;
mod signals;

use arguments::{Arguments, Command};
use clap::{CommandFactory, Parser};
use console::Console;
use modelpoint_coordinator::{Engine, Error, Example, Job, Outcome, Question, Result};
use std::ffi::OsString;
use std::io::Write;

const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;
const OUTSIDE_TOLERANCE: u8 = 3;

/// Runs a command line, once in a process, and gives its exit status.
#[doc(hidden)]
pub fn run(words: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = Arguments::parse_from(words);
    let console = Console::start(&arguments);
    let result = execute(&arguments, &console);
    console.finish();
    // A closed pipe is the reader's business, and no reason to panic.
    match result {
        Ok((summary, status)) => {
            writeln!(std::io::stdout(), "{summary}").ok();
            status
        }
        Err(error) => {
            let untouched = if matches!(
                arguments.command,
                Command::Worker(_) | Command::Check(_) | Command::Verify(_) | Command::Explain(_)
            ) {
                ""
            } else {
                "\nNothing was written."
            };
            match arguments.log_format.as_str() {
                "json" => tracing::error!("{error}"),
                _ => drop(writeln!(std::io::stderr(), "error: {error}{untouched}")),
            }
            if matches!(error, Error::Input(_)) { BAD_INPUT } else { FAILED }
        }
    }
}

/// Gives the summary and the exit status.
fn execute(arguments: &Arguments, console: &Console) -> Result<(String, u8)> {
    arguments.simd.inspect(|level| level.select());
    let threads = rayon::ThreadPoolBuilder::new().num_threads(arguments.threads).build_global();
    threads.map_err(|cause| Error::Failed(format!("cannot start threads: {cause}")))?;
    let job = |run| job::running(arguments, console, run);
    let report = |outcome: Outcome| (outcome.summary, if outcome.within_tolerance { 0 } else { OUTSIDE_TOLERANCE });
    match &arguments.command {
        Command::Compress(compress) => {
            let mut job = job(&compress.run)?;
            job.parts = compress.parts;
            modelpoint_coordinator::compress(&job).map(report)
        }
        Command::Value(value) => {
            let mut job = job(&value.run)?;
            (job.per_policy, job.parts) = (value.per_policy, value.parts);
            job.by.clone_from(&value.by);
            job.engine = if value.engine == "analytic" { Engine::Analytic } else { Engine::Full };
            modelpoint_coordinator::value(&job).map(report)
        }
        Command::Compare(compare) => {
            let mut job = job(&compare.run)?;
            job.methods.clone_from(&compare.methods);
            modelpoint_coordinator::compare(&job).map(report)
        }
        Command::Sweep(sweep) => {
            let mut job = job(&sweep.run)?;
            job.points = sweep.points.iter().cloned().flatten().collect();
            modelpoint_coordinator::sweep(&job).map(report)
        }
        Command::Check(file) => {
            let checked = modelpoint_coordinator::check(&job::reading(arguments, console, file))?;
            let Some(faults) = checked.faults else { return Ok((checked.summary, 0)) };
            console.finish();
            writeln!(std::io::stdout(), "{}", checked.summary).ok();
            Err(faults)
        }
        Command::Validate(validate) => {
            modelpoint_coordinator::validate(&job(&validate.run)?, &validate.points).map(report)
        }
        Command::Verify(verify) => {
            let mut job = Job::new(verify.run_file.clone().unwrap_or_default(), &verify.folder);
            (job.threads, job.memory, job.progress) = (arguments.threads, arguments.memory, console.progress());
            Ok((modelpoint_coordinator::verify(&job, verify.full)?, 0))
        }
        Command::Explain(explain) => {
            let (mut job, mut question) = (job::reading(arguments, console, &explain.file), Question::default());
            (job.out, question.policy, question.csv) =
                (explain.out.clone().unwrap_or_default(), explain.policy.clone(), explain.csv);
            (question.scenario, question.path) = (explain.scenario.clone(), explain.path.clone());
            question.workbook = explain.xlsx.clone();
            Ok((modelpoint_coordinator::explain(&job, &question)?, 0))
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "modelpoint", &mut script);
            Ok((String::from_utf8_lossy(&script).into_owned(), 0))
        }
        Command::Scenarios(scenarios) => {
            let mut job = job(&scenarios.run)?;
            job.keep = scenarios.keep.map(usize::from);
            modelpoint_coordinator::scenarios(&job).map(report)
        }
        Command::Worker(worker) => serve::serve(arguments, worker).map(|()| ("Stopped.".into(), 0)),
        Command::Init(init) => {
            let mut example = Example::new(&init.model, init.policies);
            (example.seed, example.parquet) = (init.seed, init.format == "parquet");
            let run_file = example.write(&init.folder)?;
            let next =
                format!("modelpoint compress {} --out {}", run_file.display(), init.folder.join("out").display());
            Ok((format!("Wrote an example to {}. Next:\n  {next}", init.folder.display()), 0))
        }
    }
}
