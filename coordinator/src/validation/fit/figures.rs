//! Short lists of numbers that stand for something larger, and when two of them are alike.

use crate::validation::held_out::{NEAR_RATE, NEAR_SHARE, SAME};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Fewer amounts than this are in proportion to almost any others.
const ENOUGH_FOR_A_MULTIPLE: usize = 4;

/// They are stored as one text, to seven digits, so that run.json stays short.
#[derive(Clone, Default)]
pub(super) struct Figures(pub Vec<f64>);

impl Serialize for Figures {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let word = |number: &f64| if *number == 0.0 { "0".into() } else { format!("{number:.6e}") };
        serializer.serialize_str(&self.0.iter().map(word).collect::<Vec<_>>().join(" "))
    }
}

impl<'de> Deserialize<'de> for Figures {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        text.split_whitespace().map(str::parse).collect::<Result<_, _>>().map(Self).map_err(D::Error::custom)
    }
}

impl Figures {
    /// Whether two lists of rates are all but the same, as far as both go.
    pub fn has_rates_of(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).all(|(rate, other)| (rate - other).abs() <= NEAR_RATE)
    }

    /// Whether each of these totals is all but one of the `fitted` ones, or is nothing beside the others.
    pub fn has_totals_of(&self, fitted: &Self) -> bool {
        let negligible = SAME * self.0.iter().map(|total| total.abs()).sum::<f64>();
        let is_known = |total: &f64| {
            let is_near = |other: &f64| (total - other).abs() <= NEAR_SHARE * total.abs();
            total.abs() <= negligible || fitted.0.iter().any(is_near)
        };
        self.0.iter().all(is_known)
    }
}

/// One flow or one imported column.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Amounts {
    pub of_witnesses: Figures,
    /// Of all points, or for a column of all policies.
    pub total: f64,
    /// What a difference in that total is measured against.
    pub gross: f64,
}

impl Amounts {
    fn size(&self) -> f64 {
        self.of_witnesses.0.iter().map(|amount| amount.abs()).sum()
    }

    /// Whether these are `factor` times the `other` ones, to a share of their size. A difference below the
    /// `negligible` amounts does not count.
    fn is_like(&self, other: &Self, factor: f64, share: f64, negligible: Negligible) -> bool {
        if (self.total - factor * other.total).abs() > share * self.gross + negligible.in_total {
            return false;
        }
        let pairs = self.of_witnesses.0.iter().zip(&other.of_witnesses.0);
        let gap: f64 = pairs.map(|(amount, other)| (amount - factor * other).abs()).sum();
        self.of_witnesses.0.len() == other.of_witnesses.0.len() && gap <= share * self.size() + negligible.in_witnesses
    }

    pub fn is_copy_of(&self, other: &Self) -> bool {
        self.is_like(other, 1.0, SAME, Negligible::default())
    }

    /// Points that reproduce some amounts reproduce every multiple of them too.
    fn is_multiple_of(&self, other: &Self) -> bool {
        let is_telling = other.of_witnesses.0.iter().filter(|amount| **amount != 0.0).count() >= ENOUGH_FOR_A_MULTIPLE;
        let sign = if self.total * other.total < 0.0 { -1.0 } else { 1.0 };
        is_telling && self.is_like(other, sign * self.size() / other.size(), SAME, Negligible::default())
    }
}

#[derive(Clone, Copy, Default)]
struct Negligible {
    in_witnesses: f64,
    in_total: f64,
}

/// Whether each of some flows is within [`NEAR_SHARE`] of a `fitted` one, or is a multiple of one, whatever their names and order.
pub(super) fn repeats(flows: &[Amounts], fitted: &[Amounts]) -> bool {
    // A cent of a new expense is all of that flow, and nothing beside the others.
    let negligible = Negligible {
        in_witnesses: 0.01 * SAME * flows.iter().map(Amounts::size).sum::<f64>(),
        in_total: 0.01 * SAME * flows.iter().map(|flow| flow.gross).sum::<f64>(),
    };
    let is_repeated = |flow: &Amounts| {
        flow.gross <= 100.0 * negligible.in_total
            || fitted.iter().any(|other| flow.is_like(other, 1.0, NEAR_SHARE, negligible) || flow.is_multiple_of(other))
    };
    flows.iter().all(is_repeated)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn amounts(values: [f64; 4]) -> Amounts {
        let total = 10.0 * values.iter().sum::<f64>();
        Amounts { of_witnesses: Figures(values.into()), total, gross: total.abs() }
    }

    #[test]
    fn flows_repeat_fitted_ones_that_are_near_or_in_proportion() {
        let fitted = [amounts([100.0, 200.0, 300.0, 400.0]), amounts([5.0, 9.0, 2.0, 7.0])];
        let repeated = |values| repeats(&[amounts(values), fitted[0].clone()], &fitted);
        assert!(repeated([5.01, 9.01, 2.01, 7.01]));
        assert!(repeated([7.5, 13.5, 3.0, 10.5]));
        assert!(repeated([0.001, 0.0, 0.002, 0.0]));
        assert!(!repeated([7.0, 2.0, 9.0, 5.0]));
        assert!(!repeated([5.8, 10.2, 2.3, 8.1]));
    }
}
