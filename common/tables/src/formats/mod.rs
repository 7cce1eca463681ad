//! One module for each kind of file. All give a header and chunks of rows.

mod delimited;
mod eiopa;
mod encoding;
mod grid;
pub(crate) mod parquet;
mod plain;
mod prophet;
mod records;
mod workbook;
mod xtbml;

pub use eiopa::{Eiopa, EiopaCurve};
pub use prophet::ProphetHeader;
pub use xtbml::{Xtbml, XtbmlTable};

use crate::limits::{self, MOST_COLUMNS};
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
    /// A Prophet model point file or table.
    Prophet,
}

impl Format {
    /// What a message calls a row's position.
    pub fn line_word(self) -> &'static str {
        match self {
            Self::Csv | Self::Prophet => "line",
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
    Ok(String::from_utf8_lossy(&encoding::decode(bytes, None, &mut Vec::new())?.0).into_owned())
}

pub(crate) fn open(name: &str, mut bytes: Bytes, options: &ReadOptions) -> Outcome<Opened> {
    let mut notes = Vec::new();
    if bytes.starts_with(&[0x1F, 0x8B]) {
        let mut unzipped = Vec::new();
        limits::unpack(
            flate2::read::MultiGzDecoder::new(&bytes[..]),
            &mut limits::unzipped(bytes.len()),
            &mut unzipped,
        )?;
        bytes = unzipped.into();
        notes.push("gzip".into());
    }
    let mut opened = match &bytes[..] {
        [b'P', b'A', b'R', b'1', ..] => parquet::open(name, bytes, options),
        [b'P', b'K', 3, 4, ..] => workbook::open(name, bytes, options),
        [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            Err("this is an old .xls workbook, or one with a password; save it as .xlsx without one".into())
        }
        _ => open_text(name, bytes, options, notes),
    }?;
    let origin = &mut opened.origin;
    if !(1..=MOST_COLUMNS).contains(&origin.columns.len()) {
        return Err(format!("it has {} columns, and a table has from 1 to {MOST_COLUMNS}", origin.columns.len()));
    }
    if options.headerless && matches!(origin.format, Format::Csv | Format::Xlsx) {
        (origin.columns, origin.headerless) =
            ((1..=origin.columns.len()).map(|number| number.to_string()).collect(), true);
    }
    let mark = origin.decimal.filter(|&mark| mark == crate::DecimalMark::Comma).map_or("", |_| ", with decimal commas");
    opened.notes.push(format!("{:?} table of {} columns{mark}", origin.format, origin.columns.len()));
    Ok(opened)
}

fn open_text(name: &str, bytes: Bytes, options: &ReadOptions, mut notes: Vec<String>) -> Outcome<Opened> {
    // What follows a Prophet file's end mark need not be text.
    let end = prophet::header_start(&bytes).and_then(|_| memchr::memchr(0x1A, &bytes)).unwrap_or(bytes.len());
    let (text, encoding) = encoding::decode(bytes.slice(..end), options.encoding.as_deref(), &mut notes)?;
    let mut opened = match prophet::header_start(&text) {
        Some(start) => prophet::open(name, text, start, notes),
        None if text.starts_with(b"<?xml") => Err("this is XML, and no table; XTbML is read only as mortality".into()),
        None => delimited::open(name, text, options, notes),
    }?;
    opened.origin.encoding = encoding;
    Ok(opened)
}
