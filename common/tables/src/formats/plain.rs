//! The fast path for delimited text with no quotes, no blank rows and no ragged ones.

use crate::limits::LONGEST_FIELD;
use crate::origin::Lines;
use crate::{Chunk, Origin};
use arrow_array::{ArrayRef, StringArray};
use arrow_buffer::OffsetBuffer;
use std::ops::Range;
use std::sync::Arc;

/// A field of up to this many bytes is copied in one move, and the excess is then overwritten.
const SHORT: usize = 16;

/// What [`super::records::chunk`] gives for `text`, which starts on `line`. `None` if it is not plain.
pub(super) fn chunk(origin: &Arc<Origin>, text: &[u8], line: u64, delimiter: u8, wanted: &[bool]) -> Option<Chunk> {
    let fields = Fields::find(text, delimiter, wanted.len())?;
    let array = |(column, &wanted): (usize, &bool)| if wanted { fields.column(column).map(Some) } else { Some(None) };
    let arrays = wanted.iter().enumerate().map(array).collect::<Option<_>>()?;
    Some(Chunk::new(origin, fields.rows, Lines::From(line), arrays))
}

struct Fields<'a> {
    text: &'a [u8],
    /// Where each field starts, row by row, and then where the text ends.
    starts: Vec<u32>,
    rows: usize,
    width: usize,
    /// Whether a carriage return precedes every line feed.
    returns: bool,
}

impl<'a> Fields<'a> {
    fn find(text: &'a [u8], delimiter: u8, width: usize) -> Option<Self> {
        let count = |byte: u8| memchr::memchr_iter(byte, text).count();
        let (rows, returns) = (count(b'\n'), count(b'\r'));
        let regular = text.ends_with(b"\n")
            && !text.starts_with("\u{feff}".as_bytes())
            && i32::try_from(text.len()).is_ok()
            && count(b'"') == 0
            && count(delimiter) + rows == rows * width
            && (returns == 0 || returns == rows);
        if !regular {
            return None;
        }
        // Written at every byte and kept only after a separator, as a branch would be unpredictable.
        let (mut starts, mut next) = (vec![0; rows * width + 1], 1);
        for (after, &byte) in (1..).zip(text) {
            starts[next] = after;
            next += usize::from(byte == delimiter) | usize::from(byte == b'\n');
        }
        let line_end: &[u8] = if returns == 0 { b"\n" } else { b"\r\n" };
        let sound = |row: usize| {
            let line = &text[starts[row * width] as usize..starts[(row + 1) * width] as usize];
            line.iter().rev().take(line_end.len()).eq(line_end.iter().rev())
                && line.len() <= LONGEST_FIELD
                && line.iter().any(|&byte| byte != delimiter && !byte.is_ascii_whitespace())
        };
        (0..rows).all(sound).then_some(Self { text, starts, rows, width, returns: returns > 0 })
    }

    fn ranges(&self, column: usize) -> impl Iterator<Item = Range<usize>> {
        let separator = 1 + usize::from(self.returns && column + 1 == self.width);
        self.starts[column..].windows(2).step_by(self.width).map(move |at| at[0] as usize..at[1] as usize - separator)
    }

    /// `None` if the text is not UTF-8.
    fn column(&self, column: usize) -> Option<ArrayRef> {
        let offsets = OffsetBuffer::<i32>::from_lengths(self.ranges(column).map(|field| field.len()));
        let size = offsets[self.rows] as usize;
        let mut values = vec![0; size + SHORT];
        for (field, &at) in self.ranges(column).zip(offsets.iter()) {
            let place = &mut values[at as usize..];
            match self.text[field.start..].first_chunk::<SHORT>() {
                Some(bytes) if field.len() <= SHORT => place[..SHORT].copy_from_slice(bytes),
                _ => place[..field.len()].copy_from_slice(&self.text[field]),
            }
        }
        values.truncate(size);
        Some(Arc::new(StringArray::try_new(offsets, values.into(), None).ok()?))
    }
}

#[cfg(test)]
mod tests {
    use super::super::records::{self, Records, Span};
    use crate::{ReadOptions, Source};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(1000) })]

        #[test]
        fn it_takes_plain_text_and_reads_it_as_the_general_path_does(
            plain in "([a-z][0-9é ]{0,20},[0-9.]{0,3},[a-z ]{0,20}\n){1,5}|([a-z],[0-9]?,[a-z]{0,20}\r\n){1,5}",
            other in "(([ a]?,[ 1]?,[ \r\"]?|[ ,a\r]{0,4})\r?\n){0,2}",
        ) {
            let source = Source::from_bytes("a.csv", "a,b,c\n1,2,3\n".into(), &ReadOptions::default()).unwrap();
            let (origin, wanted) = (source.origin(), [true; 3]);
            for (text, must) in [(plain.clone(), true), (other.clone(), false), (plain + &other, false)] {
                let fast = super::chunk(origin, text.as_bytes(), 2, b',', &wanted);
                prop_assert!(fast.is_some() || !must);
                if let Some(fast) = fast {
                    let records = Records::new(text.as_bytes(), &Span { bytes: 0..text.len(), line: 2 }, b',');
                    let general = records::chunk(origin, records, 0, &wanted).unwrap();
                    prop_assert_eq!(&fast.arrays, &general.arrays);
                    prop_assert!((0..fast.rows()).all(|row| general.is_sound(row) && fast.line(row) == general.line(row)));
                }
            }
        }
    }
}
