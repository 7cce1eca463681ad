//! A portfolio's totals, by which it is known again.

use crate::Result;
use crate::grouping::{TrainingSet, field};
use crate::inputs::Placed;
use crate::pool::malformed;
use crate::validation::comparison::Comparison;
use crate::validation::held_out::NEAR_SHARE;
use modelpoint_proto::field::Name;
use modelpoint_proto::{Features, Tally, reply, task};
use serde::{Deserialize, Serialize};

/// Totals within this share are those of one portfolio.
const SAME_PORTFOLIO: f64 = 1e-9;

/// With counts within this share, so few policies have changed that the rest still bear the fit. Amounts may move as
/// far as a flow may, since an exchange rate or an indexation moves them all alike.
const NEAR_COUNT: f64 = 2e-3;
const NEAR_AMOUNT: f64 = NEAR_SHARE;

const ROWS: &str = "rows";

/// What the built-in models read besides amounts, which the control totals have.
const FIELDS: [(&str, Name); 4] = [
    ("age_at_entry", Name::AgeAtEntry),
    ("duration_mth", Name::DurationMth),
    ("policy_term", Name::PolicyTerm),
    ("sex", Name::Sex),
];

/// Each product's number of rows and its total of each column, after `where` and `derive`.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct PortfolioTotals(Vec<(String, f64)>);

/// From the closest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Likeness {
    Same,
    Near,
    Other,
}

impl PortfolioTotals {
    pub fn new(training: &TrainingSet, controls: &[Comparison]) -> Result<Self> {
        let portfolio = training.portfolio;
        let mut totals = Vec::new();
        for segments in portfolio.products() {
            let rows: usize = portfolio.shards_of(segments).iter().map(|placed| placed.rows.len()).sum();
            totals.push((ROWS.to_owned(), rows as f64));
        }
        totals.extend(controls.iter().map(|control| (control.metric.clone(), control.actual)));
        let features = FIELDS.map(|(_, name)| Features { kind: Some(field(name, 0, false)) });
        // `grouping::tally` would need a label for every row of the portfolio at once.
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

    /// How like the `fitted` portfolio this one is, or like some of its products. A column that only one of them has
    /// says nothing, and nor does a product's name.
    pub fn likeness(&self, fitted: &Self) -> Likeness {
        let mut farthest = Likeness::Same;
        for (column, now) in &self.0 {
            let recorded = fitted.0.iter().filter(|(name, _)| name == column);
            let closest = recorded.map(|(_, then)| likeness_of_totals(column, *now, *then)).min();
            farthest = farthest.max(closest.unwrap_or(Likeness::Same));
        }
        farthest
    }
}

fn likeness_of_totals(column: &str, now: f64, then: f64) -> Likeness {
    let is_amount = ![ROWS, "policy_count"].contains(&column) && FIELDS.iter().all(|(field, _)| *field != column);
    let near = if is_amount { NEAR_AMOUNT } else { NEAR_COUNT };
    let gap = (now - then).abs();
    let size = now.abs().max(then.abs());
    if gap <= SAME_PORTFOLIO * size {
        Likeness::Same
    } else if gap <= near * size {
        Likeness::Near
    } else {
        Likeness::Other
    }
}
