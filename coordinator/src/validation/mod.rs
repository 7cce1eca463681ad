//! Sets the points' figures beside the portfolio's, and judges them.

mod challenge;
mod clusters;
mod compare;
mod comparison;
mod groups;
mod held_out;
mod imported;
mod indices;
mod kept;
mod projected;
mod recheck;
mod reference;
mod search;
mod standing;
mod tolerance;
mod verdict;

pub(crate) use challenge::challenges;
pub(crate) use clusters::ByCluster;
pub(crate) use comparison::{Comparison, Statistic, Validation};
pub(crate) use indices::{MEASURES, Measured, favoured, measure_range};
pub(crate) use kept::{DISCOUNT_FACTOR, MARTINGALE, SPREAD};
pub(crate) use recheck::{Recheck, recheck};
pub(crate) use reference::Reference;
pub(crate) use search::{Trial, search};
pub(crate) use standing::Standing;
pub(crate) use tolerance::check_tolerance;
pub(crate) use verdict::Verdict;
