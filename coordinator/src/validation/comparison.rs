//! Totals from the policies beside the same from the points.

use super::coverage::Coverage;
use crate::settings::Use;
use crate::valuation::Valuation;
use serde::Serialize;

/// A total below this share of the gross amounts that it balances is near zero.
const NEAR_ZERO: f64 = 0.01;

/// One total, from the policies and from the points.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Comparison {
    pub scenario: String,
    #[serde(rename = "use")]
    pub purpose: Use,
    pub metric: String,
    pub actual: f64,
    pub estimate: f64,
    /// The sum of the absolute amounts that make up `actual`.
    pub gross: f64,
    /// The largest judged error that is allowed it. This and the judgement are set by the verdict.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tolerance: Option<f64>,
    pub judgement: Judgement,
}

/// What the verdict made of one figure, from the best to the worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Judgement {
    #[default]
    NotJudged,
    Within,
    /// It is beyond its tolerance, by a difference that is below the materiality.
    Immaterial,
    /// It is beyond the tolerance that the same total has elsewhere, which does not decide the verdict here.
    BeyondTotal,
    Fails,
}

impl Comparison {
    pub fn new(scenario: &str, purpose: Use, metric: &str, [actual, estimate, gross]: [f64; 3]) -> Self {
        Self {
            scenario: scenario.into(),
            purpose,
            metric: metric.into(),
            actual,
            estimate,
            gross,
            tolerance: None,
            judgement: Judgement::NotJudged,
        }
    }

    /// estimate / actual − 1. For a total of zero, the difference as a share of the gross amounts.
    pub fn error(&self) -> f64 {
        match self.actual.abs() > 1e-13 * self.gross {
            true => self.estimate / self.actual - 1.0,
            false => self.share_of(self.gross),
        }
    }

    /// The absolute error that a tolerance judges. A total near zero does not inflate it.
    pub fn judged_error(&self) -> f64 {
        if self.is_near_zero() { self.share_of(NEAR_ZERO * self.gross).abs() } else { self.error().abs() }
    }

    /// The same, above zero where the points give more than the policies.
    pub fn signed_error(&self) -> f64 {
        self.judged_error().copysign(self.estimate - self.actual)
    }

    pub fn is_near_zero(&self) -> bool {
        self.actual.abs() < NEAR_ZERO * self.gross
    }

    fn share_of(&self, amount: f64) -> f64 {
        let difference = self.estimate - self.actual;
        if difference == 0.0 { 0.0 } else { difference / if amount > 0.0 { amount } else { difference.abs() } }
    }
}

/// Every comparison of one set of points.
#[derive(Default)]
pub(crate) struct Validation {
    /// Present values and imported results.
    pub totals: Vec<Comparison>,
    pub attributes: Vec<Comparison>,
    /// With the segment's name.
    pub segments: Vec<(String, Comparison)>,
    pub challenge: Vec<Comparison>,
    pub challenge_segments: Vec<(String, Comparison)>,
    /// With the name of the group of `report_by`.
    pub groups: Vec<(String, Comparison)>,
    /// The amounts of the portfolio's columns, with the product in place of a scenario.
    pub controls: Vec<Comparison>,
    /// What each scenario is, by name.
    pub definitions: Vec<(String, String)>,
    /// Why each scenario that was meant to be held out is not.
    pub not_held_out: Vec<(String, String)>,
    /// With the projection year.
    pub cash_flows: Vec<(usize, Comparison)>,
    /// Under a stochastic economy.
    pub paths: Vec<PathComparison>,
    /// Where only some paths are kept: figures of the economy itself, with the year. The series stands for the scenario.
    pub economy: Vec<(String, Comparison)>,
    /// The Solvency II figures.
    pub capital: Vec<Comparison>,
    /// The base valuations of the policies and of the points.
    pub base: Option<[Valuation; 2]>,
    pub coverage: Coverage,
}

pub(crate) struct PathComparison {
    pub statistic: Statistic,
    /// The path's name, if the statistic is of one.
    pub path: String,
    pub comparison: Comparison,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Statistic {
    /// The mean over the paths that were not fitted.
    HeldOutMean,
    /// The one of those on which the points do worst.
    WorstPath,
    /// The one of those that costs the insurer most.
    HighestBel,
    /// Of options and guarantees.
    TimeValue,
}

impl Statistic {
    pub fn name(self) -> &'static str {
        match self {
            Self::HeldOutMean => "held_out_mean",
            Self::WorstPath => "worst_path",
            Self::HighestBel => "highest_bel",
            Self::TimeValue => "time_value",
        }
    }
}
