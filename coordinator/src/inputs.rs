//! Reads the files that a run names, and remembers what each held.

use crate::settings::FileRef;
use crate::{Error, Result};
use bytes::Bytes;
use modelpoint_tables::Source;
use modelpoint_worker::storage::Location;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::Path;
use std::sync::Mutex;

/// A file as it was read or written.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Fingerprint {
    /// As the run file gives it.
    pub path: String,
    pub bytes: u64,
    pub blake3: String,
    /// What the reader detected.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

impl Fingerprint {
    pub fn of(path: &str, content: &[u8]) -> Self {
        Self {
            path: path.to_owned(),
            bytes: content.len() as u64,
            blake3: blake3::Hasher::new().update_rayon(content).finalize().to_string(),
            notes: Vec::new(),
        }
    }
}

pub(crate) struct Inputs {
    /// The run file's folder.
    folder: Location,
    read: Mutex<BTreeMap<String, Fingerprint>>,
}

impl Inputs {
    pub fn new(run_file: &Path) -> Self {
        Self { folder: Location::from(run_file).parent(), read: Mutex::default() }
    }

    /// Where a path of the run file leads.
    pub fn locate(&self, path: &str) -> Location {
        self.folder.join(path)
    }

    /// Reads a file and parses it while it is hashed. `parse` gets the name for messages, and may
    /// add notes.
    pub fn parse<T: Send>(
        &self,
        path: &str,
        parse: impl FnOnce(&str, Bytes, &mut Vec<String>) -> Result<T> + Send,
    ) -> Result<T> {
        let located = self.locate(path);
        let bytes = read(&located, Path::new(path).exists())?;
        let mut notes = Vec::new();
        let (fingerprint, parsed) =
            rayon::join(|| Fingerprint::of(path, &bytes), || parse(&located.to_string(), bytes.clone(), &mut notes));
        tracing::debug!(path, ?notes, "read");
        let mut read = self.read.lock().expect("no panic holds this lock");
        let known = read.entry(path.to_owned()).or_insert_with(|| fingerprint.clone());
        if known.blake3 != fingerprint.blake3 {
            return Err(Error::at(&located, "the file changed while the run read it"));
        }
        known.notes.extend(notes);
        known.notes.sort();
        known.notes.dedup();
        parsed
    }

    /// Opens a table whose header is likely to hold the `expected` names.
    pub fn table(&self, file: &FileRef, expected: &[&str]) -> Result<Source> {
        self.parse(&file.path, |name, bytes, notes| open(name, bytes, notes, file, expected))
    }

    /// Every file read so far, by path.
    pub fn fingerprints(&self) -> Vec<Fingerprint> {
        self.read.lock().expect("no panic holds this lock").values().cloned().collect()
    }
}

/// A file that is not there is the user's fault. A store that does not answer is not.
pub(crate) fn read(location: &Location, exists_from_here: bool) -> Result<Bytes> {
    location.read().map_err(|cause| match (location, cause.kind()) {
        (Location::Local(_), ErrorKind::NotFound) if exists_from_here => {
            Error::at(location, format!("{cause}; paths are relative to the run file's folder"))
        }
        (Location::Local(_), _) | (_, ErrorKind::NotFound) => Error::at(location, cause),
        _ => Error::Failed(format!("{location}: {cause}")),
    })
}

/// Opens a table within [`Inputs::parse`].
pub(crate) fn open(
    name: &str,
    bytes: Bytes,
    notes: &mut Vec<String>,
    file: &FileRef,
    expected: &[&str],
) -> Result<Source> {
    let source = Source::from_bytes(name, bytes, &file.options().expecting(expected))?;
    source.notes().iter().filter(|note| note.ends_with("left out")).for_each(|note| tracing::warn!("{name}: {note}"));
    notes.extend_from_slice(source.notes());
    Ok(source)
}
