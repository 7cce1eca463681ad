//! Numbers that are checked when they are read, so that no model has to.

use crate::MAX_TERM;
use serde::{Deserialize, Serialize};

macro_rules! bounded {
    ($(#[$doc:meta])* $name:ident, $allowed:expr, $expected:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[serde(try_from = "f64")]
        pub struct $name(pub(crate) f64);

        impl $name {
            /// The number.
            pub fn get(self) -> f64 {
                self.0
            }
        }

        impl TryFrom<f64> for $name {
            type Error = String;

            fn try_from(value: f64) -> Result<Self, String> {
                let allowed = ($allowed).contains(&value);
                allowed.then_some(Self(value)).ok_or_else(|| format!("{value} is not {}", $expected))
            }
        }

        impl From<$name> for f64 {
            fn from(value: $name) -> f64 {
                value.0
            }
        }
    };
}

bounded!(
    /// A probability or a proportion, from 0 to 1.
    Share, 0.0..=1.0, "between 0 and 1 (write 5% as 0.05)"
);
bounded!(
    /// An amount of money or a factor, zero or more.
    Amount, 0.0..=1e15, "zero or more, up to 1e15"
);
bounded!(
    /// An annual rate of interest or inflation, or a change in one.
    Growth, -0.5..=1.0, "between -0.5 and 1 (write 3% as 0.03)"
);

impl Share {
    pub(crate) fn all() -> Self {
        Self(1.0)
    }
}

/// A number of projection years, from 1 to [`MAX_TERM`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "i32")]
pub struct Horizon(i32);

impl Horizon {
    /// The number.
    pub fn years(self) -> usize {
        self.0 as usize
    }
}

impl TryFrom<i32> for Horizon {
    type Error = String;

    fn try_from(years: i32) -> Result<Self, String> {
        (1..=MAX_TERM)
            .contains(&years)
            .then_some(Self(years))
            .ok_or_else(|| format!("{years} is not from 1 to {MAX_TERM} years"))
    }
}

/// A list indexed by completed policy years, whose last value repeats. One number is a list of one.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct ByPolicyYear<T>(Vec<T>);

impl<T: Copy + Into<f64>> ByPolicyYear<T> {
    /// The same value in every year.
    pub fn constant(value: T) -> Self {
        Self(vec![value])
    }

    /// The value after `y` completed years.
    pub fn at(&self, y: i32) -> f64 {
        self.0[(y.max(0) as usize).min(self.0.len() - 1)].into()
    }

    /// The number of years up to the one that repeats.
    #[doc(hidden)]
    pub fn years(&self) -> usize {
        self.0.len()
    }
}

impl<T: Default> Default for ByPolicyYear<T> {
    fn default() -> Self {
        Self(vec![T::default()])
    }
}

impl<'de, T: TryFrom<f64, Error = String>> Deserialize<'de> for ByPolicyYear<T> {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "expected a number or a list of numbers")]
        enum Written {
            One(f64),
            Many(Vec<f64>),
        }
        let values = match Written::deserialize(deserializer)? {
            Written::One(value) => vec![value],
            Written::Many(values) if values.is_empty() => return Err(serde::de::Error::custom("the list is empty")),
            Written::Many(values) => values,
        };
        values.into_iter().map(T::try_from).collect::<Result<_, _>>().map(Self).map_err(serde::de::Error::custom)
    }
}

/// The monthly rate of decrement that compounds to an annual one.
pub(crate) fn monthly(annual: f64) -> f64 {
    -libm::expm1(libm::log1p(-annual) / 12.0)
}
