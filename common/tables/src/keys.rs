//! Cells that name things, compared by meaning: the text `17` is the number 17, and `017` is not.

use crate::chunk::trim;
use crate::origin::Lines;
use crate::{Chunk, Column, Faults, Origin, kernels};
use arrow_array::{Array, Int64Array, StringArray};
use foldhash::{HashMap, HashMapExt, HashSet};
use rayon::prelude::*;
use std::fmt;
use std::hash::BuildHasher;
use std::sync::Arc;

/// One name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Key<'a> {
    /// A whole number, without leading zeros.
    Number(i64),
    /// Anything else, trimmed.
    Text(&'a str),
}

impl<'a> Key<'a> {
    /// The key that a text spells. `17.0` and `17.00` are 17, as floats and decimals are written.
    /// `True` and `TRUE` are `true`, since each format has its own way to write that, and so it is with `false`.
    #[inline]
    pub fn parse(text: &'a str) -> Self {
        let text = trim(text);
        let digits = text.trim_end_matches('0').strip_suffix('.').filter(|_| text.ends_with('0')).unwrap_or(text);
        match digits.as_bytes() {
            [b'0'] | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..] => {
                let long = || if digits[1..].bytes().all(|byte| byte.is_ascii_digit()) { digits } else { text };
                digits.parse().map_or_else(|_| Self::Text(long()), Self::Number)
            }
            _ if text.eq_ignore_ascii_case("true") => Self::Text("true"),
            _ if text.eq_ignore_ascii_case("false") => Self::Text("false"),
            _ => Self::Text(text),
        }
    }

    /// Whether the cell is empty.
    pub fn is_empty(self) -> bool {
        self == Self::Text("")
    }
}

impl fmt::Display for Key<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

/// The keys of one chunk.
#[derive(Clone, Debug)]
pub struct KeyChunk {
    origin: Arc<Origin>,
    position: usize,
    lines: Lines,
    column: Column,
    cells: Cells,
}

#[derive(Clone, Debug)]
enum Cells {
    Numbers(Int64Array),
    Texts(StringArray),
}

impl Chunk {
    /// A column whose cells name things: policies, products, segments.
    pub fn keys(&self, column: usize) -> KeyChunk {
        KeyChunk::new(self.origin.clone(), column, self.lines.clone(), self.column(column))
    }
}

impl KeyChunk {
    /// Some cells of the column at a position, with the line of each if that is to be asked for.
    #[doc(hidden)]
    pub fn of(origin: &Arc<Origin>, position: usize, lines: Vec<u64>, column: Column) -> Self {
        Self::new(origin.clone(), position, Lines::new(lines), column)
    }

    fn new(origin: Arc<Origin>, position: usize, lines: Lines, column: Column) -> Self {
        let cells = match kernels::integers(&column.0) {
            Some(numbers) if numbers.null_count() == 0 => Cells::Numbers(numbers),
            _ => Cells::Texts(column.texts()),
        };
        Self { origin, position, lines, column, cells }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.column.rows()
    }

    /// The rows whose cell is empty.
    pub fn empty_rows(&self) -> Vec<usize> {
        match &self.cells {
            Cells::Numbers(_) => Vec::new(),
            Cells::Texts(texts) => {
                (0..self.rows()).filter(|&row| texts.is_null(row) || trim(texts.value(row)).is_empty()).collect()
            }
        }
    }

    /// The key of a row.
    #[inline]
    pub fn get(&self, row: usize) -> Key<'_> {
        match &self.cells {
            Cells::Numbers(numbers) => Key::Number(numbers.value(row)),
            Cells::Texts(texts) if texts.is_null(row) => Key::Text(""),
            Cells::Texts(texts) => Key::parse(texts.value(row)),
        }
    }

    /// Every key, in order.
    pub fn iter(&self) -> impl Iterator<Item = Key<'_>> {
        (0..self.column.rows()).map(|row| self.get(row))
    }

    /// The line of the file on which a row starts.
    #[doc(hidden)]
    pub fn line(&self, row: usize) -> u64 {
        self.lines.get(row)
    }

    /// The file and line of a row, for a message.
    #[doc(hidden)]
    pub fn place(&self, row: usize) -> String {
        format!("{}, {} {}", self.origin.name, self.origin.format.line_word(), self.line(row))
    }

    /// Records a fault of a row's key.
    #[doc(hidden)]
    pub fn fault(&self, faults: &mut Faults, row: usize, kind: &'static str, message: impl FnOnce() -> String) {
        faults.add(&self.origin, self.line(row), Some(self.position), kind, message);
    }

    /// Records that a row's key is that of an earlier one, at `first`.
    #[doc(hidden)]
    pub fn repeat(&self, faults: &mut Faults, row: usize, first: impl FnOnce() -> String) {
        let message = || format!("the id \"{}\" is repeated; it is first at {}", self.get(row), first());
        self.fault(faults, row, "is repeated", message);
    }

    /// Whether each is above the one before.
    #[doc(hidden)]
    pub fn is_ascending(&self) -> bool {
        match &self.cells {
            Cells::Numbers(numbers) => numbers.values().is_sorted_by(|a, b| a < b),
            Cells::Texts(_) => self.iter().is_sorted_by(|a, b| a < b),
        }
    }

    /// The distinct keys in order of appearance, and each row's position among them.
    pub fn codes(&self) -> (Vec<Key<'_>>, Vec<u32>) {
        /// Up to this many keys, comparing is quicker than hashing.
        const FEW: usize = 6;
        let (mut distinct, mut known) = (Vec::new(), HashMap::new());
        let mut code = |key| match distinct.iter().take(FEW).position(|&other| other == key) {
            Some(code) => code as u32,
            None => *known.entry(key).or_insert_with(|| {
                distinct.push(key);
                distinct.len() as u32 - 1
            }),
        };
        // A cell of one letter, such as a sex, is parsed and compared only once.
        let mut letters = [None; 256];
        let letter = |row| match &self.cells {
            Cells::Texts(texts) if texts.is_valid(row) => <[u8; 1]>::try_from(texts.value(row).as_bytes()).ok(),
            _ => None,
        };
        let of_row = |row| match letter(row) {
            Some([letter]) => *letters[usize::from(letter)].get_or_insert_with(|| code(self.get(row))),
            None => code(self.get(row)),
        };
        let codes = (0..self.rows()).map(of_row).collect();
        (distinct, codes)
    }
}

