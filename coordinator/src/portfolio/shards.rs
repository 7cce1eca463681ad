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

/// Builds each shard as soon as it is full, so that the extracts of a large file are not all held.
#[derive(Default)]
pub(super) struct Cutter(BTreeMap<SegmentKey, Growing>);

#[derive(Default)]
struct Growing {
    /// Their ids and their segment are set at the end.
    built: Vec<Placed>,
    /// The shards after those. Only the last can have room.
    planned: Vec<Vec<Slice>>,
    room: usize,
}

impl Cutter {
    /// Takes pieces in the order of the files.
    pub fn add(&mut self, pieces: Vec<Piece>, products: &[Product]) {
        for piece in pieces.into_iter().map(Arc::new) {
            let Growing { built, planned, room } = self.0.entry(piece.key.clone()).or_default();
            let mut start = 0;
            while start < piece.picks.len() {
                if *room == 0 {
                    *room = shard_rows(built.len() + planned.len());
                    planned.push(Vec::new());
                }
                let taken = (*room).min(piece.picks.len() - start);
                planned.last_mut().expect("a shard is open").push((piece.clone(), start..start + taken));
                (start, *room) = (start + taken, *room - taken);
            }
        }
        self.build_full(products);
    }

    fn build_full(&mut self, products: &[Product]) {
        self.0.par_iter_mut().for_each(|(_, Growing { built, planned, room })| {
            let full = planned.len() - usize::from(*room > 0);
            built.par_extend(planned.par_drain(..full).map(|slices| build(slices, products)));
        });
    }

    pub fn finish(mut self, products: &[Product], next_shard: &AtomicU32) -> (Vec<Segment>, Vec<Placed>) {
        self.0.values_mut().for_each(|growing| growing.room = 0);
        self.build_full(products);
        let (mut segments, mut shards) = (Vec::new(), Vec::new());
        for (key, Growing { built, .. }) in self.0 {
            let (first, rows) = (shards.len(), built.iter().map(|placed| placed.rows.len()).sum());
            shards.extend(built.into_iter().map(|placed| Placed { segment: segments.len(), ..placed }));
            segments.push(Segment { key, shards: first..shards.len(), rows });
        }
        let first_id = next_shard.fetch_add(shards.len() as u32, Ordering::Relaxed);
        shards.iter_mut().zip(first_id..).for_each(|(placed, id)| Arc::make_mut(&mut placed.shard).id = id);
        (segments, shards)
    }
}

fn build(slices: Vec<Slice>, products: &[Product]) -> Placed {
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
    let shard = Arc::new(Shard::gather(0, first.key.product, &parts));
    Placed { file: first.file.clone().filter(holds_all), ..Placed::new(shard, 0, rows, products) }
}

impl Placed {
    pub fn new(shard: Arc<Shard>, segment: usize, rows: Vec<u32>, products: &[Product]) -> Self {
        let policies = &shard.policies;
        let years = shard.product.map_or(0, |product| policies.years(&products[product as usize].model().shape()));
        let expired = policies
            .duration_mth
            .iter()
            .zip(&policies.policy_term)
            .filter(|&(&duration, &term)| i32::from(duration) >= 12 * i32::from(term))
            .count();
        Self { segment, rows, years, policies: policies.count.iter().sum(), expired, shard, file: None }
    }
}
