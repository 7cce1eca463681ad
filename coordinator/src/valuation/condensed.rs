//! The analytic engine: a portfolio condensed, under one stress, into coefficients by segment.

use crate::inputs::{Placed, Portfolio};
use crate::pool::{Pool, malformed};
use crate::run::Run;
use crate::{Error, Result};
use modelpoint_actuarial::analytic::{Analytic, Coefficients, RateBounds};
use modelpoint_actuarial::{COMPONENTS, METRICS, Paths, Product, Stress};
use modelpoint_proto::{Condense, Matrix, reply, task};
use modelpoint_worker::Shard;
use modelpoint_worker::wire::to_json;
use ndarray::{Array2, s};
use rayon::prelude::*;
use std::collections::HashMap;
use std::ops::{AddAssign, Range};

pub(crate) struct Condensed {
    stress: Stress,
    /// They hold on every path, the certainty-equivalent one included.
    bounds: Matrix,
    /// By segment. Empty where the product has no analytic function.
    coefficients: Vec<Coefficients>,
    /// For each shard that was condensed, how many of its rows it must still project.
    crossing: HashMap<u32, u32>,
    /// By segment: a shard of the rows that were left out, from the shards that left out few.
    pooled: Vec<Option<Placed>>,
}

fn analytic<'a>(run: &'a Run, product: Option<u32>, stress: &Stress) -> Option<&'a dyn Analytic> {
    if run.only_path(product).is_some() {
        return None;
    }
    run.built_in(product.map(|product| stress.product(product)))?.analytic().ok()
}

pub(super) fn stressed_paths(run: &Run, portfolio: &Portfolio, chosen: &[u32], stress: &Stress) -> Result<Paths> {
    let economy = run.economy().expect("products come with an economy");
    economy.paths(chosen, portfolio.years().max(1), stress).map_err(|cause| Error::at("economy", cause))
}

/// One shard of some rows from each of a segment's shards.
fn pool_rows(run: &Run, parts: &[(&Placed, Vec<u32>)]) -> Result<Option<Placed>> {
    let Some((first, _)) = parts.first() else { return Ok(None) };
    let picks: Vec<(&Placed, u32)> =
        parts.iter().flat_map(|(placed, picks)| picks.iter().map(move |&pick| (*placed, pick))).collect();
    let row =
        |&(placed, pick): &(&Placed, u32)| ((pick as usize) < placed.rows.len()).then(|| placed.rows.at(pick as usize));
    let rows = picks.iter().map(row).collect::<Option<Vec<_>>>().filter(|rows| rows.is_sorted_by(|a, b| a < b));
    let (rows, policies) = (rows.ok_or_else(malformed)?, Placed::gather(&picks)?);
    let shard = Shard { id: run.reserve_shards(1), product: first.product, policies, extras: Vec::new() };
    Ok(Some(Placed::new(shard, first.segment, rows)))
}

impl Condensed {
    /// Why each product that has no analytic function has none. It is an error if none has one.
    pub fn exceptions(run: &Run) -> Result<Vec<String>> {
        let products = run.assumptions.products.iter().zip(&run.assumptions.product_names);
        let lack = |product: &Product| {
            product.built_in().map_or(Some("formulas have no analytic function"), |own| own.analytic().err())
        };
        let why = products.filter_map(|(product, name)| Some(format!("product {name:?}: {}", lack(product)?)));
        let why: Vec<String> = why.collect();
        if why.len() == run.assumptions.products.len() {
            return Err(Error::Input(format!(
                "the analytic engine does not apply; use --engine full\n  {}",
                why.join("\n  ")
            )));
        }
        Ok(why)
    }

    pub fn new(run: &Run, pool: &Pool, portfolio: &Portfolio, stress: &Stress) -> Result<Self> {
        let last = run.economy().and_then(|economy| economy.certainty_equivalent()).unwrap_or(0);
        let bounds = RateBounds::of(&stressed_paths(run, portfolio, &(0..=last).collect::<Vec<_>>(), stress)?);
        let bounds = Matrix::from(Array2::from(bounds.0));
        let task = task::Kind::Condense(Condense { stress: to_json(stress), rate_bounds: Some(bounds.clone()) });
        let shards = portfolio.shards.iter().filter(|placed| analytic(run, placed.product, stress).is_some());
        let (mut coefficients, mut crossing) =
            (vec![Coefficients::default(); portfolio.segments.len()], HashMap::new());
        let mut few = vec![Vec::new(); portfolio.segments.len()];
        pool.run(shards.map(|placed| (placed, (), task.clone())), |placed, (), reply| {
            let reply::Kind::Condensed(part) = reply else { return Err(malformed()) };
            coefficients[placed.segment].add(&Coefficients(part.coefficients));
            crossing.insert(placed.id, part.crossing.checked_sub(part.few.len() as u32).ok_or_else(malformed)?);
            few[placed.segment].extend((!part.few.is_empty()).then_some((placed, part.few)));
            Ok(())
        })?;
        let pooled = few.iter().map(|parts| pool_rows(run, parts)).collect::<Result<_>>()?;
        Ok(Self { stress: stress.clone(), bounds, coefficients, crossing, pooled })
    }

    /// The rows of condensed shards that still need a full projection.
    pub fn crossing(&self) -> usize {
        let pooled = self.pooled.iter().flatten().map(|placed| placed.rows.len());
        self.crossing.values().map(|&rows| rows as usize).chain(pooled).sum()
    }

    /// The further shards to project for some segments.
    pub(super) fn pooled(&self, segments: Range<usize>) -> &[Option<Placed>] {
        &self.pooled[segments]
    }

    /// If a shard was condensed: how many of its rows it must still project, and the bounds that tell which.
    pub(super) fn covers(&self, placed: &Placed) -> Option<(u32, &Matrix)> {
        self.crossing.get(&placed.id).map(|&rows| (rows, &self.bounds))
    }

    /// Adds the condensed policies of the segments from `first` on to their results.
    pub(super) fn evaluate(
        &self,
        run: &Run,
        portfolio: &Portfolio,
        paths: &Paths,
        first: usize,
        by_segment: &mut [Array2<f64>],
        by_year: &mut Array2<f64>,
    ) {
        let models: Vec<_> = portfolio.segments[first..][..by_segment.len()]
            .iter()
            .map(|segment| analytic(run, segment.key.product, &self.stress))
            .collect();
        let evaluate =
            |((by_path, model), coefficients): ((&mut Array2<f64>, Option<&dyn Analytic>), &Coefficients)| {
                let totals = coefficients.evaluate(model?, paths);
                by_path.slice_mut(s![.., ..METRICS]).add_assign(&totals.by_path);
                Some(totals.by_year)
            };
        let flows: Vec<_> =
            by_segment.par_iter_mut().zip(models).zip(&self.coefficients[first..]).filter_map(evaluate).collect();
        flows.iter().for_each(|flows| by_year.slice_mut(s![.., ..COMPONENTS]).add_assign(flows));
    }
}
