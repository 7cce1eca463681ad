//! Chooses and weighs a few of an economy's paths, by the calibration that chooses policies.
//!
//! A path's features are the portfolio's values on it, its discount factors and its series. The paths are clustered by
//! those, and a real one stands for each cluster, with a weight that makes every feature's mean that of all paths.

use super::features::fitted_stresses;
use super::robustness::probes;
use crate::inputs::{NET, PathResults, PathTable, Statistic};
use crate::run::Run;
use crate::settings::Use;
use crate::valuation::{PathSet, Request, Valuation, Valuer};
use crate::{Error, Result};
use modelpoint_actuarial::Stress;
use modelpoint_cluster::calibration::{Calibration, Cluster};
use modelpoint_cluster::{KMeans, Points, nearest};
use ndarray::{Array1, Array2, ArrayView1, Axis};

const CALIBRATION: Calibration = Calibration { ridge: 1e-9, slack: 1e-6, bounds: (0.1, 6.0), sweeps: 12 };

/// The most paths of a cluster that may stand for it.
const CANDIDATES: usize = 64;

/// The random changes of shape among the probes.
const SHAPES: u64 = 8;

/// How much a relative error counts: in a figure of the base and of a probe, in a discount factor, in a discounted
/// index, and in the mean or the variance of anything else.
const BASE: f64 = 1.0;
const PROBED: f64 = 0.3;
const DISCOUNT: f64 = 0.3;
const INDEX: f64 = 0.01;
const SPREAD: f64 = 0.002;

/// The paths to choose from.
pub(crate) struct PathEconomy {
    pub table: PathTable,
    pub all: PathSet,
    pub statistics: Vec<Statistic>,
}

impl PathEconomy {
    /// Those of a run whose economy is fixed. The first `years` matter.
    pub fn new(run: &Run, years: usize) -> Result<Self> {
        let ((settings, rates), outlook) =
            match run.settings.economy.as_ref().zip(run.assumptions.rates.as_ref()).zip(run.economy()) {
                Some(found) if found.0.1.count() > 1 => found,
                _ => {
                    return Err(Error::at(
                        "economy",
                        "there are no paths to choose from; give scenarios or hull_white",
                    ));
                }
            };
        let table = PathTable::new(settings, rates, outlook.rates, &run.inputs)?;
        let (all, statistics) = (
            PathSet::of(run, Vec::from_iter(0..rates.count() as u32)),
            table.statistics(table.skipped(settings), years),
        );
        Ok(Self { table, all, statistics })
    }

    /// Fails unless some paths would be left out.
    pub fn ensure_more_than(&self, keep: usize) -> Result<()> {
        match self.all.paths.len() {
            count if (1..count).contains(&keep) => Ok(()),
            count => {
                Err(Error::Input(format!("the economy has {count} paths, so there is no choosing {keep} of them")))
            }
        }
    }
}

/// Each has a mean of zero over all paths.
pub(crate) struct PathFeatures<'a> {
    all: &'a PathSet,
    columns: Vec<Array1<f64>>,
}

impl<'a> PathFeatures<'a> {
    /// Those of the economy itself.
    pub fn new(PathEconomy { all, statistics, .. }: &'a PathEconomy) -> Self {
        let mut features = Self { all, columns: Vec::new() };
        for statistic in statistics {
            let (values, spread) = (statistic.values.view(), all.deviation(|path| statistic.values[path]));
            match (statistic.is_level, &statistic.series) {
                (true, None) => features.add(values, DISCOUNT, 0.0),
                (true, Some(_)) => features.add(values, INDEX, 0.0),
                (false, _) => {
                    let mean = all.mean(|path| values[path]);
                    features.add(values.mapv(|value| value - mean).view(), SPREAD, spread);
                    features.add(values.mapv(|value| (value - mean).powi(2)).view(), SPREAD, 0.0);
                }
            }
        }
        features
    }

