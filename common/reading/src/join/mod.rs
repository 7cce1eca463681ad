//! Joins rows of results, in any order, to the portfolio's shards.
//!
//! The ids of both sides are hashed into buckets, and matched there. That gives each row of results its slot. Its
//! figures are then dealt out by shard, some columns at a time, and each shard gathers its own.

mod dealing;
mod gathering;
mod hashing;
mod matching;
mod routing;

pub use dealing::Dealing;
pub use gathering::{Gathered, Gathering, sampled};
pub use hashing::Hashing;
pub use matching::{Matched, Matching, Repeats, StepRow};
pub use routing::{Periods, Routing};
