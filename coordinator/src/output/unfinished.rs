//! What a process must clear away if it ends in the middle of a run.

use super::private::{self, Owner};
use modelpoint_worker::PerProcess;
use std::fs;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

static LEFTOVERS: PerProcess<Mutex<Vec<PathBuf>>> = PerProcess::new();

/// The hidden files and folders of the runs under way. The process is not abandoned while they are held.
pub(super) fn leftovers() -> MutexGuard<'static, Vec<PathBuf>> {
    let mut leftovers = LEFTOVERS.get().lock().unwrap_or_else(PoisonError::into_inner);
    leftovers.retain(|path| path.exists());
    leftovers
}

/// Removes unfinished outputs, for a process that is about to exit. No run can write any afterwards.
pub fn abandon() {
    let leftovers = leftovers();
    for path in leftovers.iter() {
        if Owner::of(path).is_some_and(|owner| owner.writes_to_bucket()) {
            // The owner's file tells the next run that what is in the bucket may go.
            private::empty(path);
        } else if fs::remove_file(path).is_err() {
            private::remove(path);
        }
    }
    std::mem::forget(leftovers);
}
