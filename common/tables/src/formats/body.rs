//! What every kind of file gives once it is open.

use super::records::Span;
use crate::error::Outcome;
use crate::{Chunk, Origin};
use bytes::Bytes;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::Arc;

/// Starts a note that deserves a warning.
pub const DOUBT: &str = "doubtful: ";

/// Gets some of a file's bytes.
pub type Fetch = dyn Fn(Range<u64>) -> std::io::Result<Bytes> + Send + Sync;

/// The same from memory.
pub(super) fn fetch_from(bytes: Bytes) -> Box<Fetch> {
    Box::new(move |range| Ok(bytes.slice(range.start as usize..range.end as usize)))
}

/// How a file's bytes hold its rows.
#[derive(Serialize, Deserialize)]
pub(crate) enum Outline {
    Parquet,
    Delimited { delimiter: u8, spans: Vec<Span> },
}

/// The rows of a table, in parts that can be decoded at the same time.
pub(crate) trait Body: Send + Sync {
    fn parts(&self) -> usize;

    /// `wanted` has a flag for each column of the header.
    fn read(&self, origin: &Arc<Origin>, part: usize, wanted: &[bool]) -> Outcome<Vec<Chunk>>;

    /// The same for at least the first rows of the first part.
    fn peek(&self, origin: &Arc<Origin>, wanted: &[bool]) -> Outcome<Vec<Chunk>> {
        self.read(origin, 0, wanted)
    }

    /// The rows of a part, if its columns are stored apart, so that reading a few at a time costs no more.
    fn columnar_rows(&self, _part: usize) -> Option<usize> {
        None
    }

    /// Present if the parts can be read without the rest of the file.
    fn outline(&self) -> Option<Outline> {
        None
    }

    /// The last row's line and the trimmed cells of the last two, where a totals row can occur.
    fn last_rows(&self) -> Option<(u64, [Vec<String>; 2])> {
        None
    }

    fn drop_last_row(&mut self) {}
}

pub(crate) struct Opened {
    pub origin: Origin,
    pub body: Box<dyn Body>,
    pub notes: Vec<String>,
}
