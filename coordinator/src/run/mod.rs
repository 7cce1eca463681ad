//! A run file resolved, with its inputs read and checked. Every command starts here.

mod data;
mod resolved;

pub(crate) use data::Data;
pub(crate) use resolved::Run;
