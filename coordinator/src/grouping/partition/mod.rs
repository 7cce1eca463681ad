//! Shares the points between segments, and cuts each segment into clusters.

mod apportionment;
mod division;
mod quartiles;

pub(crate) use apportionment::Apportionment;
pub(crate) use division::{Division, divide};
