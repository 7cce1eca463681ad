//! The keys of `[compress]`.

use super::Tolerance;
use super::parse::one_or_many;
use serde::{Deserialize, Serialize};
use std::num::NonZeroUsize;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CompressSettings {
    pub points: Option<NonZeroUsize>,
    pub method: MethodName,
    #[serde(deserialize_with = "one_or_many")]
    pub attributes: Vec<String>,
    pub tolerance: Option<Tolerance>,
    pub fit_paths: Count<16>,
    pub validation_paths: Option<NonZeroUsize>,
}

/// A number above zero, with its default.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Count<const DEFAULT: usize>(NonZeroUsize);

impl<const DEFAULT: usize> Default for Count<DEFAULT> {
    fn default() -> Self {
        Self(const { NonZeroUsize::new(DEFAULT).expect("above zero") })
    }
}

impl<const DEFAULT: usize> Count<DEFAULT> {
    pub fn get(self) -> usize {
        self.0.get()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum MethodName {
    #[default]
    Calibrated,
}
