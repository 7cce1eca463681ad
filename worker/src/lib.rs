//! Holds shards and runs tasks on them, inside the coordinator's process or behind gRPC.
//!
//! What a worker holds is only a cache. Asked to work on something that it lacks, it says so, and
//! the coordinator sends it.
//!
//! ```
//! use modelpoint_proto::{Missing, Task, reply};
//! use modelpoint_worker::Worker;
//!
//! let worker = Worker::new(1)?;
//! let reply = worker.run_now(&Task { run: "close".into(), shard: 0, kind: None })?;
//! assert_eq!(reply, reply::Kind::Missing(Missing { basis: true, shard: true }));
//! # Ok::<(), modelpoint_worker::Refusal>(())
//! ```

mod cached;
mod features;
mod input;
mod items;
mod limits;
mod memory;
mod metered;
#[doc(hidden)]
pub mod peer;
mod per_process;
mod recipe;
mod refusal;
mod security;
pub mod service;
mod space;
pub mod storage;
mod store;
mod tasks;
pub mod wire;
mod worker;

pub use items::{Basis, Item, Part, Shard};
#[doc(hidden)]
pub use memory::available_memory;
#[doc(hidden)]
pub use metered::{Meter, metered_channel};
#[doc(hidden)]
pub use per_process::PerProcess;
pub use refusal::Refusal;
pub use security::Security;
pub use store::Usage;
pub use worker::Worker;

use refusal::Result;
