//! Solves for the candidates and the weights of one pool.

use super::clustered::Clustered;
use super::groups;
use super::narrowing::{MOST_TOTALS, narrow};
use super::totals::Totals;
use crate::Result;
use crate::grouping::choice::Point;
use crate::grouping::robustness::{Block, Member, Robustness};
use crate::grouping::training::TrainingSet;
use modelpoint_cluster::calibration::{Calibration, Cluster};
use ndarray::{aview1, s};

const CALIBRATION: Calibration = Calibration { ridge: 1e-10, slack: 1e-5, bounds: (0.2, 5.0), sweeps: 9 };

/// How often a calibration is repeated with [`concessions`].
const RETRIES: usize = 2;

/// Factors on the totals that make a cash flow count for less if it fits far worse than the rest.
///
/// Late in the run-off, no candidate may mature in a given year. Least squares would then drive
/// the weights to their bounds, and spoil every present value, to get a little nearer to that flow.
fn concessions(residual: &[f64], flows: &[usize]) -> Option<Vec<f64>> {
    let mut sizes: Vec<f64> = residual.iter().map(|miss| miss.abs()).collect();
    sizes.sort_by(f64::total_cmp);
    let typical = sizes.get(sizes.len() / 2)?.max(0.1 * CALIBRATION.slack);
    let mut factors = vec![1.0; residual.len()];
    for &at in flows.iter().filter(|&&at| residual[at].abs() > 10.0 * typical) {
        factors[at] = 0.1 * typical / residual[at].abs();
    }
    factors.iter().any(|&factor| factor < 1.0).then_some(factors)
}

/// Fills in what one member's candidates add to the blocks' totals, which start at `first`.
fn add_blocks(clusters: &mut [Cluster], blocks: &[Block], member: usize, mut first: usize) {
    for Block { parts, target, .. } in blocks {
        let (own, mut row) = (&parts[member], 0);
        for Cluster { totals, .. } in clusters.iter_mut().filter(|_| !own.is_empty()) {
            let rows = row..row + totals.nrows();
            totals.slice_mut(s![.., first..first + target.len()]).assign(&own.slice(s![rows.clone(), ..]));
            row = rows.end;
        }
        first += target.len();
    }
}

/// The points of each segment of a pool.
pub(crate) fn weigh(
    training: &TrainingSet,
    robustness: Option<&Robustness>,
    pool: &[Clustered],
) -> Result<Vec<Vec<Point>>> {
    let targets: Vec<_> = pool.iter().map(|segment| (segment.targets, segment.clusters.len())).collect();
    let Totals { mut target, mut flows, entries } = Totals::new(&targets);
    let points: usize = pool.iter().map(|segment| segment.clusters.len()).sum();
    let (members, plain): (Vec<Member>, _) = (pool.iter().map(Clustered::member).collect(), target.len());
    let mut blocks = robustness.map_or(Ok(Vec::new()), |robustness| robustness.blocks(&members))?;
    blocks.extend(training.groups.map(|groups| groups::block(training, groups, pool, &members)).transpose()?);
    target.extend(blocks.iter().flat_map(|block| &block.target));
    let mut clusters = Vec::new();
    for (member, (segment, entries)) in pool.iter().zip(&entries).enumerate() {
        let mut own = segment.contributions(entries, target.len(), points)?;
        add_blocks(&mut own, &blocks, member, plain);
        clusters.extend(own);
    }
    if plain > MOST_TOTALS {
        narrow(&mut clusters, &mut target, plain, training.run.settings.seed);
        flows.clear();
    }
    // A weight that leaves its cluster's size adds to the error in all that no total stands for.
    let unexplained: f64 = blocks.into_iter().map(|block| block.unexplained).sum();
    let calibration = Calibration {
        ridge: CALIBRATION.ridge + 0.2 * unexplained,
        // A sweep costs points × totals², and many points fit well after few.
        sweeps: match target.len() {
            ..=200 => CALIBRATION.sweeps,
            totals if points * totals > 250_000 => 3,
            _ => 5,
        },
        // A small group may have only points that are far too large for it.
        bounds: if training.groups.is_some() { (0.05, 5.0) } else { CALIBRATION.bounds },
        ..CALIBRATION
    };
    let mut choice = calibration.choose(&clusters, &target);
    for _ in 0..RETRIES {
        let Some(factors) = concessions(&choice.problem.residual(&choice.weights.ratios), &flows) else { break };
        clusters.iter_mut().for_each(|cluster| cluster.totals *= &aview1(&factors));
        target.iter_mut().zip(factors).for_each(|(total, factor)| *total *= factor);
        choice = calibration.choose(&clusters, &target);
    }
    tracing::debug!(
        segments = pool.len(),
        points,
        totals = target.len(),
        unexplained,
        objective = choice.objective,
        "calibrated"
    );
    let mut chosen = choice.candidates.into_iter().zip(choice.weights.ratios);
    let points = |segment: &Clustered| {
        let clusters = segment.clusters.iter().zip(chosen.by_ref());
        let points = clusters.map(|(cluster, (candidate, ratio))| {
            let nominee = cluster.nominees[candidate];
            Point::real(
                segment.observations.row(nominee.place),
                ratio * cluster.weight / nominee.weight,
                cluster.members,
            )
        });
        points.collect()
    };
    Ok(pool.iter().map(points).collect())
}

#[cfg(test)]
mod tests {
    use super::concessions;

    #[test]
    fn only_an_outlying_cash_flow_is_conceded() {
        let residual = [1e-5, -1e-5, 1e-5, 2e-5, 1e-5, -1e-3, 1e-3];
        let factors = concessions(&residual, &[3, 5]).unwrap();
        assert_eq!(
            factors.iter().map(|&factor| factor < 0.01).collect::<Vec<_>>(),
            [false, false, false, false, false, true, false]
        );
        assert_eq!(concessions(&residual, &[3]), None);
        assert_eq!(concessions(&[1e-9, 1e-9, 1e-6], &[2]), None);
    }
}
