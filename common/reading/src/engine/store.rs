//! Keeps what the steps have worked out, in memory while there is room and otherwise on the disk.

use super::homes::lock;
use crate::{Error, Result};
use bytemuck::Pod;
use bytes::Bytes;
use modelpoint_tables::spill::{Kept, Spill};
use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// The memory that a process gives to its readings.
#[derive(Clone)]
pub struct Rooms {
    /// For what a run needs to its end.
    lasting: Arc<Spill>,
    /// For what is forgotten once the next steps have it.
    passing: Arc<Spill>,
    quarter: usize,
}

impl Rooms {
    /// Takes all that the process may fill. A quarter of it lasts, and a half is free again before the tasks begin.
    pub fn new(bytes: usize) -> Self {
        let quarter = bytes / 4;
        Self { lasting: Spill::new(quarter), passing: Spill::new(2 * quarter), quarter }
    }

    /// The bytes that are taken.
    pub fn used(&self) -> usize {
        3 * self.quarter - self.lasting.room() - self.passing.room()
    }

    /// How many steps may decode so many cells at once. A cell takes about three times its eight bytes on the way.
    pub(super) fn at_once(&self, cells: usize) -> usize {
        self.quarter.max(64 << 20) / (24 * cells.max(1))
    }
}

/// The arrays of one step.
pub(super) struct Stored {
    arrays: Kept<Vec<Bytes>>,
    /// Where each starts when they lie end to end, and where the last ends.
    starts: Vec<usize>,
}

impl Stored {
    /// In bytes.
    pub fn length(&self, array: usize) -> Result<usize> {
        self.starts.get(array..array + 2).map(|ends| ends[1] - ends[0]).ok_or_else(Error::malformed)
    }

    fn ensure_has(&self, array: usize, bytes: &Range<usize>) -> Result<()> {
        if bytes.start <= bytes.end && bytes.end <= self.length(array)? { Ok(()) } else { Err(Error::malformed()) }
    }

    pub fn bytes(&self, array: usize, range: Range<usize>) -> Result<Bytes> {
        self.ensure_has(array, &range)?;
        match self.arrays.in_memory() {
            Some(arrays) => Ok(arrays[array].slice(range)),
            None if range.len().is_multiple_of(8) => self.numbers::<u64>(array, range).map(super::codec::array),
            None => self.numbers::<u8>(array, range).map(Bytes::from),
        }
    }

    /// A copy of those that lie in a range of bytes.
    pub fn numbers<T: Pod>(&self, array: usize, range: Range<usize>) -> Result<Vec<T>> {
        self.ensure_has(array, &range)?;
        if let Some(arrays) = self.arrays.in_memory() {
            return Ok(super::codec::numbers(&arrays[array][range]).into_owned());
        }
        let mut numbers: Vec<T> = bytemuck::zeroed_vec(range.len() / size_of::<T>());
        self.arrays.read_spilled(self.starts[array] + range.start, bytemuck::cast_slice_mut(&mut numbers))?;
        Ok(numbers)
    }

    pub fn is_in_memory(&self) -> bool {
        self.arrays.in_memory().is_some()
    }
}

/// Locked while its step is worked out, so that this is done once.
type Slot = Arc<Mutex<Option<Arc<Stored>>>>;

pub(super) struct Store {
    pub rooms: Rooms,
    /// By entry and step.
    slots: Mutex<HashMap<(u32, usize), Slot>>,
}

impl Store {
    pub fn new(rooms: Rooms) -> Self {
        Self { rooms, slots: Mutex::default() }
    }

    pub fn get(
        &self,
        step: (u32, usize),
        is_passing: bool,
        work_out: impl FnOnce() -> Result<Vec<Bytes>>,
    ) -> Result<Arc<Stored>> {
        let slot = lock(&self.slots).entry(step).or_default().clone();
        let mut slot = lock(&slot);
        if let Some(stored) = &*slot {
            return Ok(stored.clone());
        }
        let (arrays, mut starts) = (work_out()?, vec![0]);
        arrays.iter().for_each(|array| starts.push(starts[starts.len() - 1] + array.len()));
        let arrays = if is_passing { &self.rooms.passing } else { &self.rooms.lasting }.keep(arrays);
        Ok(slot.insert(Arc::new(Stored { arrays, starts })).clone())
    }

    pub fn forget(&self, entry: u32) {
        lock(&self.slots).retain(|(own, _), _| *own != entry);
    }
}
