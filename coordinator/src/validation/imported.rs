//! The comparisons of imported results.

use super::comparison::{Comparison, Validation};
use super::held_out::Span;
use super::reference::Reference;
use super::seen::Seen;
use crate::Result;
use crate::grouping::Points;
use crate::inputs::{Imported, ResultSet};
use crate::settings::Use;

/// Why a whole set is not held out. `span` is that of the fitted columns.
fn repeats(set: &ResultSet, seen: &Seen, span: &Span) -> Option<String> {
    let samples: Vec<&[f64]> = set.metrics.iter().map(|metric| &metric.sample[..]).collect();
    span.repeated_by(&samples).or_else(|| seen.repeats.get(&set.name).cloned())
}

impl Reference<'_> {
    pub(super) fn compare_results(&self, points: &Points, seen: &Seen, validation: &mut Validation) -> Result<()> {
        let portfolio = self.training.portfolio;
        let mut fitted = Vec::new();
        for set in self.results {
            let columns = set.metrics.iter().filter(|metric| seen.has_column(&set.name, &metric.name));
            fitted.extend(columns.map(|metric| &metric.sample[..]));
        }
        let span = Span::new(fitted);
        let spots = points.spots(portfolio);
        for set in self.results {
            let reason = repeats(set, seen, &span);
            // A column of zeros is the same in every set, and repeats nothing.
            let is_copy = |metric: &Imported| seen.has_column(&set.name, &metric.name) && metric.sums()[1] > 0.0;
            let copies: Vec<&str> =
                set.metrics.iter().filter(|metric| is_copy(metric)).map(|metric| &metric.name[..]).collect();
            match &reason {
                Some(reason) if set.purpose == Use::Validate => {
                    validation.not_held_out.push((set.name.clone(), reason.clone()))
                }
                None if !copies.is_empty() => {
                    let reason = format!("the points were fitted to the same {}", copies.join(", "));
                    validation.not_held_out.push((format!("Part of {}", set.name), reason));
                }
                _ => {}
            }
            let files =
                self.training.run.settings.results.iter().filter(|own| own.name == set.name).flat_map(|own| &own.files);
            let files: Vec<&str> = files.map(|file| file.path.as_str()).collect();
            validation.definitions.push((set.name.clone(), format!("results from {}", files.join(", "))));
            for metric in &set.metrics {
                let purpose = if reason.is_some() || is_copy(metric) { Use::Calibrate } else { Use::Validate };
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
