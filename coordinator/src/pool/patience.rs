//! How long a run waits for its workers, and how it is told to give up.

use crate::{Error, Result};
use std::time::Duration;
use tokio::sync::watch;

/// How long workers are waited for.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Patience {
    /// With no worker left, before the run fails.
    pub wait: Duration,
    /// For one task, before its worker is given up.
    pub task: Duration,
    /// For a task, before it is repeated on an idle worker.
    pub straggling: Duration,
    /// For an answer to a heartbeat, before the worker is given up.
    pub silence: Duration,
    /// Between heartbeats, and between name lookups.
    pub poll: Duration,
}

impl Default for Patience {
    fn default() -> Self {
        let [wait, task, straggling, silence, poll] = [30, 3600, 2, 10, 1].map(Duration::from_secs);
        Self { wait, task, straggling, silence, poll }
    }
}

/// Asks a run to end. It then writes nothing, and keeps its checkpoint.
#[derive(Clone, Default)]
pub struct Stop(watch::Sender<bool>);

impl Stop {
    /// Any clone may ask, from any thread.
    pub fn request(&self) {
        self.0.send_replace(true);
    }

    fn error() -> Error {
        Error::Failed("the run was told to stop; --resume goes on from its checkpoint".into())
    }

    pub(crate) fn check(&self) -> Result<()> {
        if *self.0.borrow() { Err(Self::error()) } else { Ok(()) }
    }

    pub(crate) async fn requested(&self) -> Error {
        self.0.subscribe().wait_for(|requested| *requested).await.ok();
        Self::error()
    }
}
