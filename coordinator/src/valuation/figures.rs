//! The results of a valuation.

use modelpoint_actuarial::{COMPONENTS, Estimate, METRICS, Metric};
use ndarray::{Array2, ArrayView1, ArrayView2};

/// A figure for each metric.
pub(crate) type Figures = [f64; METRICS];

/// The results under one stress.
#[derive(Clone)]
pub(crate) struct Valuation {
    /// Present values, (path, metric).
    pub by_path: Array2<f64>,
    /// Undiscounted flows as the mean over the paths, (projection year, component).
    pub by_year: Array2<f64>,
    /// Present values as the mean over the paths.
    pub by_segment: Vec<[Estimate; METRICS]>,
    /// Present values on the certainty-equivalent path.
    pub certainty_equivalent: Option<Figures>,
}

/// The mean of each column of (path, metric).
pub(crate) fn mean(by_path: ArrayView2<f64>) -> Figures {
    estimates(by_path, false).map(|estimate| estimate.mean)
}

fn estimates(by_path: ArrayView2<f64>, paired: bool) -> [Estimate; METRICS] {
    std::array::from_fn(|metric| Estimate::new(&by_path.column(metric).to_vec(), paired))
}

/// Each metric's name, position and sign. The best estimate follows the net present value, whose
/// negative it is.
pub(crate) fn named(metrics: &[Metric]) -> impl Iterator<Item = (&'static str, usize, f64)> {
    let rows = |&metric: &Metric| {
        [
            Some((metric.name(), metric as usize, 1.0)),
            (metric == Metric::NetCashFlow).then_some(("bel", metric as usize, -1.0)),
        ]
    };
    metrics.iter().flat_map(rows).flatten()
}

impl Valuation {
    pub(super) fn new(paths: usize, years: usize) -> Self {
        let (by_path, by_year) = (Array2::zeros((paths, METRICS)), Array2::zeros((years.max(1), COMPONENTS)));
        Self { by_path, by_year, by_segment: Vec::new(), certainty_equivalent: None }
    }

    pub(super) fn add_segment(&mut self, by_path: &Array2<f64>, paired: bool) {
        self.by_path += by_path;
        self.by_segment.push(estimates(by_path.view(), paired));
    }

    pub fn mean(&self) -> Figures {
        mean(self.by_path.view())
    }

    pub fn estimates(&self, paired: bool) -> [Estimate; METRICS] {
        estimates(self.by_path.view(), paired)
    }

    /// The time value of options and guarantees: the mean best estimate less the certainty-equivalent one.
    pub fn time_value(&self) -> Option<f64> {
        let net = Metric::NetCashFlow as usize;
        self.certainty_equivalent.map(|figures| figures[net] - self.mean()[net])
    }

    /// Each year's flow of a component, or the net of them all.
    pub fn flows(&self, metric: Metric) -> Vec<f64> {
        let flow = |year: ArrayView1<f64>| {
            if metric.is_component() { year[metric as usize] } else { Metric::net(|at| year[at]) }
        };
        self.by_year.outer_iter().map(flow).collect()
    }
}
