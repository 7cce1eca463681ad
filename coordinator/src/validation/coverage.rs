//! How far the comparisons reach: what none of them tested, and the paths that they are on.

use serde::Serialize;

#[derive(Clone, Default, Serialize)]
pub(crate) struct Coverage {
    pub never_tested: NeverTested,
    /// Under a stochastic economy.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub paths: Option<PathCounts>,
}

/// What the comparisons say nothing of. A stress that was only fitted, and never compared, tests nothing.
#[derive(Clone, Default, Serialize)]
pub(crate) struct NeverTested {
    /// The scenarios of the challenge that changed no figure.
    pub dropped_challenges: Vec<String>,
    /// The tables and assumptions that no scenario varied.
    pub not_varied: Vec<Names>,
    /// Those that were varied in some formulas, and not in others.
    pub partly_varied: Vec<Names>,
    /// The flows and results that were zero in every scenario.
    pub always_zero: Vec<Names>,
}

/// Some names, with the product, the result set or the economy that they are of.
#[derive(Clone, Serialize)]
pub(crate) struct Names {
    pub of: String,
    pub names: Vec<String>,
}

impl Names {
    /// `None` if there are none.
    pub fn new(of: &str, names: Vec<String>) -> Option<Self> {
        (!names.is_empty()).then(|| Self { of: of.into(), names })
    }
}

#[derive(Clone, Copy, Serialize)]
pub(crate) struct PathCounts {
    /// The economy's. The Solvency II figures are on these.
    pub all: usize,
    /// Those of the base and the stresses.
    pub totals: usize,
    /// Zero if there is no challenge.
    pub challenge: usize,
}
