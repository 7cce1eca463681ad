//! What the report on a set of points is made from.

use crate::grouping::{Points, TrainingSet};
use crate::validation::{ByCluster, Trial, Validation, Verdict};

pub(crate) struct Evidence<'a> {
    pub training: &'a TrainingSet<'a>,
    pub points: &'a Points,
    pub validation: &'a Validation,
    pub verdict: &'a Verdict,
    /// How the points came about.
    pub origin: String,
    /// Known only where the members of each point are.
    pub clusters: Option<ByCluster>,
    pub trials: &'a [Trial],
}
