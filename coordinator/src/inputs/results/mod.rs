//! Per-policy results from another system, joined to the portfolio by id.

mod columns;
mod files;
mod imported;
mod join;

pub(super) use columns::numeric_columns;
pub(crate) use files::ResultFiles;
pub(crate) use imported::Imported;
pub(crate) use join::ResultSet;
