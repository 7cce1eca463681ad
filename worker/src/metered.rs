//! Connections to a worker that count their bytes at the socket, below gRPC and TLS.

use futures::future::BoxFuture;
use hyper_util::rt::TokioIo;
use std::io::{self, IoSlice};
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tonic::codegen::Service;
use tonic::transport::{Channel, Endpoint, Uri};

/// Is told of the traffic that a process's calls cause.
pub trait Meter: Send + Sync {
    /// So many bytes have crossed a socket of this process, in either direction.
    fn count_socket_bytes(&self, bytes: usize);
    /// A worker that was called reports so many bytes between workers.
    fn count_peer_bytes(&self, bytes: usize);
}

/// A channel to `socket`, which connects when it is first used.
pub fn metered_channel(endpoint: &Endpoint, socket: SocketAddr, meter: Arc<dyn Meter>) -> Channel {
    endpoint.connect_with_connector_lazy(Connector { socket, meter })
}

struct Connector {
    socket: SocketAddr,
    meter: Arc<dyn Meter>,
}

impl Service<Uri> for Connector {
    type Response = TokioIo<MeteredStream>;
    type Error = io::Error;
    type Future = BoxFuture<'static, io::Result<Self::Response>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, _: Uri) -> Self::Future {
        let socket = self.socket;
        let meter = self.meter.clone();
        Box::pin(async move {
            let stream = TcpStream::connect(socket).await?;
            // A small task must not wait for more bytes to fill its packet.
            stream.set_nodelay(true)?;
            Ok(TokioIo::new(MeteredStream { stream, meter }))
        })
    }
}

struct MeteredStream {
    stream: TcpStream,
    meter: Arc<dyn Meter>,
}

impl AsyncRead for MeteredStream {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        ready!(Pin::new(&mut self.stream).poll_read(context, buffer))?;
        self.meter.count_socket_bytes(buffer.filled().len() - before);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for MeteredStream {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let written = ready!(Pin::new(&mut self.stream).poll_write_vectored(context, slices))?;
        self.meter.count_socket_bytes(written);
        Poll::Ready(Ok(written))
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
