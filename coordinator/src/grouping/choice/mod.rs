//! Chooses a point for each cluster: a real policy, or one that is made up.

mod classes;
mod group;
mod representatives;
mod synthetic;

pub(crate) use classes::class_of;
pub(crate) use group::{Group, Point};
pub(crate) use representatives::{Candidates, Choice, choose};
