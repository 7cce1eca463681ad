//! Values that stay in memory while there is room, and otherwise go to temporary files.
//!
//! Only its owner may open such a file, and it has no name, so it goes with the process however that ends.

use crate::open_file::{read_at, write_at};
use bytemuck::Pod;
use bytes::Bytes;
use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, Once, OnceLock, PoisonError};

/// A value whose bulk is a few arrays.
pub trait Spillable: Sized {
    /// The rest of it, which stays in memory.
    type Shell: Send + Sync;

    /// That rest.
    fn shell(&self) -> Self::Shell;
    /// Gives each array.
    fn parts(&self, each: &mut dyn FnMut(&[u8]));
    /// Takes them back in the same order.
    fn restore(shell: &Self::Shell, parts: &mut Parts) -> io::Result<Self>;
}

impl Spillable for Vec<Bytes> {
    type Shell = ();

    fn shell(&self) {}

    fn parts(&self, each: &mut dyn FnMut(&[u8])) {
        self.iter().for_each(|array| each(array));
    }

    fn restore((): &(), parts: &mut Parts) -> io::Result<Self> {
        (0..parts.lengths.len()).map(|_| parts.array::<u8>().map(Bytes::from)).collect()
    }
}

/// The disk did not give back what was spilled.
#[derive(Debug, thiserror::Error)]
#[error("cannot read a temporary file: {0}")]
pub struct SpillFault(#[from] io::Error);

/// The system lets one thread at a time write to a file, so there are several.
const FILES: usize = 4;

/// Some memory, and files for what does not fit in that.
#[derive(Default)]
pub struct Spill {
    /// Bytes of memory that are left.
    room: AtomicUsize,
    files: [Arc<SpillFile>; FILES],
}

#[derive(Default)]
struct SpillFile {
    /// The threads that are writing to it.
    writers: AtomicUsize,
    /// Made when it is first needed.
    file: OnceLock<io::Result<File>>,
    spaces: Mutex<Spaces>,
}

#[derive(Default)]
struct Spaces {
    end: u64,
    /// How many are in use.
    taken: usize,
    /// The starts of those that are free again, by length. Most values are replaced by others of their size.
    free: HashMap<usize, Vec<u64>>,
}

/// A value, wherever it is.
pub struct Kept<T: Spillable>(Place<T>);

enum Place<T: Spillable> {
    Held(Arc<T>, Option<Arc<Loan>>),
    Spilled(Arc<(T::Shell, Extent)>),
}

/// Memory that a value takes up until it is dropped.
struct Loan(Arc<Spill>, usize);

/// The same for a stretch of a file.
struct Extent {
    within: Arc<SpillFile>,
    start: u64,
    lengths: Vec<usize>,
}

/// The arrays of a spilled value.
pub struct Parts<'a> {
    file: &'a File,
    at: u64,
    lengths: std::slice::Iter<'a, usize>,
}

impl Spill {
    /// One that holds so many bytes in memory.
    pub fn new(room: usize) -> Arc<Self> {
        Arc::new(Self { room: room.into(), ..Self::default() })
    }

    /// The bytes that it can still hold.
    pub fn room(&self) -> usize {
        self.room.load(Relaxed)
    }

    /// Holds a value if there is room, or if the disk has none.
    pub fn keep<T: Spillable>(self: &Arc<Self>, value: T) -> Kept<T> {
        static WARNING: Once = Once::new();
        let bytes = size_of_parts(&value);
        if self.room.fetch_update(Relaxed, Relaxed, |room| room.checked_sub(bytes)).is_ok() {
            return Kept(Place::Held(Arc::new(value), Some(Arc::new(Loan(self.clone(), bytes)))));
        }
        self.write(&value).unwrap_or_else(|cause| {
            let folder = std::env::temp_dir();
            WARNING.call_once(|| {
                tracing::warn!("cannot spill to {}: {cause}; the run takes more memory", folder.display())
            });
            Kept::held(value)
        })
    }

    /// Puts a value on the disk.
    pub fn write<T: Spillable>(&self, value: &T) -> io::Result<Kept<T>> {
        let idlest = self.files.iter().min_by_key(|file| file.writers.load(Relaxed)).expect("there are some");
        idlest.writers.fetch_add(1, Relaxed);
        let kept = idlest.write(value);
        idlest.writers.fetch_sub(1, Relaxed);
        kept
    }
}

impl SpillFile {
    fn spaces(&self) -> MutexGuard<'_, Spaces> {
        self.spaces.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn file(&self) -> io::Result<&File> {
        self.file.get_or_init(tempfile::tempfile).as_ref().map_err(|cause| cause.kind().into())
    }

    fn write<T: Spillable>(self: &Arc<Self>, value: &T) -> io::Result<Kept<T>> {
        let (file, mut lengths) = (self.file()?, Vec::new());
        value.parts(&mut |part| lengths.push(part.len()));
        let extent = self.allot(lengths);
        let mut at = Ok(extent.start);
        value.parts(&mut |part| {
            if let Ok(start) = at {
                at = write_at(file, part, start).map(|()| start + part.len() as u64);
            }
        });
        at.map(|_| Kept(Place::Spilled(Arc::new((value.shell(), extent)))))
    }

