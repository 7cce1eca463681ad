//! The kinds of feature.

/// What kind of figure a feature is, which decides how much it counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// A net present value, or an imported result that is not a cash flow.
    Value,
    /// The present value of one kind of cash flow.
    Component,
    /// The present value of profit or of distributable earnings.
    Earnings,
    /// A net present value on one path.
    Path,
    /// A policy's part of the capital for one risk.
    Capital,
    /// The cash flow of one period.
    Flow,
    /// A column of the portfolio.
    Attribute,
    /// The policy count.
    Count,
}

impl Kind {
    /// An imported column is a cash flow if it is named by its period, as `7` or `cf_7` are.
    pub fn imported(name: &str) -> Self {
        let name = modelpoint_tables::loose(name.rsplit(':').next().unwrap_or(name));
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        let periodic =
            ["", "t", "y", "m", "year", "month"].contains(&stem) || stem.contains("cf") || stem.contains("cash");
        if periodic && stem.len() < name.len() && !stem.starts_with("pv") { Self::Flow } else { Self::Value }
    }

    pub fn is_present_value(self) -> bool {
        matches!(self, Self::Value | Self::Component | Self::Earnings | Self::Path | Self::Capital)
    }
}
