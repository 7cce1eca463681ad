//! What a run leaves behind.

mod folder;
mod record;
mod rows;
pub(crate) mod text;

pub(crate) use folder::Folder;
pub(crate) use record::{RECORD, Record};
pub(crate) use rows::{Rows, Value};
