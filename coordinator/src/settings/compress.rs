//! The keys of `[compress]`.

use super::parse::one_or_many;
use super::tolerance::Tolerance;
use modelpoint_actuarial::Amount;
use serde::{Deserialize, Serialize};
use std::num::NonZeroUsize;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CompressSettings {
    pub points: Option<NonZeroUsize>,
    pub method: Preset,
    #[serde(deserialize_with = "one_or_many")]
    pub attributes: Vec<String>,
    /// The columns whose groups are kept and reported.
    #[serde(deserialize_with = "one_or_many", skip_serializing_if = "Vec::is_empty")]
    pub report_by: Vec<String>,
    /// On unless it is false.
    pub challenge: Option<bool>,
    pub tolerance: Option<Tolerance>,
    /// A difference of less money than this is within any tolerance.
    pub materiality: Option<Amount>,
    pub formats: Option<Vec<PointFormat>>,
    pub fit_paths: Count<16>,
    pub validation_paths: Option<NonZeroUsize>,
    /// How many weighted paths the points are to run on.
    pub keep_paths: Option<NonZeroUsize>,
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

// docs/methods.md says what each means.
words! {
    PointFormat { Csv, Xlsx, Parquet, Prophet }
    Preset { Calibrated, Kmeans, Bary, ProxyBary, Naive, Clara, Kmedoids, Average }
    FeatureChoice { Probes, PresentValues, Cashflows, Attributes, ExitProbabilities, Profit }
    Scaling { Proportional, None, Range, Standard, Relative }
    Weighting { Size, Count, Reserve }
    Partitioning { Kmeans, Ward, Clara, Pam, Quartiles }
    Representative { Best, #[serde(alias = "medoid")] Nearest, Average, Barycentre, Proxy }
    Allocation { Error, Reserves }
    DistanceName { Euclidean, Manhattan, Minkowski }
}
