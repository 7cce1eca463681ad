//! The `verify` command: do an output folder's files, figures and verdict still hold?

use super::value::value_run;
use crate::inputs::Fingerprint;
use crate::output::{PrivateFolder, RECORD, Reconciled, Record, differ, follow, reconcile};
use crate::run::Run;
use crate::settings::Methods;
use crate::validation::{Criteria, PathsOnRecord, Recheck, Verdict, recheck};
use crate::{Engine, Error, Job, Result, text};
use modelpoint_worker::storage::Location;
use serde_json::{Value, json};
use std::path::Path;

const EARLIER_METHODS: &str = "An earlier release wrote it, and it was checked by that one's methods. A new run may \
    correct its time value, its Solvency II figures and its verdict.";
const MISREAD_BEFORE: &str = "An earlier release wrote it. That one rounded some decimal halves wrongly, and misread \
    some tables, booleans and spellings of sex; a figure that rests on one of those now differs.";

/// Checks the hashes that `job.out` records, projects its points again, and works out its verdict and counts anew.
/// With `full`, it projects the portfolio too. An empty `job.run_file` is found from where the folder now is.
///
/// It gives a summary if all holds, and otherwise an error that lists what does not.
pub fn verify(job: &Job, full: bool) -> Result<String> {
    let folder = Location::from(job.out.as_path());
    let record = Record::read(&folder.join(RECORD))?;
    let is_named = !job.run_file.as_os_str().is_empty();
    let run_file = if is_named { Location::from(job.run_file.as_path()) } else { record.run_file_from(&folder) };
    let (base, frames) = (record.base.clone().filter(|_| !is_named), Some(job.out.join("inputs")));
    let job = Job { checkpoint: None, base, frames, run_file: run_file.to_string().into(), ..job.clone() };
    // The points that `validate` tested are an input, which lies where the command line said.
    let tested = record.results["points_file"].as_str();
    let points = match (tested, record.results["points_from_here"].as_str()) {
        (_, Some(way)) => follow(&folder, way),
        (Some(path), None) => Path::new(path).into(),
        (None, None) => folder.join("model_points.csv"),
    };
    let locate = |file: &Fingerprint| {
        if tested == Some(&file.path) { points.clone() } else { job.places().locate(&file.path) }
    };
    let inputs: Vec<_> = [(run_file.clone(), &record.run_file)]
        .into_iter()
        .chain(record.inputs.iter().map(|file| (locate(file), file)))
        .collect();
    let outputs: Vec<_> = record.outputs.iter().map(|file| (folder.join(&file.path), file)).collect();
    let mut faults: Vec<String> =
        inputs.iter().chain(&outputs).filter_map(|(location, file)| change(location, file)).collect();
    faults.extend(
        (!is_named && run_file.size().is_err())
            .then(|| "if the run file lies elsewhere, name it with --run-file".into()),
    );
    conclude(&folder, faults)?;

    let is_earlier = record.methods_version < Methods::CURRENT;
    let figures = match record.command.as_str() {
        "compress" | "validate" => validation(&job, &record, &points, full),
        "value" => valuation(job, &record),
        other => Ok(format!(" Only the hashes are checked: no figure of `{other}` is worked out anew.")),
    };
    let figures = figures.map_err(|error| match error {
        Error::Failed(faults) if is_earlier => Error::Failed(format!("{faults}\n{MISREAD_BEFORE}")),
        other => other,
    })?;
    let inputs: Vec<Location> = inputs.into_iter().map(|(location, _)| location).collect();
    let read: String = inputs.iter().map(|location| format!("\n  {}", location.absolute())).collect();
    let unlisted = match &record.unlisted(&folder, &inputs)[..] {
        [] => String::new(),
        names => format!("\nNOT CHECKED, as {RECORD} does not list them: {}.", names.join(", ")),
    };
    let methods = if is_earlier { format!("\n{EARLIER_METHODS}") } else { String::new() };
    let files = text::counted(inputs.len() + outputs.len(), "file");
    Ok(format!("Verified {folder}: {files} unchanged.{figures}{methods}\nRead, besides its outputs:{read}{unlisted}"))
}

fn change(location: &Location, recorded: &Fingerprint) -> Option<String> {
    match Fingerprint::of_file("", location) {
        Ok(now) => (now.blake3 != recorded.blake3).then(|| format!("{location} has changed")),
        Err(cause) => Some(format!("{location}: {cause}")),
    }
}

fn validation(job: &Job, record: &Record, points: &Location, full: bool) -> Result<String> {
    let folder = Location::from(job.out.as_path());
    let run = Run::recorded(job, record.settings.clone(), record.methods_version)?;
    let (points, made_them) = (points.to_string(), record.command == "compress");
    let how = Recheck {
        points: Path::new(&points),
        made_them,
        fitted_paths: fitted_paths(record),
        was_challenged: record.results["verdict"].get("worst_challenge").is_some(),
        full,
    };
    let (mut validation, counts) = recheck(&run, &how)?;
    let Reconciled { figures, mut faults } = reconcile(&folder, record, &mut validation, full)?;
    faults.extend(other_counts("portfolio", &counts["portfolio"], &record.portfolio));
    faults.extend(other_counts("results", &counts["results"], &record.results));
    if faults.is_empty() {
        faults = other_verdict(&validation.verdict(&Criteria::of(&run.settings)), &record.results["verdict"], full);
    }
    conclude(&folder, faults)?;
    let policies = if full { ", and the policies their totals" } else { "" };
    Ok(format!(
        " The points give the {} on record{policies}. The verdict and the counts hold.",
        text::counted(figures, "estimate")
    ))
}

