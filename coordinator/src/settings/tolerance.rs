//! `[compress] tolerance`: one for every metric, or a table by metric.

use crate::text::exact_percent as percent;
use modelpoint_actuarial::Share;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;

/// The key of a table that covers the metrics that it does not name.
const DEFAULT: &str = "default";

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a share from 0 to 1, such as 0.0001, or a table of them by metric")]
pub(crate) enum Tolerance {
    All(Share),
    ByMetric(BTreeMap<String, Share>),
}

impl Tolerance {
    /// The tolerance of a metric, if it has one.
    pub fn of(&self, metric: &str) -> Option<f64> {
        match self {
            Self::All(tolerance) => Some(tolerance.get()),
            Self::ByMetric(_) => self.of_metric("", metric).or_else(|| self.named(DEFAULT)),
        }
    }

    /// The one that a table gives under a `prefix` and the metric's own name.
    pub fn of_metric(&self, prefix: &str, metric: &str) -> Option<f64> {
        // The best estimate is the net present value but for its sign.
        let twin = match metric {
            "bel" => "pv_net_cf",
            "pv_net_cf" => "bel",
            _ => metric,
        };
        [metric, twin].into_iter().find_map(|name| self.named(&format!("{prefix}{name}")))
    }

    /// The tolerance under this very key of a table.
    pub fn named(&self, name: &str) -> Option<f64> {
        match self {
            Self::All(_) => None,
            Self::ByMetric(table) => table.get(name).map(|tolerance| tolerance.get()),
        }
    }

    /// The names in a table.
    pub fn names(&self) -> Vec<&str> {
        match self {
            Self::All(_) => Vec::new(),
            Self::ByMetric(table) => table.keys().map(String::as_str).filter(|name| *name != DEFAULT).collect(),
        }
    }
}

impl fmt::Display for Tolerance {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::All(tolerance) => f.write_str(&percent(tolerance.get())),
            Self::ByMetric(table) => {
                let parts: Vec<_> =
                    table.iter().map(|(name, tolerance)| format!("{} ({name})", percent(tolerance.get()))).collect();
                f.write_str(&parts.join(", "))
            }
        }
    }
}
