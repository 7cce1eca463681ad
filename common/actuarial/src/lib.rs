//! Life-insurance assumptions, economies and cash-flow models.
//!
//! A projection is a function of policies, a [`Product`], a [`Stress`] and some [`Paths`] of an
//! [`Economy`]. It knows no file and no network.
//!
//! ```
//! use modelpoint_actuarial::{Economy, Metric, Policies, Policy, Product, Stress, project};
//!
//! let product: Product = serde_json::from_str(
//!     r#"{ "term": { "mortality": { "tables": [{ "first_age": 40, "rates": [[0.0]] }] } } }"#,
//! )?;
//! let policy = Policy { age_at_entry: 40, policy_term: 1, count: 1.0, amounts: [1e5, 10.0, 0.0], ..Policy::default() };
//! let paths = Economy::Flat(0.0).paths(&[0], 1, &Stress::BASE)?;
//! let totals = project(product.model(), &Policies::from_iter([policy]), &Stress::BASE, &paths, false);
//! assert_eq!(totals.by_path[[0, Metric::Premiums as usize]], 120.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod amendments;
pub mod analytic;
#[doc(hidden)]
pub mod any_product;
mod block;
mod curve;
mod economy;
mod estimate;
mod exits;
mod explain;
mod extrapolation;
mod hull_white;
mod indices;
mod ledger;
mod lookup;
mod metric;
mod model;
mod months;
mod mortality;
mod outlook;
mod policies;
pub mod products;
mod projection;
mod quantities;
mod reshaping;
pub mod solvency2;
mod stress;
mod svensson;

pub use block::Block;
pub use curve::{Curve, Interpolation};
pub use economy::{Economy, Paths};
pub use estimate::Estimate;
pub use exits::Exits;
pub use explain::{Flow, Period};
pub use hull_white::HullWhite;
pub use ledger::Ledger;
pub use metric::{COMPONENTS, METRICS, Metric};
pub use model::{Model, Projector, Shape};
pub use mortality::{Generations, LifeTable, MAX_AGE, Mortality};
pub use policies::{AMOUNTS, MAX_TERM, NO_TERM, Policies, Policy, gather_column, narrow};
pub use products::Product;
pub use projection::{Totals, project, project_rows};
pub use quantities::{Amount, ByPolicyYear, Growth, Horizon, Share};
pub use stress::Stress;
pub use svensson::Svensson;
#[doc(hidden)]
pub use {
    amendments::{Curves2027, Rates2027},
    extrapolation::{Extrapolation, LongEnd},
    indices::{Index, Indices},
};

/// Why an assumption or an economy cannot be used. It says what to change.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Invalid(pub String);
