//! A product's `mortality`: from files in the layouts that are published, to checked tables by attained age.

mod columns;
mod doubts;
mod plain;
mod select;
mod sources;
mod xtbml;

pub(crate) use doubts::{Ending, oddity};
pub(crate) use sources::{Resolved, resolve};
