//! Reads the files that a run names, and remembers what each held.

use super::content::{Content, Fingerprint, unreadable};
use super::memory::Memory;
use super::warnings::Warnings;
use crate::error::all;
use crate::settings::{FileRef, unknown};
use crate::{Error, Result};
use bytes::Bytes;
use modelpoint_portfolio::Code;
use modelpoint_reading::files::{Addition, Draft, Seals, Shared, keep_rows};
use modelpoint_tables::{Chunk, DOUBT, Key, ReadOptions, Source, loose, quoted};
use modelpoint_worker::storage::Location;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Mutex;

/// Where the paths of a run file lead.
pub(crate) struct Places {
    pub folder: Location,
    pub frames: Option<Location>,
}

impl Places {
    pub fn locate(&self, path: &str) -> Location {
        self.frames
            .as_ref()
            .zip(path.strip_prefix("frame:"))
            .map_or_else(|| self.folder.join(path), |(frames, name)| frames.join(name))
    }
}

pub(crate) struct Inputs {
    places: Places,
    read: Mutex<BTreeMap<String, Fingerprint>>,
    /// How each file was understood, by its name in messages.
    notes: Mutex<BTreeMap<String, BTreeSet<String>>>,
    pub warnings: Warnings,
    pub memory: Memory,
}

impl Inputs {
    pub fn new(places: Places, memory: Option<usize>) -> Self {
        Self {
            places,
            read: Mutex::default(),
            notes: Mutex::default(),
            warnings: Warnings::default(),
            memory: Memory::new(memory),
        }
    }

    /// Where a path of the run file leads.
    pub fn locate(&self, path: &str) -> Location {
        self.places.locate(path)
    }

    /// Reads a file and parses it while it is hashed. `parse` gets the name for messages, and may
    /// add notes.
    pub fn parse<T: Send>(
        &self,
        path: &str,
        parse: impl FnOnce(&str, Bytes, &mut Vec<String>) -> Result<T> + Send,
    ) -> Result<T> {
        self.open(path, |name, content, notes| {
            parse(name, content.into_bytes().map_err(|cause| Error::at(name, cause))?, notes)
        })
    }

    /// The same for a file of any size.
    pub fn open<T: Send>(
        &self,
        path: &str,
        parse: impl FnOnce(&str, Content, &mut Vec<String>) -> Result<T> + Send,
    ) -> Result<T> {
        self.open_sealed(path, parse).map(|(parsed, _)| parsed)
    }

    /// The same for a table that workers may read too.
    pub fn draft(
        &self,
        path: &str,
        open: impl FnOnce(&str, Content, &mut Vec<String>) -> Result<Source> + Send,
    ) -> Result<Draft> {
        let ((source, seals), file) = (self.open_sealed(path, open)?, self.locate(path).canonical().ok());
        Ok(Draft::new(source, file.map(|file| Shared { file: file.to_string(), seals })))
    }

    fn open_sealed<T: Send>(
        &self,
        path: &str,
        parse: impl FnOnce(&str, Content, &mut Vec<String>) -> Result<T> + Send,
    ) -> Result<(T, Seals)> {
        let (located, mut notes) = (self.locate(path), Vec::new());
        let unreadable = |cause| unreadable(&located, cause, Path::new(path).exists());
        let content = Content::open(&located).map_err(unreadable)?;
        let (fingerprint, parsed) =
            rayon::join(|| content.fingerprint(path), || parse(&located.to_string(), content.clone(), &mut notes));
        let (fingerprint, seals) = fingerprint.map_err(unreadable)?;
        tracing::debug!(path, ?notes, "read");
        let mut read = self.read.lock().expect("no panic holds this lock");
        let known = read.entry(path.to_owned()).or_insert_with(|| fingerprint.clone());
        if known.blake3 != fingerprint.blake3 {
            return Err(Error::at(&located, "the file changed while the run read it"));
        }
        for note in notes {
            match note.strip_prefix(DOUBT) {
                Some(doubt) => self.warnings.add(&located, doubt),
                None => self.note(&located.to_string(), note),
            }
        }
        Ok((parsed?, seals))
    }

    /// Says how a file was understood. `name` is the one that messages have.
    pub fn note(&self, name: &str, note: impl Into<String>) {
        self.notes.lock().expect("no panic holds this lock").entry(name.into()).or_default().insert(note.into());
    }

    /// Says which of a table's columns were not read, given those that were.
    pub fn note_unread(&self, source: &Source, read: &[usize], what: &str) {
        let titles: Vec<String> = source.unread(read).into_iter().map(|column| source.origin().title(column)).collect();
        if titles.iter().any(|title| !title.is_empty()) {
            self.note(
                &source.origin().name,
                format!("{what}: {}", quoted(titles.iter().filter(|title| !title.is_empty()))),
            );
        }
    }

