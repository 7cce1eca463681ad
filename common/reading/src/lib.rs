//! Reads, checks and joins a portfolio's files, in one process or spread over workers.
//!
//! This is the coordinator's and the workers' common part, and has no interface of its own: any release may change it.
//!
//! The coordinator adds entries to the plan of a `Reading`, and asks it questions. An entry is cut into steps, each a pure
//! function of the files and of earlier entries. A step is worked out and kept at its home, which is one of the workers.
//! Where that fails, the next worker does it again, and in the end whoever asks.

#![doc(hidden)]

mod catalogue;
mod engine;
mod error;
pub mod files;
pub mod join;
pub mod parts;
pub mod portfolio;
pub mod shards;

pub use catalogue::serve;
pub use engine::{Address, Host, Id, Json, Peer, Question, Reading, Rooms, Roster};
pub use error::{Error, Result};

/// Raised whenever an entry, a question or an answer changes its form or its meaning. Only processes with the same read together.
pub const VERSION: u32 = 4;
