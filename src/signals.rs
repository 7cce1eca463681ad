//! SIGTERM and Ctrl-C.

use modelpoint_coordinator::Stop;
use std::io;
use std::time::Duration;

/// Gives a future that completes at the first of them. They are caught from this call on.
#[cfg(unix)]
pub fn termination() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
pub fn termination() -> io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

/// How long a run may take to end by itself.
const GRACE: Duration = Duration::from_secs(2);

/// The first signal stops the run at its next round. If that does not come soon, or at a second signal, the process
/// clears up and ends. A checkpoint is whole at every moment.
pub fn stop_on_signal(stop: Stop) -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let first = runtime.block_on(async { termination().map(Box::new) })?;
    std::thread::spawn(move || {
        runtime.block_on(async {
            Box::into_pin(first).await;
            stop.request();
            match termination() {
                Ok(second) => drop(tokio::time::timeout(GRACE, second).await),
                Err(_) => tokio::time::sleep(GRACE).await,
            }
            modelpoint_coordinator::abandon();
            tracing::error!("the run was told to stop; --resume goes on from its checkpoint");
            std::process::exit(1);
        });
    });
    Ok(())
}
