//! Messages to and from plain slices of bytes.
//!
//! prost takes a list of numbers one at a time, and through tonic's own buffers each costs several times as much.

use prost::Message;
use prost::bytes::{Buf, BufMut};
use std::marker::PhantomData;
use tonic::Status;
use tonic::codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder};

/// Sends `Sent`, and receives `Received`.
pub(crate) struct Slices<Sent, Received>(PhantomData<fn(Sent) -> Received>);

impl<Sent, Received> Default for Slices<Sent, Received> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<Sent: Message + 'static, Received: Message + Default + 'static> Codec for Slices<Sent, Received> {
    type Encode = Sent;
    type Decode = Received;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        Self::default()
    }

    fn decoder(&mut self) -> Self {
        Self::default()
    }
}

impl<Sent: Message, Received> Encoder for Slices<Sent, Received> {
    type Item = Sent;
    type Error = Status;

    fn encode(&mut self, message: Sent, buffer: &mut EncodeBuf<'_>) -> Result<(), Status> {
        buffer.put_slice(&message.encode_to_vec());
        Ok(())
    }
}

impl<Sent, Received: Message + Default> Decoder for Slices<Sent, Received> {
    type Item = Received;
    type Error = Status;

    fn decode(&mut self, buffer: &mut DecodeBuf<'_>) -> Result<Option<Received>, Status> {
        let whole = buffer.copy_to_bytes(buffer.remaining());
        Received::decode(&whole[..]).map(Some).map_err(|cause| Status::internal(cause.to_string()))
    }
}
