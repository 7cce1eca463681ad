//! Which segments are calibrated together.

use std::ops::Range;

/// Points that can fit a pool's totals without help.
pub(crate) const ENOUGH_POINTS: usize = 250;

/// The most segments of a pool. Each adds its own totals to the problem.
const MOST_SEGMENTS: usize = 24;

/// How many points a segment of which product has.
pub(crate) struct SegmentSize {
    pub product: Option<u32>,
    pub points: usize,
}

/// Cuts segments into pools. Products are mixed only
/// where they are too small to do without.
pub(crate) fn pools(segments: &[SegmentSize]) -> Vec<Range<usize>> {
    let points = |range: Range<usize>| segments[range].iter().map(|segment| segment.points).sum::<usize>();
    let (mut pools, mut start) = (Vec::<Range<usize>>::new(), 0);
    for end in 1..=segments.len() {
        let product_ends = segments.get(end).is_none_or(|next| next.product != segments[end - 1].product);
        let enough = if product_ends { ENOUGH_POINTS / 2 } else { ENOUGH_POINTS };
        if points(start..end) >= enough || end - start == MOST_SEGMENTS {
            pools.push(start..end);
            start = end;
        }
    }
    match pools.last_mut() {
        Some(last) if points(start..segments.len()) < ENOUGH_POINTS / 2 => last.end = segments.len(),
        _ => pools.push(start..segments.len()),
    }
    pools
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_small_segments_are_pooled() {
        let of = |sizes: &[(u32, usize)]| {
            pools(
                &sizes
                    .iter()
                    .map(|&(product, points)| SegmentSize { product: Some(product), points })
                    .collect::<Vec<_>>(),
            )
        };
        assert_eq!(of(&[(0, 300), (0, 400), (1, 130)]), [0..1, 1..2, 2..3]);
        assert_eq!(of(&[(0, 200), (0, 100), (1, 50), (2, 80), (3, 60)]), [0..2, 2..5]);
        assert_eq!(of(&[(0, 2); 50]), [0..24, 24..50]);
    }
}
