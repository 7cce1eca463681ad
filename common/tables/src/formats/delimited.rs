//! CSV and its relatives: finds the delimiter, the header and the decimal mark.

use super::records::{self, Records, Span};
use super::{Body, Format, Opened, Outcome};
use crate::header::{self, SEARCHED_ROWS};
use crate::number::MarkVotes;
use crate::{Chunk, DecimalMark, Origin, ReadOptions};
use bytes::Bytes;
use std::sync::Arc;

/// Of two that fit equally well the later wins: a comma may be a decimal mark, and a tab cannot.
const DELIMITERS: [(u8, &str); 4] = [(b',', "commas"), (b'|', "bars"), (b';', "semicolons"), (b'\t', "tabs")];

/// How many records are read before the votes for the decimal mark are counted.
const VOTING_ROWS: usize = 500;

struct Delimited {
    text: Bytes,
    delimiter: u8,
    spans: Vec<Span>,
}

pub(super) fn open(name: &str, text: Bytes, options: &ReadOptions, mut notes: Vec<String>) -> Outcome<Opened> {
    let fit = |(delimiter, _): &&(u8, &str)| evenness(&first_rows(&text, *delimiter).1);
    let best = DELIMITERS.iter().max_by_key(fit).filter(|best| fit(best) > 0);
    let (delimiter, delimiter_name) = *best.unwrap_or(&DELIMITERS[0]);
    let (spans, mut rows) = first_rows(&text, delimiter);
    if let Some(tabbed) = (2 * evenness(&rows) <= rows.len()).then(|| from_aligned(&text)).flatten() {
        notes.push("columns aligned by spaces, read as tabs".into());
        return open(name, tabbed, options, notes);
    }
    let at = header::locate(&rows, options).ok_or("the file is empty")?;
    let mut columns = rows.swap_remove(at);
    // A spreadsheet pads every row with delimiters, as far as any cell was ever used.
    while columns.last().is_some_and(String::is_empty) {
        columns.pop();
    }
    let body = Delimited {
        spans: records::split(
            &text,
            if options.headerless { spans[at].bytes.start } else { spans[at].bytes.end },
            delimiter,
        )?,
        text,
        delimiter,
    };
    let decimal = options.decimal.or_else(|| body.decimal_mark());
    notes.push(format!("{delimiter_name} between fields"));
    notes.extend((at > 0).then(|| format!("the header is on line {}", spans[at].line)));
    let origin = Origin::new(name, Format::Csv, columns, decimal);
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
    fn records(&self, span: &Span) -> Records<'_> {
        Records::new(&self.text, span, self.delimiter)
    }

    fn decimal_mark(&self) -> Option<DecimalMark> {
        // Between commas, a comma in a number needs quotes, and 1.234 is a fraction by convention.
        let (first, second) = if self.delimiter == b',' { (b'"', b'"') } else { (b'.', b',') };
        let (mut votes, mut rows, mut commas) = (MarkVotes::default(), 0, false);
        for span in &self.spans {
            if rows > 0 && memchr::memchr2(first, second, &self.text[span.bytes.clone()]).is_none() {
                continue;
            }
            let mut records = self.records(span);
            while records.advance().is_some() {
                for field in records.record.iter().filter_map(|field| str::from_utf8(field).ok()) {
                    votes.count(field.trim());
                    commas |= field.contains(',') && crate::number::is_ambiguous(field.trim());
                }
                rows += 1;
                if rows >= VOTING_ROWS && votes.winner().is_some() {
                    return votes.winner();
                }
            }
        }
        votes.winner().or((self.delimiter == b',' && !commas).then_some(DecimalMark::Point))
    }

    /// The last two records, with the index of the span that holds each.
    fn foot(&self) -> Vec<(usize, Span, Vec<String>)> {
        let mut foot = Vec::new();
        for (index, span) in self.spans.iter().enumerate().rev() {
            let mut records = self.records(span);
            let found: Vec<_> = std::iter::from_fn(|| records.advance()).collect();
            for span in found.into_iter().rev().take(2 - foot.len()) {
                let mut records = self.records(&span);
                records.advance();
                foot.insert(0, (index, span, records.cells()));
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
        let span = &self.spans[part];
        match super::plain::chunk(origin, &self.text[span.bytes.clone()], span.line, self.delimiter, wanted) {
            Some(chunk) => Ok(vec![chunk]),
            None => Ok(vec![records::chunk(origin, self.records(span), 0, wanted)?]),
        }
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
