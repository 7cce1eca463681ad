//! What a method knows of each policy.

mod published;
mod set;
mod stresses;

pub(crate) use published::{chosen_features, field};
pub(crate) use set::{FeatureSet, Key, yardsticks};
pub(crate) use stresses::{fitted_stresses, seen_stresses};