/// The keys of a whole table, which may span files.
#[derive(Debug, Default)]
pub struct Keys {
    chunks: Vec<KeyChunk>,
    /// The number of rows up to the end of each chunk.
    ends: Vec<usize>,
}

impl FromIterator<KeyChunk> for Keys {
    fn from_iter<I: IntoIterator<Item = KeyChunk>>(chunks: I) -> Self {
        let mut keys = Self::default();
        for chunk in chunks {
            keys.ends.push(keys.rows() + chunk.column.rows());
            keys.chunks.push(chunk);
        }
        keys
    }
}

impl Keys {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.ends.last().copied().unwrap_or(0)
    }

    /// The key of a row.
    pub fn get(&self, row: usize) -> Key<'_> {
        let (chunk, row) = self.find(row);
        self.chunks[chunk].get(row)
    }

    /// Every key, in order.
    pub fn iter(&self) -> impl Iterator<Item = Key<'_>> {
        self.chunks.iter().flat_map(KeyChunk::iter)
    }

    /// The file that holds a row, and the row's line in it.
    pub fn line(&self, row: usize) -> (&Arc<Origin>, u64) {
        let (chunk, row) = self.find(row);
        (&self.chunks[chunk].origin, self.chunks[chunk].lines.get(row))
    }

    /// The file and line of a row, for a message.
    pub fn place(&self, row: usize) -> String {
        let (chunk, row) = self.find(row);
        self.chunks[chunk].place(row)
    }

    /// Records a fault of a row's key.
    pub fn fault(&self, faults: &mut Faults, row: usize, kind: &'static str, message: impl FnOnce() -> String) {
        let (chunk, row) = self.find(row);
        self.chunks[chunk].fault(faults, row, kind, message);
    }

    /// The cells of the given rows, as the file holds them.
    pub fn take(&self, rows: &[u32]) -> Column {
        let arrays: Vec<&dyn Array> = self.chunks.iter().map(|chunk| chunk.column.0.as_ref()).collect();
        let cells: Vec<_> = rows.iter().map(|&row| self.find(row as usize)).collect();
        match kernels::gather(&arrays, cells.into_iter()) {
            Some(array) => Column(array),
            // The files give the column different types.
            None => Column::of_texts(rows.iter().map(|&row| self.get(row as usize).to_string())),
        }
    }

    /// A fault for each key that an earlier row has too.
    pub fn repeats(&self) -> Faults {
        // Sorted hashes need a third of the memory of a set of the keys.
        let hasher = foldhash::quality::FixedState::default();
        let mut hashes: Vec<u64> = self.iter().map(|key| hasher.hash_one(key)).collect();
        hashes.par_sort_unstable();
        let suspects: HashSet<u64> = hashes.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0]).collect();
        let is_suspect = |(_, key): &(usize, Key)| !key.is_empty() && suspects.contains(&hasher.hash_one(key));
        let (mut faults, mut first_rows) = (Faults::default(), HashMap::new());
        for (row, key) in self.iter().enumerate().filter(is_suspect) {
            let first = *first_rows.entry(key).or_insert(row);
            if first != row {
                let (chunk, row) = self.find(row);
                self.chunks[chunk].repeat(&mut faults, row, || self.place(first));
            }
        }
        faults
    }

    fn find(&self, row: usize) -> (usize, usize) {
        let chunk = self.ends.partition_point(|&end| end <= row);
        (chunk, row - chunk.checked_sub(1).map_or(0, |before| self.ends[before]))
    }
}

#[cfg(test)]
mod tests {
    use super::Key::{self, Number, Text};

    #[test]
    fn only_a_plain_whole_number_is_a_number() {
        let keys = [" 17", "17.0", "017", "17.10", "A.0", "170.000"].map(Key::parse);
        assert_eq!(keys, [Number(17), Number(17), Text("017"), Text("17.10"), Text("A.0"), Number(170)]);
    }
}
