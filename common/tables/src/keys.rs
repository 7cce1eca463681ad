//! Cells that name things, compared by meaning: the text `17` is the number 17, and `017` is not.

use crate::chunk::{Lines, trim};
use crate::{Chunk, Column, Faults, Origin};
use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Array, Int64Array, StringArray};
use arrow_schema::DataType;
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
    /// The key that a text spells. `17.0` is 17, as pandas writes a column of whole numbers that had a gap.
    #[inline]
    pub fn parse(text: &'a str) -> Self {
        let text = trim(text);
        let digits = text.strip_suffix(".0").unwrap_or(text);
        match digits.as_bytes() {
            [b'0'] | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..] => {
                digits.parse().map_or(Self::Text(text), Self::Number)
            }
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

impl KeyChunk {
    pub(crate) fn new(chunk: &Chunk, position: usize) -> Self {
        Self::of(chunk.origin.clone(), position, chunk.lines.clone(), chunk.column(position))
    }

    fn of(origin: Arc<Origin>, position: usize, lines: Lines, column: Column) -> Self {
        let numbers = column.0.data_type().is_integer().then(|| arrow_cast::cast(&column.0, &DataType::Int64));
        let cells = match numbers {
            Some(Ok(numbers)) if numbers.null_count() == 0 => {
                Cells::Numbers(numbers.as_primitive::<Int64Type>().clone())
            }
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
        let (origin, line) = self.line(row);
        format!("{}, {} {line}", origin.name, origin.format.line_word())
    }

    /// Records a fault of a row's key.
    pub fn fault(&self, faults: &mut Faults, row: usize, kind: &'static str, message: impl FnOnce() -> String) {
        let (chunk, row) = self.find(row);
        let KeyChunk { origin, lines, position, .. } = &self.chunks[chunk];
        faults.add(origin, lines.get(row), Some(*position), kind, message);
    }

    /// The cells of the given rows, as the file holds them.
    pub fn take(&self, rows: &[u32]) -> Column {
        let arrays: Vec<&dyn Array> = self.chunks.iter().map(|chunk| chunk.column.0.as_ref()).collect();
        let cells: Vec<_> = rows.iter().map(|&row| self.find(row as usize)).collect();
        match arrow_select::interleave::interleave(&arrays, &cells) {
            Ok(array) => Column(array),
            // The files give the column different types.
            Err(_) => Column::of_texts(rows.iter().map(|&row| self.get(row as usize).to_string())),
        }
    }

    /// A fault for each key that an earlier row has too.
    pub fn repeats(&self) -> Faults {
        let mut faults = Faults::default();
        if self.is_ascending() {
            return faults;
        }
        // Sorted hashes need a third of the memory of a set of the keys.
        let hasher = foldhash::quality::FixedState::default();
        let mut hashes: Vec<u64> =
            self.chunks.par_iter().flat_map_iter(|chunk| chunk.iter().map(|key| hasher.hash_one(key))).collect();
        hashes.par_sort_unstable();
        let suspects: HashSet<u64> = hashes.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0]).collect();
        if suspects.is_empty() {
            return faults;
        }
        let mut first_rows = HashMap::new();
        for (row, key) in self.iter().enumerate() {
            if !key.is_empty() && suspects.contains(&hasher.hash_one(key)) {
                let first = *first_rows.entry(key).or_insert(row);
                if first != row {
                    let message = || format!("the id \"{key}\" is repeated; it is first at {}", self.place(first));
                    self.fault(&mut faults, row, "is repeated", message);
                }
            }
        }
        faults
    }

    fn is_ascending(&self) -> bool {
        let within = |chunk: &KeyChunk| match &chunk.cells {
            Cells::Numbers(numbers) => numbers.values().is_sorted_by(|a, b| a < b),
            Cells::Texts(_) => chunk.iter().is_sorted_by(|a, b| a < b),
        };
        let across = |&end: &usize| end == 0 || end == self.rows() || self.get(end - 1) < self.get(end);
        self.ends.iter().all(across) && self.chunks.par_iter().all(within)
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
        let keys = [" 17", "17.0", "017", "17.10", "A.0"].map(Key::parse);
        assert_eq!(keys, [Number(17), Number(17), Text("017"), Text("17.10"), Text("A.0")]);
    }
}
