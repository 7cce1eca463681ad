//! `kernels WORK FILE COLUMNS K` clusters a file of raw f32 rows, and prints the seconds and the
//! objective. `kernels peak` prints the seconds and the f64 operations of the fastest loop of multiply-adds.

use modelpoint_cluster::{Distance, KMeans, Points, Rows, pam, squared_distance};
use modelpoint_simd::{Lanes, Simd, WIDTH, WithSimd, dispatch};
use ndarray::Array2;
use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

const STEPS: usize = 100_000_000;

/// Independent sums: too few wait on each other, and too many spill from the registers.
struct Peak<const CHAINS: usize>;

impl<const CHAINS: usize> WithSimd for Peak<CHAINS> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let mut sums: [_; CHAINS] = std::array::from_fn(|chain| Lanes::splat(simd, black_box(chain as f64)));
        let factor = black_box(0.5);
        for _ in 0..STEPS {
            for sum in &mut sums {
                *sum = sum.mul_add(factor, factor);
            }
        }
        sums.iter().map(|sum| sum.store().sum()).sum()
    }
}

/// The seconds that `Peak` takes for each of its chains, on all threads at once.
fn seconds_per_chain<const CHAINS: usize>() -> f64 {
    let start = Instant::now();
    rayon::broadcast(|_| black_box(dispatch(Peak::<CHAINS>)));
    start.elapsed().as_secs_f64() / CHAINS as f64
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [work, file, columns, clusters] = &arguments[..] else {
        let seconds = seconds_per_chain::<3>().min(seconds_per_chain::<6>());
        println!("{seconds} {}", 2 * WIDTH * STEPS * rayon::current_num_threads());
        return Ok(());
    };
    let (columns, clusters): (usize, usize) = (columns.parse()?, clusters.parse()?);
    let values: Vec<f32> = std::fs::read(file)?.as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)).collect();
    let rows = values.len() / columns;
    let points = Points { coordinates: Array2::from_shape_vec((rows, columns), values)?, weights: vec![1.0; rows] };
    let start = Instant::now();
    let objective = match work.as_str() {
        "pam" => {
            let medoids = pam(&points, clusters, Distance::EUCLIDEAN, 1);
            let to_medoids = |row| {
                medoids
                    .iter()
                    .map(|&medoid| squared_distance(points.row(row), points.row(medoid)))
                    .fold(f32::MAX, f32::min)
            };
            (0..rows).map(|row| f64::from(to_medoids(row).sqrt())).sum()
        }
        "assign" => points.sums(points.select(&Vec::from_iter(0..clusters)).coordinates.view(), None)?.inertia(),
        rounds => {
            let mut k_means = KMeans::new(clusters, 1);
            k_means.rounds = rounds.parse()?;
            k_means.fit(&points)?.sums.inertia()
        }
    };
    println!("{} {objective}", start.elapsed().as_secs_f64());
    Ok(())
}
