//! Which paths of a stochastic economy are fitted, and which are held out.

use crate::run::Run;
use crate::{Error, Result};
use modelpoint_actuarial::Stress;
use modelpoint_cluster::{KMeans, Points, nearest, squared_distance};
use ndarray::Array2;

/// The paths that are seen before the final check. Those that are fitted are at most half of all.
#[derive(Clone, Debug)]
pub(super) struct FittedPaths {
    /// Each stands for many paths like it.
    pub typical: Vec<u32>,
    /// Each is far from all the others chosen.
    pub extreme: Vec<u32>,
    /// Seen by the search for the number of points, and so not held out either.
    pub searched: Vec<u32>,
    pub certainty_equivalent: Option<u32>,
}

impl FittedPaths {
    pub fn none(run: &Run) -> Self {
        let certainty_equivalent = run.economy().and_then(|economy| economy.certainty_equivalent());
        Self { typical: Vec::new(), extreme: Vec::new(), searched: Vec::new(), certainty_equivalent }
    }

    /// Chooses by the rates alone, over the `years` of the projection.
    pub fn choose(run: &Run, years: usize, search: bool) -> Result<Self> {
        let (paths, certainty_equivalent) =
            (run.paths(), run.economy().and_then(|economy| economy.certainty_equivalent()));
        let wanted = run.settings.compress.fit_paths.get().min(paths.len() / 2);
        let (Some(economy), 1.., 1..) = (run.economy(), wanted, years) else {
            return Ok(Self { typical: vec![0], extreme: Vec::new(), searched: Vec::new(), certainty_equivalent });
        };
        let discounts =
            economy.paths(&paths, years, &Stress::BASE).map_err(|cause| Error::at("economy", cause))?.discounts;
        // A path is its yields to each year. That gives early years, where most of the money is, their due.
        let spot = |path: usize, year: usize| -libm::log(discounts[[path, year + 1]]) / (year + 1) as f64;
        let coordinates = Array2::from_shape_fn((paths.len(), years), |(path, year)| {
            (100.0 * (spot(path, year) - spot(0, year))) as f32
        });
        let points = Points { coordinates, weights: vec![1.0; paths.len()] };
        let Ok(fit) = KMeans::new(wanted - wanted / 4, run.settings.seed).fit(&points);
        let mut typical = nearest(fit.centres.view(), points.coordinates.view()).labels;
        typical.sort_unstable();
        typical.dedup();
        let chosen = points.select(&typical.iter().map(|&path| path as usize).collect::<Vec<_>>());
        let (mut gaps, mut extreme) = (nearest(points.coordinates.view(), chosen.coordinates.view()).costs, Vec::new());
        for _ in 0..wanted / 4 {
            let farthest =
                (0..gaps.len()).filter(|&path| gaps[path] > 0.0).max_by(|&a, &b| gaps[a].total_cmp(&gaps[b]));
            let Some(farthest) = farthest else { break };
            gaps.iter_mut()
                .enumerate()
                .for_each(|(path, gap)| *gap = gap.min(squared_distance(points.row(path), points.row(farthest))));
            extreme.push(farthest as u32);
        }
        let mut fitted = Self { typical, extreme, searched: Vec::new(), certainty_equivalent };
        let searched = if search { wanted.min(paths.len() / 4) } else { 0 };
        fitted.searched = paths.into_iter().rev().filter(|&path| !fitted.contains(path)).take(searched).collect();
        Ok(fitted)
    }

    pub fn contains(&self, path: u32) -> bool {
        [&self.typical, &self.extreme, &self.searched].iter().any(|paths| paths.contains(&path))
    }

    /// All paths, or as many as `validation_paths` asks of those that were not fitted.
    pub fn for_validation(&self, run: &Run) -> Vec<u32> {
        let paths = run.paths();
        match run.settings.compress.validation_paths.filter(|most| most.get() < paths.len()) {
            Some(most) => paths.into_iter().filter(|&path| !self.contains(path)).take(most.get()).collect(),
            None => paths,
        }
    }
}
