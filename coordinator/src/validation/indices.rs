//! The indices of a clustering and its held-out error, over a range of numbers of points.

use super::criteria::Criteria;
use super::reference::Reference;
use super::seen::Seen;
use crate::Result;
use crate::grouping::{Compression, Division, EmbeddedSegment, Points, seen_stresses};
use modelpoint_cluster::{Distance, Draw, Rows as _, indices};
use ndarray::Array2;
use serde::Serialize;
use std::collections::BTreeMap;

/// The silhouette's time is quadratic, so it is taken on about this many rows.
const SILHOUETTE_ROWS: usize = 4000;

pub(crate) const MEASURES: [&str; 5] =
    ["inertia", "calinski_harabasz", "krzanowski_lai", "silhouette", "held_out_error"];

/// The measures at one number of points.
#[derive(Serialize)]
pub(crate) struct Measured {
    pub points: usize,
    /// In the order of [`MEASURES`].
    pub measures: [Option<f64>; 5],
}

/// The measures at each number of points that is `wanted`, or else at thirteen up to the run file's.
pub(crate) fn measure_range(
    compression: &Compression,
    reference: &Reference,
    wanted: &[usize],
) -> Result<Vec<Measured>> {
    let training = compression.training;
    let seen = Seen::in_this_run(seen_stresses(training.run, compression.method.sees_probes()), reference.results);
    let least = compression.segments.len();
    let most = compression.most_points();
    let dimension = compression.segments[0].observations.dimension();
    let mut spread = Spread::new(compression)?;
    let mut steps = Vec::new();
    for points in budgets(compression, wanted) {
        let divisions = compression.divide(points)?;
        let within = spread.note(points, &divisions);
        let groups = compression.represent(&divisions)?;
        training.run.timeline.begin("validate");
        let verdict = reference.compare(&Points::new(training, &groups)?, &seen)?.verdict(&Criteria::default());
        let around = match points > least && points < most {
            true => Some([spread.within(points - 1)?, within, spread.within(points + 1)?]),
            false => None,
        };
        let measures = [
            Some(within / spread.weight),
            indices::calinski_harabasz(spread.totals.iter().sum::<f64>() - within, within, points, most),
            around.and_then(|around| indices::krzanowski_lai(around, points, dimension)),
            silhouette(compression, &divisions)?,
            verdict.worst_held_out.map(|worst| worst.error),
        ];
        steps.push(Measured { points, measures });
    }
    Ok(steps)
}

fn budgets(compression: &Compression, wanted: &[usize]) -> Vec<usize> {
    let least = compression.segments.len();
    let last = compression.training.run.settings.compress.points.map_or(100, usize::from).max(least);
    let geometric = |step: i32| least as f64 * libm::pow(last as f64 / least as f64, f64::from(step) / 12.0);
    let mut budgets = wanted.to_vec();
    if budgets.is_empty() {
        budgets.extend((0..=12).map(|step| geometric(step).round() as usize));
    }
    budgets.iter_mut().for_each(|budget| *budget = compression.most_points().min(*budget));
    budgets.sort_unstable();
    budgets.dedup();
    budgets
}

/// The squared distances of rows to their clusters' means, by the number of clusters.
struct Spread<'a> {
    compression: &'a Compression<'a>,
    weight: f64,
    /// Of each segment about its own mean.
    totals: Vec<f64>,
    known: BTreeMap<usize, f64>,
}

impl<'a> Spread<'a> {
    fn new(compression: &'a Compression<'a>) -> Result<Self> {
        let total = |EmbeddedSegment { observations, .. }: &EmbeddedSegment| {
            let sums = observations.sums(Array2::zeros((1, observations.dimension())).view(), None)?;
            let mean = sums.sums.mapv(|sum| (sum / sums.weights[0].max(f64::MIN_POSITIVE)) as f32);
            Ok(observations.sums(mean.view(), None)?.inertia())
        };
        let weight = compression
            .segments
            .iter()
            .map(|embedded| embedded.observations.extent().1)
            .sum::<f64>()
            .max(f64::MIN_POSITIVE);
        Ok(Self {
            compression,
            weight,
            totals: compression.segments.iter().map(total).collect::<Result<_>>()?,
            known: BTreeMap::new(),
        })
    }

    fn note(&mut self, points: usize, divisions: &[Division]) -> f64 {
        let within = |(division, total): (&Division, &f64)| match &division.fit {
            Some(fit) if fit.distance.is_some() => (total - indices::between_inertia(&fit.sums)).max(0.0),
            Some(fit) => fit.sums.inertia(),
            None => 0.0,
        };
        *self.known.entry(points).or_insert(divisions.iter().zip(&self.totals).map(within).sum())
    }

    fn within(&mut self, points: usize) -> Result<f64> {
        match self.known.get(&points) {
            Some(&within) => Ok(within),
            None => Ok(self.note(points, &self.compression.divide(points)?)),
        }
    }
}

/// The weighted mean over the segments that have two clusters or more.
fn silhouette(compression: &Compression, divisions: &[Division]) -> Result<Option<f64>> {
    let (mut sum, mut weights) = (0.0, 0.0);
    for (EmbeddedSegment { observations, seed, .. }, division) in compression.segments.iter().zip(divisions) {
        let (Some(fit), (rows, weight)) = (&division.fit, observations.extent()) else { continue };
        let size = (SILHOUETTE_ROWS * rows / compression.most_points()).max(200);
        let (sample, distance) = (
            observations.weighted_sample(Draw::of_size(size, rows, weight, *seed))?.points,
            fit.distance.unwrap_or(Distance::EUCLIDEAN),
        );
        if let Some(score) =
            indices::silhouette(&sample, &distance.assign(&sample, fit.centres.view()).labels, distance)
        {
            (sum, weights) = (sum + weight * score, weights + weight);
        }
    }
    Ok((weights > 0.0).then(|| sum / weights))
}

/// The points that each measure favours: the elbow of the inertia, the peak of each index, and the
/// fewest whose held-out error is within the tolerance, or else those of the least error.
pub(crate) fn favoured(steps: &[Measured], tolerance: Option<f64>) -> [Option<usize>; 5] {
    std::array::from_fn(|measure| {
        let known: Vec<(usize, f64)> =
            steps.iter().filter_map(|step| Some((step.points, step.measures[measure]?))).collect();
        let (first, last) = (*known.first()?, *known.last()?);
        let score = |&(points, value): &(usize, f64)| match MEASURES[measure] {
            // How far the curve sags below the line between its ends.
            "inertia" => {
                first.1 + (last.1 - first.1) * (points - first.0) as f64 / (last.0 - first.0).max(1) as f64 - value
            }
            "held_out_error" => -value.max(tolerance.unwrap_or(0.0)),
            _ => value,
        };
        known.iter().rev().max_by(|a, b| score(a).total_cmp(&score(b))).map(|(points, _)| *points)
    })
}
