//! Values a portfolio under one stress, in tasks of a shard and a block of paths.

mod condensed;
mod figures;

pub(crate) use condensed::Condensed;
pub(crate) use figures::{Figures, Valuation, mean, named};

use crate::Result;
use crate::pool::{Pool, malformed};
use crate::portfolio::{Placed, Portfolio};
use crate::run::Run;
use modelpoint_actuarial::{COMPONENTS, METRICS, Stress};
use modelpoint_proto::{Matrix, Project, Scenario, reply, task};
use modelpoint_worker::wire::to_json;
use ndarray::{Array2, ArrayView2, ArrayViewMut2, s};
use std::ops::Range;

/// Paths in one task: enough to repay laying out a block, and few enough that a small portfolio
/// still makes many tasks.
const PATHS_PER_TASK: usize = 128;

/// Segments whose results by path are held at once.
const SEGMENTS_AT_ONCE: usize = 64;

/// Takes a shard's present values, (metric of its model, row).
pub(crate) type PolicySink<'a> = dyn FnMut(&Placed, ArrayView2<f64>) -> Result<()> + 'a;

pub(crate) struct Valuer<'a> {
    pub run: &'a Run<'a>,
    pub pool: &'a Pool,
    pub portfolio: &'a Portfolio,
}

/// What is valued.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub stress: &'a Stress,
    pub paths: &'a [u32],
    /// Stands in for the policies that it covers.
    pub condensed: Option<&'a Condensed>,
}

/// The message for a stress on some paths.
pub(crate) fn scenario_message(stress: &Stress, paths: &[u32]) -> Option<Scenario> {
    Some(Scenario { stress: to_json(stress), paths: paths.to_vec() })
}

impl Valuer<'_> {
    /// The valuation on some paths, and on the certainty-equivalent one if there is one.
    pub fn with_certainty_equivalent(&self, request: Request, sink: Option<&mut PolicySink>) -> Result<Valuation> {
        let mut valuation = self.value(request, sink)?;
        if let Some(path) = self.run.economy().and_then(|economy| economy.certainty_equivalent()) {
            valuation.certainty_equivalent = Some(self.value(Request { paths: &[path], ..request }, None)?.mean());
        }
        Ok(valuation)
    }

    pub fn value(&self, request: Request, mut sink: Option<&mut PolicySink>) -> Result<Valuation> {
        let (portfolio, paths, per_policy) = (self.portfolio, request.paths.len(), sink.is_some());
        let paired = self.run.assumptions.rates.as_ref().is_some_and(|rates| rates.paired());
        let mut total = Valuation::new(paths, portfolio.years());
        for first in (0..portfolio.segments.len()).step_by(SEGMENTS_AT_ONCE) {
            let segments = &portfolio.segments[first..portfolio.segments.len().min(first + SEGMENTS_AT_ONCE)];
            let mut by_segment = vec![Array2::zeros((paths, METRICS)); segments.len()];
            if let Some(condensed) = request.condensed {
                condensed.evaluate(self, request, first, &mut by_segment, &mut total.by_year)?;
            }
            let pooled = request.condensed.map_or(&[][..], |condensed| condensed.pooled(first..first + segments.len()));
            let shards = portfolio.shards_of(segments).iter().chain(pooled.iter().flatten());
            let tasks = shards.flat_map(|placed| self.tasks(placed, request, per_policy));
            let mut by_policy = None::<Array2<f64>>;
            self.pool.run(tasks, |placed, own, reply| {
                let reply::Kind::Projection(projection) = reply else { return Err(malformed()) };
                add(by_segment[placed.segment - first].slice_mut(s![own.clone(), ..]), projection.by_path)?;
                add(total.by_year.slice_mut(s![..placed.years.max(1), ..COMPONENTS]), projection.by_year)?;
                let Some(sink) = &mut sink else { return Ok(()) };
                let values = projection
                    .by_policy
                    .and_then(Matrix::into_array)
                    .filter(|values| values.ncols() == placed.rows.len());
                let values = values.ok_or_else(malformed)? * (own.len() as f64 / paths as f64);
                let sum = by_policy.get_or_insert_with(|| Array2::zeros(values.dim()));
                add(sum.view_mut(), Some(values.into()))?;
                by_policy.take_if(|_| own.end == paths).map_or(Ok(()), |values| sink(placed, values.view()))
            })?;
            by_segment.iter().for_each(|by_path| total.add_segment(by_path, paired));
        }
        total.by_year /= paths as f64;
        Ok(total)
    }

    /// A shard's tasks, each with the positions of its paths.
    fn tasks<'a>(
        &self,
        placed: &'a Placed,
        request: Request<'a>,
        per_policy: bool,
    ) -> impl Iterator<Item = (&'a Placed, Range<usize>, task::Kind)> + Clone {
        let covered = request.condensed.and_then(|condensed| condensed.covers(placed));
        let paths = if covered.is_some_and(|(crossing, _)| crossing == 0) { &[] } else { request.paths };
        // A monthly model projects once, however many paths discount its flows.
        let monthly = self.run.model(placed.shard.product).is_some_and(|model| model.shape().monthly);
        // Where the coefficients leave few rows, a task takes more paths for the same work.
        let share = covered.map_or(1, |(crossing, _)| (placed.rows.len() / crossing.max(1) as usize).clamp(1, 16));
        let size = if monthly { request.paths.len() } else { share * PATHS_PER_TASK };
        paths.chunks(size).enumerate().map(move |(block, own)| {
            let rate_bounds = covered.map(|(_, bounds)| bounds.clone());
            let project = Project { scenario: scenario_message(request.stress, own), per_policy, rate_bounds };
            (placed, block * size..block * size + own.len(), task::Kind::Project(project))
        })
    }
}

fn add(mut sum: ArrayViewMut2<f64>, part: Option<Matrix>) -> Result<()> {
    sum += &part.and_then(Matrix::into_array).filter(|part| part.dim() == sum.dim()).ok_or_else(malformed)?;
    Ok(())
}
