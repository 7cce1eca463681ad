//! Turns thousands of totals into the few hundred combinations in which the candidates differ.

use modelpoint_cluster::basis::{directions, products};
use modelpoint_cluster::calibration::Cluster;
use ndarray::{Array2, Axis, aview1, concatenate, s};

/// The time of a calibration grows with the cube of its totals.
pub(super) const MOST_TOTALS: usize = 1000;

const COMBINATIONS: usize = 400;

/// About this many candidates show which combinations matter.
const SAMPLE: usize = 1024;

/// Narrows the first `count` totals. A rotation keeps every squared error, so nothing is lost while the candidates
/// span no more than the combinations.
pub(super) fn narrow(clusters: &mut [Cluster], target: &mut Vec<f64>, count: usize, seed: u64) {
    let candidates: Vec<_> = clusters.iter().flat_map(|cluster| cluster.totals.outer_iter()).collect();
    let step = candidates.len().div_ceil(SAMPLE);
    let sample =
        Array2::from_shape_fn((candidates.len().div_ceil(step), count), |(row, at)| candidates[row * step][at]);
    let directions = directions(sample.view(), COMBINATIONS, seed);
    let narrowed = |totals: ndarray::ArrayView2<f64>| {
        let combined = products(totals.slice(s![.., ..count]).as_standard_layout().view(), directions.view());
        concatenate![Axis(1), combined, totals.slice(s![.., count..])].as_standard_layout().into_owned()
    };
    *target = narrowed(aview1(target).insert_axis(Axis(0))).row(0).to_vec();
    clusters.iter_mut().for_each(|cluster| cluster.totals = narrowed(cluster.totals.view()));
}
