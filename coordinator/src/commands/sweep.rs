//! The `sweep` command: indices and errors over a range of numbers of points.

use crate::grouping::{Compression, Dataset, Method};
use crate::output::{Folder, write_sweep};
use crate::run::Run;
use crate::settings::Partitioning;
use crate::validation::{MEASURES, Reference, favoured, measure_range};
use crate::{Error, Job, Outcome, Result};
use serde_json::json;
use std::collections::BTreeMap;

/// Runs the run file's method with each of `job.points`.
pub fn sweep(job: &Job) -> Result<Outcome> {
    let run = Run::resolve(job)?;
    let method = Method::new(&run.settings.compress)?;
    if method.partition == Partitioning::Quartiles {
        return Err(Error::Input(
            "method naive has a fixed grid and nothing to sweep; bary and calibrated take any number of points".into(),
        ));
    }
    let mut folder = Folder::prepare(&job.out)?;
    let _span = run.span.enter();
    let dataset = Dataset::load(&run, "sweep", 0)?;
    let training = dataset.for_fitting(false)?;
    let compression = Compression::new(&training, &method)?;
    let reference = Reference::of(&training, &dataset.results)?;
    let steps = measure_range(&compression, &reference, &job.points)?;
    let favoured = favoured(&steps, run.settings.compress.tolerance.as_ref().and_then(|tolerance| tolerance.of("")));

    run.timeline.begin("write");
    let table = write_sweep(&compression, &steps, favoured, &mut folder)?;
    let favoured: BTreeMap<_, _> = MEASURES.into_iter().zip(favoured).collect();
    let written =
        folder.commit(&run, "sweep", Some(&dataset.portfolio), json!({ "method": method, "favoured": favoured }))?;
    let summary = format!("Swept {} with {}.\n{table}{written}", dataset.portfolio.size_in_words(), method.preset);
    Ok(Outcome { summary, within_tolerance: true })
}
