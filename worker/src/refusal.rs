//! The one error of a worker.

use modelpoint_actuarial::any_product::Failure;

/// A worker has no ids, so it names a policy by its position.
const BLAME: &str = "a policy (at position ";

/// Why a worker did not do as it was asked. Asking again, or asking another, would not help.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Refusal(pub String);

impl Refusal {
    pub(crate) fn malformed(what: &str) -> Self {
        Self(format!("the request is malformed: {what}"))
    }

    /// If a message has a refusal that blames a row: its position in the shard, and the words that follow its name.
    #[doc(hidden)]
    pub fn blamed_row(message: &str) -> Option<(usize, &str)> {
        let (row, words) = message.split_once(BLAME)?.1.split_once(')')?;
        Some((row.parse().ok()?, words))
    }
}

impl From<modelpoint_actuarial::Invalid> for Refusal {
    fn from(invalid: modelpoint_actuarial::Invalid) -> Self {
        Self(invalid.0)
    }
}

impl From<Failure> for Refusal {
    fn from(failure: Failure) -> Self {
        match failure {
            // A status travels in a header, which is short.
            Failure::Row(row, words) => Self(format!("{BLAME}{row}){words:.1500}")),
            Failure::Invalid(invalid) => invalid.into(),
        }
    }
}

pub(crate) type Result<T> = std::result::Result<T, Refusal>;
