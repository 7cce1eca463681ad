//! A curve of annual spot rates.

use crate::Invalid;
use serde::{Deserialize, Serialize};

/// How a curve discounts between its terms.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Interpolation {
    /// The logarithm of the discount factor is linear between terms.
    #[default]
    LogLinear,
    /// Each month takes the spot rate of the whole years before it, as lifelib does.
    Step,
}

/// Annually compounded spot rates by term.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Curve {
    /// Term in years and rate, by rising term.
    points: Vec<(u32, f64)>,
    interpolation: Interpolation,
    /// The same for terms that are no whole years.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    between: Vec<(f64, f64)>,
}

impl Curve {
    /// Takes terms and rates in any order.
    pub fn new(mut points: Vec<(u32, f64)>, interpolation: Interpolation) -> Result<Self, Invalid> {
        points.sort_by_key(|(term, _)| *term);
        if let Some(pair) = points.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(Invalid(format!("the term {} is repeated", pair[0].0)));
        }
        if points.is_empty() {
            return Err(Invalid("the curve has no rates".into()));
        }
        Ok(Self { points, interpolation, between: Vec::new() })
    }

    /// The curve with further rates, by rising term, at terms that are no whole years. Steps take no notice of them.
    #[doc(hidden)]
    #[must_use]
    pub fn with_broken_terms(self, between: Vec<(f64, f64)>) -> Self {
        Self { between, ..self }
    }

    /// Term in years and rate, by rising term.
    pub fn points(&self) -> &[(u32, f64)] {
        &self.points
    }

    /// The curve with each rate replaced by a function of its term and itself.
    #[must_use]
    pub fn map(&self, change: impl Fn(u32, f64) -> f64) -> Self {
        let points = self.points.iter().map(|&(term, rate)| (term, change(term, rate))).collect();
        let between = self.between.iter().map(|&(term, rate)| (term, change(term.ceil() as u32, rate))).collect();
        Self { points, between, ..*self }
    }

    /// The discount factor of a payment after `month` months.
    pub fn discount(&self, month: usize) -> Result<f64, Invalid> {
        let years = month as f64 / 12.0;
        let exact = |&(term, rate): &(u32, f64)| (f64::from(term), rate);
        let log_growth = |(term, rate): (f64, f64)| match rate > -1.0 {
            true => Ok(libm::log1p(rate)),
            false => Err(Invalid(format!("the spot rate for {term} years is {rate}, which is -100% or less"))),
        };
        let missing = |term: usize| {
            Invalid(format!("the projection needs the spot rate for {term} years, which the curve lacks"))
        };
        let exponent = match self.interpolation {
            _ if month == 0 => 0.0,
            Interpolation::Step => {
                let at = self.points.binary_search_by_key(&(month / 12), |(term, _)| *term as usize);
                years * log_growth(exact(&self.points[at.map_err(|_| missing(month / 12))?]))?
            }
            Interpolation::LogLinear => {
                let next = self.points.partition_point(|(term, _)| f64::from(*term) < years);
                let broken = self.between.partition_point(|(term, _)| *term < years);
                let above = self.points.get(next).map(exact).into_iter().chain(self.between.get(broken).copied());
                let above = above.min_by(|a, b| a.0.total_cmp(&b.0)).ok_or_else(|| missing(month.div_ceil(12)))?;
                let below =
                    self.points[..next].last().map(exact).into_iter().chain(self.between[..broken].last().copied());
                let below = below.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
                let (start, end) = (below.0, above.0);
                let share = (years - start) / (end - start);
                (1.0 - share) * start * log_growth(below)? + share * end * log_growth(above)?
            }
        };
        Ok(libm::exp(-exponent))
    }
}
