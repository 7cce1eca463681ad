//! Keeps two runs from writing into one folder. The system lets go of the lock when a process dies.

use crate::{Error, Result};
use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

/// It is held until it is dropped.
pub(super) struct Lock {
    /// The folder itself, if it exists.
    _folder: Option<File>,
    /// Hidden files above it, which serve while it does not.
    markers: Vec<(PathBuf, File)>,
}

/// A path that need not exist yet, with links and `..` resolved as far as it does.
pub(super) fn resolved(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let real =
        |known: &Path| Some(known.canonicalize().ok()?.join(path.strip_prefix(known).ok()?).components().collect());
    path.ancestors().find_map(real).unwrap_or_else(|| path.clone())
}

impl Lock {
    /// A file system that has no locks lets every run through.
    pub fn take(folder: &Path) -> Result<Self> {
        let hold = |file: File| match file.try_lock() {
            Err(TryLockError::WouldBlock) => Err(Error::at(
                folder.display(),
                "another run is writing to this folder; wait for it, or give --out another",
            )),
            _ => Ok(file),
        };
        let real = resolved(folder);
        let own = File::open(&real).ok().map(hold).transpose()?;
        let name = format!(".modelpoint-{:.16}.lock", blake3::hash(real.as_os_str().as_encoded_bytes()).to_hex());
        let mut needs_marker = own.is_none();
        let mut lock = Self { _folder: own, markers: Vec::new() };
        // A run that started before the nearest of these folders existed has its marker further up.
        for above in real.ancestors().skip(1).filter(|above| above.is_dir()) {
            let path = above.join(&name);
            if let Ok(file) = File::options().append(true).create(needs_marker).open(&path) {
                lock.markers.push((path, hold(file)?));
            }
            needs_marker = false;
        }
        super::unfinished::leftovers().extend(lock.markers.iter().map(|(path, _)| path.clone()));
        Ok(lock)
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        self.markers.iter().for_each(|(path, _)| _ = std::fs::remove_file(path));
    }
}
