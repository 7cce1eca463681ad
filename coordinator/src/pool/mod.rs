//! The workers of a run, behind one call: run these tasks, and give me the replies in order.

mod attempts;
mod checkpoint;
mod link;
mod patience;
mod remote;
mod roster;
mod rounds;
mod workers;

pub(crate) use checkpoint::{Checkpoint, Manifest};
#[cfg(test)]
pub(crate) use link::{Called, Fault, Link};
pub(crate) use link::{Directory, Embedded, malformed};
pub use patience::{Patience, Stop};
pub(crate) use remote::{AddressBook, Network};
pub(crate) use rounds::Pool;
pub(crate) use workers::{Reach, Workers};
