//! Values a portfolio under one stress, in tasks of a shard and a block of paths.

use crate::Result;
use crate::pool::{Pool, malformed};
use crate::portfolio::{Placed, Portfolio};
use crate::run::Run;
use modelpoint_actuarial::{COMPONENTS, METRICS, Metric, Stress};
use modelpoint_proto::{Project, Scenario, reply, task};
use modelpoint_worker::wire::to_json;
use ndarray::{Array2, ArrayView2, s};

/// Paths in one task: enough to repay laying out a block, and few enough that a small portfolio
/// still makes many tasks.
const PATHS_PER_TASK: usize = 128;

/// A figure for each metric.
pub(crate) type Figures = [f64; METRICS];

/// Takes a shard's present values, (metric of its model, row).
pub(crate) type PolicySink<'a> = &'a mut dyn FnMut(&Placed, ArrayView2<f64>) -> Result<()>;

/// The results under one stress.
pub(crate) struct Valuation {
    /// Present values, (path, metric).
    pub by_path: Array2<f64>,
    /// Undiscounted flows as the mean over the paths, (projection year, component).
    pub by_year: Array2<f64>,
    /// Present values as the mean over the paths.
    pub by_segment: Vec<Figures>,
}

pub(crate) struct Valuer<'a> {
    pub run: &'a Run<'a>,
    pub pool: &'a Pool,
    pub portfolio: &'a Portfolio,
}

/// The message for a stress on some paths.
pub(crate) fn scenario_message(stress: &Stress, paths: &[u32]) -> Option<Scenario> {
    Some(Scenario { stress: to_json(stress), paths: paths.to_vec() })
}

/// The mean of each column of (path, metric).
pub(crate) fn mean(by_path: ArrayView2<f64>) -> Figures {
    std::array::from_fn(|metric| by_path.column(metric).iter().sum::<f64>() / by_path.nrows() as f64)
}

/// Each metric's name and figure, with the best estimate after the net present value.
pub(crate) fn named(metrics: &[Metric], figures: &Figures) -> Vec<(&'static str, f64)> {
    let rows = |&metric: &Metric| {
        let figure = figures[metric as usize];
        [Some((metric.name(), figure)), (metric == Metric::NetCashFlow).then_some(("bel", 0.0 - figure))]
    };
    metrics.iter().flat_map(rows).flatten().collect()
}

impl Valuation {
    pub fn mean(&self) -> Figures {
        mean(self.by_path.view())
    }

    /// Each year's flow of a component, or the net of them all.
    pub fn flows(&self, metric: Metric) -> Vec<f64> {
        let flow = |year: ndarray::ArrayView1<f64>| {
            if metric.is_component() { year[metric as usize] } else { Metric::net(|at| year[at]) }
        };
        self.by_year.outer_iter().map(flow).collect()
    }
}

impl Valuer<'_> {
    pub fn value(&self, stress: &Stress, paths: &[u32], mut sink: Option<PolicySink>) -> Result<Valuation> {
        let portfolio = self.portfolio;
        let mut tasks = Vec::new();
        for placed in &portfolio.shards {
            // A monthly model projects once, however many paths discount its flows.
            let monthly = self.run.model(placed.shard.product).is_some_and(|model| model.shape().monthly);
            let size = if monthly { paths.len() } else { PATHS_PER_TASK };
            tasks.extend(paths.chunks(size).enumerate().map(|(block, own)| {
                let project = Project { scenario: scenario_message(stress, own), per_policy: sink.is_some() };
                (placed, block * size..block * size + own.len(), task::Kind::Project(project))
            }));
        }
        let by_year = Array2::zeros((portfolio.years().max(1), COMPONENTS));
        let mut total = Valuation { by_path: Array2::zeros((paths.len(), METRICS)), by_year, by_segment: Vec::new() };
        let (mut segment, mut by_policy) = (total.by_path.clone(), None::<Array2<f64>>);
        self.pool.run(tasks, |placed, own, reply| {
            let reply::Kind::Projection(projection) = reply else { return Err(malformed()) };
            let years = placed.years.max(1);
            add(segment.slice_mut(s![own.clone(), ..]), projection.by_path)?;
            add(total.by_year.slice_mut(s![..years, ..]), projection.by_year)?;
            if let Some(values) = projection.by_policy.and_then(|values| values.into_array()) {
                let share = own.len() as f64 / paths.len() as f64;
                by_policy.get_or_insert_with(|| Array2::zeros(values.dim())).scaled_add(share, &values);
            }
            if own.end < paths.len() {
                return Ok(());
            }
            if let Some(sink) = &mut sink {
                sink(
                    placed,
                    by_policy.take().filter(|values| values.ncols() == placed.rows.len()).ok_or_else(malformed)?.view(),
                )?;
            }
            if std::ptr::eq(placed, &portfolio.shards[portfolio.segments[placed.segment].shards.end - 1]) {
                total.by_segment.push(mean(segment.view()));
                total.by_path += &segment;
                segment.fill(0.0);
            }
            Ok(())
        })?;
        total.by_year /= paths.len() as f64;
        Ok(total)
    }
}

fn add(mut sum: ndarray::ArrayViewMut2<f64>, part: Option<modelpoint_proto::Matrix>) -> Result<()> {
    sum += &part.and_then(|part| part.into_array()).filter(|part| part.dim() == sum.dim()).ok_or_else(malformed)?;
    Ok(())
}
