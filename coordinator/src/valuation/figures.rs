//! The results of a valuation. A list of figures has one for each of the run's metrics.

use super::path_set::PathSet;
use crate::inputs::{Metrics, NET};
use modelpoint_actuarial::Estimate;
use ndarray::{Array2, ArrayView2, Axis};
use std::sync::Arc;

/// The results under one stress.
#[derive(Clone)]
pub(crate) struct Valuation {
    pub metrics: Arc<Metrics>,
    /// Present values, (path, metric).
    pub by_path: Array2<f64>,
    /// By path, with a mean of 1. Empty if each counts once.
    pub weights: Vec<f64>,
    /// Undiscounted flows as the mean over the paths, (projection year, metric). The net flow is not filled.
    pub by_year: Array2<f64>,
    /// Present values as the mean over the paths.
    pub by_segment: Vec<Vec<Estimate>>,
    /// Present values on the certainty-equivalent path.
    pub certainty_equivalent: Option<Vec<f64>>,
}

/// Of each column of (path, metric). Weighted paths were chosen, not drawn, so they have no standard error.
fn estimates(by_path: ArrayView2<f64>, weights: &[f64], paired: bool) -> Vec<Estimate> {
    let estimate = |figures: Vec<f64>| match weights {
        [] => Estimate::new(&figures, paired),
        _ => {
            let sum: f64 = figures.iter().zip(weights).map(|(figure, weight)| figure * weight).sum();
            Estimate { mean: sum / weights.iter().sum::<f64>(), standard_error: None }
        }
    };
    by_path.columns().into_iter().map(|metric| estimate(metric.to_vec())).collect()
}

impl Valuation {
    pub(super) fn new(metrics: Arc<Metrics>, set: &PathSet, years: usize) -> Self {
        let (paths, weights) = (set.paths.len(), set.weights.clone());
        let (by_path, by_year) =
            (Array2::zeros((paths, metrics.width())), Array2::zeros((years.max(1), metrics.width())));
        Self { metrics, by_path, weights, by_year, by_segment: Vec::new(), certainty_equivalent: None }
    }

    pub(super) fn add_segment(&mut self, by_path: &Array2<f64>, paired: bool) {
        self.by_path += by_path;
        self.by_segment.push(estimates(by_path.view(), &self.weights, paired));
    }

    pub fn mean(&self) -> Vec<f64> {
        self.estimates(false).into_iter().map(|estimate| estimate.mean).collect()
    }

    /// The same over the paths at some positions.
    pub fn mean_of(&self, paths: &[usize]) -> Vec<f64> {
        let weights: Vec<f64> = paths.iter().filter_map(|&at| self.weights.get(at)).copied().collect();
        estimates(self.by_path.select(Axis(0), paths).view(), &weights, false)
            .into_iter()
            .map(|estimate| estimate.mean)
            .collect()
    }

    pub fn estimates(&self, paired: bool) -> Vec<Estimate> {
        estimates(self.by_path.view(), &self.weights, paired)
    }

    /// The time value of options and guarantees: the mean best estimate less the certainty-equivalent one.
    pub fn time_value(&self) -> Option<f64> {
        self.certainty_equivalent.as_ref().map(|figures| figures[NET] - self.mean()[NET])
    }

    /// Each year's amount of a flow, or the net of them all.
    pub fn flows(&self, metric: usize) -> Vec<f64> {
        self.by_year
            .outer_iter()
            .map(|year| if metric == NET { self.metrics.net(year) } else { year[metric] })
            .collect()
    }
}
