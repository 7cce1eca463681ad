//! What can go wrong with a file.

use crate::Faults;
use std::fmt::Display;

/// A file that cannot be read or written.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The file as a whole is at fault.
    #[error("{file}: {cause}")]
    File {
        /// The file's name, as the user gave it.
        file: String,
        /// What is wrong, and what to do.
        cause: String,
    },
    /// Some of its cells are.
    #[error("{0}")]
    Cells(Faults),
    /// Writing failed.
    #[error("{0}")]
    Write(String),
}

/// A result of this crate.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// A fault of a whole file.
    pub fn file(file: impl Display, cause: impl Display) -> Self {
        Self::File { file: file.to_string(), cause: cause.to_string() }
    }

    /// The same fault of a whole file, with one more sentence.
    #[must_use]
    pub fn adding(mut self, sentence: &str) -> Self {
        if let Self::File { cause, .. } = &mut self {
            *cause += &format!(" {sentence}");
        }
        self
    }

    pub(crate) fn write(cause: impl Display) -> Self {
        Self::Write(cause.to_string())
    }
}

/// A fault of a whole file, which the caller names.
pub(crate) type Outcome<T> = std::result::Result<T, String>;

impl Faults {
    /// An error, unless there are no faults.
    pub fn into_result(self) -> Result<()> {
        if self.is_empty() { Ok(()) } else { Err(Error::Cells(self)) }
    }
}
