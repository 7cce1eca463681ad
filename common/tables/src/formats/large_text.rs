//! Delimited text that stays on the disk, and is read a part at a time.

use super::body::Opened;
use super::records::{self, PART, Span};
use super::{delimited, encoding, prophet};
use crate::error::Outcome;
use crate::{OpenFile, ReadOptions};
use bytes::Bytes;
use encoding_rs::{DecoderResult, Encoding, UTF_8};
use rayon::prelude::*;
use std::io::Write;
use std::ops::Range;
use std::sync::Arc;

/// The bytes in which the header is looked for, and the longest record.
const HEAD: usize = 4 * PART;

fn said(cause: std::io::Error) -> String {
    cause.to_string()
}

/// `None` for the kinds of text that are only read whole.
pub(super) fn open(
    name: &str,
    file: &Arc<OpenFile>,
    options: &ReadOptions,
    mut notes: Vec<String>,
) -> Outcome<Option<Opened>> {
    let first = file.read(0..HEAD as u64).map_err(said)?;
    if options.lines.is_some() || prophet::header_start(&first).is_some() {
        return Ok(None);
    }
    let (encoding, mark) = encoding_of(file, &first, options, &mut notes)?;
    let (file, start) = match encoding {
        None => (file.clone(), mark as u64),
        Some(encoding) => (Arc::new(in_utf_8(file, encoding)?), 0),
    };
    notes.extend(encoding.map(|encoding| format!("text in {}", encoding.name())));
    let has_end_mark = file.read(file.size().saturating_sub(1)..file.size()).map_err(said)?[..] == [0x1A];
    let size = (file.size() - start - u64::from(has_end_mark)) as usize;
    let fetch = move |range: Range<u64>| file.read(start + range.start..start + range.end);
    let read = |range: Range<usize>| fetch(range.start as u64..range.end.min(size) as u64).map_err(said);
    let head = read(0..HEAD)?;
    let head = head.slice(..memchr::memrchr(b'\n', &head).map_or(0, |end| end + 1));
    let is_other = head.starts_with(b"<?xml") || prophet::header_start(&head).is_some() || head.contains(&0);
    if head.is_empty() || is_other || delimited::with_tabs(&head).is_some() {
        return Ok(None);
    }
    let split = |from, delimiter| {
        split(&read, size, Span { bytes: from..from, line: records::line_at(&head, from) }, delimiter)
    };
    let mut opened = delimited::open_with(name, &head, Box::new(fetch.clone()), split, options, notes)?;
    (opened.origin.encoding, opened.origin.stored_at) =
        (encoding.unwrap_or(UTF_8), encoding.is_none().then_some(start));
    Ok(Some(opened))
}

/// As [`records::split`], through a window that moves over the text.
fn split(
    read: &impl Fn(Range<usize>) -> Outcome<Bytes>,
    size: usize,
    mut next: Span,
    delimiter: u8,
) -> Outcome<Vec<Span>> {
    let mut spans = Vec::new();
    while next.bytes.start < size {
        let base = next.bytes.start;
        let (window, mut within) = (read(base..base + 4 * HEAD)?, Span { bytes: 0..0, ..next });
        let is_last = base + window.len() == size;
        while within.bytes.start + if is_last { 0 } else { PART + HEAD } < window.len() {
            let Span { bytes, line } = records::cut(&window, &mut within, delimiter)?;
            if bytes.end == window.len() && !is_last {
                return Err(format!("a row from line {line} on has more than {HEAD} bytes, which is the limit"));
            }
            spans.push(Span { bytes: base + bytes.start..base + bytes.end, line });
        }
        next = Span { bytes: base + within.bytes.start..base + within.bytes.start, ..within };
    }
    Ok(spans)
}

/// As [`encoding::choose`].
fn encoding_of(
    file: &OpenFile,
    first: &[u8],
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Outcome<(Option<&'static Encoding>, usize)> {
    let label = options.encoding.as_deref();
    let (of_head, mark) = encoding::choose(first, label, &mut Vec::new())?;
    if of_head.is_some_and(|own| !own.is_ascii_compatible()) {
        return Ok((of_head, mark));
    }
    if is_utf_8(file)? {
        return Ok((None, mark));
    }
    // The lines that are not plain ASCII are all that tell.
    let mut telling = first[..mark].to_vec();
    for piece in file.pieces() {
        let piece = piece.map_err(said)?;
        let lines = piece.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii());
        lines.for_each(|line| telling.extend_from_slice(line));
        if telling.len() > HEAD {
            break;
        }
    }
    Ok((encoding::choose(&telling, label, notes)?.0.or(Some(UTF_8)), mark))
}

fn is_utf_8(file: &OpenFile) -> Outcome<bool> {
    let is_sound = |part: u64| {
        // A part runs from the first letter that starts in it to the end of the last.
        let bytes = file.read(part * PART as u64..(part + 1) * PART as u64 + 3).map_err(said)?;
        let start_from =
            |at: usize| at + bytes.iter().skip(at).take(3).take_while(|&&byte| byte & 0xC0 == 0x80).count();
        let own = &bytes[if part == 0 { 0 } else { start_from(0) }..start_from(PART).min(bytes.len())];
        Ok(Encoding::utf8_valid_up_to(own) == own.len())
    };
    (0..file.size().div_ceil(PART as u64)).into_par_iter().map(is_sound).try_reduce(|| true, |a, b| Ok(a && b))
}

/// A private copy.
fn in_utf_8(file: &OpenFile, encoding: &'static Encoding) -> Outcome<OpenFile> {
    let (mut copy, mut decoder, mut line) =
        (tempfile::tempfile().map_err(said)?, encoding.new_decoder_with_bom_removal(), 1);
    for piece in file.pieces().chain([Ok(Bytes::new())]) {
        let piece = piece.map_err(said)?;
        let mut text = String::with_capacity(3 * piece.len() + 16);
        let (outcome, _) = decoder.decode_to_string_without_replacement(&piece, &mut text, piece.is_empty());
        line += memchr::memchr_iter(b'\n', text.as_bytes()).count();
        if outcome != DecoderResult::InputEmpty {
            return Err(encoding::invalid(line, encoding));
        }
        copy.write_all(text.as_bytes()).map_err(said)?;
    }
    OpenFile::new(copy).map_err(said)
}
