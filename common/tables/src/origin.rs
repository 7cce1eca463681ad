//! What is known of a table before its rows are read, and where each row stands in it.

use crate::DecimalMark;
use crate::calendar::{Calendar, Doubted, Doubts};
use encoding_rs::Encoding;
use std::collections::BTreeMap;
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

/// What a Prophet file says besides its rows.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ProphetHeader {
    /// The `OUTPUT_FORMAT`, if it is given.
    pub output_format: Option<String>,
    /// The `VARIABLE_TYPES` of the columns, if they are given.
    pub types: Vec<String>,
}

/// What is known of a table before its rows are read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Origin {
    /// The name by which messages call the file.
    pub name: String,
    /// The kind of file.
    pub format: Format,
    /// The header, trimmed.
    pub columns: Vec<String>,
    /// The decimal mark of numbers in text, if the file or the user gives it.
    pub decimal: Option<DecimalMark>,
    /// Whether the columns are only numbered, because the file has no header.
    pub headerless: bool,
    /// Empty unless this is a Prophet file.
    pub prophet: ProphetHeader,
    #[doc(hidden)]
    pub calendar: Calendar,
    /// What stands above each column in a header of two rows. Empty unless the names alone repeat.
    pub(crate) captions: Vec<String>,
    pub(crate) doubted: Doubted,
    pub(crate) encoding: &'static Encoding,
    /// How many of the columns are the file's own. Any others were added to it.
    pub(crate) own: usize,
    /// The byte of the file from which the table is read, unless that is read from a converted copy.
    pub(crate) stored_at: Option<u64>,
}

impl Origin {
    pub(crate) fn new(name: &str, format: Format, columns: Vec<String>, decimal: Option<DecimalMark>) -> Self {
        let (name, own, prophet) = (name.to_owned(), columns.len(), ProphetHeader::default());
        let ((calendar, captions, doubted, stored_at), encoding) = (Default::default(), encoding_rs::UTF_8);
        Self {
            name,
            format,
            columns,
            decimal,
            headerless: false,
            prophet,
            calendar,
            captions,
            doubted,
            encoding,
            own,
            stored_at,
        }
    }

    /// Takes the row above the header for its upper half, if names repeat. A caption reaches to the next.
    pub(crate) fn captioned(mut self, above: &[String]) -> Self {
        let names = || self.columns.iter().filter(|name| !name.is_empty());
        if names().collect::<std::collections::BTreeSet<_>>().len() < names().count() {
            let caption = |at: usize| above.iter().take(at + 1).rfind(|cell| !cell.is_empty()).cloned();
            self.captions = (0..self.columns.len()).map(|at| caption(at).unwrap_or_default()).collect();
        }
        self
    }

    /// A column's name, after its caption if it has one.
    #[doc(hidden)]
    pub fn title(&self, column: usize) -> String {
        format!("{} {}", self.captions.get(column).map_or("", String::as_str), self.columns[column]).trim().to_owned()
    }

    /// What was doubtful in each column that has been read as dates.
    #[doc(hidden)]
    pub fn doubts(&self) -> BTreeMap<usize, Doubts> {
        self.doubted.all()
    }

    /// Adds what another process found doubtful in the same file.
    #[doc(hidden)]
    pub fn add_doubts(&self, doubts: &BTreeMap<usize, Doubts>) {
        doubts.iter().for_each(|(&column, &found)| self.doubted.add(column, found));
    }

    /// The file's own columns.
    pub fn own_columns(&self) -> &[String] {
        &self.columns[..self.own]
    }
}

/// Where each row stands in its file, counted from 1 as an editor or a spreadsheet does.
#[derive(Clone, Debug)]
pub(crate) enum Lines {
    From(u64),
    Listed(Arc<[u64]>),
}

impl Lines {
    pub(crate) fn new(lines: Vec<u64>) -> Self {
        match lines[..] {
            [first, .., last] if last - first + 1 == lines.len() as u64 => Self::From(first),
            _ => Self::Listed(lines.into()),
        }
    }

    /// For a line between the first and the last.
    pub(crate) fn row_on(&self, line: u64) -> Option<u32> {
        match self {
            Self::From(first) => Some((line - first) as u32),
            Self::Listed(lines) => lines.binary_search(&line).ok().map(|row| row as u32),
        }
    }

    pub(crate) fn get(&self, row: usize) -> u64 {
        match self {
            Self::From(first) => first + row as u64,
            Self::Listed(lines) => lines[row],
        }
    }
}
