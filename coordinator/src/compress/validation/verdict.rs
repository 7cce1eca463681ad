//! The worst errors, and whether they are within the tolerance.

use super::{Comparison, Statistic, Validation};
use crate::output::text;
use crate::settings::{Tolerance, Use};
use serde::Serialize;
use std::fmt;

#[derive(Serialize)]
pub(crate) struct Verdict {
    pub worst_held_out: Option<Worst>,
    pub worst_fitted: Option<Worst>,
    pub worst_path: Option<Worst>,
    pub worst_time_value: Option<Worst>,
    pub life_capital: Option<Worst>,
    pub tolerance: Option<Tolerance>,
    /// The figure that uses most of its tolerance.
    pub tightest: Option<Worst>,
    /// That figure's error as a multiple of its tolerance.
    #[serde(skip)]
    pub strain: f64,
    pub within_tolerance: bool,
}

#[derive(Serialize)]
pub(crate) struct Worst {
    pub error: f64,
    /// Whether it is the mean over the paths that were not fitted, rather than a total.
    pub held_out_paths: bool,
    #[serde(flatten)]
    pub comparison: Comparison,
}

fn worst<'a>(comparisons: impl DoubleEndedIterator<Item = &'a Comparison>) -> Option<Worst> {
    // Of equals, such as the net present value and the best estimate, the first is named.
    let worst = comparisons.rev().max_by(|a, b| a.judged_error().total_cmp(&b.judged_error()))?;
    Some(Worst { error: worst.judged_error(), held_out_paths: false, comparison: worst.clone() })
}

impl Validation {
    fn of_paths(&self, statistic: Statistic) -> impl DoubleEndedIterator<Item = &Comparison> + Clone {
        self.paths.iter().filter(move |row| row.statistic == statistic).map(|row| &row.comparison)
    }

    /// The totals that count in the verdict.
    pub fn judged(&self, purpose: Use) -> impl DoubleEndedIterator<Item = &Comparison> + Clone {
        self.totals.iter().chain(self.of_paths(Statistic::HeldOutMean)).filter(move |total| total.purpose == purpose)
    }

    pub fn verdict(&self, tolerance: Option<&Tolerance>) -> Verdict {
        let mut limits: Vec<(&Comparison, f64)> = Vec::new();
        if let Some(tolerance) = tolerance {
            let totals = self.judged(Use::Validate).chain(self.judged(Use::Calibrate));
            limits.extend(totals.filter_map(|total| Some((total, tolerance.of(&total.metric)?))));
            // These are judged only where the tolerance names them.
            limits.extend(
                self.attributes
                    .iter()
                    .chain(&self.capital)
                    .filter_map(|total| Some((total, tolerance.named(&total.metric)?))),
            );
            limits.extend(
                self.paths.iter().filter_map(|row| Some((&row.comparison, tolerance.named(row.statistic.name())?))),
            );
        }
        let strains =
            limits.into_iter().rev().map(|(total, limit)| (total, total.judged_error() / limit.max(f64::MIN_POSITIVE)));
        let (tightest, strain) = strains.max_by(|a, b| a.1.total_cmp(&b.1)).unzip();
        let place = |worst: Worst| {
            let is_it =
                |own: &Comparison| (own.actual, own.estimate) == (worst.comparison.actual, worst.comparison.estimate);
            Worst { held_out_paths: self.of_paths(Statistic::HeldOutMean).any(is_it), ..worst }
        };
        Verdict {
            worst_held_out: worst(self.judged(Use::Validate)).map(place),
            worst_fitted: worst(self.judged(Use::Calibrate)),
            worst_path: worst(self.of_paths(Statistic::WorstPath)),
            worst_time_value: worst(self.of_paths(Statistic::TimeValue)),
            life_capital: worst(self.capital.iter().filter(|figure| figure.metric == "life")),
            tolerance: tolerance.cloned(),
            tightest: worst(tightest.into_iter()).map(place),
            strain: strain.unwrap_or(0.0),
            within_tolerance: strain.is_none_or(|strain| strain <= 1.0),
        }
    }
}

impl Worst {
    /// Which figure it is, in words.
    pub fn place(&self) -> String {
        let Comparison { scenario, metric, .. } = &self.comparison;
        let column = if metric.parse::<f64>().is_ok() { "column " } else { "" };
        let paths = if self.held_out_paths { ", on the held-out paths" } else { "" };
        let remark =
            if self.comparison.is_near_zero() { ", a total near zero, against 1% of its gross amounts" } else { "" };
        format!("{column}{metric} under {scenario}{paths}{remark}")
    }
}

impl fmt::Display for Worst {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} ({})", text::percent(self.error), self.place())
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.worst_held_out {
            Some(worst) => writeln!(f, "Worst held-out error: {worst}")?,
            None => writeln!(
                f,
                "Worst held-out error: none measured. Add a stress or a result set with use = \"validate\"."
            )?,
        }
        let others = [
            ("Worst fitted error:  ", &self.worst_fitted),
            ("Worst held-out path: ", &self.worst_path),
            ("Time value error:    ", &self.worst_time_value),
            ("Life capital error:  ", &self.life_capital),
        ];
        for (label, worst) in others {
            worst.iter().try_for_each(|worst| writeln!(f, "{label} {worst}"))?;
        }
        match (&self.tolerance, &self.tightest) {
            (Some(tolerance), Some(tightest)) if !self.within_tolerance => {
                writeln!(f, "Tolerance of {tolerance}: NOT MET, with {tightest}")
            }
            (Some(tolerance), _) => writeln!(f, "Tolerance of {tolerance}: met"),
            (None, _) => Ok(()),
        }
    }
}
