//! One total from the policies beside the same from the points.

use crate::settings::Use;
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
}

impl Comparison {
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

    pub fn is_near_zero(&self) -> bool {
        self.actual.abs() < NEAR_ZERO * self.gross
    }

    fn share_of(&self, amount: f64) -> f64 {
        let difference = self.estimate - self.actual;
        if difference == 0.0 { 0.0 } else { difference / if amount > 0.0 { amount } else { difference.abs() } }
    }
}
