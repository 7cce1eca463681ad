//! The replies of finished rounds, kept so that a run can go on where it stopped.
//!
//! A run is a pure function of its replies. Resuming runs it again from the top, and a round whose
//! tasks are on record gets its replies from there. A record is filed under the hash of those
//! tasks, so it can never answer others.

use crate::inputs::Fingerprint;
use crate::{Error, Result};
use bytes::Bytes;
use modelpoint_proto::{PROTOCOL, Reply, reply};
use modelpoint_worker::storage::{Location, create_private_folder};
use prost::Message;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::collections::HashSet;
use std::io::Cursor;
use std::sync::Mutex;

const FORMAT_VERSION: u32 = 1;
const MANIFEST: &str = "checkpoint.json";
const ROUND: &str = ".round";

/// What the replies depend on, besides their tasks.
#[derive(Serialize, Deserialize)]
pub(crate) struct Manifest {
    format_version: u32,
    protocol: u32,
    /// The command's own flags, and the run file after overrides.
    settings: Value,
    inputs: Vec<Fingerprint>,
}

impl Manifest {
    pub fn new(settings: Value, inputs: Vec<Fingerprint>) -> Self {
        Self { format_version: FORMAT_VERSION, protocol: PROTOCOL, settings, inputs }
    }

    fn difference(&self, now: &Self) -> Option<String> {
        if self.format_version > FORMAT_VERSION {
            return Some(format!(
                "it has format version {}, and this release reads {FORMAT_VERSION}",
                self.format_version
            ));
        }
        let known =
            |input: &&Fingerprint| self.inputs.iter().any(|old| old.path == input.path && old.blake3 == input.blake3);
        let gone = self.inputs.iter().find(|old| now.inputs.iter().all(|input| input.path != old.path));
        let input = now
            .inputs
            .iter()
            .find(|input| !known(input))
            .or(gone)
            .map(|input| format!("the input {} has changed", input.path));
        changed_key(&self.settings, &now.settings)
            .map(|key| format!("the setting {} has changed", key.trim_matches('.')))
            .or(input)
    }
}

fn changed_key(old: &Value, new: &Value) -> Option<String> {
    let (Some(olds), Some(news)) = (old.as_object(), new.as_object()) else { return (old != new).then(String::new) };
    olds.keys().chain(news.keys()).find_map(|key| Some(format!("{key}.{}", changed_key(&old[key], &new[key])?)))
}

pub(crate) struct Checkpoint {
    folder: Location,
    /// The rounds of the run that is resumed.
    recorded: HashSet<String>,
    state: Mutex<State>,
}

enum State {
    /// Nothing is written until there is a round to keep.
    Unopened(Manifest),
    Open,
    /// Writing failed. The run goes on without.
    Broken,
}

impl Checkpoint {
    /// With `resume`, takes over the folder's rounds, if it has any. Without, discards them.
    pub fn open(folder: Location, manifest: Manifest, resume: bool) -> Result<Self> {
        let refuse = |why: &dyn std::fmt::Display| {
            Error::at(format!("cannot resume from {folder}"), format!("{why}; leave out --resume to start again"))
        };
        let earlier = match resume.then(|| folder.join(MANIFEST).read()) {
            Some(Ok(json)) => Some(serde_json::from_slice::<Manifest>(&json).map_err(|cause| refuse(&cause))?),
            Some(Err(cause)) if cause.kind() != std::io::ErrorKind::NotFound => {
                return Err(Error::Failed(format!("cannot read {folder}: {cause}")));
            }
            _ => None,
        };
        if let Some(why) = earlier.as_ref().and_then(|earlier| earlier.difference(&manifest)) {
            return Err(refuse(&why));
        }
        // Under another protocol the same task may get another reply, so those rounds are done again.
        if earlier.is_some_and(|earlier| earlier.protocol == PROTOCOL) {
            let recorded: HashSet<String> = folder.list().map_err(|cause| refuse(&cause))?.into_iter().collect();
            tracing::info!(rounds = recorded.len().saturating_sub(1), "resuming");
            return Ok(Self { folder, recorded, state: Mutex::new(State::Open) });
        }
        Ok(Self { folder, recorded: HashSet::new(), state: Mutex::new(State::Unopened(manifest)) })
    }

    /// A round's replies. One that is damaged is as good as absent.
    pub fn load(&self, round: blake3::Hash) -> Option<Vec<reply::Kind>> {
        let content = self.folder.join(self.recorded.get(&format!("{round}{ROUND}"))?).read().ok()?;
        let (mut body, hash) = content.split_last_chunk::<{ blake3::OUT_LEN }>()?;
        let whole = blake3::hash(body) == *hash;
        std::iter::from_fn(|| (!body.is_empty()).then(|| Reply::decode_length_delimited(&mut body).ok()?.kind))
            .collect::<Option<_>>()
            .filter(|_| whole)
    }

    /// Adds a reply to the body of a record.
    pub fn append(body: &mut Vec<u8>, reply: &reply::Kind) {
        prost::encode_length_delimiter(reply.encoded_len(), body).expect("a vector grows");
        reply.encode(body);
    }

    pub fn save(&self, round: blake3::Hash, mut body: Vec<u8>) {
        let write = |name: &str, content: Vec<u8>| self.folder.join(name).write(Cursor::new(Bytes::from(content)));
        let mut state = self.state.lock().expect("no panic holds this lock");
        let opened = match &*state {
            State::Broken => return,
            State::Open => Ok(()),
            State::Unopened(manifest) => self
                .create_folder()
                .and_then(|()| self.remove_files())
                .and_then(|()| write(MANIFEST, format!("{:#}\n", serde_json::json!(manifest)).into())),
        };
        body.extend(blake3::hash(&body).as_bytes());
        *state = opened.and_then(|()| write(&format!("{round}{ROUND}"), body)).map_or_else(
            |cause| {
                tracing::warn!("cannot write a checkpoint to {}: {cause}; the run goes on without", self.folder);
                State::Broken
            },
            |()| State::Open,
        );
    }

    /// Replies can describe single policies, so a new folder is private. One that the user has made stays as it is.
    fn create_folder(&self) -> std::io::Result<()> {
        let Location::Local(folder) = self.folder.absolute() else { return Ok(()) };
        if let Some(parent) = folder.parent() {
            std::fs::create_dir_all(parent)?;
        }
        match create_private_folder(&folder) {
            Err(_) if folder.is_dir() => Ok(()),
            created => created,
        }
    }

    /// The manifest goes first, so that no round is ever left under another run's.
    fn remove_files(&self) -> std::io::Result<()> {
        let mut names = self.folder.list()?;
        names.retain(|name| name.starts_with(MANIFEST) || name.trim_end_matches(".partial").ends_with(ROUND));
        names.sort_by_key(|name| name != MANIFEST);
        names.iter().try_for_each(|name| self.folder.join(name).remove())
    }

    /// Removes the checkpoint of a run that needs it no more.
    pub fn discard(&self) {
        if let (Ok(()), Location::Local(folder)) = (self.remove_files(), &self.folder) {
            std::fs::remove_dir(folder).ok();
        }
    }
}
