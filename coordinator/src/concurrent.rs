//! Several segments at once.

use crate::Result;
use crate::threads::Threads;
use std::sync::Mutex;

/// Maps items on up to `width` threads, which may wait for the workers, and keeps their order.
pub(crate) fn concurrently<T: Send, U: Send>(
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
    let mut done: Vec<_> = Threads::current().side_by_side(threads, work)?.into_iter().flatten().collect();
    done.sort_by_key(|(at, _)| *at);
    done.into_iter().map(|(_, result)| result).collect()
}
