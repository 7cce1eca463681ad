//! What the user, or the caller, can say about a file.

use crate::DecimalMark;
use crate::calendar::Calendar;

/// Settles what a file leaves open. The default detects everything that can be detected.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// The code page of a text file that is neither UTF-8 nor UTF-16, such as `windows-1250`.
    pub encoding: Option<String>,
    /// The decimal mark of numbers written as text.
    pub decimal: Option<DecimalMark>,
    /// Whether the first row is data already. The columns are then named 1, 2, ...
    pub headerless: bool,
    /// Names that the header is likely to hold. They tell it from the title rows above it.
    pub expected: Vec<String>,
    /// The first and last line of a table that shares its file or sheet with other things.
    pub lines: Option<[u64; 2]>,
    /// What the file's times and numbers of days mean.
    #[doc(hidden)]
    pub calendar: Calendar,
}

impl ReadOptions {
    /// The same options, expecting these names in the header.
    pub fn expecting<T: ToString>(&self, names: impl IntoIterator<Item = T>) -> Self {
        let expected = names.into_iter().map(|name| name.to_string()).collect();
        Self { expected, ..self.clone() }
    }
}
