//! Prophet's model point files and `.fac` tables, as three open-source readers describe them.

use super::body::{Body, Opened};
use super::records::{self, Records, Span};
use crate::error::Outcome;
use crate::header::SEARCHED_ROWS;
use crate::{Chunk, DecimalMark, Format, Origin, ProphetHeader};
use bytes::Bytes;
use std::sync::Arc;

/// Where the header line starts, if this is a Prophet file.
pub(super) fn header_start(text: &[u8]) -> Option<usize> {
    let is_header = |start: &usize| match text[*start..].strip_prefix(b"!") {
        Some(rest) => rest.iter().find(|byte| !byte.is_ascii_digit() && **byte != b' ') == Some(&b','),
        None => false,
    };
    [0].into_iter().chain(memchr::memchr_iter(b'\n', text).map(|end| end + 1)).take(SEARCHED_ROWS).find(is_header)
}

struct Prophet {
    text: Bytes,
    spans: Vec<Span>,
}

pub(super) fn open(name: &str, text: Bytes, start: usize, mut notes: Vec<String>) -> Outcome<Opened> {
    let line_end = |from: usize| memchr::memchr(b'\n', &text[from..]).map_or(text.len(), |at| from + at + 1);
    let rows = |bytes| {
        let mut records = Records::new(&text, &Span { bytes, line: 1 }, b',');
        std::iter::from_fn(|| records.advance().map(|_| records.cells())).collect::<Vec<_>>()
    };
    let (above, mut columns) = (rows(0..start), rows(start..line_end(start)).concat().split_off(1));
    while columns.last().is_some_and(String::is_empty) {
        columns.pop();
    }
    let keyword = |word: &str| above.iter().find(|row| row[0].eq_ignore_ascii_case(word)).map(|row| &row[1..]);
    let mut types: Vec<String> =
        keyword("VARIABLE_TYPES").unwrap_or_default().iter().filter(|kind| !kind.is_empty()).cloned().collect();
    match types.len().checked_sub(columns.len()) {
        // The first stands for the marker column.
        Some(1) => drop(types.remove(0)),
        Some(0) => {}
        _ if types.is_empty() => {}
        _ => return Err(format!("VARIABLE_TYPES has {} types for {} columns", types.len(), columns.len())),
    }

    let mut first = line_end(start);
    if text[first..].starts_with(b"&") {
        first = line_end(first);
    }
    let (mut end, mut count) = (first, 0_usize);
    while text[end..].starts_with(b"*") {
        (end, count) = (line_end(end), count + 1);
    }
    let last = records::line_at(&text, end) - 1;
    match keyword("NUMLINES").and_then(<[_]>::first) {
        Some(stated) if stated.parse() != Ok(count) => {
            return Err(format!("NUMLINES says {stated}, but the data has {count} rows, ending at line {last}"));
        }
        None if memchr::memmem::find(&text[end..], b"\n*").is_some() => {
            notes.push(format!(
                "the data ends at line {last}; later lines that start with * are in the footer, and are left out"
            ));
        }
        _ => {}
    }
    let header = ProphetHeader { output_format: keyword("OUTPUT_FORMAT").and_then(<[_]>::first).cloned(), types };
    let origin = Origin { prophet: header, ..Origin::new(name, Format::Prophet, columns, Some(DecimalMark::Point)) };
    let text = text.slice(..end);
    Ok(Opened { origin, body: Box::new(Prophet { spans: records::split(&text, first, b',')?, text }), notes })
}

impl Body for Prophet {
    fn parts(&self) -> usize {
        self.spans.len()
    }

    fn read(&self, origin: &Arc<Origin>, part: usize, wanted: &[bool]) -> Outcome<Vec<Chunk>> {
        Ok(vec![records::chunk(origin, Records::new(&self.text, &self.spans[part], b','), 1, wanted)?])
    }
}
