//! What the folder of some points shows of their fit, and the labels that this gives the comparisons.

use crate::Result;
use crate::grouping::{Dataset, FittedPaths, Points};
use crate::inputs::Fingerprint;
use crate::output::{RECORD, Record, recorded_totals};
use crate::run::Run;
use crate::settings::Use;
use crate::validation::{
    Comparison, Fit, Reference, Seen, Validation, add_repeated_totals, seen_by_earlier_release, seen_without_record,
};
use modelpoint_worker::storage::Location;
use serde_json::Value;

/// What lies beside the points and shows what they were fitted to.
pub(super) enum Provenance {
    /// The record of their fit. `same_basis` has the words for it if that was to this portfolio and basis.
    Recorded {
        seen: Box<Seen>,
        same_basis: Option<&'static str>,
        /// As run.json has it.
        fit: Value,
        /// Those that were written with it, where only they can tie imported results to projected ones.
        totals: Vec<Comparison>,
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
pub(super) struct Labelled {
    pub(super) validation: Validation,
    /// Whether a record of these points gave the labels.
    pub(super) has_record: bool,
    /// Whether that shows the points to be fitted to this portfolio and basis.
    pub(super) is_fitted: bool,
}

/// What the folder of the points' `file` shows, and the run's paths that they were fitted to.
pub(super) fn provenance(
    dataset: &Dataset,
    points: &Points,
    controls: &[Comparison],
    file: &Location,
) -> Result<(Provenance, FittedPaths)> {
    let training = dataset.for_testing();
    let unknown = (Provenance::Unknown, training.paths.clone());
    let place = file.parent().join(RECORD);
    let Ok(record) = Record::read(&place) else { return Ok(unknown) };
    if let Some(written) = record.results.get("fit") {
        let fit = Fit::read(written, &place)?;
        let Some(found) = fit.recognise(&training, points, &dataset.results, controls)? else { return Ok(unknown) };
        let mut totals = Vec::new();
        if fit.is_of_another_kind(training.run) {
            totals = recorded_totals(&file.parent()).unwrap_or_default();
        }
        let recorded = Provenance::Recorded {
            seen: Box::new(found.seen),
            same_basis: found.same_basis,
            fit: written.clone(),
            totals,
        };
        return Ok((recorded, found.paths));
    }
    if record.command != "compress" {
        return Ok(unknown);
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

pub(super) fn compare(run: &Run, reference: &Reference, points: &Points, provenance: &Provenance) -> Result<Labelled> {
    let labelled = |seen: &Seen, same_basis: Option<&str>, has_record: bool| {
        let mut validation = reference.compare(points, seen)?;
        explain_fitted_base(&mut validation, seen, same_basis);
        Ok(Labelled { validation, has_record, is_fitted: same_basis.is_some() })
    };
    if let Provenance::Recorded { seen, same_basis, totals, .. } = provenance {
        let mut seen = Seen::clone(seen);
        if !totals.is_empty() {
            add_repeated_totals(&reference.compare(points, &seen)?.totals, totals, &mut seen);
        }
        return labelled(&seen, *same_basis, true);
    }
    let unlabelled = reference.compare(points, &Seen::default())?;
    if let Provenance::Totals { recorded, is_unchanged } = provenance {
        let (seen, is_fitted) = seen_by_earlier_release(run, &unlabelled.totals, recorded);
        if *is_unchanged || !seen.repeats.is_empty() {
            return labelled(&seen, is_fitted.then_some("this portfolio and basis"), true);
        }
    }
    match seen_without_record(run, &unlabelled.totals, reference.results) {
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
