//! Why a question has no answer.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, thiserror::Error, Serialize, Deserialize)]
pub enum Error {
    /// A file is at fault, wherever it is read.
    #[error("{0}")]
    Input(String),
    /// An output cannot be made, wherever that is tried.
    #[error("{0}")]
    Output(String),
    /// This process cannot answer, and another may.
    #[error("{0}")]
    Here(String),
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn malformed() -> Self {
        Self::Here("a message about the files is malformed".into())
    }
}

impl From<modelpoint_tables::Error> for Error {
    fn from(error: modelpoint_tables::Error) -> Self {
        match error {
            modelpoint_tables::Error::Write(cause) => Self::Output(cause),
            error => Self::Input(error.to_string()),
        }
    }
}

impl From<modelpoint_tables::spill::SpillFault> for Error {
    fn from(fault: modelpoint_tables::spill::SpillFault) -> Self {
        Self::Here(fault.to_string())
    }
}
