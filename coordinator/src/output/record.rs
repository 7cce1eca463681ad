//! run.json: what was run, on what, and what came of it.

use crate::inputs::{Fingerprint, Portfolio, read_bytes};
use crate::run::Run;
use crate::settings::Methods;
use crate::{Error, Result};
use modelpoint_worker::storage::Location;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

/// The format of run.json and of the files that it lists.
const FORMAT_VERSION: u32 = 1;

pub(crate) const RECORD: &str = "run.json";

#[derive(Serialize, Deserialize)]
pub(crate) struct Record {
    pub format_version: u32,
    #[serde(default = "Methods::first")]
    pub methods_version: Methods,
    pub program: String,
    pub command: String,
    pub run_id: String,
    pub finished: String,
    pub seed: u64,
    pub run_file: Fingerprint,
    /// Its absolute path or URL. The paths of the inputs are relative to it.
    pub run_file_location: String,
    /// The way to it from the output folder, which holds when both are moved together.
    #[serde(default)]
    pub run_file_from_here: Option<String>,
    /// Where those paths lead from instead, if the run file was made for this run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub base: Option<std::path::PathBuf>,
    /// After overrides and defaults.
    pub settings: Value,
    pub inputs: Vec<Fingerprint>,
    pub outputs: Vec<Fingerprint>,
    /// About the inputs.
    #[serde(default)]
    pub warnings: Vec<String>,
    pub portfolio: Value,
    pub results: Value,
    pub execution: Value,
    /// Seconds by phase.
    pub timings: Map<String, Value>,
}

/// The run file after overrides and defaults.
pub(crate) fn effective_settings(run: &Run) -> Value {
    without_nulls(json!(run.settings))
}

impl Record {
    pub fn read(location: &Location) -> Result<Self> {
        let json: Value =
            serde_json::from_slice(&read_bytes(location, false)?).map_err(|cause| Error::at(location, cause))?;
        if json["format_version"].as_u64().is_some_and(|version| version > u64::from(FORMAT_VERSION)) {
            return Err(Error::at(
                location,
                format!("it has format version {}, and this release reads {FORMAT_VERSION}", json["format_version"]),
            ));
        }
        serde_json::from_value(json).map_err(|cause| Error::at(location, cause))
    }

    pub fn new(
        run: &Run,
        command: &str,
        portfolio: Option<&Portfolio>,
        results: Value,
        outputs: Vec<Fingerprint>,
    ) -> Self {
        Self {
            format_version: FORMAT_VERSION,
            methods_version: run.settings.methods,
            program: concat!("modelpoint ", env!("CARGO_PKG_VERSION")).into(),
            command: command.into(),
            run_id: run.id.clone(),
            finished: chrono::Utc::now().to_rfc3339_opts(chrono::SecondsFormat::Secs, true),
            seed: run.settings.seed,
            run_file: run.run_file.clone(),
            run_file_location: Location::from(run.job.run_file.as_path()).absolute().to_string(),
            run_file_from_here: None,
            base: run.job.base.clone(),
            settings: effective_settings(run),
            inputs: run.inputs.fingerprints(),
            outputs,
            warnings: run.inputs.warnings.all(),
            portfolio: portfolio.map_or(Value::Null, Portfolio::counts),
            results,
            execution: json!({
                "workers": run.job.workers,
                "reading_workers": portfolio.map_or(0, |portfolio| portfolio.book.reading().workers()),
                "traffic": run.timeline.traffic(),
                "instruction_set": modelpoint_simd::Level::current().name(),
            }),
            timings: run
                .timeline
                .seconds()
                .into_iter()
                .map(|(phase, seconds)| (phase.into(), seconds.into()))
                .collect(),
        }
    }
}

/// A key that is not set is left out, as in the run file.
fn without_nulls(value: Value) -> Value {
    match value {
        Value::Array(items) => items.into_iter().map(without_nulls).collect(),
        Value::Object(keys) => keys
            .into_iter()
            .filter(|(_, value)| !value.is_null())
            .map(|(key, value)| (key, without_nulls(value)))
            .collect(),
        other => other,
    }
}
