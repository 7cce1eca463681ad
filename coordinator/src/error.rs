//! The two ways in which a run ends early.

/// Why a run did not finish. Nothing was written.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The run file, an input or the request is at fault, and running it again will not help.
    #[error("{0}")]
    Input(String),
    /// Something else failed: a worker, the network, a disk.
    #[error("{0}")]
    Failed(String),
}

/// A result of this crate.
pub type Result<T> = std::result::Result<T, Error>;

impl From<modelpoint_tables::Error> for Error {
    fn from(error: modelpoint_tables::Error) -> Self {
        match error {
            modelpoint_tables::Error::Write(cause) => Self::Failed(format!("cannot write the results: {cause}")),
            error => Self::Input(error.to_string()),
        }
    }
}

#[doc(hidden)]
impl From<modelpoint_reading::Error> for Error {
    fn from(error: modelpoint_reading::Error) -> Self {
        match error {
            modelpoint_reading::Error::Input(fault) => Self::Input(fault),
            modelpoint_reading::Error::Output(cause) => modelpoint_tables::Error::Write(cause).into(),
            modelpoint_reading::Error::Here(cause) => Self::Failed(cause),
        }
    }
}

impl Error {
    /// Puts the key or the file at fault before a message.
    pub(crate) fn at(place: impl std::fmt::Display, cause: impl std::fmt::Display) -> Self {
        Self::Input(format!("{place}: {cause}"))
    }

    /// Both errors as one, so that a user can mend everything before running again.
    pub(crate) fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Input(first), Self::Input(second)) if first.contains(&second) => Self::Input(first),
            (Self::Input(first), Self::Input(second)) => Self::Input(format!("{first}\n{second}")),
            (first, _) => first,
        }
    }
}

/// Both values, or every error.
pub(crate) fn both<A, B>(a: Result<A>, b: Result<B>) -> Result<(A, B)> {
    match (a, b) {
        (Ok(a), Ok(b)) => Ok((a, b)),
        (Err(a), Err(b)) => Err(a.and(b)),
        (Err(error), _) | (_, Err(error)) => Err(error),
    }
}

/// All values, or every error.
pub(crate) fn all<T>(results: impl IntoIterator<Item = Result<T>>) -> Result<Vec<T>> {
    let mut values = Ok(Vec::new());
    for result in results {
        values = both(values, result).map(|(mut values, value): (Vec<T>, T)| {
            values.push(value);
            values
        });
    }
    values
}
