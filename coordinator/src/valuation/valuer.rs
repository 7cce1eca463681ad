//! Values a portfolio under one stress, in tasks of a shard and a block of paths.

use super::condensed::{Condensed, stressed_paths};
use super::figures::Valuation;
use super::path_set::{PathSet, scenario_message};
use crate::Result;
use crate::inputs::{Given, Placed, Portfolio};
use crate::pool::{Pool, malformed};
use crate::run::Run;
use modelpoint_actuarial::Stress;
use modelpoint_proto::{Matrix, Project, Projection, reply, task};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, s};
use std::ops::Range;

/// Paths in one task: enough to repay laying out a block, and few enough that a small portfolio
/// still makes many tasks.
const PATHS_PER_TASK: usize = 128;

/// The same where formulas are only discounted by them, which needs each one laid out by period.
const DISCOUNTED_PER_TASK: usize = 1024;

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
    pub paths: &'a PathSet,
    /// Stands in for the policies that it covers.
    pub condensed: Option<&'a Condensed>,
}

impl Valuer<'_> {
    /// The valuation on some paths, and on the certainty-equivalent one if there is one.
    pub fn with_certainty_equivalent(&self, request: Request, sink: Option<&mut PolicySink>) -> Result<Valuation> {
        let mut valuation = self.value(request, sink)?;
        if let Some(path) = self.run.economy().and_then(|economy| economy.certainty_equivalent()) {
            let certain = self.value(Request { paths: &PathSet::of(self.run, vec![path]), ..request }, None)?;
            valuation.set_beside(&certain, self.is_paired());
        }
        Ok(valuation)
    }

    fn is_paired(&self) -> bool {
        self.run.assumptions.rates.as_ref().is_some_and(|rates| rates.paired())
    }

    pub fn value(&self, request: Request, mut sink: Option<&mut PolicySink>) -> Result<Valuation> {
        let (portfolio, paths, per_policy) = (self.portfolio, request.paths.paths.len(), sink.is_some());
        let mut total = Valuation::new(self.run.assumptions.metrics.clone(), request.paths, portfolio.years());
        for first in (0..portfolio.segments.len()).step_by(SEGMENTS_AT_ONCE) {
            let segments = &portfolio.segments[first..portfolio.segments.len().min(first + SEGMENTS_AT_ONCE)];
            let mut by_segment = vec![Array2::zeros((paths, self.run.metrics().width())); segments.len()];
            if let Some(condensed) = request.condensed {
                let stressed = stressed_paths(
                    self.run,
                    portfolio,
                    &request.paths.paths,
                    &request.paths.weigh_all(request.stress),
                )?;
                condensed.evaluate(self.run, portfolio, &stressed, first, &mut by_segment, &mut total.by_year);
            }
            let pooled = request.condensed.map_or(&[][..], |condensed| condensed.pooled(first..first + segments.len()));
            let shards = portfolio.shards_of(segments).iter().chain(pooled.iter().flatten());
            let tasks = shards.flat_map(|placed| self.tasks(placed, request, per_policy));
            let mut by_policy = None::<Array2<f64>>;
            self.pool.run(tasks, |placed, own, reply| {
                let reply::Kind::Projection(projection) = reply else { return Err(malformed()) };
                let (product, given) =
                    (self.run.product(placed.product).ok_or_else(malformed)?, self.run.metrics().of(placed.product));
                let [path_slots, year_slots] = product.slots();
                let projection = if self.run.only_path(placed.product).is_some() {
                    on_each_path(projection, paths)
                } else {
                    projection
                };
                add_slots(
                    by_segment[placed.segment - first].slice_mut(s![own.clone(), ..]),
                    projection.by_path,
                    path_slots,
                    given,
                )?;
                // What a stress replaces may change how long the policies run.
                let years =
                    projection.by_year.as_ref().map_or(0, |flows| total.by_year.nrows().min(flows.rows as usize));
                add_slots(total.by_year.slice_mut(s![..years, ..]), projection.by_year, year_slots, given)?;
                let Some(sink) = &mut sink else { return Ok(()) };
                let values = projection
                    .by_policy
                    .and_then(Matrix::into_array)
                    .filter(|values| values.dim() == (given.len(), placed.rows.len()));
                let values = values.ok_or_else(malformed)? * (own.len() as f64 / paths as f64);
                *by_policy.get_or_insert_with(|| Array2::zeros(values.dim())) += &values;
                by_policy.take_if(|_| own.end == paths).map_or(Ok(()), |values| sink(placed, values.view()))
            })?;
            for (segment, by_path) in segments.iter().zip(&by_segment) {
                let with_options =
                    segment.key.product.map(|product| self.run.assumptions.metrics_with_options(product));
                total.add_segment(by_path, self.is_paired(), &with_options.unwrap_or_default());
            }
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
        let paths = if covered.is_some_and(|(crossing, _)| crossing == 0) { &[] } else { &request.paths.paths[..] };
        // Where the coefficients leave few rows, a task takes more paths for the same work.
        let share = covered.map_or(1, |(crossing, _)| (placed.rows.len() / crossing.max(1) as usize).clamp(1, 16));
        // Where the paths only discount the flows, one projection serves them all.
        let only_path = self.run.only_path(placed.product);
        let size = match self.run.product(placed.product).filter(|product| !product.depends_on_path()) {
            _ if only_path.is_some() => request.paths.paths.len(),
            Some(product) if product.built_in().is_some() => request.paths.paths.len(),
            Some(_) => DISCOUNTED_PER_TASK,
            None => share * PATHS_PER_TASK,
        };
        paths.chunks(size).enumerate().map(move |(block, own)| {
            let rate_bounds = covered.map(|(_, bounds)| bounds.clone());
            let places = block * size..block * size + own.len();
            let scenario = match only_path {
                Some(path) => scenario_message(request.stress, &[path]),
                None => scenario_message(&request.paths.weigh(request.stress, places.clone()), own),
            };
            (placed, places, task::Kind::Project(Project { scenario, per_policy, rate_bounds }))
        })
    }
}

/// A projection on one path, as the reply would be if each of so many `paths` were that one.
fn on_each_path(mut projection: Projection, paths: usize) -> Projection {
    if let Some(by_path) = &mut projection.by_path {
        by_path.values = by_path.values.repeat(paths);
        by_path.rows = by_path.rows.saturating_mul(paths as u32);
    }
    if let Some(by_year) = &mut projection.by_year {
        by_year.values.iter_mut().for_each(|sum| *sum *= paths as f64);
    }
    projection
}

/// Adds a reply whose columns are a product's `slots` to a sum whose columns are the run's metrics.
fn add_slots(mut sum: ArrayViewMut2<f64>, part: Option<Matrix>, slots: usize, given: &[Given]) -> Result<()> {
    let part =
        part.and_then(Matrix::into_array).filter(|part| part.dim() == (sum.nrows(), slots)).ok_or_else(malformed)?;
    for (mut sum, part) in sum.outer_iter_mut().zip(part.outer_iter()) {
        given.iter().filter(|given| given.slot < slots).for_each(|given| sum[given.at] += part[given.slot]);
    }
    Ok(())
}
