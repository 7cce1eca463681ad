//! The sufficient statistics of one round of k-means.

use crate::{Assignment, Points};
use ndarray::Array2;

/// How many of the costliest rows are kept, as seeds for empty clusters.
const OUTLIERS: usize = 8;

/// Sums over the members of each cluster. Their size does not depend on the number of rows.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ClusterSums {
    /// The number of rows.
    pub members: Vec<u64>,
    /// Their weight.
    pub weights: Vec<f64>,
    /// Their weighted costs.
    pub costs: Vec<f64>,
    /// Their weighted coordinates, (cluster, coordinate).
    pub sums: Array2<f64>,
    /// The rows that add most to the objective, costliest first.
    pub outliers: Vec<Outlier>,
}

/// A row that is far from its centre.
#[derive(Clone, Debug, PartialEq)]
pub struct Outlier {
    /// Its weighted cost.
    pub cost: f64,
    /// Where it is.
    pub coordinates: Vec<f32>,
}

impl ClusterSums {
    /// Sums assigned points.
    pub fn new(points: &Points, assignment: &Assignment, clusters: usize) -> Self {
        let dimension = points.coordinates.ncols();
        let (mut members, mut weights, mut costs) = (vec![0; clusters], vec![0.0; clusters], vec![0.0; clusters]);
        let (mut sums, mut outliers) = (vec![0.0; clusters * dimension], Vec::new());
        for (row, (&label, &weight)) in assignment.labels.iter().zip(&points.weights).enumerate() {
            let (cluster, cost) = (label as usize, weight * f64::from(assignment.costs[row]));
            members[cluster] += 1;
            weights[cluster] += weight;
            costs[cluster] += cost;
            let sums = &mut sums[cluster * dimension..][..dimension];
            sums.iter_mut().zip(points.row(row)).for_each(|(sum, &value)| *sum += weight * f64::from(value));
            keep(&mut outliers, cost, points.row(row));
        }
        let sums = Array2::from_shape_vec((clusters, dimension), sums).expect("a row for each cluster");
        Self { members, weights, costs, sums, outliers }
    }

    /// Adds the sums of later rows. The default value is the sum of none.
    pub fn merge(&mut self, later: Self) {
        if self.members.is_empty() {
            *self = later;
            return;
        }
        self.members.iter_mut().zip(later.members).for_each(|(sum, value)| *sum += value);
        self.weights.iter_mut().zip(later.weights).for_each(|(sum, value)| *sum += value);
        self.costs.iter_mut().zip(later.costs).for_each(|(sum, value)| *sum += value);
        self.sums += &later.sums;
        later.outliers.iter().for_each(|outlier| keep(&mut self.outliers, outlier.cost, &outlier.coordinates));
    }

    /// The weighted within-cluster inertia.
    pub fn inertia(&self) -> f64 {
        self.costs.iter().sum()
    }
}

#[inline]
fn keep(outliers: &mut Vec<Outlier>, cost: f64, coordinates: &[f32]) {
    let least = outliers.get(OUTLIERS - 1).map_or(0.0, |last| last.cost);
    if cost > least && outliers.iter().all(|other| other.coordinates != coordinates) {
        let at = outliers.partition_point(|other| other.cost >= cost);
        outliers.insert(at, Outlier { cost, coordinates: coordinates.to_vec() });
        outliers.truncate(OUTLIERS);
    }
}
