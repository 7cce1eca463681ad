//! From policies to model points: features, a space, a partition, a choice in each cluster, and weights.

mod choice;
mod compression;
mod features;
mod kept_paths;
mod kind;
mod method;
mod partition;
mod paths;
mod points;
mod robustness;
mod space;
mod training;
mod weights;

pub(crate) use choice::Group;
pub(crate) use compression::Compression;
pub(crate) use features::{FeatureSet, field, seen_stresses};
pub(crate) use kept_paths::{PathEconomy, PathFeatures};
pub(crate) use kind::Kind;
pub(crate) use method::Method;
pub(crate) use partition::Division;
pub(crate) use paths::FittedPaths;
pub(crate) use points::{POINTS_FILE, Points, unused_name};
pub(crate) use robustness::probes;
pub(crate) use space::{EmbeddedSegment, tally};
pub(crate) use training::{Dataset, TrainingSet};
