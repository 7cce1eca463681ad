//! A folder that only its user can open, and that tells later runs whether its process is still alive.

use modelpoint_worker::storage::{Location, create_private_folder};
use rand::RngExt;
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// How the name starts of a folder in which outputs wait. Workers write parts only into such a folder.
const STAGING: &str = ".modelpoint-";

/// How the name of any other starts.
const TEMPORARY: &str = "modelpoint-";

/// The file that holds the [`Owner`]. It is locked while the process lives, and the system unlocks it however that ends.
const OWNER_FILE: &str = ".owner";

/// A folder that only its user can open. It is removed when it is dropped.
pub struct PrivateFolder {
    path: PathBuf,
    lock: Option<File>,
    /// A forked process has a copy of this value, and must leave the folder alone.
    process: u32,
}

/// Who made a private folder.
#[derive(Serialize, Deserialize)]
pub(super) struct Owner {
    /// See [`this_machine`].
    pub machine: String,
    /// The output folder that its files were meant for, if any.
    pub output: Option<String>,
}

impl PrivateFolder {
    /// Makes one in `parent` for the files that wait to be moved to `output`.
    pub(super) fn for_output(parent: &Path, output: &Location) -> io::Result<Self> {
        Self::new(parent, STAGING, Some(output.to_string()))
    }

    /// Makes one in `parent` for files that are not kept.
    pub(super) fn for_scratch(parent: &Path) -> io::Result<Self> {
        Self::new(parent, TEMPORARY, None)
    }

    fn new(parent: &Path, prefix: &str, output: Option<String>) -> io::Result<Self> {
        let path = std::path::absolute(parent)?.join(format!("{prefix}{:016x}", rand::rng().random::<u64>()));
        create_private_folder(&path)?;
        let mut folder = Self { path, lock: None, process: std::process::id() };
        let mut file = File::create_new(folder.path.join(OWNER_FILE))?;
        // The owner is named only under the lock. Where there are no locks it stays unknown, so nobody clears the folder.
        if file.try_lock().is_ok() {
            file.write_all(&serde_json::to_vec(&Owner { machine: this_machine(), output })?)?;
        }
        folder.lock = Some(file);
        Ok(folder)
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().display().to_string()
    }
}

impl Drop for PrivateFolder {
    fn drop(&mut self) {
        if self.process == std::process::id() {
            empty(&self.path);
            // NFS cannot remove a folder while a file in it is open.
            self.lock = None;
            fs::remove_dir_all(&self.path).ok();
        }
    }
}

impl Owner {
    pub fn of(folder: &Path) -> Option<Self> {
        serde_json::from_slice(&fs::read(folder.join(OWNER_FILE)).ok()?).ok()
    }

    /// Whether its run may also have files in a bucket, under the folder's name.
    pub fn writes_to_bucket(&self) -> bool {
        self.output.as_ref().is_some_and(|output| output.starts_with("s3://"))
    }
}

/// Whether a name is of the form that private folders have.
pub(super) fn is_private_name(name: &str) -> bool {
    let suffix = name.strip_prefix(STAGING).or_else(|| name.strip_prefix(TEMPORARY));
    suffix.is_some_and(|suffix| suffix.len() == 16 && suffix.bytes().all(|byte| byte.is_ascii_hexdigit()))
}

/// Whether nobody holds a folder's lock, as far as this machine can see.
pub(super) fn is_unlocked(folder: &Path) -> bool {
    File::options().append(true).open(folder.join(OWNER_FILE)).is_ok_and(|file| file.try_lock().is_ok())
}

/// It is the same for all processes that are sure to see each other's locks, in whichever container they run.
pub(super) fn this_machine() -> String {
    fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default().trim().to_owned()
}

/// Removes all that is in a private folder but the file that names its owner.
pub(super) fn empty(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name() != OWNER_FILE && fs::remove_file(entry.path()).is_err() {
            fs::remove_dir_all(entry.path()).ok();
        }
    }
}

/// The owner's file goes last, so that a removal that is cut short can be taken up again.
pub(super) fn remove(folder: &Path) {
    empty(folder);
    fs::remove_dir_all(folder).ok();
}
