//! What can be told of points that have no record of their fit.

use crate::grouping::seen_stresses;
use crate::inputs::ResultSet;
use crate::run::Run;
use crate::settings::Use;
use crate::validation::comparison::Comparison;
use crate::validation::seen::Seen;

/// Only a fit gives a scenario's figures as closely as this.
const FITTED_ERROR: f64 = 1e-5;

/// The figures of the first scenario that show it. Later ones may be cash flows, which are fitted less closely.
const TELLING_FIGURES: usize = 7;

/// Totals within this share of their gross amounts are those of one scenario on one portfolio.
const NEAR_TOTAL: f64 = 2e-3;

fn by_scenario(totals: &[Comparison]) -> impl Iterator<Item = &[Comparison]> {
    totals.chunk_by(|first, second| first.scenario == second.scenario)
}

/// For points from a release that did not record its fit. It did write its totals, with their labels, and those are
/// `recorded`. A scenario was fitted if its `totals` now are those of a fitted one then.
pub(crate) fn seen_by_earlier_release(run: &Run, totals: &[Comparison], recorded: &[Comparison]) -> Seen {
    let is_like = |now: &Comparison, then: &Comparison| {
        let gaps = [now.actual - then.actual, now.estimate - then.estimate];
        gaps.iter().all(|gap| gap.abs() <= NEAR_TOTAL * now.gross)
    };
    let is_base = |totals: &[Comparison]| totals[0].scenario == "base" && !run.assumptions.scenarios.is_empty();
    let mut seen = Seen::default();
    for now in by_scenario(totals) {
        let mut fitted = by_scenario(recorded).filter(|then| then[0].purpose == Use::Calibrate);
        let is_repeated = |then: &&[Comparison]| now.iter().all(|now| then.iter().any(|then| is_like(now, then)));
        let Some(then) = fitted.find(is_repeated) else { continue };
        let reason = format!("it gives the figures of {}, which the points were fitted to", then[0].scenario);
        seen.repeats.insert(now[0].scenario.clone(), reason);
        if is_base(now) && is_base(then) {
            seen.stresses = seen_stresses(run, true);
        }
    }
    seen.attributes = !seen.repeats.is_empty();
    seen
}

/// For points of which nothing is known. If the first of their `totals` are as close as only a fit makes them, they
/// are taken to be fitted as this run file would fit them.
pub(crate) fn seen_without_record(run: &Run, totals: &[Comparison], results: &[ResultSet]) -> Option<Seen> {
    let first = by_scenario(totals).next()?;
    let is_fitted = first.iter().take(TELLING_FIGURES).all(|total| total.judged_error() < FITTED_ERROR);
    let mut seen = is_fitted.then(|| Seen::in_this_run(seen_stresses(run, true), results))?;
    seen.repeats.insert(first[0].scenario.clone(), "errors this small show that the points were fitted to it".into());
    Some(seen)
}
