//! Validates a folder's points again, for `verify`.

use super::challenge::challenges;
use super::comparison::Validation;
use super::controls::control_totals;
use super::reference::Reference;
use super::seen::Seen;
use crate::Result;
use crate::grouping::{Dataset, FittedPaths, PathEconomy, Points};
use crate::run::Run;
use crate::valuation::PathSet;
use serde_json::{Value, json};
use std::path::Path;

/// How the run on record went about it, and how far to repeat that.
pub(crate) struct Recheck<'a> {
    pub points: &'a Path,
    /// Whether it made the points itself.
    pub made_them: bool,
    pub fitted_paths: PathsOnRecord,
    pub was_challenged: bool,
    /// Whether to project the portfolio. Otherwise the points stand in for it, and only the estimates mean anything.
    pub full: bool,
}

/// The paths that it took for fitted.
pub(crate) enum PathsOnRecord {
    /// Those that a fit under its settings chooses.
    Chosen,
    Listed(Vec<u32>),
}

/// The comparisons, and the counts in the form of run.json.
pub(crate) fn recheck(run: &Run, how: &Recheck) -> Result<(Validation, Value)> {
    let _span = run.span.enter();
    let file = Points::open(run, how.points)?;
    let dataset = Dataset::load(run, "verify", if how.made_them { 0 } else { file.years() })?;
    let searched = run.settings.compress.points.is_none();
    let training = match &how.fitted_paths {
        PathsOnRecord::Chosen => dataset.for_fitting(searched)?,
        PathsOnRecord::Listed(paths) => {
            dataset.with_paths(FittedPaths { typical: paths.clone(), ..FittedPaths::none(run) })
        }
    };
    let points = Points::given(file, training.portfolio, !dataset.results.is_empty())?;
    let projected = if how.full { training.portfolio } else { &points.portfolio };
    let reference = Reference::projecting(&training, projected, &dataset.results)?;
    let mut reference = reference.facing(if how.was_challenged { challenges(run) } else { Vec::new() })?;
    let results = json!({ "points": points.portfolio.rows(), "policies_in_points": points.portfolio.policies() });
    reference.kept = PathSet::kept_beside(run, &how.points.into())?;
    let mut validation = reference.compare(&points, &Seen::default())?;
    validation.controls = control_totals(&training, &points)?;
    validation.coverage = reference.coverage();
    if let Some(kept) = &reference.kept {
        validation.compare_economy(&PathEconomy::new(run, training.portfolio.years())?, kept);
    }
    Ok((validation, json!({ "portfolio": training.portfolio.counts(), "results": results })))
}
