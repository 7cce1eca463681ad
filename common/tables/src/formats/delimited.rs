//! CSV and its relatives: finds the delimiter, the header and the decimal mark.

use super::body::{Body, Fetch, Opened, Outline, fetch_from};
use super::records::{self, Records, Span};
use crate::error::Outcome;
use crate::header::{self, SEARCHED_ROWS};
use crate::number::MarkVotes;
use crate::{Chunk, DecimalMark, Format, Origin, ReadOptions};
use bytes::Bytes;
use std::sync::Arc;

/// Of two that fit equally well the later wins: a comma may be a decimal mark, and a tab cannot.
const DELIMITERS: [(u8, &str); 4] = [(b',', "commas"), (b'|', "bars"), (b';', "semicolons"), (b'\t', "tabs")];

/// How many records are read before the votes for the decimal mark are counted.
const VOTING_ROWS: usize = 500;

pub(crate) struct Delimited {
    pub text: Box<Fetch>,
    pub delimiter: u8,
    pub spans: Vec<Span>,
}

pub(super) fn open(name: &str, text: Bytes, options: &ReadOptions, mut notes: Vec<String>) -> Outcome<Opened> {
    if let Some(tabbed) = with_tabs(&text) {
        notes.push("columns aligned by spaces, read as tabs".into());
        let mut opened = open(name, tabbed, options, notes)?;
        opened.origin.stored_at = None;
        return Ok(opened);
    }
    let split = |start, delimiter| records::split(&text, start, delimiter);
    open_with(name, &text, fetch_from(text.clone()), split, options, notes)
}

fn delimiter(text: &[u8]) -> (u8, &'static str) {
    let fit = |(delimiter, _): &&(u8, &str)| evenness(&first_rows(text, *delimiter).1);
    *DELIMITERS.iter().max_by_key(fit).filter(|best| fit(best) > 0).unwrap_or(&DELIMITERS[0])
}

/// `None` unless no delimiter fits the text, and spaces do.
pub(super) fn with_tabs(text: &[u8]) -> Option<Bytes> {
    let rows = first_rows(text, delimiter(text).0).1;
    (2 * evenness(&rows) <= rows.len()).then(|| from_aligned(text)).flatten()
}

/// Opens a `text` that starts with `head`. `split` cuts it into parts, from a byte on and for a delimiter.
pub(super) fn open_with(
    name: &str,
    head: &[u8],
    text: Box<Fetch>,
    split: impl FnOnce(usize, u8) -> Outcome<Vec<Span>>,
    options: &ReadOptions,
    mut notes: Vec<String>,
) -> Outcome<Opened> {
    let (delimiter, delimiter_name) = delimiter(head);
    let (spans, mut rows) = first_rows(head, delimiter);
    let at = header::locate(&rows, options).ok_or("the file is empty")?;
    let above = at.checked_sub(1).map_or(Vec::new(), |above| rows[above].clone());
    let mut columns = rows.swap_remove(at);
    // A spreadsheet pads every row with delimiters, as far as any cell was ever used.
    while columns.last().is_some_and(String::is_empty) {
        columns.pop();
    }
    let start = if options.headerless { spans[at].bytes.start } else { spans[at].bytes.end };
    let body = Delimited { spans: split(start, delimiter)?, text, delimiter };
    let decimal = if options.decimal.is_some() { options.decimal } else { body.decimal_mark()? };
    notes.push(format!("{delimiter_name} between fields"));
    notes.extend((at > 0).then(|| format!("the header is on line {}", spans[at].line)));
    let origin = Origin { stored_at: Some(0), ..Origin::new(name, Format::Csv, columns, decimal).captioned(&above) };
    Ok(Opened { origin, body: Box::new(body), notes })
}

fn first_rows(text: &[u8], delimiter: u8) -> (Vec<Span>, Vec<Vec<String>>) {
    let mut records = Records::new(text, &Span { bytes: 0..text.len(), line: 1 }, delimiter);
    std::iter::from_fn(|| Some((records.advance()?, records.cells()))).take(SEARCHED_ROWS).unzip()
}

