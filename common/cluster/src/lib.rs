//! Weighted clustering and calibration. It knows matrices, and nothing of insurance or networks.
//!
//! An algorithm sees its data through [`Rows`], which answers with sums and samples, so the same
//! code runs on one array or on many machines.
//!
//! ```
//! use modelpoint_cluster::{KMeans, Points};
//! use ndarray::array;
//!
//! let points = Points { coordinates: array![[0.0], [1.0], [10.0], [12.0]], weights: vec![1.0, 3.0, 1.0, 1.0] };
//! let Ok(fit) = KMeans::new(2, 7).fit(&points);
//! let mut centres = fit.centres.into_raw_vec_and_offset().0;
//! centres.sort_by(f32::total_cmp);
//! assert_eq!(centres, [0.75, 11.0]);
//! ```

#[doc(hidden)]
pub mod basis;
pub mod calibration;
mod clara;
mod distance;
pub mod indices;
mod kmeans;
mod moments;
mod nearest;
mod pam;
mod rows;
mod sampling;
mod seeding;
mod sums;
pub mod tiles;
mod ward;

pub use clara::Clara;
pub use distance::Distance;
pub use kmeans::{Fit, KMeans};
pub use moments::Moments;
pub use nearest::{Assignment, nearest, squared_distance};
pub use pam::pam;
pub use rows::{Points, Rows};
pub use sampling::{Draw, Sample, derive_seed, uniform};
pub use seeding::plus_plus;
pub use sums::{ClusterSums, Outlier};
pub use ward::{Merge, cut, ward};
