//! Finds a small number of points that meets a tolerance, without seeing the `validate` scenarios.

use super::grouping::Group;
use super::points::Points;
use super::prepared::Prepared;
use super::validation::Reference;
use crate::Result;
use crate::assumptions::Scenario;
use crate::portfolio::ResultSet;
use crate::settings::{Tolerance, Use};
use modelpoint_actuarial::Stress;
use serde::Serialize;

/// The search aims at this share of the tolerance, because the final check has other scenarios.
const MARGIN: f64 = 0.5;

/// It gives up here.
const MOST_POINTS: usize = 16_384;

/// One number of points that was tried.
#[derive(Serialize)]
pub(crate) struct Trial {
    pub points: usize,
    /// The worst error as a multiple of its tolerance.
    pub strain: f64,
}

/// The groups of the fewest points found, or of the best if none is enough. `fitted` are the
/// `calibrate` result sets.
pub(super) fn search(
    prepared: &Prepared,
    fitted: &[ResultSet],
    tolerance: &Tolerance,
) -> Result<(Vec<Group>, Vec<Trial>)> {
    let fitting = prepared.fitting;
    let mut scenarios: Vec<Scenario> = fitting
        .run
        .assumptions
        .scenarios
        .iter()
        .filter(|scenario| scenario.purpose == Use::Calibrate)
        .cloned()
        .collect();
    if !scenarios.is_empty() {
        scenarios.extend(Stress::SEARCH.map(|stress| Scenario {
            name: "search".into(),
            purpose: Use::Validate,
            stress,
        }));
    }
    fitting.run.timeline.begin("search");
    let reference = Reference::new(
        fitting,
        fitting.portfolio,
        &scenarios,
        fitted,
        [&fitting.paths.typical[..], &fitting.paths.searched].concat(),
    )?;
    let (mut trials, mut best) = (Vec::new(), None::<(f64, Vec<Group>)>);
    let mut meets = |budget: usize| -> Result<bool> {
        let groups = prepared.group(budget)?;
        fitting.run.timeline.begin("search");
        let strain = reference.compare(&Points::new(fitting, &groups)?, &[])?.verdict(Some(tolerance)).strain;
        tracing::info!(points = budget, strain, "tried");
        trials.push(Trial { points: budget, strain: strain.min(1e12) });
        if strain <= MARGIN || best.as_ref().is_none_or(|(least, _)| strain < *least && *least > MARGIN) {
            best = Some((strain, groups));
        }
        Ok(strain <= MARGIN)
    };
    let least = prepared.segments.len();
    let most = prepared.most_points().min(MOST_POINTS).max(least);
    let (mut failing, mut budget) = (least - 1, (4 * least).max(16).min(most));
    while !meets(budget)? {
        (failing, budget) = (budget, (2 * budget).min(most));
        if failing == most {
            break;
        }
    }
    // The error does not fall steadily, so closing in on the last few points would only fit noise.
    while budget - failing > 1.max(budget / 8) {
        let middle = failing.midpoint(budget);
        *(if meets(middle)? { &mut budget } else { &mut failing }) = middle;
    }
    Ok((best.map_or(Vec::new(), |(_, groups)| groups), trials))
}
