//! FasterPAM (Schubert and Rousseeuw, 2021), with weights.
//!
//! Distances are computed as they are needed, so memory is linear in the rows.

use crate::{Distance, Points, plus_plus, tiles};
use modelpoint_simd::Vector;

/// Rows that minimise the weighted distance of all rows to their nearest, up to swaps of one.
/// There are fewer than `clusters` if there are fewer distinct rows.
pub fn pam(points: &Points, clusters: usize, distance: Distance, seed: u64) -> Vec<usize> {
    /// Up to this many rows, several starts cost next to nothing, and a poor optimum shows most.
    const FEW: usize = 256;
    let starts = if points.weights.len() <= FEW { 8 } else { 1 };
    let run = |start: u64| {
        let medoids =
            plus_plus(points, clusters, 2, crate::derive_seed(seed, start)).into_iter().map(|(row, _)| row).collect();
        Search::new(points, medoids, distance).descend()
    };
    (0..starts).map(run).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(Vec::new(), |(_, medoids)| medoids)
}

/// A row's nearest medoid and its second nearest.
#[derive(Clone, Copy)]
struct Near {
    medoids: [u32; 2],
    distances: [f64; 2],
}

struct Search<'a> {
    points: &'a Points,
    distance: Distance,
    rows: Vec<Vector>,
    medoids: Vec<usize>,
    medoid_tiles: Vec<Vector>,
    near: Vec<Near>,
    /// What removing each medoid would add to the cost.
    removal: Vec<f64>,
    /// Further than any two rows are apart. It stands for the second medoid where there is one only.
    far: f64,
}

impl<'a> Search<'a> {
    fn new(points: &'a Points, medoids: Vec<usize>, distance: Distance) -> Self {
        let (rows, mut scratch) = (tiles::from_rows(points.coordinates.view()), Vec::new());
        medoids.first().inspect(|&&first| distance.to_each(&rows, points.row(first), &mut scratch));
        let far = 4.0 * scratch.iter().copied().fold(0.0, f64::max);
        let mut search = Self {
            points,
            distance,
            rows,
            medoids,
            medoid_tiles: Vec::new(),
            near: Vec::new(),
            removal: Vec::new(),
            far,
        };
        search.medoid_tiles = search.tile_medoids();
        search.near = (0..points.weights.len()).map(|row| search.find_near(row, &mut scratch)).collect();
        search.removal = search.removal_costs();
        search
    }

    fn tile_medoids(&self) -> Vec<Vector> {
        tiles::from_rows(self.points.select(&self.medoids).coordinates.view())
    }

    fn find_near(&self, row: usize, scratch: &mut Vec<f64>) -> Near {
        self.distance.to_each(&self.medoid_tiles, self.points.row(row), scratch);
        let mut near = Near { medoids: [0; 2], distances: [self.far; 2] };
        scratch
            .iter()
            .take(self.medoids.len())
            .enumerate()
            .for_each(|(medoid, &distance)| near.offer(medoid as u32, distance));
        near
    }

    fn removal_costs(&self) -> Vec<f64> {
        let mut removal = vec![0.0; self.medoids.len()];
        for (near, weight) in self.near.iter().zip(&self.points.weights) {
            removal[near.medoids[0] as usize] += weight * (near.distances[1] - near.distances[0]);
        }
        removal
    }

    fn cost(&self) -> f64 {
        self.near.iter().zip(&self.points.weights).map(|(near, weight)| weight * near.distances[0]).sum()
    }

    /// Offers each row in turn, until a whole round makes no swap.
    fn descend(mut self) -> (f64, Vec<usize>) {
        const MOST_ROUNDS: usize = 100;
        let (rows, negligible) = (self.near.len(), 1e-10 * self.cost());
        let (mut distances, mut changes, mut idle) = (Vec::new(), Vec::new(), 0);
        for candidate in (0..rows).cycle().take(MOST_ROUNDS * rows) {
            idle += 1;
            if idle > rows {
                break;
            }
            if self.near[candidate].distances[0] == 0.0 {
                continue;
            }
            self.distance.to_each(&self.rows, self.points.row(candidate), &mut distances);
            changes.clone_from(&self.removal);
            let mut gain = 0.0;
            for ((near, &distance), weight) in self.near.iter().zip(&distances).zip(&self.points.weights) {
                let [first, second] = near.distances;
                if distance < second {
                    gain += weight * (first - distance).max(0.0);
                    changes[near.medoids[0] as usize] += weight * (distance.max(first) - second);
                }
            }
            let best = (0..changes.len()).min_by(|&a, &b| changes[a].total_cmp(&changes[b])).unwrap_or(0);
            if gain - changes[best] > negligible {
                self.swap(best, candidate, &distances);
                idle = 0;
            }
        }
        (self.cost(), self.medoids)
    }

    fn swap(&mut self, medoid: usize, row: usize, distances: &[f64]) {
        self.medoids[medoid] = row;
        self.medoid_tiles = self.tile_medoids();
        let mut scratch = Vec::new();
        for (row, &distance) in distances.iter().enumerate().take(self.near.len()) {
            if self.near[row].medoids.contains(&(medoid as u32)) {
                self.near[row] = self.find_near(row, &mut scratch);
            } else {
                self.near[row].offer(medoid as u32, distance);
            }
        }
        self.removal = self.removal_costs();
    }
}

impl Near {
    fn offer(&mut self, medoid: u32, distance: f64) {
        if distance < self.distances[0] {
            *self = Self { medoids: [medoid, self.medoids[0]], distances: [distance, self.distances[0]] };
        } else if distance < self.distances[1] {
            (self.medoids[1], self.distances[1]) = (medoid, distance);
        }
    }
}
