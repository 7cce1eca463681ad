//! The comparisons of imported results.

use super::comparison::{Comparison, Validation};
use super::held_out::Span;
use super::reference::Reference;
use crate::Result;
use crate::grouping::Points;
use crate::inputs::ResultSet;
use crate::settings::Use;

fn samples(set: &ResultSet) -> Vec<&[f64]> {
    set.metrics.iter().map(|metric| &metric.sample[..]).collect()
}

impl Reference<'_> {
    pub(super) fn compare_results(&self, points: &Points, validation: &mut Validation) -> Result<()> {
        let portfolio = self.training.portfolio;
        let span =
            Span::new(self.results.iter().filter(|set| set.purpose == Use::Calibrate).flat_map(samples).collect());
        let spots = points.spots(portfolio);
        for set in self.results {
            let repeats = (set.purpose == Use::Validate).then(|| span.repeated_by(&samples(set))).flatten();
            let purpose = if repeats.is_some() { Use::Calibrate } else { set.purpose };
            validation.not_held_out.extend(repeats.map(|why| (set.name.clone(), why)));
            let files =
                self.training.run.settings.results.iter().filter(|own| own.name == set.name).flat_map(|own| &own.files);
            let files: Vec<&str> = files.map(|file| file.path.as_str()).collect();
            validation.definitions.push((set.name.clone(), format!("results from {}", files.join(", "))));
            for metric in &set.metrics {
                let estimates = points.weighted(metric, &spots)?;
                let compare = |[actual, gross]: [f64; 2], estimate| {
                    Comparison::new(&set.name, purpose, &metric.name, [actual, estimate, gross])
                };
                validation.totals.push(compare(metric.sums(), estimates.iter().sum()));
                for segment in portfolio.segments.iter().filter(|_| portfolio.segments.len() > 1) {
                    let own = points
                        .portfolio
                        .segment(&segment.key)
                        .into_iter()
                        .flat_map(|(_, own)| points.portfolio.rows_of(own));
                    let estimate = own.map(|at| estimates[at as usize]).sum();
                    validation
                        .segments
                        .push((segment.name(), compare(metric.sums_of(segment.shards.clone()), estimate)));
                }
            }
        }
        Ok(())
    }
}
