//! What a reading needs of the process that it is in.

use crate::{Error, Result};
use bytes::Bytes;
use modelpoint_actuarial::Policies;
use modelpoint_tables::Fetch;
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use std::time::Duration;

/// The workers that read, and how they are reached.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Roster {
    pub workers: Vec<Address>,
    /// What their certificates come from, in PEM, if they have any.
    pub authority: Option<Vec<u8>>,
    /// How long one may take to answer.
    pub patience: Duration,
    /// How long one may be silent.
    pub silence: Duration,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Address {
    /// As `ip:port`.
    pub socket: String,
    /// The name in its certificate.
    pub name: String,
    /// Tells the process from any other that the socket may lead to.
    pub instance: u64,
    pub threads: usize,
}

/// The same reading in another process.
pub trait Peer: Send + Sync {
    /// Has it [served](crate::serve), or says why that failed.
    fn call(&self, request: Bytes) -> std::result::Result<Bytes, String>;
}

/// The defaults are those of a process that calls no other.
pub trait Host: Send + Sync {
    /// Absent in a coordinator.
    fn instance(&self) -> Option<u64> {
        None
    }

    fn threads(&self) -> usize;

    /// Runs work on those threads, and waits for it.
    fn compute(&self, work: &mut (dyn FnMut() + Send));

    /// Fails once the run has been told to stop.
    fn ensure_wanted(&self) -> Result<()> {
        Ok(())
    }

    fn connect(&self, _roster: &Roster, _worker: &Address) -> std::result::Result<Arc<dyn Peer>, String> {
        Err("this process calls no other".into())
    }

    /// The bytes that have passed between workers for its calls, since this was last asked.
    fn take_peer_bytes(&self) -> usize {
        0
    }

    /// A file by its absolute path or its URL, if it may be read here.
    fn open(&self, _file: &str) -> Result<Box<Fetch>> {
        Err(Error::malformed())
    }

    /// Says whether it has written the file.
    fn write(&self, _file: &str, _content: Bytes) -> bool {
        false
    }

    /// Takes a shard for the run's tasks.
    fn keep(&self, _id: u32, _product: Option<u32>, _policies: Policies, _extras: Vec<Vec<f64>>) {}
}
