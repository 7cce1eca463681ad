//! Cuts each segment into shards. The cuts follow from the rows alone: not from the file's format,
//! nor from the number of workers or threads.

use super::recipe::InFile;
use super::{Placed, Segment, SegmentKey};
use modelpoint_actuarial::{Policies, Product};
use modelpoint_worker::Shard;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

/// The policies of one product in one chunk of a file.
pub(super) struct Extract {
    pub policies: Policies,
    pub extras: Vec<Vec<f64>>,
    /// Each one's row in the chunk.
    pub rows: Vec<u32>,
}

/// Those of an extract that are in one segment.
pub(super) struct Piece {
    pub key: SegmentKey,
    pub extract: Arc<Extract>,
    pub picks: Vec<u32>,
    /// The portfolio's row at which the chunk starts.
    pub offset: u32,
    pub file: Option<Arc<InFile>>,
}

/// Consecutive picks of a piece.
type Slice = (Arc<Piece>, Range<usize>);

/// The rows of a segment's `index`-th shard. The first are small, so that a small portfolio spreads
/// over the workers, and later ones large, so that a large one sends few replies.
fn shard_rows(index: usize) -> usize {
    match index {
        0..4 => 1 << 10,
        4..8 => 1 << 12,
        8..12 => 1 << 14,
        12..64 => 1 << 15,
        64..256 => 1 << 16,
        _ => 1 << 17,
    }
}

/// Takes pieces in the order of the files.
pub(super) fn cut(pieces: Vec<Piece>, products: &[Product], next_shard: &AtomicU32) -> (Vec<Segment>, Vec<Placed>) {
    let mut by_segment: BTreeMap<SegmentKey, Vec<Piece>> = BTreeMap::new();
    pieces.into_iter().for_each(|piece| by_segment.entry(piece.key.clone()).or_default().push(piece));
    let (mut segments, mut plans) = (Vec::new(), Vec::<(usize, Vec<Slice>)>::new());
    for (key, pieces) in by_segment {
        let (first, mut room, mut rows) = (plans.len(), 0, 0);
        for piece in pieces.into_iter().map(Arc::new) {
            rows += piece.picks.len();
            let mut start = 0;
            while start < piece.picks.len() {
                if room == 0 {
                    room = shard_rows(plans.len() - first);
                    plans.push((segments.len(), Vec::new()));
                }
                let taken = room.min(piece.picks.len() - start);
                plans.last_mut().expect("a shard is open").1.push((piece.clone(), start..start + taken));
                (start, room) = (start + taken, room - taken);
            }
        }
        segments.push(Segment { key, shards: first..plans.len(), rows });
    }
    let first_shard = next_shard.fetch_add(plans.len() as u32, Ordering::Relaxed);
    let build = |(at, (segment, slices))| build(first_shard + at as u32, segment, slices, products);
    (segments, plans.into_par_iter().enumerate().map(build).collect())
}

/// It consumes the slices, so that an extract is freed as soon as its last shard is built.
fn build(id: u32, segment: usize, slices: Vec<Slice>, products: &[Product]) -> Placed {
    let first = &slices[0].0;
    let holds_all = |file: &Arc<InFile>| {
        slices.iter().all(|(piece, _)| piece.file.as_ref().is_some_and(|other| Arc::ptr_eq(file, other)))
    };
    let (mut parts, mut rows) = (Vec::new(), Vec::with_capacity(slices.iter().map(|(_, picks)| picks.len()).sum()));
    for (piece, picks) in &slices {
        let (extract, picks) = (&piece.extract, &piece.picks[picks.clone()]);
        parts.push((&extract.policies, &extract.extras[..], picks));
        rows.extend(picks.iter().map(|&pick| piece.offset + extract.rows[pick as usize]));
    }
    let shard = Arc::new(Shard::gather(id, first.key.product, &parts));
    Placed { file: first.file.clone().filter(holds_all), ..Placed::new(shard, segment, rows, products) }
}

impl Placed {
    pub fn new(shard: Arc<Shard>, segment: usize, rows: Vec<u32>, products: &[Product]) -> Self {
        let policies = &shard.policies;
        let years = shard.product.map_or(0, |product| policies.years(&products[product as usize].model().shape()));
        let expired = policies
            .duration_mth
            .iter()
            .zip(&policies.policy_term)
            .filter(|&(&duration, &term)| duration >= 12 * term)
            .count();
        Self { segment, rows, years, policies: policies.count.iter().sum(), expired, shard, file: None }
    }
}
