//! Calibration against a general solver and against brute force.

use modelpoint_cluster::calibration::*;
use modelpoint_cluster::uniform;
use ndarray::{Array1, Array2};

fn random(rows: usize, columns: usize, seed: u64) -> Array2<f64> {
    Array2::from_shape_fn((rows, columns), |(row, column)| uniform(seed, row * columns + column))
}

fn problem(ratios: usize, totals: usize, ridge: f64, bounds: (f64, f64), seed: u64) -> Problem {
    let target = (0..totals).map(|at| ratios as f64 * uniform(!seed, at)).collect();
    Problem { columns: random(ratios, totals, seed), target, ridges: vec![ridge; ratios], bounds }
}

#[test]
fn weights_agree_with_non_negative_least_squares() {
    for seed in 0..40 {
        let (ratios, totals, ridge) = (3 + seed as usize % 17, 2 + seed as usize % 7, 1e-3f64);
        let problem = problem(ratios, totals, ridge, (0.0, 1e9), seed);
        let stacked = Array2::from_shape_fn((totals + ratios, ratios), |(row, column)| match row.checked_sub(totals) {
            None => problem.columns[[column, row]],
            Some(ratio) => f64::from(u8::from(ratio == column)) * ridge.sqrt(),
        });
        let wanted: Array1<f64> = problem.target.iter().copied().chain(vec![ridge.sqrt(); ratios]).collect();
        let (expected, _) = nnls::nnls(stacked.view(), wanted.view());
        let found = problem.solve().ratios;
        assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-7), "{found:?} is not {expected}");
    }
}

#[test]
fn no_single_ratio_can_be_improved_under_tight_bounds_and_a_tiny_ridge() {
    for seed in 0..40 {
        let problem = problem(30, 8, 1e-9, (0.5, 2.0), seed);
        let ratios = problem.solve().ratios;
        let least = problem.objective(&ratios);
        for (at, step) in (0..30).flat_map(|at| [(at, 1e-4), (at, -1e-4)]) {
            assert!((0.5..=2.0).contains(&ratios[at]));
            let mut moved = ratios.clone();
            moved[at] = (moved[at] + step).clamp(0.5, 2.0);
            assert!(problem.objective(&moved) >= least * (1.0 - 1e-9), "seed {seed}");
        }
    }
}

#[test]
fn no_single_swap_improves_the_choice() {
    for seed in 0..10u64 {
        let cluster = |at| Cluster {
            share: 0.25,
            totals: random(20, 7, 10 * seed + at),
            remoteness: random(20, 1, (seed + 99) * (at + 1)).flatten().to_vec(),
        };
        let clusters: Vec<Cluster> = (0..4).map(cluster).collect();
        let (target, settings) = ([2.0; 7], Calibration { ridge: 1e-2, slack: 0.0, bounds: (-1e3, 1e3), sweeps: 30 });
        let choice = settings.choose(&clusters, &target);
        for (at, candidate) in (0..4).flat_map(|at| (0..20).map(move |candidate| (at, candidate))) {
            let only = |(own, cluster): (usize, &Cluster)| {
                let chosen = if own == at { candidate } else { choice.candidates[own] };
                Cluster {
                    totals: cluster.totals.select(ndarray::Axis(0), &[chosen]),
                    remoteness: vec![cluster.remoteness[chosen]],
                    ..*cluster
                }
            };
            let swapped: Vec<Cluster> = clusters.iter().enumerate().map(only).collect();
            assert!(settings.choose(&swapped, &target).objective >= choice.objective * (1.0 - 1e-9));
        }
    }
}
