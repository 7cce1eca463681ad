//! Clears away the files of runs that were killed. Whatever cannot be removed is left for the next run.

use super::moves;
use super::private::{self, Owner, PrivateFolder};
use modelpoint_worker::storage::Location;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Where no lock can tell, a run that has written nothing for this long is taken for dead.
const LONGEST_SILENCE: Duration = Duration::from_secs(7 * 24 * 60 * 60);

/// Clears every place in which files may have waited for `output`, whose links are resolved.
pub(super) fn clear_dead_runs(output: &Location, live_folder: &Path, has_new_outputs: bool) {
    let clearing = Clearing { live_folder, output: Some(output), has_new_outputs };
    if let Location::Local(output) = output {
        // Files wait in the nearest folder that existed, which may have been any of these.
        for folder in output.ancestors() {
            clearing.clear_folder(folder);
        }
    } else {
        clearing.clear_folder(&std::env::temp_dir());
        clearing.clear_silent_prefixes(output);
    }
}

/// One pass by a live run.
struct Clearing<'a> {
    /// A folder of the run that clears. It leaves other users' folders alone.
    live_folder: &'a Path,
    /// That run's output folder, if it has one.
    output: Option<&'a Location>,
    /// Whether that run has written its outputs. Until then, the files that a dead run had moved out of the output
    /// folder may be the only copy of earlier results, and they stay.
    has_new_outputs: bool,
}

impl PrivateFolder {
    /// A folder in `parent` for files that are not kept. Those that dead processes have left there are cleared away.
    pub fn temporary(parent: &Path) -> io::Result<Self> {
        let folder = Self::for_scratch(parent)?;
        Clearing { live_folder: folder.path(), output: None, has_new_outputs: false }.clear_folder(parent);
        Ok(folder)
    }
}

impl Clearing<'_> {
    fn clear_folder(&self, parent: &Path) {
        for folder in self.private_folders(parent) {
            let Some(owner) = Owner::of(&folder) else { continue };
            if !self.is_dead(&folder, &owner) {
                continue;
            }
            let may_go = if owner.writes_to_bucket() {
                private::empty(&folder);
                self.clear_prefix_of(&folder, &owner)
            } else {
                !holds_earlier_outputs(&folder) || (self.has_new_outputs && self.is_in_output(&folder))
            };
            if may_go {
                tracing::info!("clearing away {}, whose run has died", folder.display());
                private::remove(&folder);
            }
        }
    }

    fn private_folders(&self, parent: &Path) -> Vec<PathBuf> {
        let mut folders = Vec::new();
        for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
            if !private::is_private_name(&entry.file_name().to_string_lossy()) {
                continue;
            }
            // An entry's metadata does not follow a link.
            if entry.metadata().is_ok_and(|found| found.is_dir() && has_same_user(&found, self.live_folder)) {
                folders.push(entry.path());
            }
        }
        folders
    }

    /// Some shared file systems keep locks apart by machine, so a free lock alone does not prove another machine's run
    /// dead. But no two runs may write to one local output folder.
    fn is_dead(&self, folder: &Path, owner: &Owner) -> bool {
        if !private::is_unlocked(folder) {
            return false;
        }
        owner.machine == private::this_machine()
            || (self.has_same_output(owner) && !owner.writes_to_bucket())
            || is_long_silent(&Location::Local(folder.to_owned()))
    }

    fn has_same_output(&self, owner: &Owner) -> bool {
        self.output.is_some_and(|output| owner.output == Some(output.to_string()))
    }

    fn is_in_output(&self, folder: &Path) -> bool {
        self.output == Some(&Location::Local(folder.to_owned()).parent())
    }

    /// Clears what the dead run of a local folder has in its bucket. Says whether that folder has served its purpose,
    /// which is to prove the run dead to the next one that writes to the same place.
    fn clear_prefix_of(&self, folder: &Path, owner: &Owner) -> bool {
        let Some(output) = self.output.filter(|_| self.has_same_output(owner)) else {
            return is_long_silent(&Location::Local(folder.to_owned()));
        };
        let prefix = output.join(&folder.file_name().unwrap_or_default().to_string_lossy());
        moves::clear(&prefix, self.has_new_outputs);
        moves::contents(&prefix).is_ok_and(|left| left.is_empty())
    }

    /// A bucket has no locks, so only their age tells of the runs that have no folder on this machine.
    fn clear_silent_prefixes(&self, output: &Location) {
        for name in output.folders().unwrap_or_default() {
            let is_ours = name.starts_with('.') && private::is_private_name(&name);
            if is_ours && !std::env::temp_dir().join(&name).exists() && is_long_silent(&output.join(&name)) {
                moves::clear(&output.join(&name), self.has_new_outputs);
            }
        }
    }
}

fn holds_earlier_outputs(folder: &Path) -> bool {
    let paths = moves::contents(&Location::Local(folder.to_owned())).unwrap_or_default();
    paths.iter().any(|path| path.ends_with(moves::REPLACED))
}

fn is_long_silent(folder: &Location) -> bool {
    let Ok(Some(last_written)) = moves::last_written(folder) else { return false };
    last_written.elapsed().is_ok_and(|silence| silence > LONGEST_SILENCE)
}

#[cfg(unix)]
fn has_same_user(found: &fs::Metadata, other: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    other.metadata().is_ok_and(|other| other.uid() == found.uid())
}

/// Other users' folders cannot be opened anyway.
#[cfg(not(unix))]
fn has_same_user(_: &fs::Metadata, _: &Path) -> bool {
    true
}
