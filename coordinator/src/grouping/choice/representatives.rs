//! The first choice of a point for each cluster, and the candidates that a calibration may prefer.

use super::group::{Group, Point};
use super::synthetic::synthetic;
use crate::Result;
use crate::grouping::method::Method;
use crate::grouping::partition::Division;
use crate::grouping::space::{EmbeddedSegment, Nominee};
use crate::grouping::training::TrainingSet;
use crate::settings::Representative;
use modelpoint_cluster::derive_seed;

/// How many candidates the workers send, over all clusters.
const CANDIDATES: usize = 16_384;

/// One cluster, with the policies that could stand for it.
pub(crate) struct Candidates {
    /// The weight of all its members.
    pub weight: f64,
    pub members: u64,
    /// The nearest to the centre comes first.
    pub nominees: Vec<Nominee>,
}

/// One segment's points.
pub(crate) struct Choice {
    pub group: Group,
    /// By cluster. Present where real policies stand for clusters that have centres.
    pub candidates: Option<Vec<Candidates>>,
}

/// `all_clusters` is the number in all segments, which share the candidates.
pub(crate) fn choose(
    training: &TrainingSet,
    method: &Method,
    embedded: &EmbeddedSegment,
    division: &Division,
    all_clusters: usize,
) -> Result<Choice> {
    let observations = &embedded.observations;
    let labels = division.labels(observations)?;
    if !method.keeps_real_policies() {
        let group = synthetic(training, method, embedded, labels, division.clusters)?;
        return Ok(Choice { group, candidates: None });
    }
    let Some(fit) = &division.fit else {
        let group = unclustered(training.portfolio.rows_of(embedded.segment), labels, division.clusters);
        return Ok(Choice { group, candidates: None });
    };
    let each = if method.representative == Representative::Best { candidates_each(all_clusters) } else { 1 };
    let mut nominees = observations.nominate(fit, each - 1, derive_seed(embedded.seed, u64::MAX))?;
    nominees.iter_mut().for_each(|own| own.truncate(each));
    let cluster = |(at, nominees)| Candidates { weight: fit.sums.weights[at], members: fit.sums.members[at], nominees };
    let candidates: Vec<Candidates> = nominees.into_iter().enumerate().map(cluster).collect();
    let nearest = |cluster: &Candidates| {
        let nominee = cluster.nominees[0];
        Point::real(observations.row(nominee.place), cluster.weight / nominee.weight, cluster.members)
    };
    let points = candidates.iter().map(nearest).collect();
    Ok(Choice { group: Group { points, labels }, candidates: Some(candidates) })
}

/// A calibration tries sixteen at a time, so it gets whole sixteens, but with
/// thousands of clusters the weights alone have freedom enough.
fn candidates_each(clusters: usize) -> usize {
    match CANDIDATES / clusters / 16 {
        0 => (4 * CANDIDATES / clusters).clamp(4, 16),
        sixteens => 16 * sixteens.min(62),
    }
}

/// A segment with a point for every row, or with one for rows of which none has any weight.
fn unclustered(rows: impl Iterator<Item = u32>, labels: Vec<u32>, clusters: usize) -> Group {
    let members = (labels.len() / clusters) as u64;
    Group { points: rows.take(clusters).map(|row| Point::real(row, 1.0, members)).collect(), labels }
}
