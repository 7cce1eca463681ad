//! The `compress` command.

mod allocation;
mod calibrated;
mod cloud;
mod features;
mod geometry;
mod grouping;
mod paths;
mod points;
mod validation;
mod weighing;

use crate::output::{Folder, text};
use crate::pool::Pool;
use crate::portfolio::{Portfolio, Reader, ResultSet};
use crate::run::{Data, Run};
use crate::settings::Use;
use crate::{Error, Job, Outcome, Result};
use features::Kind;
use paths::FittedPaths;
use points::Points;
use serde_json::json;
use std::sync::Arc;
use validation::Reference;

/// What a method may look at. The `validate` result sets are not in it.
struct Fitting<'a> {
    run: &'a Run<'a>,
    pool: &'a Pool,
    portfolio: &'a Portfolio,
    /// What each of a shard's extras is.
    extras: Vec<Kind>,
    paths: FittedPaths,
}

/// Chooses model points, tests them against the portfolio, and writes both.
pub fn compress(job: &Job) -> Result<Outcome> {
    let run = Run::resolve(job)?;
    let _span = tracing::info_span!("run", id = run.id).entered();
    let settings = &run.settings.compress;
    let budget = settings.points.ok_or_else(|| Error::at(job.run_file.display(), "[compress] needs points"))?.get();
    let mut folder = Folder::prepare(&job.out)?;
    let Data { mut portfolio, results } =
        run.read(&Reader { attributes: &settings.attributes, ..run.reader() }, true)?;
    let extras = attach(&run, &mut portfolio, &results)?;
    let pool = run.connect()?;
    let fitting = Fitting {
        run: &run,
        pool: &pool,
        portfolio: &portfolio,
        extras,
        paths: FittedPaths::choose(&run, portfolio.years())?,
    };
    let grouping = calibrated::fit(&fitting, budget)?;

    run.timeline.begin("validate");
    let points = Points::new(&fitting, &grouping)?;
    let validation =
        Reference::new(&fitting, &run.assumptions.scenarios, &results, fitting.paths.for_validation(&run))?
            .compare(&points)?;

    run.timeline.begin("write");
    points.write(&fitting, &grouping, &mut folder)?;
    validation.write(&mut folder)?;
    let evidence = crate::scenarios::write_evidence(&run, &mut folder)?;

    let verdict = validation.verdict(settings.tolerance.as_ref());
    let compressed =
        format!("Compressed {} to {}.", text::portfolio(&portfolio), text::counted(points.list.len(), "model point"));
    let results =
        json!({ "points": points.list.len(), "policies_in_points": points.portfolio.policies(), "verdict": verdict });
    let written = folder.commit(&run, "compress", Some(&portfolio), results)?;
    Ok(Outcome {
        summary: format!("{verdict}{compressed}\n{evidence}{written}"),
        within_tolerance: verdict.within_tolerance,
    })
}

/// Adds the `calibrate` results to the shards, after the attributes, and describes all of them.
fn attach(run: &Run, portfolio: &mut Portfolio, results: &[ResultSet]) -> Result<Vec<Kind>> {
    let imported: Vec<_> =
        results.iter().filter(|set| set.purpose == Use::Calibrate).flat_map(|set| &set.metrics).collect();
    let attributes = &run.settings.compress.attributes;
    if imported.is_empty() && attributes.is_empty() && run.assumptions.scenarios.is_empty() {
        return Err(Error::at(
            run.job.run_file.display(),
            "there is nothing to fit; give one of [[results]] use = \"calibrate\"",
        ));
    }
    for placed in &mut portfolio.shards {
        let columns =
            imported.iter().map(|metric| placed.rows.iter().map(|&row| metric.values[row as usize]).collect());
        Arc::make_mut(&mut placed.shard).extras.extend(columns);
    }
    Ok(attributes
        .iter()
        .map(|_| Kind::Attribute)
        .chain(imported.iter().map(|metric| Kind::imported(&metric.name)))
        .collect())
}
