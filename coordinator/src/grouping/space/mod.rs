//! Gives each policy coordinates and a weight, so that near means alike.

mod merge;
mod observations;
mod proportional;
mod published;
mod segment;
mod wide;

pub(crate) use merge::spread;
pub(crate) use observations::{Centred, Nominee, Observations, Place, tally};
pub(crate) use segment::{EmbeddedSegment, Targets, embed};
