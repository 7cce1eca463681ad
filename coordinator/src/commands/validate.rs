//! The `validate` command: tests points that were made elsewhere.

use crate::grouping::{Dataset, FittedPaths, PathEconomy, Points};
use crate::inputs::{Fingerprint, ResultSet};
use crate::output::{Evidence, Folder, RECORD, Record, recorded_totals, way, write_martingale, write_validation};
use crate::run::Run;
use crate::settings::Use;
use crate::validation::{
    Comparison, Criteria, Fit, Reference, Seen, Validation, challenges, check_challenge, check_tolerance,
    control_totals, seen_by_earlier_release, seen_without_record,
};
use crate::valuation::PathSet;
use crate::{Error, Job, Outcome, Result, text};
use modelpoint_worker::storage::Location;
use serde_json::json;
use std::path::Path;

const NO_RECORD: &str =
    "No record of these points lies beside them. A scenario is held out only if they were not fitted to it.";

/// What lies beside the points and shows what they were fitted to.
enum Provenance {
    /// The record of their fit. `same_basis` has the words for it if that was to this portfolio and basis.
    Recorded {
        seen: Seen,
        same_basis: Option<&'static str>,
    },
    /// The totals that a release wrote which kept no such record. Unless the points' file is unchanged, only their
    /// figures can show that the totals are theirs.
    Totals {
        recorded: Vec<Comparison>,
        is_unchanged: bool,
    },
    Unknown,
}

/// The comparisons, each labelled by whether it was fitted.
struct Labelled {
    validation: Validation,
    /// Whether a record of these points gave the labels.
    has_record: bool,
    /// Whether that shows the points to be fitted to this portfolio and basis.
    is_fitted: bool,
}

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
    let Labelled { mut validation, has_record, is_fitted } =
        compare(&run, &reference, &points, &dataset.results, &provenance)?;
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
    if !has_record {
        summary += &format!("{NO_RECORD}\n");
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
    if !has_record {
        report.warnings.push(NO_RECORD.into());
    }
    let source = points.portfolio.sources.first().ok_or_else(|| Error::Input("there are no points".into()))?;
    let results = json!({
        "points": count,
        "points_file": source.origin().name,
        "points_from_here": way(&job.out, path),
        "points_have_record": has_record,
        "fitted_to_this_basis": is_fitted,
        "fitted_paths": training.paths.listed(),
        "verdict": verdict,
    });
    summary += &folder.commit(&run, "validate", Some(portfolio), results)?;
    Ok(Outcome { summary, within_tolerance: verdict.within_tolerance })
}

/// What the folder of the points' `file` shows, and the run's paths that they were fitted to.
fn provenance(
    dataset: &Dataset,
    points: &Points,
    controls: &[Comparison],
    file: &Location,
) -> Result<(Provenance, FittedPaths)> {
    let training = dataset.for_testing();
    let unknown = (Provenance::Unknown, training.paths.clone());
    let place = file.parent().join(RECORD);
    let Some(record) = Record::read(&place).ok().filter(|record| record.command == "compress") else {
        return Ok(unknown);
    };
    if let Some(fit) = record.results.get("fit") {
        return Ok(match Fit::read(fit, &place)?.recognise(&training, points, &dataset.results, controls)? {
            Some(found) => (Provenance::Recorded { seen: found.seen, same_basis: found.same_basis }, found.paths),
            None => unknown,
        });
    }
    let content = Fingerprint::of_file("", file).ok();
    let is_unchanged = content.is_some_and(|file| record.outputs.iter().any(|output| output.blake3 == file.blake3));
    let has_as_many = record.results["points"] == points.portfolio.rows();
    match recorded_totals(&file.parent()) {
        Ok(recorded) if is_unchanged || has_as_many => {
            let was_searched = record.settings["compress"]["points"].is_null();
            Ok((Provenance::Totals { recorded, is_unchanged }, dataset.for_fitting(was_searched)?.paths))
        }
        _ => Ok(unknown),
    }
}

fn compare(
    run: &Run,
    reference: &Reference,
    points: &Points,
    results: &[ResultSet],
    provenance: &Provenance,
) -> Result<Labelled> {
    let labelled = |seen: &Seen, same_basis: Option<&str>, has_record: bool| {
        let mut validation = reference.compare(points, seen)?;
        explain_fitted_base(&mut validation, seen, same_basis);
        Ok(Labelled { validation, has_record, is_fitted: same_basis.is_some() })
    };
    if let Provenance::Recorded { seen, same_basis } = provenance {
        return labelled(seen, *same_basis, true);
    }
    let unlabelled = reference.compare(points, &Seen::default())?;
    if let Provenance::Totals { recorded, is_unchanged } = provenance {
        let seen = seen_by_earlier_release(run, &unlabelled.totals, recorded);
        if *is_unchanged || !seen.repeats.is_empty() {
            let is_fitted = unlabelled.totals.first().is_some_and(|total| seen.repeats.contains_key(&total.scenario));
            return labelled(&seen, is_fitted.then_some("this portfolio and basis"), true);
        }
    }
    match seen_without_record(run, &unlabelled.totals, results) {
        Some(seen) => labelled(&seen, None, false),
        None => Ok(Labelled { validation: unlabelled, has_record: false, is_fitted: false }),
    }
}

/// Whoever runs this command expects even the base to be a test, so the verdict says why it is none.
fn explain_fitted_base(validation: &mut Validation, seen: &Seen, same_basis: Option<&str>) {
    let Some(base) = validation.totals.first().filter(|total| total.purpose == Use::Calibrate) else { return };
    if validation.not_held_out.iter().any(|(scenario, _)| *scenario == base.scenario) {
        return;
    }
    let on_record =
        same_basis.map(|words| format!("the record beside the points shows that they were fitted to {words}"));
    if let Some(reason) = on_record.or_else(|| seen.repeats.get(&base.scenario).cloned()) {
        validation.not_held_out.insert(0, (base.scenario.clone(), reason));
    }
}
