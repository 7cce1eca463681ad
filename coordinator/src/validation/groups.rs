//! The comparisons within each group of `report_by`.

use super::comparison::{Comparison, Validation};
use super::reference::Reference;
use crate::Result;
use crate::grouping::{FeatureSet, Points, tally};
use crate::inputs::{Groups, Placed, Portfolio};
use crate::settings::Use;
use crate::valuation::PathSet;
use modelpoint_reading::shards::Figure;
use ndarray::Array3;
use std::collections::HashMap;

impl Reference<'_> {
    /// Each group's figures under each scenario, (scenario, group, metric).
    pub(super) fn by_group(&self, portfolio: &Portfolio, groups: &Groups, paths: &PathSet) -> Result<Array3<f64>> {
        let metrics = self.training.run.metrics();
        let mut totals = Array3::zeros((self.scenarios.len(), groups.names.len(), metrics.width()));
        for segments in portfolio.products() {
            let (shards, given) = (portfolio.shards_of(segments), metrics.of(segments[0].key.product));
            let labels: Vec<u32> =
                shards.iter().flat_map(|placed| placed.rows.iter()).map(|row| groups.of_row[row as usize]).collect();
            for (scenario, mut totals) in self.scenarios.iter().zip(totals.outer_iter_mut()) {
                let mut features = FeatureSet::of_product(self.training.run, segments[0].key.product);
                features.project(&paths.weigh_all(&scenario.stress), &paths.paths, given, 0);
                let sums = tally(self.training.pool, shards, &features.groups, &labels, groups.names.len())?;
                sums.indexed_iter().for_each(|((group, at), sum)| totals[[group, given[at].at]] += sum);
            }
        }
        Ok(totals)
    }

    /// It needs the totals' comparisons, whose standing it takes over.
    pub(super) fn compare_groups(&self, points: &Points, validation: &mut Validation) -> Result<()> {
        let (run, Some((groups, actual))) = (self.training.run, &self.groups) else { return Ok(()) };
        let own = points.portfolio.groups(&run.settings.compress.report_by, &run.settings.conventions())?;
        let (estimates, metrics) = (self.by_group(&points.portfolio, &own, self.estimated_on())?, run.metrics());
        let totals = validation.totals.iter();
        let purposes: HashMap<_, _> =
            totals.map(|total| ((&total.scenario[..], &total.metric[..]), total.purpose)).collect();
        let purpose =
            |scenario: &str, metric: &str| purposes.get(&(scenario, metric)).copied().unwrap_or(Use::Validate);
        let mut compared = Vec::new();
        for (at, scenario) in self.scenarios.iter().enumerate() {
            for (group, name) in groups.names.iter().enumerate() {
                let (figures, theirs) =
                    (actual.slice(ndarray::s![at, group, ..]).to_vec(), own.names.iter().position(|own| own == name));
                compared.extend(metrics.named().into_iter().map(|(metric, index, sign)| {
                    let estimate = theirs.map_or(0.0, |theirs| sign * estimates[[at, theirs, index]]);
                    let figures = [sign * figures[index], estimate, metrics.gross_of(&figures, index)];
                    (name.clone(), Comparison::new(&scenario.name, purpose(&scenario.name, metric), metric, figures))
                }));
            }
        }
        let (groups, portfolio) = (self.training.groups.expect("the run has groups"), self.training.portfolio);
        let spots = points.spots(portfolio);
        let metrics = || self.results.iter().flat_map(|set| set.metrics.iter().map(move |metric| (set, metric)));
        let figures: Vec<Figure> = metrics().map(|(_, metric)| metric.values.figure).collect();
        let labels = |placed: &Placed| placed.rows.iter().map(|row| groups.of_row[row as usize]).collect();
        let shards = if figures.is_empty() { &[] } else { &portfolio.shards[..] };
        for ((set, metric), sums) in metrics().zip(portfolio.sums_by(shards, &figures, groups.names.len(), labels)?) {
            let mut sums: Vec<[f64; 3]> = sums.into_iter().map(|[net, gross]| [net, 0.0, gross]).collect();
            for (point, value) in points.list.iter().zip(points.weighted(metric, &spots)?) {
                sums[groups.of_row[point.row as usize] as usize][1] += value;
            }
            let compare = |(name, figures): (&String, _)| {
                (name.clone(), Comparison::new(&set.name, purpose(&set.name, &metric.name), &metric.name, figures))
            };
            compared.extend(groups.names.iter().zip(sums).map(compare));
        }
        validation.groups = compared;
        Ok(())
    }
}
