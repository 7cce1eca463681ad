//! The plan, its steps, and who works out which. It knows nothing of what they are.

mod codec;
mod homes;
mod host;
mod reading;
mod steps;
mod store;

pub use codec::Json;
pub(crate) use codec::{array, cells, decode, encode, extend, numbers};
pub use host::{Address, Host, Peer, Roster};
pub(crate) use reading::{AnyEntry, Entry, Forget, Request, Response};
pub use reading::{Id, Question, Reading};
pub(crate) use steps::{Arrays, Floats, Picked};
pub use store::Rooms;
