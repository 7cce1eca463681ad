//! The keys of `[compress]`.

use super::Tolerance;
use super::parse::one_or_many;
use serde::{Deserialize, Serialize};
use std::num::NonZeroUsize;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CompressSettings {
    pub points: Option<NonZeroUsize>,
    pub method: Preset,
    #[serde(deserialize_with = "one_or_many")]
    pub attributes: Vec<String>,
    pub tolerance: Option<Tolerance>,
    pub fit_paths: Count<16>,
    pub validation_paths: Option<NonZeroUsize>,
    pub features: Option<FeatureChoice>,
    pub scaling: Option<Scaling>,
    pub weights: Option<Weighting>,
    pub partition: Option<Partitioning>,
    pub representative: Option<Representative>,
    pub calibrate: Option<bool>,
    pub allocation: Option<Allocation>,
    pub restarts: Option<NonZeroUsize>,
    pub distance: Option<DistanceName>,
    pub minkowski_power: Option<f64>,
    pub samples: Option<NonZeroUsize>,
    pub sample_size: Option<NonZeroUsize>,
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

/// Enums whose variants are the run file's words. docs/methods.md says what each means.
macro_rules! words {
    ($($name:ident { $($(#[$mark:meta])* $variant:ident),* })*) => {
        $(#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        pub(crate) enum $name {
            #[default]
            $($(#[$mark])* $variant),*
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                self.serialize(f)
            }
        })*
    };
}

words! {
    Preset { Calibrated, Kmeans, Bary, ProxyBary, Naive, Clara, Kmedoids, Average }
    FeatureChoice { Probes, PresentValues, Cashflows, Attributes, ExitProbabilities, Profit }
    Scaling { Proportional, None, Range, Standard, Relative }
    Weighting { Size, Count, Reserve }
    Partitioning { Kmeans, Ward, Clara, Pam, Quartiles }
    Representative { Best, #[serde(alias = "medoid")] Nearest, Average, Barycentre, Proxy }
    Allocation { Error, Reserves }
    DistanceName { Euclidean, Manhattan, Minkowski }
}