    fn allot(self: &Arc<Self>, lengths: Vec<usize>) -> Extent {
        let (length, mut spaces) = (lengths.iter().sum(), self.spaces());
        spaces.taken += 1;
        let start = spaces.free.get_mut(&length).and_then(Vec::pop).unwrap_or_else(|| {
            spaces.end += length as u64;
            spaces.end - length as u64
        });
        Extent { within: self.clone(), start, lengths }
    }
}

fn size_of_parts(value: &impl Spillable) -> usize {
    let mut bytes = 0;
    value.parts(&mut |part| bytes += part.len());
    bytes
}

impl Drop for Loan {
    fn drop(&mut self) {
        self.0.room.fetch_add(self.1, Relaxed);
    }
}

impl Drop for Extent {
    fn drop(&mut self) {
        let mut spaces = self.within.spaces();
        spaces.free.entry(self.lengths.iter().sum()).or_default().push(self.start);
        spaces.taken -= 1;
        if spaces.taken == 0 && self.within.file().is_ok_and(|file| file.set_len(0).is_ok()) {
            *spaces = Spaces::default();
        }
    }
}

impl Parts<'_> {
    /// The next one, or an empty one after the last.
    pub fn array<T: Pod>(&mut self) -> io::Result<Vec<T>> {
        let length = self.lengths.next().copied().unwrap_or(0);
        let mut array: Vec<T> = bytemuck::zeroed_vec(length / size_of::<T>());
        read_at(self.file, bytemuck::cast_slice_mut(&mut array), self.at)?;
        self.at += length as u64;
        Ok(array)
    }
}

impl<T: Spillable> Clone for Kept<T> {
    fn clone(&self) -> Self {
        Self(match &self.0 {
            Place::Held(value, loan) => Place::Held(value.clone(), loan.clone()),
            Place::Spilled(spilled) => Place::Spilled(spilled.clone()),
        })
    }
}

impl<T: Spillable> Kept<T> {
    /// One that stays in memory, and counts against no room.
    pub fn held(value: T) -> Self {
        Self(Place::Held(Arc::new(value), None))
    }

    /// The value.
    pub fn get(&self) -> Result<Arc<T>, SpillFault> {
        let (shell, extent) = match &self.0 {
            Place::Held(value, _) => return Ok(value.clone()),
            Place::Spilled(spilled) => &**spilled,
        };
        let mut parts = Parts { file: extent.within.file()?, at: extent.start, lengths: extent.lengths.iter() };
        Ok(Arc::new(T::restore(shell, &mut parts)?))
    }

    /// The value, if it is in memory.
    pub fn in_memory(&self) -> Option<&T> {
        if let Place::Held(value, _) = &self.0 { Some(value) } else { None }
    }

    /// The memory that its arrays take now.
    pub fn bytes_in_memory(&self) -> usize {
        self.in_memory().map_or(0, size_of_parts)
    }
}

impl<T: Spillable> Kept<T> {
    /// Fills `part` from a byte of the arrays on, as they lie end to end on the disk.
    pub fn read_spilled(&self, start: usize, part: &mut [u8]) -> Result<(), SpillFault> {
        let Place::Spilled(spilled) = &self.0 else { return Err(io::Error::other("the value is in memory").into()) };
        Ok(read_at(spilled.1.within.file()?, part, spilled.1.start + start as u64)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_does_not_fit_comes_back_and_frees_its_place() {
        let spill = Spill::new(100);
        let values = |first: u8| vec![Bytes::from_iter(first..first + 30), Bytes::from_iter(first..first + 50)];
        let [held, first, second] = [0, 10, 20].map(|first| spill.keep(values(first)));
        assert_eq!([&held, &first, &second].map(Kept::bytes_in_memory), [80, 0, 0]);
        drop(first);
        let (third, mut part, size) =
            (spill.keep(values(30)), [0; 2], || spill.files[0].file().unwrap().metadata().unwrap().len());
        third.read_spilled(29, &mut part).unwrap();
        assert_eq!((size(), &*second.get().unwrap(), part), (160, &values(20), [59, 30]));
        drop((held, second, third));
        assert_eq!((spill.room(), size()), (100, 0));
    }

    #[test]
    fn a_file_that_is_being_written_is_left_alone() {
        let (spill, values) = (Spill::new(0), [1, 2].map(|byte| vec![Bytes::from(vec![byte; 10])]));
        let first = spill.keep(values[0].clone());
        spill.files[0].writers.store(1, Relaxed);
        let second = spill.keep(values[1].clone());
        assert_eq!(spill.files.each_ref().map(|file| file.spaces().taken), [1, 1, 0, 0]);
        assert_eq!([first, second].map(|kept| kept.get().unwrap().to_vec()), values);
    }
}
