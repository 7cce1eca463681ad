//! Chooses a point for each cluster: a real policy, or one that is made up.

mod group;
mod representatives;
mod synthetic;

pub(crate) use group::{Group, Point};
pub(crate) use representatives::{Candidates, Choice, choose};
