//! Greedy k-means++ (Arthur and Vassilvitskii, 2007), with weights.

use crate::{Points, tiles};
use modelpoint_simd::{Lanes, Simd, Vector, WIDTH, WithSimd, dispatch};
use ndarray::{ArrayView2, Axis};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

/// Rows that one thread measures at a time.
const PART: usize = 128 * WIDTH;

/// Picks up to `clusters` rows as centres, and gives the inertia after each pick.
///
/// Each is the best of `trials` rows drawn by weight × squared distance to the earlier ones. It
/// stops early when every row with a weight lies on a centre.
pub fn plus_plus(points: &Points, clusters: usize, trials: usize, seed: u64) -> Vec<(usize, f64)> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let parts = points.coordinates.axis_chunks_iter(Axis(0), PART).zip(points.weights.chunks(PART));
    let mut parts: Vec<Part> = parts.map(|(rows, weights)| Part::new(rows, weights, trials.max(1))).collect();
    let mut chosen: Vec<(usize, f64)> = Vec::new();
    while chosen.len() < clusters {
        let total: f64 = parts.iter().map(|part| part.costs.total).sum();
        if total <= 0.0 || total.is_nan() {
            break;
        }
        let (first, mut draw) = (chosen.is_empty(), || locate(&parts, total * random.random::<f64>()));
        let rows: Vec<usize> = (0..if first { 1 } else { trials.max(1) }).map(|_| draw()).collect();
        let centres: Vec<Vec<f64>> =
            rows.iter().map(|&row| points.row(row).iter().map(|&x| x.into()).collect()).collect();
        parts.par_iter_mut().for_each(|part| dispatch(Trial { part, centres: &centres, first }));
        let inertia = |trial: usize| (trial, parts.iter().map(|part| part.tried[trial].total).sum::<f64>());
        let (best, inertia) =
            (0..rows.len()).map(inertia).min_by(|a, b| a.1.total_cmp(&b.1)).expect("one trial at least");
        parts.iter_mut().for_each(|part| std::mem::swap(&mut part.costs, &mut part.tried[best]));
        chosen.push((rows[best], inertia));
    }
    chosen
}

/// Weighted squared distances to the nearest centre.
#[derive(Clone)]
struct Costs {
    tiles: Vec<Vector>,
    total: f64,
}

/// Consecutive rows.
struct Part {
    coordinates: Vec<Vector>,
    weights: Vec<Vector>,
    /// Before there is a centre, they are the weights.
    costs: Costs,
    /// What they would be after each trial.
    tried: Vec<Costs>,
}

impl Part {
    fn new(rows: ArrayView2<f32>, weights: &[f64], trials: usize) -> Self {
        let tiles = tiles::from_rows(ndarray::aview1(weights).insert_axis(Axis(1)));
        let costs = Costs { tiles: tiles.clone(), total: weights.iter().sum() };
        Self { coordinates: tiles::from_rows(rows), weights: tiles, tried: vec![costs.clone(); trials], costs }
    }
}

/// The row, with a positive cost, at which the running sum of costs passes `target`.
fn locate(parts: &[Part], target: f64) -> usize {
    let (part, left) = pass(parts.iter().map(|part| part.costs.total), target);
    let tiles = &parts[part].costs.tiles;
    let (tile, left) = pass(tiles.iter().map(Vector::sum), left);
    part * PART + tile * WIDTH + pass(tiles[tile].iter().copied(), left).0
}

/// The position at which a running sum passes `target`, and how far into that amount it does.
/// If rounding leaves the sum short, it is the last positive amount.
fn pass(amounts: impl Iterator<Item = f64>, mut target: f64) -> (usize, f64) {
    let mut found = (0, 0.0);
    for (at, amount) in amounts.enumerate().filter(|(_, amount)| *amount > 0.0) {
        found = (at, target);
        if target < amount {
            break;
        }
        target -= amount;
    }
    found
}

/// Works out what a part's costs would be with each of some further centres.
struct Trial<'a> {
    part: &'a mut Part,
    centres: &'a [Vec<f64>],
    first: bool,
}

impl WithSimd for Trial<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Part { coordinates, weights, costs, tried } = self.part;
        let (dimension, mut totals) = (self.centres[0].len(), vec![Vector::ZERO; self.centres.len()]);
        for (index, weights) in weights.iter().enumerate() {
            let tile = &coordinates[index * dimension..][..dimension];
            for ((centre, tried), total) in self.centres.iter().zip(&mut *tried).zip(&mut totals) {
                let mut distance = Lanes::splat(simd, 0.0);
                for (values, &coordinate) in tile.iter().zip(centre) {
                    let difference = Lanes::load(simd, values) - coordinate;
                    distance = difference.mul_add(difference, distance);
                }
                let cost = distance * *weights;
                let cost = if self.first { cost } else { cost.min(costs.tiles[index]) };
                tried.tiles[index] = cost.store();
                *total += cost;
            }
        }
        tried.iter_mut().zip(totals).for_each(|(tried, total)| tried.total = total.sum());
    }
}
