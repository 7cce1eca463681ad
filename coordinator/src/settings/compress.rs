//! The keys of `[compress]`.

use super::parse::one_or_many;
use modelpoint_actuarial::Share;
use serde::{Deserialize, Serialize};
use std::num::NonZeroUsize;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CompressSettings {
    pub points: Option<NonZeroUsize>,
    pub method: MethodName,
    #[serde(deserialize_with = "one_or_many")]
    pub attributes: Vec<String>,
    pub tolerance: Option<Share>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum MethodName {
    #[default]
    Calibrated,
}
