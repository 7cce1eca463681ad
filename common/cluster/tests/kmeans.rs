//! k-means and its kernels against plain code.

use modelpoint_cluster::*;
use modelpoint_simd::Level;
use ndarray::{Array2, array};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn scattered(rows: usize, columns: usize, seed: u64) -> Points {
    let coordinates =
        Array2::from_shape_fn((rows, columns), |(row, column)| uniform(seed, row * columns + column) as f32 - 0.5);
    Points { coordinates, weights: (0..rows).map(|row| uniform(!seed, row) + 0.1).collect() }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_kernel_finds_the_nearest_centre_at_every_width(rows in 0..200usize, centres in 1..30usize, columns in 1..20usize, seed: u64) {
        let (points, centres) = (scattered(rows, columns, seed), scattered(centres, columns, seed ^ 1));
        let found = nearest(points.coordinates.view(), centres.coordinates.view());
        for row in 0..rows {
            let distance = |centre: usize| points.row(row).iter().zip(centres.row(centre)).map(|(a, b)| f64::from(a - b).powi(2)).sum::<f64>();
            let least = (0..centres.weights.len()).map(distance).fold(f64::MAX, f64::min);
            prop_assert!(distance(found.labels[row] as usize) < least + 1e-6);
            prop_assert!((f64::from(found.costs[row]) - least).abs() < 1e-5);
        }
        let seeds = plus_plus(&points, 10, 3, seed);
        for level in Level::available() {
            level.select();
            prop_assert_eq!(&nearest(points.coordinates.view(), centres.coordinates.view()), &found);
            prop_assert_eq!(&plus_plus(&points, 10, 3, seed), &seeds);
        }
    }

    #[test]
    fn partial_sums_merge_into_those_of_the_whole(rows in 2..300usize, seed: u64) {
        let (points, centres) = (scattered(rows, 3, seed), scattered(5, 3, seed ^ 1).coordinates);
        let sums = |rows: std::ops::Range<usize>| points.select(&rows.collect::<Vec<_>>()).sums(centres.view(), None).unwrap();
        let (whole, mut merged) = (sums(0..rows), sums(0..rows / 2));
        merged.merge(sums(rows / 2..rows));
        prop_assert_eq!((&merged.members, &merged.outliers), (&whole.members, &whole.outliers));
        prop_assert!((merged.sums - &whole.sums).iter().all(|difference| difference.abs() < 1e-12));
    }

    #[test]
    fn seeding_reports_the_inertia_of_its_centres(rows in 1..100usize, seed: u64) {
        let points = scattered(rows, 4, seed);
        let seeds = plus_plus(&points, 8, 2, seed);
        prop_assert_eq!(seeds.len(), rows.min(8));
        let centres = points.select(&seeds.iter().map(|(row, _)| *row).collect::<Vec<_>>()).coordinates;
        prop_assert!((points.sums(centres.view(), None).unwrap().inertia() - seeds[seeds.len() - 1].1).abs() < 1e-5);
    }
}

#[test]
fn an_empty_cluster_restarts_at_the_costliest_row() {
    let points = Points { coordinates: array![[0.0], [1.0], [9.0]], weights: vec![1.0; 3] };
    let fit = KMeans::new(2, 1).lloyd(&points, array![[0.0], [100.0]]).unwrap();
    assert_eq!(fit.centres, array![[0.5], [9.0]]);
}

#[test]
fn samples_and_mini_batches_find_every_blob_and_the_outlier() {
    let mut points = scattered(60_000, 2, 3);
    points.coordinates.column_mut(0).indexed_iter_mut().for_each(|(row, value)| *value += 10.0 * (row % 6) as f32);
    points.coordinates[[17, 1]] = 1000.0;
    let mut settings = KMeans::new(7, 5);
    (settings.sample, settings.batch, settings.rounds) = (500, 2000, 0);
    let mut members = settings.fit(&points).unwrap().sums.members;
    members.sort_unstable();
    assert_eq!(members, [1, 9999, 10_000, 10_000, 10_000, 10_000, 10_000]);
}

#[test]
fn principal_axes_follow_the_spread() {
    let mut moments = Moments::new(3, true);
    for t in [-2.0, -1.0, 1.0, 2.0] {
        moments.add(&[3.0 * t + 1.0, 2.0 * t, 0.1], 0.5);
    }
    assert_eq!((moments.mean(0), moments.covariance(0, 1), moments.deviation(2)), (1.0, 15.0, 0.0));
    let axes = moments.principal_axes(&[1.0, 2.0, 1.0], 3, 1e-9);
    assert_eq!(axes.nrows(), 1);
    assert!(axes.iter().zip([0.6, 1.6, 0.0]).all(|(found, expected)| (found.abs() - expected).abs() < 1e-12));
}