    /// Opens a table whose header is likely to hold the `expected` names.
    pub fn table(&self, file: &FileRef, expected: &[&str]) -> Result<Source> {
        file.ensure_only(&[]).map_err(|cause| Error::at(self.locate(&file.path), cause))?;
        self.open(&file.path, |name, content, notes| open_table(name, content, notes, file, expected))
    }

    /// The same for one that workers may read too.
    pub fn shared_table(&self, file: &FileRef, expected: &[&str]) -> Result<Draft> {
        file.ensure_only(&[]).map_err(|cause| Error::at(self.locate(&file.path), cause))?;
        let mut additions = Vec::new();
        let mut draft = self.draft(&file.path, |name, content, notes| {
            let source = open_table(name, content, notes, file, expected)?;
            let found = |name: &String| Ok((name.clone(), source.require(name)?));
            additions.push(Addition::Aliases(all(file.columns.keys().map(found))?));
            let tests = all(file.rows.iter().map(|(name, value)| Ok((source.require(name)?, value.to_string()))))?;
            additions.extend((!tests.is_empty()).then_some(Addition::Picked(tests)));
            Ok(source.bare())
        })?;
        additions.into_iter().try_for_each(|addition| draft.add(addition).map(drop))?;
        Ok(draft)
    }

    /// Every file read so far, by path.
    pub fn fingerprints(&self) -> Vec<Fingerprint> {
        let read: Vec<Fingerprint> = self.read.lock().expect("no panic holds this lock").values().cloned().collect();
        let notes = self.notes.lock().expect("no panic holds this lock");
        let own = |path: &str| notes.get(&self.locate(path).to_string()).into_iter().flatten().cloned().collect();
        read.into_iter().map(|file| Fingerprint { notes: own(&file.path), ..file }).collect()
    }
}

/// Opens a table within [`Inputs::parse`].
pub(crate) fn open_with(
    name: &str,
    content: impl Into<Content>,
    notes: &mut Vec<String>,
    options: &ReadOptions,
) -> Result<Source> {
    let source = content.into().into_table(name, options)?;
    source.notes().iter().filter(|note| note.ends_with("left out")).for_each(|note| tracing::warn!("{name}: {note}"));
    notes.extend_from_slice(source.notes());
    Ok(source)
}

/// The same, with the columns and rows that the run file picks. It may name any column that is `expected`.
pub(crate) fn open_table(
    name: &str,
    content: impl Into<Content>,
    notes: &mut Vec<String>,
    file: &FileRef,
    expected: &[&str],
) -> Result<Source> {
    let named = file.columns.values().filter(|code| matches!(code, Code::Text(_))).map(Code::to_string);
    let names = expected.iter().map(|&own| own.to_owned()).chain(named).chain(file.rows.keys().cloned());
    let mut source = open_with(name, content, notes, &file.options().expecting(names))?;
    let position = |(ours, theirs): (&String, &Code)| match theirs {
        _ if expected.iter().all(|known| loose(known) != loose(ours)) => {
            Err(Error::at(name, format!("in columns, {}", unknown("key", ours, expected.iter().copied()))))
        }
        Code::Text(theirs) => Ok(source.require(theirs)?),
        &Code::Number(at) if (1..=source.origin().columns.len() as i64).contains(&at) => Ok(at as usize - 1),
        Code::Number(at) => {
            Err(Error::at(name, format!("there is no column number {at}; a name is written in quotes")))
        }
    };
    for (ours, column) in file.columns.keys().zip(all(file.columns.iter().map(position))?) {
        source.alias(ours, column);
    }
    for (column, value) in &file.rows {
        notes.push(format!("only the rows with {column} = {value}"));
    }
    pick_rows(&mut source, &file.rows)?;
    Ok(source)
}

/// Keeps the rows that have these values. There must be some.
pub(crate) fn pick_rows(source: &mut Source, wanted: &BTreeMap<String, Code>) -> Result<()> {
    let mut tests = Vec::<(usize, String)>::new();
    for (name, value) in wanted {
        let (column, value) = (source.require(name)?, value.to_string());
        let present = distinct(source, column)?;
        if present.iter().all(|own| Key::parse(own) != Key::parse(&value)) {
            return Err(source
                .error(format!("no row has {name} = {value:?}; that column has {}", quoted(present)))
                .into());
        }
        tests.push((column, value));
        keep_rows(source, tests.clone());
    }
    Ok(())
}

/// The values of a column, in the order in which they first come.
pub(crate) fn distinct(source: &Source, column: usize) -> Result<Vec<String>> {
    let of_chunk = |chunk: &Chunk| chunk.keys(column).codes().0.iter().map(Key::to_string).collect::<Vec<_>>();
    let (mut all, mut seen) = (source.scan(&[column], of_chunk)?.0.concat(), BTreeSet::new());
    all.retain(|value| seen.insert(value.clone()));
    Ok(all)
}
