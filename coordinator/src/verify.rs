//! The `verify` command: do an output folder's files and figures still hold?

use crate::inputs::{self, Fingerprint};
use crate::output::{RECORD, Record, text};
use crate::run::Run;
use crate::{Engine, Error, Job, Result, compress, value};
use modelpoint_tables::{ReadOptions, Source};
use modelpoint_worker::storage::Location;
use std::collections::HashMap;
use std::path::Path;

/// Checks the hashes that `job.out` records, and projects its points again. With `full`, it
/// projects the portfolio too. An empty `job.run_file` is the one on record.
///
/// It gives a summary if all holds, and otherwise an error that lists what does not.
pub fn verify(job: &Job, full: bool) -> Result<String> {
    let folder = Location::from(job.out.as_path());
    let record = Record::read(&folder.join(RECORD))?;
    let mut job = Job { checkpoint: None, ..job.clone() };
    if job.run_file.as_os_str().is_empty() {
        job.run_file = record.run_file_location.clone().into();
    }
    let run_file = Location::from(job.run_file.as_path());
    let inputs = record
        .inputs
        .iter()
        .map(|file| (run_file.parent().join(&file.path), file))
        .chain([(run_file.clone(), &record.run_file)]);
    let files: Vec<(Location, &Fingerprint)> =
        inputs.chain(record.outputs.iter().map(|file| (folder.join(&file.path), file))).collect();
    let differs = |(location, recorded): &(Location, &Fingerprint)| match location.read() {
        Ok(content) => {
            (Fingerprint::of("", &content).blake3 != recorded.blake3).then(|| format!("{location} has changed"))
        }
        Err(cause) => Some(format!("{location}: {cause}")),
    };
    conclude(&folder, files.iter().filter_map(differs).collect())?;

    let figures = match record.command.as_str() {
        "compress" | "validate" => {
            let own = record.results["points_file"]
                .as_str()
                .map_or_else(|| folder.join("model_points.csv").to_string(), String::from);
            let now = compress::recheck(
                &Run::recorded(&job, record.settings.clone())?,
                Path::new(&own),
                record.command == "compress",
                full,
            )?;
            let recorded = recorded_figures(&folder, &record)?;
            let off = |now: f64, then: f64| (now - then).abs() > 1e-10 * now.abs().max(then.abs()) + 1e-9;
            let wrong = now.iter().filter_map(|(key @ [scenario, metric], estimate, actual)| match recorded.get(key) {
                Some(&[then, _]) if actual.is_some_and(|actual| off(actual, then)) => {
                    Some(format!("{metric} under {scenario}: the policies give {actual:?}, not {then}"))
                }
                Some(&[_, then]) => off(*estimate, then)
                    .then(|| format!("{metric} under {scenario}: the points give {estimate}, not {then}")),
                None => Some(format!("{metric} under {scenario} is not on record")),
            });
            conclude(
                &folder,
                wrong
                    .chain((recorded.len() > now.len()).then(|| "it records figures that the run does not give".into()))
                    .collect(),
            )?;
            format!(
                " The points give the {} on record{}.",
                text::counted(now.len(), "estimate"),
                if full { ", and the policies their totals" } else { "" }
            )
        }
        "value" => {
            let scratch = tempfile::tempdir().map_err(|cause| Error::Failed(cause.to_string()))?;
            (job.out, job.engine) = (
                scratch.path().to_owned(),
                if record.results["engine"] == "analytic" { Engine::Analytic } else { Engine::Full },
            );
            job.by = serde_json::from_value(record.results["by"].clone()).unwrap_or_default();
            value::value_run(&Run::recorded(&job, record.settings.clone())?)?;
            let again = record
                .outputs
                .iter()
                .filter(|file| ["totals.csv", "cashflows.csv", "solvency2.csv"].contains(&file.path.as_str()));
            let wrong =
                again.filter(|file| differs(&(Location::from(scratch.path()).join(&file.path), file)).is_some());
            conclude(&folder, wrong.map(|file| format!("the policies now give another {}", file.path)).collect())?;
            " The policies give the totals on record.".into()
        }
        _ => String::new(),
    };
    Ok(format!("Verified {folder}: {} unchanged.{figures}", text::counted(files.len(), "file")))
}

fn conclude(folder: &Location, faults: Vec<String>) -> Result<()> {
    if faults.is_empty() {
        Ok(())
    } else {
        Err(Error::Failed(format!("the record in {folder} does not hold:\n  {}", faults.join("\n  "))))
    }
}

/// The actual figure and the estimate, by scenario and metric.
fn recorded_figures(folder: &Location, record: &Record) -> Result<HashMap<[String; 2], [f64; 2]>> {
    let mut figures = HashMap::new();
    for name in record
        .outputs
        .iter()
        .map(|file| file.path.as_str())
        .filter(|name| ["validation.csv", "solvency2.csv"].contains(name))
    {
        let source = Source::from_bytes(
            name,
            inputs::read(&folder.join(name), false)?,
            &ReadOptions::default().expecting(["estimate"]),
        )?;
        let (scenario, metric) = (source.find("scenario")?, source.require("metric")?);
        let columns = [source.require("actual")?, source.require("estimate")?];
        figures.extend(source.read(|chunk| {
            let (numbers, text) =
                (columns.map(|column| chunk.numbers(column)), |column, row| chunk.column(column).text(row));
            let key = |row| [scenario.map_or("solvency2".into(), |column| text(column, row)), text(metric, row)];
            (0..chunk.rows()).map(|row| (key(row), [numbers[0][row], numbers[1][row]])).collect()
        })?);
    }
    Ok(figures)
}
