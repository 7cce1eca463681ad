//! The kinds of feature.

use modelpoint_tables::loose;

/// Words for what is held or is worth something at a date, and does not flow in a period.
const VALUE_WORDS: [&str; 9] = ["value", "val", "pv", "npv", "apv", "dcf", "bel", "reserve", "balance"];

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
        if Self::imported_period(name).is_some() { Self::Flow } else { Self::Value }
    }

    /// The period of an imported column that is a cash flow. A value at a date, such as `cash_value_2025`, has none.
    ///
    /// What stands before a colon is the name of a file, or that of a long file's column.
    pub fn imported_period(name: &str) -> Option<f64> {
        let (prefix, column) = name.rsplit_once(':').unwrap_or(("", name));
        let plain = loose(column);
        let stem = plain.trim_end_matches(|sign: char| sign.is_ascii_digit());
        let period = plain[stem.len()..].parse().ok()?;
        let is_flow = match stem {
            "" => !words(prefix).last().is_some_and(|word| VALUE_WORDS.contains(&word.as_str())),
            "t" | "y" | "m" | "year" | "month" => true,
            _ => (stem.contains("cf") || stem.contains("cash")) && !names_a_value(column),
        };
        is_flow.then_some(period)
    }

    pub fn is_present_value(self) -> bool {
        matches!(self, Self::Value | Self::Component | Self::Earnings | Self::Path | Self::Capital)
    }
}

fn words(name: &str) -> impl Iterator<Item = String> {
    name.split(|sign: char| !sign.is_alphabetic()).filter(|word| !word.is_empty()).map(str::to_lowercase)
}

fn names_a_value(column: &str) -> bool {
    let plain = loose(column);
    plain.starts_with("pv")
        || ["value", "reserve", "balance"].iter().any(|word| plain.contains(word))
        || words(column).any(|word| VALUE_WORDS.contains(&word.as_str()))
}

#[cfg(test)]
mod tests {
    use super::Kind;

    #[test]
    fn a_flow_has_its_period() {
        for name in
            ["7", "year_7", "cf_7", "Net CF 7", "cashflow7", "net_cash_7", "survival_cf_7", "base:cf_7", "claims:7"]
        {
            assert_eq!(Kind::imported_period(name), Some(7.0), "{name}");
        }
    }

    #[test]
    fn a_value_at_a_date_is_no_flow() {
        let cash_values = ["cash_value_2025", "CashValue2025", "cash_surr_val_5", "cash_value:2025", "cash_reserve_1"];
        for name in cash_values.into_iter().chain(["pv_cf_1", "npv_cf_2025", "cf_pv_10", "dcf_2025", "bel_2025", "cf"])
        {
            assert_eq!(Kind::imported(name), Kind::Value, "{name}");
        }
    }
}
