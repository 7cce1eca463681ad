//! The keys of `[economy]`.

use super::file_ref::FileRef;
use super::parse::one_or_many;
use modelpoint_actuarial::{Amount, Growth, Horizon, Interpolation, Share, Svensson};
use modelpoint_portfolio::Code;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct EconomySettings {
    pub rate: Option<Growth>,
    pub curve: Option<FileRef>,
    pub interpolation: Option<Interpolation>,
    pub scenarios: Option<FileRef>,
    /// Whether the file's scenarios come in antithetic pairs.
    pub antithetic: Option<bool>,
    pub layout: Option<Layout>,
    /// The column of a long file.
    pub series: Option<String>,
    pub values: Option<Series>,
    pub step: Option<Step>,
    /// Whether each path's first value belongs to no period.
    pub time_zero: Option<bool>,
    /// The names of the file's scenarios that are used, if not all are.
    #[serde(default, skip_serializing_if = "Vec::is_empty", deserialize_with = "one_or_many")]
    pub only: Vec<Code>,
    /// A table of each scenario's weight, where the file has no column of them.
    pub weights: Option<FileRef>,
    /// The file's series of returns that earn its interest rates, and so move with a stress on those.
    #[serde(default, skip_serializing_if = "Vec::is_empty", deserialize_with = "one_or_many")]
    pub risk_neutral: Vec<String>,
    pub hull_white: Option<HullWhiteSettings>,
    /// The one that the rates include.
    pub volatility_adjustment: Option<f64>,
    /// The same curve without it.
    pub basic_curve: Option<FileRef>,
    pub on_initial_curve: Option<OnInitialCurve>,
}

/// The products that hold no options, and are valued on the certainty-equivalent path in place of every other.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected true, false, or a list of products")]
pub(crate) enum OnInitialCurve {
    /// All whose figures the paths only discount, or none.
    WithoutOptions(bool),
    Named(#[serde(deserialize_with = "one_or_many")] Vec<String>),
}

words! {
    Layout { Long, Wide, Columns }
    Series { Rates, Growth, Deflators }
    Step { Year, Month }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct HullWhiteSettings {
    #[serde(alias = "alpha")]
    pub mean_reversion: Amount,
    #[serde(alias = "sigma")]
    pub volatility: Share,
    #[serde(default = "thousand")]
    pub paths: usize,
    #[serde(default = "yes")]
    pub antithetic: bool,
    /// Of the file that `scenarios` writes.
    pub years: Option<Horizon>,
    pub seed: Option<u64>,
    pub rate: Option<Growth>,
    pub curve: Option<FileRef>,
    pub svensson: Option<Svensson>,
    /// Whether `curve` is replaced by its Nelson-Siegel-Svensson fit.
    #[serde(default)]
    pub fit_svensson: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub indices: Vec<IndexSettings>,
    /// Between the indices: one number for every pair, or their matrix.
    pub correlation: Option<Correlation>,
    /// Of the file that `scenarios` writes.
    pub step: Option<Step>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct IndexSettings {
    pub name: String,
    pub volatility: Share,
    #[serde(default)]
    pub dividend: Share,
    #[serde(default)]
    pub rate_correlation: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a number, or a list of rows of numbers")]
pub(crate) enum Correlation {
    All(f64),
    Matrix(Vec<Vec<f64>>),
}

fn thousand() -> usize {
    1000
}

fn yes() -> bool {
    true
}

impl EconomySettings {
    /// The file that holds the rates, if one does.
    pub fn file(&self) -> Option<&FileRef> {
        let initial_curve = self.hull_white.as_ref().and_then(|model| model.curve.as_ref());
        self.curve.as_ref().or(self.scenarios.as_ref()).or(initial_curve)
    }
}
