//! The stresses that have a say in the points.

use crate::inputs::Shock;
use crate::run::Run;
use crate::settings::Use;
use modelpoint_actuarial::Stress;

/// The factors with which each tag of a model's own is probed. Like the other probes, they are no regulation's.
const TAG_PROBES: [f64; 4] = [1.31, 0.69, 1.125, 0.875];

fn probe(tag: &str, factor: f64) -> Stress {
    let mut stress = Stress::BASE;
    stress.factors.insert(tag.to_owned(), factor.try_into().expect("the factor is above zero"));
    stress
}

/// Whether it is one of the probes that change one assumption. The last two change several.
pub(super) fn is_single_probe(stress: &Stress) -> bool {
    Stress::PROBES[..Stress::PROBES.len() - 2].contains(stress)
}

/// The base and the user's `calibrate` stresses, and the probes if they are used.
pub(crate) fn fitted_stresses(run: &Run, probes: bool) -> Vec<Stress> {
    let scenarios = run.assumptions.scenarios.iter().filter(|scenario| scenario.purpose == Use::Calibrate);
    let mut stresses = Vec::new();
    let own_probes = run.assumptions.tags.iter().flat_map(|tag| TAG_PROBES.map(|factor| probe(tag, factor)));
    let probes = Stress::PROBES.into_iter().chain(own_probes).filter(|_| probes);
    for stress in scenarios.map(|scenario| scenario.stress.clone()).chain(probes) {
        if !stresses.contains(&stress) {
            stresses.push(stress);
        }
    }
    stresses
}

/// Every stress that has a say in a method's points. The Solvency II shocks do, through the capital.
pub(crate) fn seen_stresses(run: &Run, probes: bool) -> Vec<Stress> {
    let shocks = run.assumptions.solvency2.iter().filter(|_| probes).flat_map(|solvency2| solvency2.shocks());
    let shocks = shocks.flat_map(|Shock { stress, .. }| {
        let mut unlimited = stress.clone();
        unlimited.lapse_fall_limit = None;
        [stress.clone(), unlimited]
    });
    fitted_stresses(run, probes).into_iter().chain(shocks).collect()
}
