//! One module for each kind of file. All give a header and chunks of rows.

mod delimited;
mod encoding;
mod grid;
pub(crate) mod parquet;
mod records;
mod workbook;

use crate::{Chunk, Origin, ReadOptions};
use bytes::Bytes;
use std::sync::Arc;

/// The kinds of file that hold a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Text with commas, semicolons, tabs or bars between its fields.
    Csv,
    /// A spreadsheet.
    Xlsx,
    /// Apache Parquet.
    Parquet,
}

impl Format {
    /// What a message calls a row's position.
    pub fn line_word(self) -> &'static str {
        match self {
            Self::Csv => "line",
            Self::Xlsx | Self::Parquet => "row",
        }
    }
}

/// A fault of a whole file, which the caller names.
pub(crate) type Outcome<T> = Result<T, String>;

/// The rows of a table, in parts that can be decoded at the same time.
pub(crate) trait Body: Send + Sync {
    fn parts(&self) -> usize;

    /// `wanted` has a flag for each column of the header.
    fn read(&self, origin: &Arc<Origin>, part: usize, wanted: &[bool]) -> Outcome<Vec<Chunk>>;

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

/// A text file's content, whatever its encoding, or why it is not text.
pub fn decode_text(bytes: Bytes) -> Outcome<String> {
    Ok(String::from_utf8_lossy(&encoding::decode(bytes, None, &mut Vec::new())?).into_owned())
}

pub(crate) fn open(name: &str, bytes: Bytes, options: &ReadOptions) -> Outcome<Opened> {
    match &bytes[..] {
        [b'P', b'A', b'R', b'1', ..] => parquet::open(name, bytes, options),
        [b'P', b'K', 3, 4, ..] => workbook::open(name, bytes, options),
        [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            Err("this is an old .xls workbook, or one with a password; save it as .xlsx without one".into())
        }
        _ => {
            let mut notes = Vec::new();
            let text = encoding::decode(bytes, options.encoding.as_deref(), &mut notes)?;
            delimited::open(name, text, options, notes)
        }
    }
}
