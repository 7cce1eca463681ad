//! The portfolio: read, checked, split into segments and cut into shards.
//!
//! Its rows stay in a [`Reading`](modelpoint_reading::Reading), here or in the workers. This is what the coordinator knows of them.

mod book;
mod by_shard;
mod columns;
mod count_names;
mod doubts;
mod files;
mod near_misses;
mod placed;
mod reader;
mod reconciliation;
mod repeats;
mod replaced;
mod row_list;
mod segments;
mod set_aside;
mod shards;
mod spellings;
mod texts;

pub(crate) use by_shard::ByShard;
pub(crate) use columns::{Attribute, Groups, MOST_CODES};
pub(crate) use doubts::Examiner;
pub(crate) use placed::Placed;
pub(crate) use reader::Reader;
pub(super) use repeats::{repeats, row_of};
pub(crate) use segments::{Portfolio, Segment, Spot};
