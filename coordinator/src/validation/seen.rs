//! Which of a run's scenarios and results the points were fitted to.

use crate::inputs::ResultSet;
use crate::settings::Use;
use modelpoint_actuarial::Stress;
use std::collections::{HashMap, HashSet};

/// What had a say in the points, in the terms of the run that tests them. The default is nothing.
#[derive(Clone, Default)]
pub(crate) struct Seen {
    /// Stresses of the run's own basis.
    pub stresses: Vec<Stress>,
    /// By name: the further scenarios and result sets that repeat a fitted one, each with the reason.
    pub repeats: HashMap<String, String>,
    /// The imported columns that were fitted, each as the name of its set and its own.
    pub columns: HashSet<(String, String)>,
    /// Whether the totals of the attributes were.
    pub attributes: bool,
}

impl Seen {
    /// For points that the run makes itself, under these stresses and from its `calibrate` result sets.
    pub fn in_this_run(stresses: Vec<Stress>, results: &[ResultSet]) -> Self {
        let mut seen = Self { stresses, attributes: true, ..Self::default() };
        for set in results.iter().filter(|set| set.purpose == Use::Calibrate) {
            seen.columns.extend(set.metrics.iter().map(|metric| (set.name.clone(), metric.name.clone())));
        }
        seen
    }

    pub(super) fn has_column(&self, set: &str, metric: &str) -> bool {
        self.columns.contains(&(set.to_owned(), metric.to_owned()))
    }
}
