//! A portfolio's totals, by which it is known again.

use crate::Result;
use crate::grouping::{TrainingSet, field};
use crate::inputs::Placed;
use crate::pool::malformed;
use crate::validation::comparison::Comparison;
use modelpoint_proto::field::Name;
use modelpoint_proto::{Features, Tally, reply, task};
use serde::{Deserialize, Serialize};

/// Totals within the first of these shares are those of one portfolio. Within the second, so few policies have changed
/// that the rest still bear the fit.
const SAME_PORTFOLIO: f64 = 1e-9;
const NEAR_PORTFOLIO: f64 = 2e-3;

/// What the built-in models read besides amounts, which the control totals have.
const FIELDS: [(&str, Name); 4] = [
    ("age_at_entry", Name::AgeAtEntry),
    ("duration_mth", Name::DurationMth),
    ("policy_term", Name::PolicyTerm),
    ("sex", Name::Sex),
];

/// The number of rows, and each product's total of each column, after `where` and `derive`.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct PortfolioTotals(Vec<(String, f64)>);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Likeness {
    Same,
    Near,
    Other,
}

impl PortfolioTotals {
    pub fn new(training: &TrainingSet, controls: &[Comparison]) -> Result<Self> {
        let portfolio = training.portfolio;
        let mut totals = vec![("rows".to_owned(), portfolio.rows() as f64)];
        totals.extend(controls.iter().map(|control| (control.metric.clone(), control.actual)));
        let features = FIELDS.map(|(_, name)| Features { kind: Some(field(name, 0, false)) });
        let tally = |placed: &Placed| {
            task::Kind::Tally(Tally { features: features.to_vec(), clusters: 1, labels: vec![0; placed.rows.len()] })
        };
        for segments in portfolio.products().filter(|segments| training.run.built_in(segments[0].key.product).is_some())
        {
            let mut sums = [0.0; FIELDS.len()];
            training.pool.each(portfolio.shards_of(segments), tally, |_, reply| {
                let reply::Kind::Tallied(part) = reply else { return Err(malformed()) };
                sums.iter_mut().zip(part.values).for_each(|(sum, value)| *sum += value);
                Ok(())
            })?;
            totals.extend(FIELDS.iter().zip(sums).map(|((column, _), sum)| ((*column).to_owned(), sum)));
        }
        Ok(Self(totals))
    }

    /// How like the `fitted` portfolio this one is. A column that it lacks says nothing, and nor does a product's name.
    pub fn likeness(&self, fitted: &Self) -> Likeness {
        let mut widest: f64 = 0.0;
        for (column, then) in &fitted.0 {
            let totals = self.0.iter().filter(|(name, _)| name == column);
            let gaps =
                totals.map(|(_, now)| if now == then { 0.0 } else { (now - then).abs() / now.abs().max(then.abs()) });
            widest = widest.max(gaps.reduce(f64::min).unwrap_or(0.0));
        }
        match widest {
            ..=SAME_PORTFOLIO => Likeness::Same,
            ..=NEAR_PORTFOLIO => Likeness::Near,
            _ => Likeness::Other,
        }
    }
}
