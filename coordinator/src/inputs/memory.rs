//! How a run shares out the memory that it may fill with policies' data. No result depends on that.

use crate::threads::Threads;
use modelpoint_reading::{Reading, Rooms, Roster};
use std::sync::Arc;

/// Spilled data mostly stays in the system's cache, so more than this gains little.
const USUAL: usize = 1536 << 20;

pub(crate) struct Memory {
    total: usize,
    /// For what is read from the files.
    pub rooms: Rooms,
}

impl Memory {
    pub fn new(total: Option<usize>) -> Self {
        let total = total.unwrap_or_else(|| USUAL.min(modelpoint_worker::available_memory() / 2));
        Self { total, rooms: Rooms::new(total) }
    }

    /// The cache of a worker inside the process.
    pub fn for_worker(&self) -> usize {
        self.total / 8 * 3
    }

    /// A reading in which this process does everything itself.
    pub fn reading_alone(&self) -> Arc<Reading> {
        Reading::new(Box::new(Threads::current()), self.rooms.clone(), Roster::default())
    }
}
