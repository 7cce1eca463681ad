//! How well one method does, for setting it beside others.

use super::comparison::{Comparison, Validation};
use super::reference::Reference;
use super::seen::Seen;
use crate::Result;
use crate::grouping::{Compression, Method, Points, seen_stresses};
use crate::settings::Use;
use serde::Serialize;
use std::time::Instant;

/// One method's line.
#[derive(Serialize)]
pub(crate) struct Standing {
    pub method: String,
    pub points: usize,
    /// The maximum, the mean and the median of the judged errors.
    pub fitted: Option<[f64; 3]>,
    pub held_out: Option<[f64; 3]>,
    pub r_squared: Option<f64>,
    pub seconds: f64,
    #[serde(skip)]
    pub totals: Vec<Comparison>,
}

impl Standing {
    /// Makes `budget` points by a method, and tests them.
    pub fn measure(reference: &Reference, name: &str, method: &Method, budget: usize) -> Result<Self> {
        let training = reference.training;
        let start = Instant::now();
        let groups = Compression::new(training, method)?.group(budget)?;
        let seconds = start.elapsed().as_secs_f64();
        training.run.timeline.begin("validate");
        let points = Points::new(training, &groups)?;
        let seen = Seen::in_this_run(seen_stresses(training.run, method.sees_probes()), reference.results);
        let validation = reference.compare(&points, &seen)?;
        Ok(Self {
            method: name.into(),
            points: points.list.len(),
            fitted: statistics(&validation, Use::Calibrate),
            held_out: statistics(&validation, Use::Validate),
            r_squared: reference.by_cluster(&groups, &points)?.r_squared(),
            seconds,
            totals: validation.totals,
        })
    }
}

fn statistics(validation: &Validation, purpose: Use) -> Option<[f64; 3]> {
    // The best estimate would count the net present value twice.
    let projected_twin = |total: &Comparison| total.metric == "bel" && !validation.cash_flows.is_empty();
    let totals = validation.totals.iter().filter(|total| total.purpose == purpose && !projected_twin(total));
    let mut errors: Vec<f64> = totals.map(Comparison::judged_error).collect();
    errors.sort_by(f64::total_cmp);
    let (most, count) = (*errors.last()?, errors.len());
    Some([most, errors.iter().sum::<f64>() / count as f64, errors[(count - 1) / 2].midpoint(errors[count / 2])])
}
