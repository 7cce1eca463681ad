//! The `validate` command: tests points that were made elsewhere.

use super::provenance::{Labelled, Provenance, compare, provenance};
use crate::grouping::{Dataset, PathEconomy, Points};
use crate::output::{Evidence, Folder, way, write_martingale, write_validation};
use crate::run::Run;
use crate::validation::{Criteria, Reference, challenges, check_challenge, check_tolerance, control_totals};
use crate::valuation::PathSet;
use crate::{Error, Job, Outcome, Result, text};
use modelpoint_worker::storage::Location;
use serde_json::json;
use std::path::Path;

const NO_RECORD: &str =
    "No record of these points lies beside them. A scenario is held out only if they were not fitted to it.";

const ONLY_TOTALS: &str = "The record beside these points has only their totals. A probe, or a multiple of fitted results, \
                           may count as held out. Run `compress` again for a record of the fit.";

/// Values a file of points and the portfolio under the run's scenarios, and compares them.
///
/// The points need the portfolio's columns and a policy count. Every figure counts as held out, unless the points
/// were fitted to it. The run.json beside them says what they were fitted to.
pub fn validate(job: &Job, path: &Path) -> Result<Outcome> {
    let run = Run::resolve(job)?;
    let mut folder = Folder::prepare(&job.out)?;
    let file = Points::open(&run, path)?;
    let _span = run.span.enter();
    check_challenge(&run);
    let dataset = Dataset::load(&run, "validate", file.years())?;
    let portfolio = &dataset.portfolio;
    check_tolerance(&run, dataset.imported_names())?;

    let points = Points::given(file, portfolio, !dataset.results.is_empty())?;
    if let Some(stranger) = points.portfolio.segments.iter().find(|segment| portfolio.segment(&segment.key).is_none()) {
        tracing::warn!("the points have a segment that the portfolio lacks: {}", stranger.name());
    }
    let controls = control_totals(&dataset.for_testing(), &points)?;
    let (provenance, fitted_paths) = provenance(&dataset, &points, &controls, &path.into())?;
    let training = dataset.with_paths(fitted_paths);
    let mut reference = Reference::of(&training, &dataset.results)?.facing(challenges(&run))?;
    reference.kept = PathSet::kept_beside(&run, &path.into())?;
    let Labelled { mut validation, has_record, is_fitted } = compare(&run, &reference, &points, &provenance)?;
    if let Some(kept) = &reference.kept {
        validation.compare_economy(&PathEconomy::new(&run, portfolio.years())?, kept);
    }
    validation.controls = controls;
    validation.coverage = reference.coverage();
    let verdict = validation.verdict(&Criteria::of(&run.settings));
    verdict.warn(&run);

    run.timeline.begin("write");
    write_validation(&mut validation, &verdict, &mut folder)?;
    let count = points.portfolio.rows();
    let mut summary = verdict.to_string();
    let caveat = match provenance {
        _ if !has_record => Some(NO_RECORD),
        Provenance::Totals { .. } => Some(ONLY_TOTALS),
        _ => None,
    };
    if let Some(caveat) = caveat {
        summary += &format!("{caveat}\n");
    }
    summary += &format!("Validated {} against {}.\n", text::counted(count, "model point"), portfolio.size_in_words());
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
    let report = folder.report.insert(evidence.report()?);
    report.warnings.extend(caveat.map(String::from));
    let source = points.portfolio.sources.first().ok_or_else(|| Error::Input("there are no points".into()))?;
    let way_to_points = way(&job.out, path);
    let mut results = json!({
        "points": count,
        "points_file": source.origin().name,
        "points_from_here": way_to_points,
        "points_have_record": has_record,
        "fitted_to_this_basis": is_fitted,
        "fitted_paths": training.paths.listed(),
        "verdict": verdict,
    });
    // Written beside the points, this run's record takes the place of the one that has their fit.
    let is_beside_points = Location::from(path).parent() == Location::from(job.out.as_path())
        || way_to_points.is_some_and(|way| !way.contains('/'));
    if let (Provenance::Recorded { fit, .. }, true) = (provenance, is_beside_points) {
        results["fit"] = fit;
    }
    summary += &folder.commit(&run, "validate", Some(portfolio), results)?;
    Ok(Outcome { summary, within_tolerance: verdict.within_tolerance })
}
