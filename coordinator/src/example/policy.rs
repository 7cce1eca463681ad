//! A generated policy.

/// A generated row. What its product does not read is `None`.
#[derive(Default)]
pub(crate) struct Policy {
    pub product: &'static str,
    pub age_at_entry: i32,
    pub female: bool,
    pub policy_term: Option<i32>,
    pub duration_mth: i32,
    pub sum_assured: Option<f64>,
    pub premium: Option<f64>,
    pub fund_value: Option<f64>,
    pub surrender_value: Option<f64>,
}

pub(super) fn cents(amount: f64) -> f64 {
    (amount * 100.0).round() / 100.0
}
