//! Shares the points between segments.

use crate::output::text::counted;
use crate::portfolio::Segment;
use crate::{Error, Result};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub(super) fn ensure_enough(budget: usize, segments: &[Segment]) -> Result<()> {
    if budget >= segments.len() {
        return Ok(());
    }
    Err(Error::Input(format!(
        "{} cannot cover {}, because policies of different products or segments never share a point; \
         raise [compress] points or segment by fewer columns",
        counted(budget, "point"),
        counted(segments.len(), "segment")
    )))
}

/// Gives each segment one point, then each further point to the segment with the strongest
/// `claim(segment, points so far)`. None gets more points than it has rows.
pub(super) fn allocate(budget: usize, rows: &[usize], claim: impl Fn(usize, usize) -> f64) -> Vec<usize> {
    // The bits of floats that are not negative have the floats' order.
    let bid = |segment: usize, points: usize| {
        (points < rows[segment]).then(|| (claim(segment, points).max(0.0).to_bits(), Reverse(segment)))
    };
    let mut points = vec![1; rows.len()];
    let mut bids: BinaryHeap<_> = (0..rows.len()).filter_map(|segment| bid(segment, 1)).collect();
    for _ in rows.len()..budget {
        let Some((_, Reverse(segment))) = bids.pop() else { break };
        points[segment] += 1;
        bids.extend(bid(segment, points[segment]));
    }
    points
}

/// Sainte-Laguë's claim, which makes points proportional to `shares`.
pub(super) fn in_proportion(shares: &[f64]) -> impl Fn(usize, usize) -> f64 {
    |segment, points| shares[segment] / (points as f64 + 0.5)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn points_follow_shares_within_one_and_the_rows() {
        assert_eq!(allocate(100, &[900, 900, 900], in_proportion(&[6.0, 3.0, 1.0])), [60, 30, 10]);
        assert_eq!(allocate(20, &[3, 900, 900], in_proportion(&[100.0, 1.0, 0.0])), [3, 16, 1]);
        assert_eq!(allocate(1000, &[3, 4], in_proportion(&[1.0, 0.0])), [3, 4]);
    }
}
