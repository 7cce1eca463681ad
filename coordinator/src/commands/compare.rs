//! The `compare` command: several methods on one portfolio.

use crate::grouping::{Dataset, Method, TrainingSet};
use crate::output::{Folder, write_standings};
use crate::run::Run;
use crate::settings::{CompressSettings, parse};
use crate::validation::{Reference, Standing};
use crate::{Error, Job, Outcome, Result};
use serde_json::json;

/// What is compared when nothing is named, as far as it suits the run.
const EVERY_METHOD: &str = "calibrated kmeans kmeans:cashflows kmeans:attributes kmeans+calibrate bary proxy_bary naive clara clara:attributes kmedoids average";

/// Runs each of `job.methods`, written `METHOD[:FEATURES][+calibrate]`, with the same points.
pub fn compare(job: &Job) -> Result<Outcome> {
    let run = Run::resolve(job)?;
    let budget = run
        .settings
        .compress
        .points
        .ok_or_else(|| Error::at(job.run_file.display(), "compare needs [compress] points"))?
        .get();
    let names: Vec<&str> = if job.methods.is_empty() {
        EVERY_METHOD.split(' ').collect()
    } else {
        job.methods.iter().map(String::as_str).collect()
    };
    let methods =
        names.into_iter().map(|name| Ok((name, method(name, &run.settings.compress)?))).collect::<Result<Vec<_>>>()?;
    let mut folder = Folder::prepare(&job.out)?;
    let _span = run.span.enter();
    let dataset = Dataset::load(&run, "compare", 0)?;
    let training = dataset.for_fitting(false)?;
    let methods = suitable(&training, methods)?;
    let reference = Reference::of(&training, &dataset.results)?;
    let standings = methods.iter().map(|(name, method)| Standing::measure(&reference, name, method, budget));
    let standings = standings.collect::<Result<Vec<_>>>()?;

    run.timeline.begin("write");
    let table = write_standings(&standings, &dataset.portfolio, budget, &mut folder)?;
    let written = folder.commit(&run, "compare", Some(&dataset.portfolio), json!({ "methods": standings }))?;
    let summary = format!("Compared on {}.\n{table}{written}", dataset.portfolio.size_in_words());
    Ok(Outcome { summary, within_tolerance: true })
}

/// A preset as it is published. Of the run file, only the settings that tune it carry over.
fn method(name: &str, own: &CompressSettings) -> Result<Method> {
    let (rest, calibrate) = name.strip_suffix("+calibrate").map_or((name, None), |rest| (rest, Some(true)));
    let (preset, features) = rest.split_once(':').map_or((rest, None), |(preset, features)| (preset, Some(features)));
    let named: CompressSettings =
        parse(json!({ "method": preset, "features": features, "calibrate": calibrate }), "--methods")?;
    let CompressSettings { allocation, restarts, samples, sample_size, distance, minkowski_power, .. } = *own;
    let tuned = CompressSettings { allocation, restarts, samples, sample_size, ..named };
    let method = Method::new(&tuned)?;
    if method.has_medoids() {
        Method::new(&CompressSettings { distance, minkowski_power, ..tuned })
    } else {
        Ok(method)
    }
}

/// A method that was asked for by name must suit the run. The others are passed over if they do not.
fn suitable<'a>(training: &TrainingSet, mut methods: Vec<(&'a str, Method)>) -> Result<Vec<(&'a str, Method)>> {
    let named = if training.run.job.methods.is_empty() { 1 } else { methods.len() };
    methods[..named].iter().try_for_each(|(_, method)| method.ensure_suits(training))?;
    methods.retain(|(_, method)| method.ensure_suits(training).is_ok());
    Ok(methods)
}
