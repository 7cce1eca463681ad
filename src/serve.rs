//! The `worker` command.

use crate::arguments::{Arguments, WorkerArguments};
use crate::signals;
use modelpoint_coordinator::{Error, Result};
use modelpoint_worker::storage::Location;
use modelpoint_worker::{Worker, service};
use std::io::Write;
use std::path::PathBuf;
use tokio::net::TcpListener;

fn roots(flag: &str, folders: &[PathBuf]) -> Result<Vec<Location>> {
    let canonical = |folder: &PathBuf| {
        let found = Location::from(folder.as_path()).canonical();
        found.map_err(|cause| Error::Input(format!("{flag} {}: {cause}", folder.display())))
    };
    folders.iter().map(canonical).collect()
}

/// Serves until the process is told to stop.
pub fn serve(arguments: &Arguments, own: &WorkerArguments) -> Result<()> {
    let failed = |cause: &dyn std::error::Error| {
        let causes: Vec<_> =
            std::iter::successors(Some(cause), |cause| cause.source()).map(ToString::to_string).collect();
        Error::Failed(format!("cannot serve on {}: {}", own.listen, causes.join(": ")))
    };
    let mut options = service::Options::default();
    (options.security, options.lease) = (own.security.read()?, own.lease);
    (options.roots, options.write_roots) = (roots("--root", &own.root)?, roots("--write-root", &own.write_root)?);
    let worker = Worker::with_budget(
        arguments.threads,
        arguments.memory.unwrap_or_else(|| modelpoint_worker::available_memory() / 2),
    )
    .map_err(|cause| failed(&cause))?;
    let runtime = tokio::runtime::Runtime::new().map_err(|cause| failed(&cause))?;
    let served = runtime.block_on(async {
        let addresses = tokio::net::lookup_host(&own.listen)
            .await
            .map_err(|cause| Error::Input(format!("--listen {}: {cause}", own.listen)))?;
        let addresses: Vec<_> = addresses.collect();
        addresses
            .iter()
            .try_for_each(|address| options.security.permits_listening(address.ip()))
            .map_err(|why| Error::Input(why.into()))?;
        let listener = TcpListener::bind(&addresses[..]).await.map_err(|cause| failed(&cause))?;
        // Whoever asked for port 0 reads the real one here.
        let mut announcement = format!("listening on {}\n", listener.local_addr().map_err(|cause| failed(&cause))?);
        if let Some(address) = &own.metrics {
            let metrics = TcpListener::bind(address)
                .await
                .map_err(|cause| Error::Failed(format!("cannot serve metrics on {address}: {cause}")))?;
            announcement += &format!("metrics on {}\n", metrics.local_addr().map_err(|cause| failed(&cause))?);
            options.metrics = Some(metrics);
        }
        let ready = || drop(std::io::stdout().write_all(announcement.as_bytes()));
        let stop = signals::termination().map_err(|cause| failed(&cause))?;
        service::serve(worker, listener, options, ready, stop).await.map_err(|cause| failed(&*cause))
    });
    runtime.shutdown_background();
    served
}
