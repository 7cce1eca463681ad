//! What a method decides: the points of each segment, and which policies each stands for.

use modelpoint_portfolio::Synthetic;

/// One model point.
#[derive(Clone, Debug)]
pub(crate) struct Point {
    /// The portfolio's row that represents it. A made-up point takes its other columns from there.
    pub row: u32,
    /// The factor on that row, or on one made-up policy.
    pub weight: f64,
    /// How many rows it stands for.
    pub members: u64,
    pub synthetic: Option<Synthetic>,
}

impl Point {
    pub fn real(row: u32, weight: f64, members: u64) -> Self {
        Self { row, weight, members, synthetic: None }
    }
}

/// The points of one segment.
#[derive(Clone, Default)]
pub(crate) struct Group {
    pub points: Vec<Point>,
    /// The point of each of the segment's rows.
    pub labels: Vec<u32>,
}
