//! A few points of each product, whose figures stand for a scenario or for an imported column.

use super::figures::{Amounts, Figures, repeats};
use super::paths::spot_rates;
use crate::Result;
use crate::grouping::{FeatureSet, Points, TrainingSet, tally};
use crate::inputs::{Given, Imported, Segment, Spot};
use modelpoint_actuarial::Stress;
use modelpoint_actuarial::any_product::Role;
use modelpoint_tables::Key;
use serde::{Deserialize, Serialize};

/// How many a product has. Imported columns need more, since sums of their multiples are told apart by them too.
const WITNESSES: usize = 16;
const WITNESSES_OF_COLUMNS: usize = 64;

/// The flows of a product that a scenario is known by.
const MOST_FLOWS: usize = 32;

/// A spreadsheet may round a policy count by this share.
const ROUNDED_COUNT: f64 = 1e-3;

/// A stress, and the path that it is valued on.
type Case<'a> = (&'a Stress, u32);

/// One product's, as they are recorded.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct WitnessIds {
    ids: Vec<String>,
    policy_counts: Figures,
}

/// What a scenario is known by. It is on the certainty-equivalent path, if there are many.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Signature {
    rates: Figures,
    /// The present values, by product and flow.
    flows: Vec<Vec<Amounts>>,
}

impl Signature {
    pub fn repeats(&self, fitted: &Self) -> bool {
        let mut products = self.flows.iter().zip(&fitted.flows);
        self.rates.has_rates_of(&fitted.rates) && products.all(|(flows, fitted)| repeats(flows, fitted))
    }
}

pub(super) struct Witnesses<'a> {
    training: &'a TrainingSet<'a>,
    points: &'a Points,
    /// By product: their rows in the file of points.
    rows: Vec<Vec<u32>>,
}

impl<'a> Witnesses<'a> {
    /// Evenly spaced ones.
    pub fn choose(training: &'a TrainingSet<'a>, points: &'a Points) -> Self {
        let wanted = if training.fitted.is_empty() { WITNESSES } else { WITNESSES_OF_COLUMNS };
        let of_product = |segments: &[Segment]| {
            let rows: Vec<u32> = segments.iter().flat_map(|segment| points.portfolio.rows_of(segment)).collect();
            let count = wanted.min(rows.len());
            let mut chosen: Vec<u32> = (0..count).map(|at| rows[at * rows.len() / count]).collect();
            chosen.sort_unstable();
            chosen
        };
        Self { training, points, rows: points.portfolio.products().map(of_product).collect() }
    }

    /// Those on record, unless the points are others. They are the same if they have all the ids, and most of the counts.
    /// A product may be left out as a whole, and then has no rows.
    pub fn find(training: &'a TrainingSet<'a>, points: &'a Points, recorded: &[WitnessIds]) -> Result<Option<Self>> {
        let mut rows = Vec::new();
        let mut unchanged = 0;
        for WitnessIds { ids, policy_counts } in recorded {
            let keys: Vec<Key> = ids.iter().map(|id| Key::parse(id)).collect();
            let found: Vec<u32> = points.portfolio.ids.find(&keys)?.into_iter().flatten().collect();
            if found.is_empty() {
                rows.push(found);
                continue;
            }
            if found.len() < keys.len() {
                return Ok(None);
            }
            let counts = points.portfolio.pick(&found, points.portfolio.book.counts())?;
            let is_unchanged = |(now, then): &(&f64, &f64)| (*now - *then).abs() <= ROUNDED_COUNT * then.abs();
            unchanged += counts.iter().zip(&policy_counts.0).filter(is_unchanged).count();
            rows.push(found);
        }
        let all: usize = rows.iter().map(Vec::len).sum();
        Ok((2 * unchanged > all).then_some(Self { training, points, rows }))
    }

    pub fn ids(&self) -> Result<Vec<WitnessIds>> {
        let portfolio = &self.points.portfolio;
        let of_product = |rows: &Vec<u32>| {
            let names = portfolio.ids.names(&rows.iter().map(|&row| row as usize).collect::<Vec<_>>())?;
            let policy_counts = Figures(portfolio.pick(rows, portfolio.book.counts())?);
            Ok(WitnessIds { ids: names.into_iter().map(|(_, id)| id).collect(), policy_counts })
        };
        self.rows.iter().map(of_product).collect()
    }

