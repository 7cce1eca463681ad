//! The threads that a run computes on.
//!
//! A program that makes one run uses rayon's global pool. That pool cannot be resized, and a forked process inherits it
//! without its threads. So a process that makes many runs gives each one pools of its own, through [`with_threads`].

use crate::{Error, Result};
use modelpoint_reading::Host;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::cell::RefCell;
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::Duration;

/// Each thread gets as many bytes of stack as a program's main thread has.
const STACK: usize = 8 << 20;

/// How long the threads of a finished run are waited for. After a stop or an error, some may still be in a long task.
const PARTING: Duration = Duration::from_millis(250);

thread_local! {
    static CURRENT: RefCell<Threads> = RefCell::default();
}

/// Where a run reads its files and runs its tasks. The default is the global pool.
#[derive(Clone, Default)]
pub(crate) struct Threads {
    pool: Option<Arc<ThreadPool>>,
    /// Whether the caller chose their number.
    is_limited: bool,
}

/// Runs `work` on `count` threads, or on one for each core if that is zero, and never on the global pool.
///
/// The work's own thread often waits for reading and for tasks. So those have a second pool of the same size, where they
/// cannot be stuck behind it.
pub fn with_threads<T: Send>(count: usize, work: impl FnOnce() -> T + Send) -> Result<T> {
    let mut started = Started::new();
    let task_pool = started.pool("task", count)?;
    let threads = Threads { pool: Some(Arc::new(task_pool)), is_limited: count > 0 };
    let command_pool = started.pool("command", threads.count())?;
    let done = command_pool.install(|| threads.coordinate(work));
    drop(command_pool);
    drop(threads);
    started.join();
    Ok(done)
}

impl Threads {
    /// Gives the threads of the run that the calling thread coordinates.
    pub fn current() -> Self {
        CURRENT.with_borrow(Clone::clone)
    }

    /// The run's own pool, if it has one.
    pub fn pool(&self) -> Option<&Arc<ThreadPool>> {
        self.pool.as_ref()
    }

    fn count(&self) -> usize {
        match &self.pool {
            Some(pool) => pool.current_num_threads(),
            None => rayon::current_num_threads(),
        }
    }

    /// Makes these the current threads of the calling thread while it does some work.
    fn coordinate<T>(&self, work: impl FnOnce() -> T) -> T {
        let before = CURRENT.replace(self.clone());
        let done = work();
        CURRENT.set(before);
        done
    }

    /// Queues work behind what is queued already, and does not wait for it.
    pub fn spawn(&self, work: impl FnOnce() + Send + 'static) {
        match &self.pool {
            Some(pool) => pool.spawn_fifo(work),
            None => rayon::spawn_fifo(work),
        }
    }

    /// Calls `work` once on each of up to `width` new threads, which may wait for tasks.
    pub fn side_by_side<T: Send>(&self, width: usize, work: impl Fn() -> T + Sync) -> Result<Vec<T>> {
        if self.pool.is_none() {
            return Ok(on_plain_threads(width, work));
        }
        // A parallel loop on a plain thread would go to the global pool. Here, the threads that are idle share it.
        let count = if self.is_limited { self.count() } else { self.count().max(width) };
        let mut started = Started::new();
        let pool = started.pool("segment", count)?;
        let done = pool.broadcast(|thread| (thread.index() < width).then(|| self.coordinate(&work)));
        drop(pool);
        started.join();
        Ok(done.into_iter().flatten().collect())
    }
}

/// A process that reads alone needs nothing but its threads.
impl Host for Threads {
    fn threads(&self) -> usize {
        self.count()
    }

    fn compute(&self, work: &mut (dyn FnMut() + Send)) {
        match &self.pool {
            Some(pool) => pool.install(work),
            None => rayon::scope(|_| work()),
        }
    }
}

fn on_plain_threads<T: Send>(count: usize, work: impl Fn() -> T + Sync) -> Vec<T> {
    std::thread::scope(|scope| {
        let threads: Vec<_> = (0..count).map(|_| scope.spawn(&work)).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}

/// The threads of some pools. They are joined, so that none holds a lock when the process next forks.
struct Started {
    handles: Vec<JoinHandle<()>>,
    /// Each thread holds a copy until it ends. Nothing is ever sent.
    running: mpsc::Sender<()>,
    all_ended: mpsc::Receiver<()>,
}

impl Started {
    fn new() -> Self {
        let (running, all_ended) = mpsc::channel();
        Self { handles: Vec::new(), running, all_ended }
    }

    fn pool(&mut self, name: &str, count: usize) -> Result<ThreadPool> {
        let spawn = |thread: rayon::ThreadBuilder| {
            let running = self.running.clone();
            let named = std::thread::Builder::new().name(format!("{name}-{}", thread.index()));
            let handle = named.stack_size(STACK).spawn(move || {
                thread.run();
                drop(running);
            })?;
            self.handles.push(handle);
            Ok(())
        };
        let builder = ThreadPoolBuilder::new().num_threads(count).spawn_handler(spawn);
        builder.build().map_err(|cause| Error::Failed(format!("cannot start threads: {cause}")))
    }

    /// Call it once the pools have been dropped.
    fn join(self) {
        drop(self.running);
        if self.all_ended.recv_timeout(PARTING) == Err(mpsc::RecvTimeoutError::Disconnected) {
            for handle in self.handles {
                handle.join().ok();
            }
        }
    }
}
