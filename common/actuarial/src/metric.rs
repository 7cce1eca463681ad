//! The figures of a valuation.

use std::ops::Sub;

/// The number of metrics.
pub const METRICS: usize = 10;

/// The number of metrics, from the first, that are cash flows.
pub const COMPONENTS: usize = 7;

/// A present value. As a `usize` it is the position in an array of [`METRICS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Metric {
    /// Premiums received.
    Premiums,
    /// Sums assured paid under term policies.
    Claims,
    /// Benefits paid on death.
    Deaths,
    /// Benefits paid on surrender.
    Surrenders,
    /// Benefits paid at the end of the term or the horizon.
    Maturities,
    /// Expenses.
    Expenses,
    /// Commissions.
    Commissions,
    /// Inflows less outflows.
    NetCashFlow,
    /// Profit after the change in reserves.
    Profit,
    /// Profit after tax and the change in capital.
    Distributable,
}

impl Metric {
    /// Every metric, in order.
    pub const ALL: [Self; METRICS] = [
        Self::Premiums,
        Self::Claims,
        Self::Deaths,
        Self::Surrenders,
        Self::Maturities,
        Self::Expenses,
        Self::Commissions,
        Self::NetCashFlow,
        Self::Profit,
        Self::Distributable,
    ];

    /// The name in outputs, such as `pv_claims`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Premiums => "pv_premiums",
            Self::Claims => "pv_claims",
            Self::Deaths => "pv_deaths",
            Self::Surrenders => "pv_surrenders",
            Self::Maturities => "pv_maturities",
            Self::Expenses => "pv_expenses",
            Self::Commissions => "pv_commissions",
            Self::NetCashFlow => "pv_net_cf",
            Self::Profit => "pv_profit",
            Self::Distributable => "pv_distributable",
        }
    }

    /// The name of the undiscounted flow, such as `claims`.
    pub fn flow_name(self) -> &'static str {
        &self.name()["pv_".len()..]
    }

    /// Whether it is one kind of cash flow, as opposed to a balance of several.
    pub fn is_component(self) -> bool {
        (self as usize) < COMPONENTS
    }

    /// Premiums less the other components, given each by its position.
    #[inline(always)]
    pub fn net<T: Sub<Output = T>>(component: impl Fn(usize) -> T) -> T {
        let mut net = component(0);
        for outflow in 1..COMPONENTS {
            net = net - component(outflow);
        }
        net
    }
}