    /// An error is measured against the mean, or against `least` if that is more.
    fn add(&mut self, values: ArrayView1<f64>, importance: f64, least: f64) {
        let mean = self.all.mean(|path| values[path]);
        let yardstick = mean.abs().max(least);
        self.columns.extend((yardstick > 1e-100).then(|| values.mapv(|value| importance * (value - mean) / yardstick)));
    }

    pub fn add_valuation(&mut self, valuation: &Valuation, is_base: bool) {
        let (mean, metrics) = (valuation.mean(), &valuation.metrics);
        for &at in metrics.given() {
            let importance = if is_base { BASE } else { PROBED } * if at == NET { 1.0 } else { 0.5 };
            self.add(valuation.by_path.column(at), importance, 0.01 * metrics.gross_of(&mean, at));
        }
    }

    /// Values a portfolio, or points that stand for it, on all paths. It gives the stresses that thus have a say.
    pub fn add_probes(&mut self, valuer: &Valuer) -> Result<Vec<Stress>> {
        let mut stresses = fitted_stresses(valuer.run, true);
        stresses.extend(probes(valuer.run.settings.seed, 2, SHAPES));
        for stress in &stresses {
            self.add_valuation(
                &valuer.value(Request { stress, paths: self.all, condensed: None }, None)?,
                *stress == Stress::BASE,
            );
        }
        Ok(stresses)
    }

    /// Adds those that are to be fitted.
    pub fn add_results(&mut self, results: &[PathResults]) {
        for metric in results.iter().filter(|set| set.purpose == Use::Calibrate).flat_map(|set| &set.metrics) {
            self.add(ArrayView1::from(&metric.values[..]), BASE, 0.1 * self.all.mean(|path| metric.values[path].abs()));
        }
    }

    /// At most so many paths, in their order.
    pub fn choose(&self, keep: usize, seed: u64) -> PathSet {
        let (count, shares) = (self.all.paths.len(), self.all.shares());
        let features = Array2::from_shape_fn((count, self.columns.len()), |(path, at)| self.columns[at][path]);
        let points = Points { coordinates: features.mapv(|own| own as f32), weights: shares.clone() };
        let Ok(fit) = KMeans::new(keep, seed).fit(&points);
        let assigned = nearest(points.coordinates.view(), fit.centres.view());
        let mut members = vec![Vec::new(); fit.centres.nrows()];
        assigned.labels.iter().enumerate().for_each(|(path, &label)| members[label as usize].push(path));
        members.retain(|paths| !paths.is_empty());
        let typical = (assigned.costs.iter().map(|&cost| f64::from(cost)).sum::<f64>() / count as f64).max(1e-30);
        let cluster = |paths: &mut Vec<usize>| {
            let share: f64 = paths.iter().map(|&path| shares[path]).sum();
            paths.sort_by(|&a, &b| assigned.costs[a].total_cmp(&assigned.costs[b]));
            paths.truncate(CANDIDATES);
            // The last total keeps the sum of the weights.
            let mut totals = features.select(Axis(0), paths);
            totals.push_column(Array1::ones(paths.len()).view()).expect("a cell for each path");
            let remoteness = paths.iter().map(|&path| 0.1 * f64::from(assigned.costs[path]) / typical).collect();
            Cluster { share, totals: totals.as_standard_layout().mapv(|own| share * own), remoteness }
        };
        let clusters: Vec<Cluster> = members.iter_mut().map(cluster).collect();
        let choice = CALIBRATION.choose(&clusters, &[vec![0.0; self.columns.len()], vec![1.0]].concat());
        let chosen = |at: usize| {
            (self.all.paths[members[at][choice.candidates[at]]], clusters[at].share * choice.weights.ratios[at])
        };
        let mut kept: Vec<(u32, f64)> = (0..clusters.len()).map(chosen).collect();
        kept.sort_by_key(|(path, _)| *path);
        let (paths, weights) = kept.into_iter().unzip();
        PathSet::weighted(paths, weights)
    }
}
