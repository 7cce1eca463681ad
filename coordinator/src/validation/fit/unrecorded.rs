//! What can be told of points that have no record of their fit.

use crate::grouping::seen_stresses;
use crate::inputs::ResultSet;
use crate::run::Run;
use crate::settings::Use;
use crate::validation::comparison::Comparison;
use crate::validation::held_out::{NEAR_SHARE, SAME};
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

/// Whether a total is one that was recorded, with either sign.
fn is_same_total(now: &Comparison, then: &Comparison) -> bool {
    let sign = (now.actual * then.actual).signum();
    let gaps = [now.actual - sign * then.actual, now.estimate - sign * then.estimate];
    gaps.iter().all(|gap| gap.abs() <= NEAR_TOTAL * now.gross)
}

/// The same, or else it has moved a little and its error has hardly moved.
fn is_near_total(now: &Comparison, then: &Comparison) -> bool {
    let has_moved_little = (now.actual - then.actual).abs() <= NEAR_SHARE * now.gross;
    let change_of_difference = (now.estimate - now.actual) - (then.estimate - then.actual);
    is_same_total(now, then) || has_moved_little && change_of_difference.abs() <= SAME * now.gross
}

/// The name of the fitted scenario on record that has each of the totals `now`.
fn fitted_scenario<'a>(
    now: &[Comparison],
    recorded: &'a [Comparison],
    is_like: fn(&Comparison, &Comparison) -> bool,
) -> Option<&'a str> {
    let mut fitted = by_scenario(recorded).filter(|then| then[0].purpose == Use::Calibrate);
    let is_repeated = |then: &&[Comparison]| now.iter().all(|now| then.iter().any(|then| is_like(now, then)));
    fitted.find(is_repeated).map(|then| then[0].scenario.as_str())
}

/// Adds each scenario whose `totals` repeat those of a fitted one, as `compress` `recorded` them with their labels.
pub(crate) fn add_repeated_totals(totals: &[Comparison], recorded: &[Comparison], seen: &mut Seen) {
    for now in by_scenario(totals) {
        if let Some(name) = fitted_scenario(now, recorded, is_near_total) {
            let reason = format!("it gives the figures of {name}, which the points were fitted to");
            seen.repeats.entry(now[0].scenario.clone()).or_insert(reason);
        }
    }
}

/// For points from a release that did not record its fit, but did write its totals. It also gives whether the points
/// were fitted to this portfolio and basis.
pub(crate) fn seen_by_earlier_release(run: &Run, totals: &[Comparison], recorded: &[Comparison]) -> (Seen, bool) {
    let mut seen = Seen::default();
    add_repeated_totals(totals, recorded, &mut seen);
    seen.attributes = !seen.repeats.is_empty();
    let Some(first) = by_scenario(totals).next() else { return (seen, false) };
    if !run.assumptions.scenarios.is_empty() && fitted_scenario(first, recorded, is_near_total) == Some("base") {
        seen.stresses = seen_stresses(run, true);
    }
    (seen, fitted_scenario(first, recorded, is_same_total).is_some())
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