/// Text whose columns are aligned by spaces, as the Human Mortality Database's are, with tabs instead.
fn from_aligned(text: &[u8]) -> Option<Bytes> {
    let lines =
        str::from_utf8(text).ok()?.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join("\t") + "\n");
    let first = first_rows(lines.clone().take(SEARCHED_ROWS).collect::<String>().as_bytes(), b'\t').1;
    let aligned = 2 * evenness(&first) > first.len() && first.len() > 2 && text.contains(&b' ');
    aligned.then(|| lines.collect::<String>().into())
}

/// The most rows that have the same number of fields, if that is more than one.
fn evenness(rows: &[Vec<String>]) -> usize {
    let alike = |row: &Vec<String>| rows.iter().filter(|other| other.len() == row.len()).count();
    rows.iter().filter(|row| row.len() > 1).map(alike).max().unwrap_or(0)
}

impl Delimited {
    fn text(&self, span: &Span) -> Outcome<Bytes> {
        (self.text)(span.bytes.start as u64..span.bytes.end as u64).map_err(|cause| cause.to_string())
    }

    /// Of a text that starts on a line.
    fn records<'a>(&self, text: &'a [u8], line: u64) -> Records<'a> {
        Records::new(text, &Span { bytes: 0..text.len(), line }, self.delimiter)
    }

    fn decimal_mark(&self) -> Outcome<Option<DecimalMark>> {
        // Between commas, a comma in a number needs quotes, and 1.234 is a fraction by convention.
        let (first, second) = if self.delimiter == b',' { (b'"', b'"') } else { (b'.', b',') };
        let (mut votes, mut rows, mut commas) = (MarkVotes::default(), 0, false);
        for span in &self.spans {
            let text = self.text(span)?;
            if rows > 0 && memchr::memchr2(first, second, &text).is_none() {
                continue;
            }
            let mut records = self.records(&text, span.line);
            while records.advance().is_some() {
                for field in records.record.iter().filter_map(|field| str::from_utf8(field).ok()) {
                    votes.count(field.trim());
                    commas |= field.contains(',') && crate::number::is_ambiguous(field.trim());
                }
                rows += 1;
                if rows >= VOTING_ROWS && votes.winner().is_some() {
                    return Ok(votes.winner());
                }
            }
        }
        Ok(votes.winner().or((self.delimiter == b',' && !commas).then_some(DecimalMark::Point)))
    }

    /// The last two records, with the index of the span that holds each.
    fn foot(&self) -> Vec<(usize, Span, Vec<String>)> {
        let mut foot = Vec::new();
        for (index, span) in self.spans.iter().enumerate().rev() {
            // A file that cannot be read fails its first scan.
            let Ok(text) = self.text(span) else { break };
            let mut records = self.records(&text, span.line);
            let found: Vec<_> = std::iter::from_fn(|| records.advance()).collect();
            for own in found.into_iter().rev().take(2 - foot.len()) {
                let mut records = Records::new(&text, &own, self.delimiter);
                records.advance();
                let bytes = span.bytes.start + own.bytes.start..span.bytes.start + own.bytes.end;
                foot.insert(0, (index, Span { bytes, ..own }, records.cells()));
            }
            if foot.len() == 2 {
                break;
            }
        }
        foot
    }
}

impl Body for Delimited {
    fn parts(&self) -> usize {
        self.spans.len()
    }

    fn read(&self, origin: &Arc<Origin>, part: usize, wanted: &[bool]) -> Outcome<Vec<Chunk>> {
        let (text, line) = (self.text(&self.spans[part])?, self.spans[part].line);
        match super::plain::chunk(origin, &text, line, self.delimiter, wanted) {
            Some(chunk) => Ok(vec![chunk]),
            None => Ok(vec![records::chunk(origin, self.records(&text, line), 0, wanted)?]),
        }
    }

    fn outline(&self) -> Option<Outline> {
        Some(Outline::Delimited { delimiter: self.delimiter, spans: self.spans.clone() })
    }

    fn last_rows(&self) -> Option<(u64, [Vec<String>; 2])> {
        let [(_, _, above), (_, span, last)] = self.foot().try_into().ok()?;
        Some((span.line, [above, last]))
    }

    fn drop_last_row(&mut self) {
        if let Some((index, span, _)) = self.foot().pop() {
            self.spans[index].bytes.end = span.bytes.start;
        }
    }
}
