//! Records of delimited text: where they start, and their fields as columns.

use crate::error::Outcome;
use crate::limits::LONGEST_FIELD;
use crate::origin::Lines;
use crate::{Chunk, Origin};
use arrow_array::builder::BinaryBuilder;
use arrow_array::{ArrayRef, StringArray};
use csv::ByteRecord;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::Arc;

/// Bytes of text in one part.
pub(super) const PART: usize = 1 << 20;

/// Whole records, and the line on which they begin.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Span {
    pub bytes: Range<usize>,
    pub line: u64,
}

/// Reads the records of a span that have anything in them.
pub(super) struct Records<'a> {
    text: &'a [u8],
    span: Span,
    reader: csv::Reader<&'a [u8]>,
    pub record: ByteRecord,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a [u8], span: &Span, delimiter: u8) -> Self {
        let text = &text[span.bytes.clone()];
        let reader = csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text);
        Self { text, span: span.clone(), reader, record: ByteRecord::new() }
    }

    /// Reads the next record into `self.record`, and says where it is.
    pub fn advance(&mut self) -> Option<Span> {
        loop {
            let start = self.reader.position().clone();
            // Reading bytes from memory, with any number of fields allowed, cannot fail.
            if !self.reader.read_byte_record(&mut self.record).unwrap_or(false) {
                return None;
            }
            if !self.record.as_slice().trim_ascii_start().is_empty() {
                // The reader's position is before any line ends that it then skipped.
                let ends = self.text[start.byte() as usize..].iter().take_while(|byte| b"\r\n".contains(byte));
                let line = self.span.line + start.line() - 1 + ends.filter(|&&byte| byte == b'\n').count() as u64;
                let at = |byte: u64| self.span.bytes.start + byte as usize;
                return Some(Span { bytes: at(start.byte())..at(self.reader.position().byte()), line });
            }
        }
    }

    /// The current record's fields, trimmed.
    pub fn cells(&self) -> Vec<String> {
        self.record.iter().map(|field| String::from_utf8_lossy(field).trim().to_owned()).collect()
    }
}

pub(super) fn line_at(text: &[u8], byte: usize) -> u64 {
    1 + memchr::memchr_iter(b'\n', &text[..byte]).count() as u64
}

/// Cuts `text[start..]` at line ends outside quotes.
pub(super) fn split(text: &[u8], start: usize, delimiter: u8) -> Outcome<Vec<Span>> {
    let (mut spans, mut next) = (Vec::new(), Span { bytes: start..start, line: line_at(text, start) });
    while next.bytes.start < text.len() {
        spans.push(cut(text, &mut next, delimiter)?);
    }
    Ok(spans)
}

/// The part that starts at `next`, which then moves past it.
///
/// A quote that is never closed would swallow the rows below it, so it is refused here.
pub(super) fn cut(text: &[u8], next: &mut Span, delimiter: u8) -> Outcome<Span> {
    let (start, line) = (next.bytes.start, next.line);
    let line_end = |from: usize| {
        text.get(from..).and_then(|rest| memchr::memchr(b'\n', rest)).map_or(text.len(), |at| from + at + 1)
    };
    let line_of = |byte: usize| line + line_at(&text[start..], byte - start) - 1;
    let (mut at, mut end) = (start, line_end(start + PART));
    while let Some(quote) = memchr::memchr(b'"', &text[at..end]).map(|offset| at + offset) {
        let opens = quote == 0 || [delimiter, b'\n', b'\r'].contains(&text[quote - 1]);
        let past = if opens { past_closing_quote(text, quote, delimiter) } else { Some(quote + 1) };
        at = past.ok_or_else(|| format!("line {} opens a quote that is not closed", line_of(quote)))?;
        if at >= end {
            end = line_end(at);
        }
    }
    *next = Span { bytes: end..end, line: line_of(end) };
    Ok(Span { bytes: start..end, line })
}

fn past_closing_quote(text: &[u8], opening: usize, delimiter: u8) -> Option<usize> {
    let mut at = opening + 1;
    loop {
        at += memchr::memchr(b'"', &text[at..])? + 1;
        match text.get(at) {
            Some(b'"') => at += 1,
            Some(&next) if next != delimiter && !next.is_ascii_whitespace() && text[opening..at].contains(&b'\n') => {
                return None;
            }
            _ => return Some(at),
        }
    }
}

/// Turns records into a chunk. Their first `skip` fields belong to no column.
pub(super) fn chunk(origin: &Arc<Origin>, mut records: Records, skip: usize, wanted: &[bool]) -> Outcome<Chunk> {
    let width = wanted.len();
    let rows = (memchr::memchr_iter(b'\n', records.text).count() + 1).min(records.text.len() / width.max(1) + 1);
    let builder = |&wanted: &bool| wanted.then(|| BinaryBuilder::with_capacity(rows, records.text.len() / width));
    let mut builders: Vec<_> = wanted.iter().map(builder).collect();
    let (mut lines, mut ragged) = (Vec::with_capacity(rows), Vec::new());
    while let Some(span) = records.advance() {
        let record = &records.record;
        let fields = record.len().saturating_sub(skip);
        if fields < width || record.iter().skip(skip + width).any(|field| !field.trim_ascii().is_empty()) {
            ragged.push((lines.len(), fields));
        }
        if record.as_slice().len() > LONGEST_FIELD && record.iter().any(|field| field.len() > LONGEST_FIELD) {
            return Err(format!(
                "line {} has a field of more than {LONGEST_FIELD} bytes, which is the limit",
                span.line
            ));
        }
        lines.push(span.line);
        if ragged.len() * width > crate::limits::MOST_CELLS / 10 {
            return Err(format!(
                "the header has {width} fields, and many rows from line {} on do not",
                lines[ragged[0].0]
            ));
        }
        for (column, builder) in builders.iter_mut().enumerate() {
            if let Some(builder) = builder {
                builder.append_value(record.get(skip + column).unwrap_or_default());
            }
        }
    }
    let finish = |mut builder: BinaryBuilder| {
        StringArray::try_from_binary(builder.finish()).map(|texts| Arc::new(texts) as ArrayRef)
    };
    let arrays: Result<Vec<_>, _> = builders.into_iter().map(|builder| builder.map(finish).transpose()).collect();
    let chunk = Chunk::new(origin, lines.len(), Lines::new(lines), arrays.map_err(|cause| cause.to_string())?);
    for (row, fields) in ragged {
        let message = || format!("the row has {fields} fields, and the header has {width}");
        chunk.fault_with(row, None, "has the wrong number of fields", message);
    }
    Ok(chunk)
}
