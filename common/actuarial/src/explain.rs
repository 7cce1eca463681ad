//! One policy's projection, laid open.

use crate::Metric;

/// A month or a year of one policy. Counts and amounts are for the whole row.
#[derive(Clone, Debug, PartialEq)]
pub struct Period {
    /// The period's start, in months from the valuation date.
    pub month: usize,
    /// Completed policy years.
    pub policy_year: i32,
    /// Policies in force at the start.
    pub in_force: f64,
    /// Policies that end by death.
    pub deaths: f64,
    /// Policies that lapse.
    pub lapses: f64,
    /// The model's own rates and balances, by name.
    pub details: Vec<(&'static str, f64)>,
    /// What is paid and received.
    pub flows: Vec<Flow>,
}

/// An amount, and the factor that discounts it to the valuation date.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Flow {
    /// The present value that it counts towards.
    pub metric: Metric,
    /// Undiscounted. A component is positive whether it is paid or received.
    pub amount: f64,
    /// The discount factor.
    pub discount: f64,
}

impl Period {
    /// The period's part of a present value.
    pub fn present_value(&self, metric: Metric) -> f64 {
        if metric == Metric::NetCashFlow {
            return Metric::net(|component| self.present_value(Metric::ALL[component]));
        }
        self.flows.iter().filter(|flow| flow.metric == metric).fold(0.0, |sum, flow| sum + flow.amount * flow.discount)
    }
}
