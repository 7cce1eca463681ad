//! What a method decides: the points of each segment, and which policies each stands for.

use crate::Result;
use crate::portfolio::Placed;
use modelpoint_proto::Partition;
use std::sync::Mutex;

/// One model point.
#[derive(Clone, Debug)]
pub(super) struct Point {
    /// The portfolio's row that represents it.
    pub row: u32,
    /// The factor on that row.
    pub weight: f64,
    /// How many rows it stands for.
    pub members: u64,
}

impl Point {
    pub fn real(row: u32, weight: f64, members: u64) -> Self {
        Self { row, weight, members }
    }
}

/// The points of one segment.
pub(super) struct Group {
    pub points: Vec<Point>,
    pub membership: Membership,
}

/// How a row finds its point.
pub(super) enum Membership {
    /// By the nearest centre, one to a point.
    Nearest(Box<Partition>),
    /// By a list of each row's point, in the order of the shards.
    Listed(Vec<u32>),
}

impl Group {
    /// The group of a segment that needs no clustering: it has a point for every row, or else no
    /// row has any weight.
    pub fn trivial(shards: &[Placed], points: usize, weight: f64) -> Option<Self> {
        let rows = shards.iter().flat_map(|placed| &placed.rows);
        let count: usize = shards.iter().map(|placed| placed.rows.len()).sum();
        let (points, labels) = if points >= count {
            (rows.map(|&row| Point { row, weight: 1.0, members: 1 }).collect(), (0..count as u32).collect())
        } else if weight > 0.0 {
            return None;
        } else {
            (vec![Point { row: shards[0].rows[0], weight: 1.0, members: count as u64 }], vec![0; count])
        };
        Some(Self { points, membership: Membership::Listed(labels) })
    }
}

/// Maps items on up to `width` threads, which may wait for the workers, and keeps their order.
pub(super) fn concurrently<T: Send, U: Send>(
    items: Vec<T>,
    width: usize,
    map: impl Fn(T) -> Result<U> + Sync,
) -> Result<Vec<U>> {
    let (threads, span) = (width.min(items.len()).min(64), tracing::Span::current());
    let queue = Mutex::new(Some(items.into_iter().enumerate()));
    let queue = || queue.lock().expect("no panic holds this lock");
    let work = || {
        let _span = span.enter();
        let next = || queue().as_mut()?.next();
        // After one failure, nothing more is started.
        std::iter::from_fn(next).map(|(at, item)| (at, map(item).inspect_err(|_| *queue() = None))).collect::<Vec<_>>()
    };
    let mut done: Vec<_> = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..threads).map(|_| scope.spawn(work)).collect();
        threads
            .into_iter()
            .flat_map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    done.sort_by_key(|(at, _)| *at);
    done.into_iter().map(|(_, result)| result).collect()
}
