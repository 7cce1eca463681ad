//! From flags to a job.

use crate::arguments::{Arguments, RunArguments, RunFileArguments};
use crate::console::Console;
use crate::signals;
use modelpoint_coordinator::{Error, Job, Result};
use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A job that only reads.
pub fn reading(arguments: &Arguments, console: &Console, file: &RunFileArguments) -> Job {
    let mut job = Job::new(&file.run_file, "");
    let text = |(name, value): (OsString, OsString)| Some((name.into_string().ok()?, value.into_string().ok()?));
    (job.overrides, job.environment) = (file.set.clone(), std::env::vars_os().filter_map(text).collect());
    (job.threads, job.memory, job.progress) = (arguments.threads, arguments.memory, console.progress());
    job.strict = file.strict;
    if arguments.log_format != "json" {
        let console = console.clone();
        job.on_warning =
            Some(Arc::new(move |warning| drop(console.clone().write_all(format!("warning: {warning}\n").as_bytes()))));
    }
    job
}

/// A job with outputs and workers, which a signal stops.
pub fn running(arguments: &Arguments, console: &Console, run: &RunArguments) -> Result<Job> {
    let mut job = reading(arguments, console, &run.file);
    (job.out, job.workers, job.security) = (run.out.clone(), run.pool.workers.clone(), run.pool.security.read()?);
    // Huge pages buy speed with memory, and a coordinator of remote workers computes little.
    #[cfg(target_os = "linux")]
    if !job.workers.is_empty() {
        rustix::thread::disable_transparent_huge_pages(true).ok();
    }
    job.security.server_name.clone_from(&run.pool.tls_name);
    (job.patience.wait, job.patience.task) = (run.pool.wait, run.pool.task_timeout);
    job.checkpoint = run.checkpoint.clone().or_else(|| (!run.no_checkpoint).then(|| beside(&run.out)));
    job.resume = run.resume;
    signals::stop_on_signal(job.stop.clone())
        .map_err(|cause| Error::Failed(format!("cannot catch signals: {cause}")))?;
    Ok(job)
}

/// The default checkpoint folder. It is not in the output folder, which a failed run must leave alone.
fn beside(out: &Path) -> PathBuf {
    let named = if out.file_name().is_some() { out.to_owned() } else { out.canonicalize().unwrap_or_default() };
    format!("{}.checkpoint", named.display().to_string().trim_end_matches(['/', '\\'])).into()
}
