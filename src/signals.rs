//! SIGTERM and Ctrl-C.

use modelpoint_coordinator::Stop;
use std::io;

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

/// The first signal stops the run at its next round. A second ends the process at once.
pub fn stop_on_signal(stop: Stop) -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let first = runtime.block_on(async { termination().map(Box::new) })?;
    std::thread::spawn(move || {
        runtime.block_on(async {
            Box::into_pin(first).await;
            stop.request();
            if let Ok(second) = termination() {
                second.await;
                std::process::exit(1);
            }
        });
    });
    Ok(())
}