fn fitted_paths(record: &Record) -> PathsOnRecord {
    match serde_json::from_value(record.results["fitted_paths"].clone()) {
        Ok(paths) => PathsOnRecord::Listed(paths),
        Err(_) if record.command == "compress" || record.results["fitted_to_this_basis"] == true => {
            PathsOnRecord::Chosen
        }
        Err(_) => PathsOnRecord::Listed(Vec::new()),
    }
}

fn valuation(mut job: Job, record: &Record) -> Result<String> {
    let folder = Location::from(job.out.as_path());
    let scratch = PrivateFolder::temporary(&std::env::temp_dir()).map_err(|cause| Error::Failed(cause.to_string()))?;
    (job.out, job.engine) = (
        scratch.path().to_owned(),
        if record.results["engine"] == "analytic" { Engine::Analytic } else { Engine::Full },
    );
    job.by = serde_json::from_value(record.results["by"].clone()).unwrap_or_default();
    value_run(&Run::recorded(&job, record.settings.clone(), record.methods_version)?)?;
    let again = Location::from(scratch.path());
    let tables = record
        .outputs
        .iter()
        .filter(|file| ["totals.csv", "totals_by.csv", "cashflows.csv", "solvency2.csv"].contains(&file.path.as_str()));
    let wrong = tables.filter(|file| !have_same_figures([&folder, &again].map(|own| own.join(&file.path))));
    let counts = other_counts("portfolio", &Record::read(&again.join(RECORD))?.portfolio, &record.portfolio);
    conclude(
        &folder,
        wrong.map(|file| format!("the policies now give another {}", file.path)).chain(counts).collect(),
    )?;
    Ok(" The policies give the totals on record.".into())
}

/// Whether two CSV files differ by rounding at most, as they may where a release adds in another order.
fn have_same_figures(files: [Location; 2]) -> bool {
    let [Ok(then), Ok(now)] = files.map(|file| file.read()) else { return false };
    let [then, now] =
        [then, now].map(|text| Vec::from_iter(String::from_utf8_lossy(&text).split([',', '\n']).map(String::from)));
    let is_same = |(then, now): (&String, &String)| {
        then == now || then.parse().ok().zip(now.parse().ok()).is_some_and(|(then, now)| !differ(now, then))
    };
    then.len() == now.len() && then.iter().zip(&now).all(is_same)
}

/// The numbers of `now` that a part of the record has otherwise.
fn other_counts(part: &str, now: &Value, then: &Value) -> Vec<String> {
    let other = |(key, now): (&String, &Value)| {
        let (now, then) = (now.as_f64()?, then.get(key)?);
        then.as_f64()
            .is_none_or(|then| differ(now, then))
            .then(|| format!("{RECORD} has {part}.{key} = {then}, and it is {now}"))
    };
    // How the work is cut is no finding.
    now.as_object().into_iter().flatten().filter(|(key, _)| *key != "shards").filter_map(other).collect()
}

/// An earlier release's verdict has fewer keys, and only those are compared.
fn other_verdict(verdict: &Verdict, then: &Value, full: bool) -> Vec<String> {
    let now = json!(verdict);
    let is_same = |now: &Value, then: &Value| match (now["error"].as_f64(), then["error"].as_f64()) {
        (Some(error), Some(recorded)) => {
            // The gross amounts behind a total near zero are then the points' own.
            let is_rough = !full
                && [now, then]
                    .iter()
                    .any(|own| own["actual"].as_f64().map(|actual| 50.0 * actual.abs()) < own["gross"].as_f64());
            (error - recorded).abs() <= if is_rough { 0.25 } else { 1e-9 } * error + 1e-13
        }
        _ => now == then,
    };
    let has_no_segments = |key: &str| {
        let is_of_a_part = ["worst_segment", "worst_challenge_segment", "worst_group", "tightest"].contains(&key);
        !full && is_of_a_part && then[key]["estimate"] == 0.0
    };
    // The lists of figures follow from those that were reconciled. The others are known only from the policies.
    let is_compared = |key: &str| match key {
        "failures" | "beyond_under_challenge" | "not_covered" | "not_held_out" => false,
        "never_tested" | "paths" | "failure_count" | "immaterial_count" => full,
        _ => !has_no_segments(key),
    };
    let keys = now.as_object().into_iter().flatten().filter(|(key, _)| is_compared(key));
    let keys = keys
        .filter(|(key, _)| then.get(key).is_some() || ["within_tolerance", "worst_held_out"].contains(&key.as_str()));
    let brief = |value: &Value| value.get("error").unwrap_or(value).to_string();
    let other = keys.filter(|(key, now)| !is_same(now, &then[key]));
    other
        .map(|(key, now)| format!("the verdict has {key} = {}, and the figures give {}", brief(&then[key]), brief(now)))
        .collect()
}

fn conclude(folder: &Location, faults: Vec<String>) -> Result<()> {
    const LISTED: usize = 20;
    let more = if faults.len() > LISTED { format!("\n  and {} more", faults.len() - LISTED) } else { String::new() };
    match &faults[..faults.len().min(LISTED)] {
        [] => Ok(()),
        listed => Err(Error::Failed(format!("the record in {folder} does not hold:\n  {}{more}", listed.join("\n  ")))),
    }
}
