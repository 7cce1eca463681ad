//! A file for each command. It calls the stages in order, and sums up what they did.

mod check;
mod compare;
mod compress;
mod explain;
mod provenance;
mod scenarios;
mod sweep;
#[cfg(test)]
mod under_faults;
mod validate;
mod value;
mod verify;

pub use check::{Checked, check};
pub use compare::compare;
pub use compress::compress;
pub use explain::{Question, explain};
pub use scenarios::scenarios;
pub use sweep::sweep;
pub use validate::validate;
pub use value::value;
pub use verify::verify;
