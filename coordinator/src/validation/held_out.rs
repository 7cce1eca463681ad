//! Whether a scenario that is meant to be held out only repeats what was fitted. It then proves nothing.

use crate::valuation::Valuation;
use modelpoint_actuarial::{Share, Stress};

/// Factors within this ratio of each other are one stress, and so are rates within [`NEAR_RATE`].
const NEAR_FACTOR: f64 = 1.02;
pub(super) const NEAR_RATE: f64 = 2e-4;

/// So much does such a factor move a figure.
pub(super) const NEAR_SHARE: f64 = NEAR_FACTOR - 1.0;

/// Figures that differ by less than this share are the same.
pub(super) const SAME: f64 = 1e-4;

/// Why a stress is no news after the `fitted` ones, if it is none.
pub(super) fn repeated_stress(stress: &Stress, fitted: &[Stress]) -> Option<String> {
    let near = |a: f64, b: f64| a <= NEAR_FACTOR * b && b <= NEAR_FACTOR * a;
    let tag = |own: &Stress, tag: &String| own.factors.get(tag).map_or(1.0, |factor| factor.get());
    let is_like = |seen: &&Stress| {
        near(stress.mortality.get(), seen.mortality.get())
            && near(stress.lapse.get(), seen.lapse.get())
            && stress.factors.keys().chain(seen.factors.keys()).all(|name| near(tag(stress, name), tag(seen, name)))
            && (stress.inflation.get() - seen.inflation.get()).abs() <= NEAR_RATE
            && (stress.rates.get() - seen.rates.get()).abs() <= NEAR_RATE
            && (stress.catastrophe.map_or(0.0, Share::get) - seen.catastrophe.map_or(0.0, Share::get)).abs()
                <= 0.1 * NEAR_RATE
            && (stress.lapse_fall_limit == seen.lapse_fall_limit || stress.lapse.get() >= 1.0)
            && stress.persistency_rise == seen.persistency_rise
            && (&stress.series, &stress.first_year) == (&seen.series, &seen.first_year)
            && (&stress.shocked_curve, &stress.replaced, stress.reshaping)
                == (&seen.shocked_curve, &seen.replaced, seen.reshaping)
    };
    let seen = fitted.iter().find(is_like)?;
    let which = if *seen == Stress::BASE { "the base" } else { "a stress" };
    Some(match stress.expenses == seen.expenses {
        true => format!("it is all but the same as {which} that the points were fitted to"),
        false => format!("it only puts a factor on the expenses of {which} that the points were fitted to"),
    })
}

/// Whether two valuations have the same figures in every segment.
pub(super) fn is_same(a: &Valuation, b: &Valuation) -> bool {
    a.by_segment.iter().zip(&b.by_segment).all(|(own, other)| {
        let least = 0.01 * a.metrics.gross(own.iter().map(|figure| &figure.mean));
        own.iter().zip(other).all(|(own, other)| (own.mean - other.mean).abs() <= SAME * own.mean.abs().max(least))
    })
}

/// The fitted columns of imported results, and all that sums of their multiples can give. Each is a sample of its rows.
pub(super) struct Span<'a> {
    fitted: Vec<&'a [f64]>,
    /// Orthonormal. Empty if the rows are too few to tell.
    axes: Vec<Vec<f64>>,
}

impl<'a> Span<'a> {
    pub fn new(fitted: Vec<&'a [f64]>) -> Self {
        const MOST_COLUMNS: usize = 400;
        let rows = fitted.first().map_or(0, |column| column.len());
        let mut span = Self { fitted, axes: Vec::new() };
        for at in 0..span.fitted.len().min(MOST_COLUMNS) {
            let (rest, share) = span.remainder(span.fitted[at]);
            span.axes.extend((share > 1e-9).then_some(rest));
        }
        if rows < 4 * span.axes.len() {
            span.axes.clear();
        }
        span
    }

    /// The direction of what the axes leave of a column, and its share of that column.
    fn remainder(&self, column: &[f64]) -> (Vec<f64>, f64) {
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let mut rest = column.to_vec();
        let whole = dot(&rest, &rest).sqrt();
        for axis in &self.axes {
            let along = dot(&rest, axis);
            rest.iter_mut().zip(axis).for_each(|(rest, axis)| *rest -= along * axis);
        }
        let left = dot(&rest, &rest).sqrt();
        (rest.into_iter().map(|own| own / left).collect(), if whole > 0.0 { left / whole } else { 0.0 })
    }

    /// Why a set is no news, if it is none.
    pub fn repeated_by(&self, set: &[&[f64]]) -> Option<String> {
        let is_copy = |column: &&[f64]| self.fitted.contains(column);
        let is_sum = |column: &&[f64]| is_copy(column) || !self.axes.is_empty() && self.remainder(column).1 <= SAME;
        match () {
            () if set.iter().all(is_copy) => Some("its columns are ones that the points were fitted to".into()),
            () if set.iter().all(is_sum) => {
                Some("its columns are only sums of multiples of those that the points were fitted to".into())
            }
            () => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stress_must_differ_from_every_fitted_one_by_more_than_expenses() {
        let fitted = [&[Stress::BASE], &Stress::PROBES[..]].concat();
        let repeats =
            |keys: &str| repeated_stress(&serde_json::from_str(&format!("{{{keys}}}")).unwrap(), &fitted).is_some();
        let repeated =
            [r#""lapse": 1.000001"#, r#""expenses": 1.5"#, r#""lapse": 1.23, "expenses": 2"#, r#""rates": 0.0001"#];
        let new = [
            r#""lapse": 1.5"#,
            r#""mortality": 1.15, "expenses": 1.1"#,
            r#""catastrophe": 0.0015"#,
            r#""rates": 0.01"#,
        ];
        assert_eq!((repeated.map(repeats), new.map(repeats)), ([true; 4], [false; 4]));
    }
}
