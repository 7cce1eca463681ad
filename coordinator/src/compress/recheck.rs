//! Projects a folder's points again, for `verify`.

use super::paths::FittedPaths;
use super::points::Points;
use super::validation::Reference;
use super::{Fitting, with_data};
use crate::Result;
use crate::run::Run;
use std::path::Path;

/// A scenario and metric, the estimate, and the actual figure if the portfolio was projected.
type Rechecked = ([String; 2], f64, Option<f64>);

/// Each total's scenario and metric, with its estimate and, if `full`, the portfolio's own figure.
/// `fitted` says whether the run made the points itself.
pub(crate) fn recheck(run: &Run, points: &Path, fitted: bool, full: bool) -> Result<Vec<Rechecked>> {
    let file = Points::open(run, points)?;
    with_data(run, "verify", if fitted { 0 } else { file.years() }, |fitting, results| {
        let searched = run.settings.compress.points.is_none();
        let paths = if fitted {
            FittedPaths::choose(run, fitting.portfolio.years(), searched)?
        } else {
            FittedPaths::none(run)
        };
        let (fitting, scenarios) = (Fitting { paths, ..fitting }, &run.assumptions.scenarios);
        let points = Points::given(file, fitting.portfolio, !results.is_empty())?;
        let projected = if full { fitting.portfolio } else { &points.portfolio };
        let validation = Reference::new(&fitting, projected, scenarios, results, fitting.paths.for_validation(run))?
            .compare(&points, &[])?;
        let totals = validation.totals.into_iter().chain(validation.attributes).chain(validation.capital);
        Ok(totals.map(|total| ([total.scenario, total.metric], total.estimate, full.then_some(total.actual))).collect())
    })
}
