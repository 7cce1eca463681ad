//! The keys of `[economy]`.

use super::FileRef;
use modelpoint_actuarial::{Amount, Growth, Horizon, Interpolation, Share, Svensson};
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
    pub hull_white: Option<HullWhiteSettings>,
}

words! {
    Layout { Long, Wide }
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