    /// That of each stress.
    pub fn signatures(&self, stresses: &[&Stress]) -> Result<Vec<Signature>> {
        let path = self.training.paths.certainty_equivalent.unwrap_or(0);
        let mut signatures = Vec::new();
        for stress in stresses {
            let rates = spot_rates(self.training, &[path], stress)?.pop().unwrap_or_default();
            signatures.push(Signature { rates, flows: Vec::new() });
        }
        let cases: Vec<Case> = stresses.iter().map(|&stress| (stress, path)).collect();
        for rows in &self.rows {
            for (signature, flows) in signatures.iter_mut().zip(self.flows(rows, &cases)?) {
                signature.flows.push(flows);
            }
        }
        Ok(signatures)
    }

    /// For each path, the total of each flow of each product under the base.
    pub fn totals_on(&self, paths: &[u32]) -> Result<Vec<Figures>> {
        let base = Stress::BASE;
        let cases: Vec<Case> = paths.iter().map(|&path| (&base, path)).collect();
        let mut by_path = vec![Figures::default(); paths.len()];
        for rows in &self.rows {
            for (totals, flows) in by_path.iter_mut().zip(self.flows(rows, &cases)?) {
                totals.0.extend(flows.iter().map(|flow| flow.total));
            }
        }
        Ok(by_path)
    }

    /// The flows of the product that has the witnesses in these `rows`, in each case.
    fn flows(&self, rows: &[u32], cases: &[Case]) -> Result<Vec<Vec<Amounts>>> {
        if rows.is_empty() || cases.is_empty() {
            return Ok(vec![Vec::new(); cases.len()]);
        }
        let portfolio = &self.points.portfolio;
        let product = portfolio.shards[portfolio.spots(&rows[..1])[0].shard].product;
        let segments = portfolio.products().find(|segments| segments[0].key.product == product).unwrap_or_default();
        let shards = portfolio.shards_of(segments);
        let figures = self.training.run.metrics().of(product);
        let mut flows: Vec<Given> = figures.iter().copied().filter(|figure| figure.role < Role::Net).collect();
        if flows.is_empty() {
            flows = figures.to_vec();
        }
        flows.truncate(MOST_FLOWS);
        let mut features = FeatureSet::default();
        for &(stress, path) in cases {
            features.project(stress, &[path], &flows, 0);
        }
        // Each witness is a cluster of its own, and all other points make one more.
        let label = |row: u32| rows.iter().position(|witness| *witness == row).unwrap_or(rows.len()) as u32;
        let labels: Vec<u32> = shards.iter().flat_map(|placed| placed.rows.iter()).map(label).collect();
        let sums = tally(self.training.pool, shards, &features.groups, &labels, rows.len() + 1)?;
        let amounts = |sums: ndarray::ArrayView1<f64>| Amounts {
            of_witnesses: Figures(sums.iter().take(rows.len()).copied().collect()),
            total: sums.iter().sum(),
            gross: sums.iter().map(|sum| sum.abs()).sum(),
        };
        let all: Vec<Amounts> = sums.columns().into_iter().map(amounts).collect();
        Ok(all.chunks(flows.len()).map(<[Amounts]>::to_vec).collect())
    }

    /// Where the witnesses are in the portfolio. Points are policies of it wherever results are imported.
    pub fn spots(&self) -> Vec<Spot> {
        let points = self.rows.iter().flatten().filter_map(|&row| self.points.list.get(row as usize));
        self.training.portfolio.spots(&points.map(|point| point.row).collect::<Vec<_>>())
    }
}

/// An imported column, given the [`Witnesses::spots`].
pub(super) fn column_amounts(column: &Imported, spots: &[Spot]) -> Result<Amounts> {
    let [total, gross] = column.sums();
    Ok(Amounts { of_witnesses: Figures(column.values.pick(spots)?), total, gross })
}
