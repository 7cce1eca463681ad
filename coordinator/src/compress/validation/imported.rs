//! The comparisons of imported results.

use super::{Comparison, Reference, Validation};
use crate::compress::grouping::Point;
use crate::compress::points::Points;
use crate::settings::Use;

impl Reference<'_> {
    pub(super) fn compare_results(&self, points: &Points, validation: &mut Validation) {
        let portfolio = self.fitting.portfolio;
        let fitted: Vec<_> =
            self.results.iter().filter(|set| set.purpose == Use::Calibrate).flat_map(|set| &set.metrics).collect();
        for set in self.results {
            // A set that only repeats fitted columns is not held out, whatever it is called.
            let repeats = set.metrics.iter().all(|metric| fitted.iter().any(|fitted| fitted.values == metric.values));
            let purpose = if repeats { Use::Calibrate } else { set.purpose };
            for metric in &set.metrics {
                let compare = |rows: &mut dyn Iterator<Item = u32>, points: &mut dyn Iterator<Item = &Point>| {
                    let values = rows.map(|row| metric.values[row as usize]);
                    let (actual, gross) =
                        values.fold((0.0, 0.0), |(sum, gross), value| (sum + value, gross + value.abs()));
                    let estimate = points.map(|point| point.weight * metric.values[point.row as usize]).sum();
                    Comparison {
                        scenario: set.name.clone(),
                        purpose,
                        metric: metric.name.clone(),
                        actual,
                        estimate,
                        gross,
                    }
                };
                validation.totals.push(compare(&mut (0..portfolio.rows() as u32), &mut points.list.iter()));
                for segment in portfolio.segments.iter().filter(|_| portfolio.segments.len() > 1) {
                    let own = points
                        .portfolio
                        .segment(&segment.key)
                        .into_iter()
                        .flat_map(|(_, own)| points.portfolio.rows_of(own));
                    let own = &mut own.map(|at| &points.list[at as usize]);
                    validation.segments.push((segment.name(), compare(&mut portfolio.rows_of(segment), own)));
                }
            }
        }
    }
}
