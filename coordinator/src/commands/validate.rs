//! The `validate` command: tests points that were made elsewhere.

use crate::grouping::{Dataset, PathEconomy, Points, seen_stresses};
use crate::inputs::{Fingerprint, ResultSet};
use crate::output::{Evidence, Folder, RECORD, Record, effective_settings, way, write_martingale, write_validation};
use crate::run::Run;
use crate::settings::Use;
use crate::validation::{Reference, Validation, challenges, check_tolerance};
use crate::valuation::PathSet;
use crate::{Error, Job, Outcome, Result, text};
use modelpoint_worker::storage::Location;
use serde_json::json;
use std::path::Path;

/// Only a fit gives a scenario's figures as closely as this.
const FITTED_ERROR: f64 = 1e-5;

/// Values a file of points and the portfolio under the run's scenarios, and compares them.
///
/// The points need the portfolio's columns and a policy count. Every figure counts as held out, unless the points
/// were fitted to this very portfolio and basis.
pub fn validate(job: &Job, path: &Path) -> Result<Outcome> {
    let run = Run::resolve(job)?;
    let mut folder = Folder::prepare(&job.out)?;
    let file = Points::open(&run, path)?;
    let _span = run.span.enter();
    let dataset = Dataset::load(&run, "validate", file.years())?;
    let (portfolio, same_basis) = (&dataset.portfolio, has_same_basis(&run, &path.into()));
    let is_fitted = same_basis == Some(true);
    let training =
        if is_fitted { dataset.for_fitting(run.settings.compress.points.is_none())? } else { dataset.for_testing() };
    check_tolerance(&run, dataset.imported_names())?;

    let points = Points::given(file, portfolio, !dataset.results.is_empty())?;
    if let Some(stranger) = points.portfolio.segments.iter().find(|segment| portfolio.segment(&segment.key).is_none()) {
        tracing::warn!("the points have a segment that the portfolio lacks: {}", stranger.name());
    }
    let held_out: Vec<ResultSet> =
        dataset.results.iter().map(|set| ResultSet { purpose: Use::Validate, ..set.clone() }).collect();
    let mut reference = Reference::of(&training, &held_out)?.facing(challenges(&run))?;
    reference.kept = PathSet::kept_beside(&run, &path.into())?;
    let mut validation = reference.compare(&points, &[])?;
    validation.attributes.iter_mut().for_each(|attribute| attribute.purpose = Use::Validate);
    if same_basis.unwrap_or_else(|| looks_fitted(&validation)) {
        reference.results = &dataset.results;
        validation = reference.compare(&points, &seen_stresses(&run, true))?;
        let why = if is_fitted { "the record beside the points shows" } else { "errors this small show" };
        let why = format!("{why} that they were fitted to this portfolio and basis");
        validation.not_held_out.insert(0, (validation.totals[0].scenario.clone(), why));
    }
    if let Some(kept) = &reference.kept {
        validation.compare_economy(&PathEconomy::new(&run, portfolio.years())?, kept);
    }
    validation.controls = reference.control_totals(&points)?;
    let verdict = validation.verdict(run.settings.compress.tolerance.as_ref());

    run.timeline.begin("write");
    write_validation(&mut validation, &mut folder)?;
    let count = points.portfolio.rows();
    let mut summary =
        format!("{verdict}Validated {} against {}.\n", text::counted(count, "model point"), portfolio.size_in_words());
    summary += &write_martingale(&run, &mut folder)?;
    let evidence = Evidence {
        training: &training,
        points: &points,
        validation: &validation,
        verdict: &verdict,
        origin: "made elsewhere".into(),
        clusters: None,
        trials: &[],
    };
    let warning =
        "No record of these points lies beside them. A scenario is held out only if they were not fitted to it.";
    folder.report.insert(evidence.report()?).warnings.extend(same_basis.is_none().then(|| warning.into()));
    let source = points.portfolio.sources.first().ok_or_else(|| Error::Input("there are no points".into()))?;
    let results = json!({
        "points": count,
        "points_file": source.origin().name,
        "points_from_here": way(&job.out, path),
        "fitted_to_this_basis": is_fitted,
        "verdict": verdict,
    });
    summary += &folder.commit(&run, "validate", Some(portfolio), results)?;
    Ok(Outcome { summary, within_tolerance: verdict.within_tolerance })
}

/// Whether the points were made from the run's own policies and assumptions, if the record of their making lies
/// beside them.
fn has_same_basis(run: &Run, points: &Location) -> Option<bool> {
    let (record, content) = (Record::read(&points.parent().join(RECORD)).ok()?, Fingerprint::of_file("", points).ok()?);
    record.outputs.iter().find(|output| output.blake3 == content.blake3 && record.command == "compress")?;
    let (settings, inputs) = (effective_settings(run), run.inputs.fingerprints());
    // A file is known by its hash, wherever it lies now.
    let by_content = |value: &serde_json::Value, files: &[Fingerprint]| {
        files.iter().fold(value.to_string(), |text, file| text.replace(&json!(file.path).to_string(), &file.blake3))
    };
    let basis = |settings: &serde_json::Value| {
        let fitted: Vec<_> =
            settings["results"].as_array().into_iter().flatten().filter(|set| set["use"] == "calibrate").collect();
        json!([
            settings["valuation_date"],
            settings["portfolio"]["path"],
            settings["products"],
            settings["economy"],
            fitted
        ])
    };
    let is_unchanged = |then: &Fingerprint| inputs.iter().all(|now| now.path != then.path || now.blake3 == then.blake3);
    // A portfolio of several files has a pattern for its path.
    let is_named = |file: &&Fingerprint| record.settings.to_string().contains(&json!(file.path).to_string());
    let has_same_parts = record.inputs.iter().filter(|file| !is_named(file)).all(is_unchanged);
    Some(
        has_same_parts
            && by_content(&basis(&settings), &inputs) == by_content(&basis(&record.settings), &record.inputs),
    )
}

fn looks_fitted(validation: &Validation) -> bool {
    let first = validation.totals.iter().take_while(|total| total.scenario == validation.totals[0].scenario);
    first.take(7).all(|total| total.judged_error() < FITTED_ERROR)
}
