//! The `worker` command.

use crate::arguments::WorkerArguments;
use modelpoint_coordinator::{Error, Result};
use modelpoint_worker::{Worker, service};
use std::io::Write;
use tokio::net::TcpListener;

/// Serves until the process is told to stop.
pub fn serve(arguments: &WorkerArguments, threads: usize) -> Result<()> {
    let failed =
        |cause: &dyn std::fmt::Display| Error::Failed(format!("cannot serve on {}: {cause}", arguments.listen));
    let worker = Worker::new(threads).map_err(|cause| failed(&cause))?;
    tokio::runtime::Runtime::new().map_err(|cause| failed(&cause))?.block_on(async {
        let listener = TcpListener::bind(&arguments.listen).await.map_err(|cause| failed(&cause))?;
        // Whoever asked for port 0 reads the real one here.
        writeln!(std::io::stdout(), "listening on {}", listener.local_addr().map_err(|cause| failed(&cause))?).ok();
        let stop = async {
            tokio::signal::ctrl_c().await.ok();
        };
        service::serve(worker, listener, stop).await.map_err(|cause| failed(&cause))
    })
}
