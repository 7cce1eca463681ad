//! Some of a run's paths, and what each counts for.

use crate::inputs::{read_bytes, weights_in};
use crate::run::Run;
use crate::{Error, Result};
use modelpoint_actuarial::Stress;
use modelpoint_proto::Scenario;
use modelpoint_tables::{Key, ReadOptions, Source};
use modelpoint_worker::storage::Location;
use modelpoint_worker::wire::to_json;
use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

pub(crate) const WEIGHTS_FILE: &str = "weights.csv";

/// The message for a stress on some paths.
pub(crate) fn scenario_message(stress: &Stress, paths: &[u32]) -> Option<Scenario> {
    Some(Scenario { stress: to_json(stress), paths: paths.to_vec() })
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct PathSet {
    pub paths: Vec<u32>,
    /// With a mean of 1. Empty if each counts once.
    pub weights: Vec<f64>,
}

impl PathSet {
    /// With weights in proportion to these, if there are any.
    pub fn weighted(paths: Vec<u32>, weights: Vec<f64>) -> Self {
        let mean = weights.iter().sum::<f64>() / weights.len() as f64;
        Self { paths, weights: weights.into_iter().map(|weight| weight / mean).collect() }
    }

    /// With the economy's own weights.
    pub fn of(run: &Run, paths: Vec<u32>) -> Self {
        let all = run.assumptions.rates.as_ref().map_or(&[][..], |rates| rates.weights());
        let weights = paths.iter().map(|&path| all.get(path as usize).copied()).collect::<Option<_>>();
        Self::weighted(paths, weights.unwrap_or_default())
    }

    pub fn all(run: &Run) -> Self {
        Self::of(run, run.paths())
    }

    /// Those that `keep_paths` left beside some points, if the run file has that key.
    pub fn kept_beside(run: &Run, points: &Location) -> Result<Option<Self>> {
        let (Some(rates), Some(_)) = (&run.assumptions.rates, run.settings.compress.keep_paths) else {
            return Ok(None);
        };
        let file = points.parent().join(WEIGHTS_FILE);
        let bytes = read_bytes(&file, false)
            .map_err(|error| Error::Input(format!("{error}; [compress] keep_paths needs it")))?;
        let names: Vec<String> = run.paths().into_iter().map(|path| rates.path_name(path)).collect();
        let places: HashMap<Key, u32> = names.iter().map(|name| Key::parse(name)).zip(0..).collect();
        let place = |(name, weight): (String, f64)| {
            Ok((
                *places
                    .get(&Key::parse(&name))
                    .ok_or_else(|| Error::at(&file, format!("the economy has no scenario {name:?}")))?,
                weight,
            ))
        };
        let kept = weights_in(&Source::from_bytes(&file.to_string(), bytes, &ReadOptions::default())?)?;
        let (paths, weights): (Vec<u32>, _) =
            kept.into_iter().map(place).collect::<Result<Vec<_>>>()?.into_iter().unzip();
        if paths.is_empty() {
            Err(Error::at(&file, "it has no scenario"))
        } else {
            Ok(Some(Self::weighted(paths, weights)))
        }
    }

    pub fn is_weighted(&self) -> bool {
        !self.weights.is_empty()
    }

    /// The weights, as shares of 1.
    pub fn shares(&self) -> Vec<f64> {
        (0..self.paths.len()).map(|at| self.weights.get(at).unwrap_or(&1.0) / self.paths.len() as f64).collect()
    }

    /// The mean of a figure of each path, given by its position in the economy.
    pub fn mean(&self, figure: impl Fn(usize) -> f64) -> f64 {
        self.paths.iter().zip(self.shares()).map(|(&path, share)| share * figure(path as usize)).sum()
    }

    /// Its standard deviation.
    pub fn deviation(&self, figure: impl Fn(usize) -> f64) -> f64 {
        let mean = self.mean(&figure);
        self.mean(|path| (figure(path) - mean).powi(2)).sqrt()
    }

    /// A stress as a worker needs it for those at some positions.
    pub fn weigh(&self, stress: &Stress, own: Range<usize>) -> Stress {
        let mut stress = stress.clone();
        stress.weights = self.weights.get(own).unwrap_or_default().to_vec();
        stress
    }

    /// The same for all of them.
    pub fn weigh_all(&self, stress: &Stress) -> Stress {
        self.weigh(stress, 0..self.paths.len())
    }

    /// The message for a stress on all of them.
    pub fn message(&self, stress: &Stress) -> Option<Scenario> {
        scenario_message(&self.weigh_all(stress), &self.paths)
    }

    /// These, unless the product is valued on the initial curve.
    pub fn for_product(&self, run: &Run, product: Option<u32>) -> Cow<'_, Self> {
        match run.only_path(product) {
            Some(path) => Cow::Owned(Self { paths: vec![path], weights: Vec::new() }),
            None => Cow::Borrowed(self),
        }
    }
}
