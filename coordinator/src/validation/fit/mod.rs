//! What a fit saw, as run.json records it, and how a later run recognises that in its own inputs.
//!
//! Names, labels and bytes may all change while the content stays. So each thing is known by figures: the portfolio by
//! its totals, a scenario by what some points are worth under it, an imported column by its values for those points,
//! and a path by its rates.

mod figures;
mod paths;
mod portfolio;
mod recognition;
mod record;
mod unrecorded;
mod witnesses;

pub(crate) use record::Fit;
pub(crate) use unrecorded::{add_repeated_totals, seen_by_earlier_release, seen_without_record};
