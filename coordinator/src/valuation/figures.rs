//! The results of a valuation. A list of figures has one for each of the run's metrics.

use super::path_set::PathSet;
use crate::inputs::{Metrics, NET};
use modelpoint_actuarial::Estimate;
use ndarray::{Array2, ArrayView2, Axis};
use std::ops::AddAssign;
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
    /// The part of `by_path` that is of the products which can hold options.
    with_options: Array2<f64>,
    /// Their mean less their certainty-equivalent figure. For other products, that difference is only sampling error.
    pub time_values: Vec<Estimate>,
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
        Self {
            metrics,
            with_options: by_path.clone(),
            by_path,
            weights,
            by_year,
            by_segment: Vec::new(),
            certainty_equivalent: None,
            time_values: Vec::new(),
        }
    }

    /// The metrics `with_options` are those in which it can have a time value.
    pub(super) fn add_segment(&mut self, by_path: &Array2<f64>, paired: bool, with_options: &[usize]) {
        self.by_path += by_path;
        for &metric in with_options {
            self.with_options.column_mut(metric).add_assign(&by_path.column(metric));
        }
        self.by_segment.push(estimates(by_path.view(), &self.weights, paired));
    }

    /// Takes the valuation on the certainty-equivalent path.
    pub(super) fn set_beside(&mut self, certain: &Self, paired: bool) {
        self.certainty_equivalent = Some(certain.mean());
        self.time_values = estimates(self.with_options.view(), &self.weights, paired);
        for (time_value, certain) in self.time_values.iter_mut().zip(certain.with_options.row(0)) {
            time_value.mean -= certain;
        }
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

    /// The time value of options and guarantees in the best estimate.
    pub fn time_value(&self) -> Option<Estimate> {
        self.time_values.get(NET).map(|net| Estimate { mean: 0.0 - net.mean, standard_error: net.standard_error })
    }

    /// What the draw of the paths adds to a figure of the products that hold no options.
    pub fn sampling_error(&self, metric: usize) -> Option<f64> {
        let certain = self.certainty_equivalent.as_ref()?[metric];
        let error = self.mean()[metric] - certain - self.time_values[metric].mean;
        let is_rounding = error.abs() <= 1e-12 * self.metrics.gross(&self.mean()).max(certain.abs());
        Some(if is_rounding { 0.0 } else { error })
    }

    /// Each year's amount of a flow, or the net of them all.
    pub fn flows(&self, metric: usize) -> Vec<f64> {
        self.by_year
            .outer_iter()
            .map(|year| if metric == NET { self.metrics.net(year) } else { year[metric] })
            .collect()
    }
}
