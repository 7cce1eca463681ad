//! Tells a file's kind from its content, and opens it as that.

use super::body::Opened;
use super::{delimited, encoding, large_text, parquet, prophet, workbook};
use crate::error::Outcome;
use crate::limits::{self, MOST_COLUMNS};
use crate::{Format, OpenFile, ReadOptions};
use bytes::Bytes;
use std::sync::Arc;

const GZIP: [u8; 2] = [0x1F, 0x8B];

/// The note on a file that was unpacked.
const UNZIPPED: &str = "gzip";

pub(crate) fn open(name: &str, mut bytes: Bytes, options: &ReadOptions) -> Outcome<Opened> {
    let mut notes = Vec::new();
    if bytes.starts_with(&GZIP) {
        let mut unzipped = Vec::new();
        limits::unpack(
            flate2::read::MultiGzDecoder::new(&bytes[..]),
            &mut limits::unzipped(bytes.len()),
            &mut unzipped,
        )?;
        bytes = unzipped.into();
        notes.push(UNZIPPED.into());
    }
    open_whole(name, bytes, options, notes)
}

/// The same, but Parquet and delimited text stay on the disk.
pub(crate) fn open_file(name: &str, mut file: Arc<OpenFile>, options: &ReadOptions) -> Outcome<Opened> {
    let (said, mut notes) = (|cause: std::io::Error| cause.to_string(), Vec::new());
    if file.read(0..2).map_err(said)?[..] == GZIP {
        let (mut copy, mut room) = (tempfile::tempfile().map_err(said)?, limits::unzipped(file.size() as usize));
        limits::unpack(flate2::read::MultiGzDecoder::new(file.reader()), &mut room, &mut copy)?;
        file = Arc::new(OpenFile::new(copy).map_err(said)?);
        notes.push(UNZIPPED.into());
    }
    let (size, own) = (file.size(), file.clone());
    let opened = match &file.read(0..4).map_err(said)?[..] {
        b"PAR1" => Some(parquet::open_rows(name, size, Box::new(move |range| own.read(range)), 0..u64::MAX, options)?),
        [b'P', b'K', 3, 4] | [0xD0, 0xCF, 0x11, 0xE0] => None,
        _ => large_text::open(name, &file, options, notes.clone())?,
    };
    match opened {
        Some(opened) => settle(opened, options),
        None => open_whole(name, file.read(0..size).map_err(said)?, options, notes),
    }
}

fn open_whole(name: &str, bytes: Bytes, options: &ReadOptions, notes: Vec<String>) -> Outcome<Opened> {
    let opened = match &bytes[..] {
        [b'P', b'A', b'R', b'1', ..] => parquet::open(name, bytes, options),
        [b'P', b'K', 3, 4, ..] => workbook::open(name, bytes, options),
        [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            Err("this is an old .xls workbook, or one with a password; save it as .xlsx without one".into())
        }
        _ => open_text(name, bytes, options, notes),
    };
    settle(opened?, options)
}

/// What holds for every kind of table.
fn settle(mut opened: Opened, options: &ReadOptions) -> Outcome<Opened> {
    let origin = &mut opened.origin;
    origin.stored_at.take_if(|_| opened.notes.iter().any(|note| note == UNZIPPED));
    origin.calendar = origin.calendar.origin().map_or(options.calendar, |own| options.calendar.or_from(own));
    if options.lines.is_some() && !matches!(origin.format, Format::Csv | Format::Xlsx) {
        return Err("`lines` picks from a text file or a sheet; `rows` picks by value from any table".into());
    }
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
    let is_as_stored = options.lines.is_none() && bytes.as_ptr_range().contains(&text.as_ptr());
    let start = is_as_stored.then(|| (text.as_ptr().addr() - bytes.as_ptr().addr()) as u64);
    let mut opened = match prophet::header_start(&text) {
        Some(start) => prophet::open(name, text, start, notes),
        None if text.starts_with(b"<?xml") => Err("this is XML, and no table; XTbML is read only as mortality".into()),
        None => delimited::open(name, options.lines.map_or(text.clone(), |lines| only(&text, lines)), options, notes),
    }?;
    (opened.origin.encoding, opened.origin.stored_at) = (encoding, opened.origin.stored_at.and(start));
    Ok(opened)
}

/// Those lines, which keep their numbers.
fn only(text: &[u8], [first, last]: [u64; 2]) -> Bytes {
    let lines = text.split_inclusive(|&byte| byte == b'\n').zip(1..=last);
    lines.flat_map(|(line, number)| if number < first { b"\n" } else { line }).copied().collect()
}
