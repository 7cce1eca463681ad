//! What a process must clear away if it ends in the middle of a run.

use std::fs;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

static LEFTOVERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// The hidden files and folders of the runs under way. The process is not abandoned while they are held.
pub(super) fn leftovers() -> MutexGuard<'static, Vec<PathBuf>> {
    let mut leftovers = LEFTOVERS.lock().unwrap_or_else(PoisonError::into_inner);
    leftovers.retain(|path| path.exists());
    leftovers
}

/// Removes unfinished outputs, for a process that is about to exit. No run can write any afterwards.
pub fn abandon() {
    let leftovers = leftovers();
    leftovers.iter().for_each(|path| _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path)));
    std::mem::forget(leftovers);
}
