//! A file's content, in memory if it is small, and its hash.

use crate::{Error, Result};
use bytes::Bytes;
use modelpoint_reading::files::Seals;
use modelpoint_tables::{OpenFile, ReadOptions, Source};
use modelpoint_worker::storage::Location;
use serde::{Deserialize, Serialize};
use std::io::{self, ErrorKind};
use std::sync::Arc;

/// A larger file stays on the disk.
const MOST_HELD: u64 = 8 << 20;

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
        Self::new(path, content.len() as u64, blake3::hash(content).to_string())
    }

    pub fn of_file(path: &str, location: &Location) -> io::Result<Self> {
        Content::open(location)?.fingerprint(path).map(|(fingerprint, _)| fingerprint)
    }

    pub fn new(path: &str, bytes: u64, blake3: String) -> Self {
        Self { path: path.to_owned(), bytes, blake3, notes: Vec::new() }
    }
}

#[derive(Clone)]
pub(crate) enum Content {
    Held(Bytes),
    OnDisk(Arc<OpenFile>),
}

impl Content {
    pub fn open(location: &Location) -> io::Result<Self> {
        if matches!(location, Location::Local(_)) && location.size()? <= MOST_HELD {
            return location.read().map(Self::Held);
        }
        let file = OpenFile::new(location.open()?)?;
        if file.size() <= MOST_HELD {
            file.read(0..file.size()).map(Self::Held)
        } else {
            Ok(Self::OnDisk(Arc::new(file)))
        }
    }

    pub fn fingerprint(&self, path: &str) -> io::Result<(Fingerprint, Seals)> {
        let (seals, hash) = match self {
            Self::Held(bytes) => {
                Seals::new(bytes.len() as u64, |own| Ok(bytes.slice(own.start as usize..own.end as usize)))
            }
            Self::OnDisk(file) => Seals::new(file.size(), |range| file.read(range)),
        }?;
        Ok((Fingerprint::new(path, seals.size, hash.to_string()), seals))
    }

    pub fn into_bytes(self) -> io::Result<Bytes> {
        match self {
            Self::Held(bytes) => Ok(bytes),
            Self::OnDisk(file) => file.read(0..file.size()),
        }
    }

    /// `name` is for messages.
    pub fn into_table(self, name: &str, options: &ReadOptions) -> Result<Source> {
        Ok(match self {
            Self::Held(bytes) => Source::from_bytes(name, bytes, options),
            Self::OnDisk(file) => Source::from_file(name, file, options),
        }?)
    }
}

impl From<Bytes> for Content {
    fn from(bytes: Bytes) -> Self {
        Self::Held(bytes)
    }
}

/// A file that is not there, or is denied, is the user's fault. A store that does not answer is not.
pub(crate) fn unreadable(location: &Location, cause: io::Error, exists_from_here: bool) -> Error {
    match (location, cause.kind()) {
        (Location::Local(_), ErrorKind::NotFound) if exists_from_here => {
            Error::at(location, format!("{cause}; paths are relative to the run file's folder"))
        }
        (Location::Local(_), _) | (_, ErrorKind::NotFound | ErrorKind::PermissionDenied | ErrorKind::InvalidInput) => {
            Error::at(location, cause)
        }
        _ => Error::Failed(format!("{location}: {cause}")),
    }
}

pub(crate) fn read_bytes(location: &Location, exists_from_here: bool) -> Result<Bytes> {
    location.read().map_err(|cause| unreadable(location, cause, exists_from_here))
}
