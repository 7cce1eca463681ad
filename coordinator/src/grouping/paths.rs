//! Which paths of a stochastic economy are fitted, and which are held out.

use crate::run::Run;
use crate::valuation::PathSet;
use crate::{Error, Result};
use modelpoint_actuarial::{Product, Stress};
use modelpoint_cluster::{KMeans, Points, nearest, squared_distance};
use ndarray::{Array2, Axis};

/// The paths that are seen before the final check. Those that are fitted are at most half of all.
#[derive(Clone, Debug)]
pub(crate) struct FittedPaths {
    /// Each stands for many paths like it.
    pub typical: Vec<u32>,
    /// Each is far from all the others chosen.
    pub extreme: Vec<u32>,
    /// Seen by the search for the number of points, and so not held out either.
    pub searched: Vec<u32>,
    pub certainty_equivalent: Option<u32>,
    /// All paths, if their mean is fitted too. The return of a fund up to each month is a draw of its own, so where a
    /// model reads such series, no few paths stand for the rest.
    pub whole: Option<PathSet>,
}

impl FittedPaths {
    pub fn none(run: &Run) -> Self {
        let certainty_equivalent = run.economy().and_then(|economy| economy.certainty_equivalent());
        Self { typical: Vec::new(), extreme: Vec::new(), searched: Vec::new(), certainty_equivalent, whole: None }
    }

    /// Chooses by the economy alone, over the `years` of the projection.
    pub fn choose(run: &Run, years: usize, search: bool) -> Result<Self> {
        let paths = run.paths();
        let wanted = run.settings.compress.fit_paths.get().min(paths.len() / 2);
        let (Some(economy), 1.., 1..) = (run.economy(), wanted, years) else {
            return Ok(Self { typical: vec![0], ..Self::none(run) });
        };
        let discounts =
            economy.paths(&paths, years, &Stress::BASE).map_err(|cause| Error::at("economy", cause))?.discounts;
        // A path is its yields to each year. That gives early years, where most of the money is, their due.
        let spot = |path: usize, year: usize| -libm::log(discounts[[path, year + 1]]) / (year + 1) as f64;
        let coordinates = Array2::from_shape_fn((paths.len(), years), |(path, year)| {
            (100.0 * (spot(path, year) - spot(0, year))) as f32
        });
        let coordinates = with_series(run, coordinates, years);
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
        let are_all_valued = run.settings.compress.validation_paths.is_none();
        let whole = (are_all_valued && run.assumptions.products.iter().any(reads_series)).then(|| PathSet::all(run));
        let mut fitted = Self { typical, extreme, whole, ..Self::none(run) };
        let searched = if search { wanted.min(paths.len() / 4) } else { 0 };
        fitted.searched = paths.into_iter().rev().filter(|&path| !fitted.contains(path)).take(searched).collect();
        Ok(fitted)
    }

    /// Those on which the search for a number of points judges them.
    pub fn for_search(&self) -> Vec<u32> {
        self.whole.as_ref().map_or_else(|| [&self.typical[..], &self.searched].concat(), |whole| whole.paths.clone())
    }

    /// All that are seen one by one, ascending.
    pub fn listed(&self) -> Vec<u32> {
        let mut paths = [&self.typical[..], &self.extreme, &self.searched].concat();
        paths.sort_unstable();
        paths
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

fn reads_series(product: &Product) -> bool {
    product.formulas().is_some_and(|formulas| !formulas.declared().series.is_empty())
}

/// Adds each series that a model reads to (path, year) coordinates, as its gap to the mean path up to each year. A series counts
/// as much as yields that differ by one point.
fn with_series(run: &Run, mut coordinates: Array2<f32>, years: usize) -> Array2<f32> {
    let (paths, mut seen) = (coordinates.nrows(), Vec::new());
    for product in (0..run.assumptions.products.len() as u32).filter_map(|at| run.product(Some(at))?.formulas()) {
        let (declared, per_year) = (product.declared(), product.declared().step.per_year());
        for (series, values) in declared.series.iter().zip(product.series()) {
            if seen.contains(&&series.name) {
                continue;
            }
            seen.push(&series.name);
            let total = |path: usize, year: usize| values.by_path[path].iter().take((year + 1) * per_year).sum::<f64>();
            let gap = |(path, year)| (total(path, year) - total(paths, year)) / ((year + 1) as f64).sqrt();
            let gaps = Array2::from_shape_fn((paths, years), gap);
            let spread = (gaps.iter().map(|gap| gap * gap).sum::<f64>() / gaps.len() as f64).sqrt();
            if spread > 0.0 && spread.is_finite() {
                coordinates
                    .append(Axis(1), gaps.mapv(|gap| (gap / spread) as f32).view())
                    .expect("a row for each path");
            }
        }
    }
    coordinates.as_standard_layout().into_owned()
}
