//! The version of the methods, which a stored run is verified by.

use serde::{Deserialize, Serialize};

/// A release that corrects a figure raises this, and keeps the earlier way for `verify` alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Methods(u32);

impl Methods {
    /// Those of a record that states none. docs/outputs.md lists how they differ from today's.
    pub const FIRST: Self = Self(1);
    pub const CURRENT: Self = Self(2);

    pub fn first() -> Self {
        Self::FIRST
    }
}

impl Default for Methods {
    fn default() -> Self {
        Self::CURRENT
    }
}
