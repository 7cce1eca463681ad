//! Finds a small number of points that meets a tolerance, without seeing the `validate` scenarios.

use super::controls::control_totals;
use super::criteria::{CONTROL_TOTALS, Criteria};
use super::reference::Reference;
use super::seen::Seen;
use crate::Result;
use crate::grouping::{Compression, Group, Points, probes};
use crate::inputs::{ResultSet, Scenario};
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
pub(crate) fn search(
    compression: &Compression,
    fitted: &[ResultSet],
    tolerance: &Tolerance,
) -> Result<(Vec<Group>, Vec<Trial>)> {
    let training = compression.training;
    let criteria = Criteria::of(&training.run.settings);
    let mut scenarios: Vec<Scenario> = training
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
            definition: String::new(),
        }));
    }
    training.run.timeline.begin("search");
    let reference = Reference::new(training, &scenarios, fitted, training.paths.for_search())?;
    // The challenge must stay unseen, so further shapes of the fitted kind stand in for it.
    let stand_in =
        |stress| Scenario { name: "search".into(), purpose: Use::Validate, stress, definition: String::new() };
    let stand_ins = probes(training.run.settings.seed, 1, 4).filter(|_| criteria.judges_challenge());
    let reference = reference.facing(stand_ins.map(stand_in).collect())?;
    let (mut trials, mut best) = (Vec::new(), None::<(f64, Vec<Group>)>);
    let mut meets = |budget: usize| -> Result<bool> {
        let groups = compression.group(budget)?;
        training.run.timeline.begin("search");
        let points = Points::new(training, &groups)?;
        let mut validation = reference.compare(&points, &Seen::default())?;
        if tolerance.named(CONTROL_TOTALS).is_some() {
            validation.controls = control_totals(training, &points)?;
        }
        let strain = validation.verdict(&criteria).strain;
        tracing::info!(points = budget, strain, "tried");
        trials.push(Trial { points: budget, strain: strain.min(1e12) });
        if strain <= MARGIN || best.as_ref().is_none_or(|(least, _)| strain < *least && *least > MARGIN) {
            best = Some((strain, groups));
        }
        Ok(strain <= MARGIN)
    };
    let least = compression.segments.len();
    let most = compression.most_points().min(MOST_POINTS).max(least);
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
