//! Chooses and weighs the policies of clusters, so that they reproduce the totals.
//!
//! A segment with few points cannot fit many totals alone. Such segments are pooled: together they
//! fit the pool's totals, and each its own present values as far as it has the points for that.

mod calibration;
mod clustered;
mod groups;
mod narrowing;
mod pools;
mod totals;

pub(crate) use calibration::weigh;
pub(crate) use clustered::Clustered;
pub(crate) use pools::{ENOUGH_POINTS, pools};
