//! Files in and out, as typed columns.
//!
//! A [`Source`] is one table in a file. It is read in [`Chunk`]s, in parallel, and a cell that
//! cannot be read becomes a fault that names its file, line and column.
//!
//! ```
//! use modelpoint_tables::{ReadOptions, Source};
//!
//! let text = "policy_id;Sum Assured\nA1;1.250,50\nA2;300\n";
//! let source = Source::from_bytes("policies.csv", text.into(), &ReadOptions::default())?;
//! let column = source.require("sum_assured")?;
//! let amounts = source.read(|chunk| chunk.numbers(column))?;
//! assert_eq!(amounts, [1250.5, 300.0]);
//! # Ok::<(), modelpoint_tables::Error>(())
//! ```

mod blocks;
mod calendar;
mod chunk;
mod date;
mod error;
mod faults;
mod formats;
mod frame;
mod header;
mod ipc;
mod kernels;
mod keys;
mod limits;
mod number;
mod open_file;
mod options;
mod origin;
mod sketch;
mod source;
#[doc(hidden)]
pub mod spill;
mod totals_row;
mod view;
mod write;

pub use chunk::Chunk;
pub use date::DateOrder;
pub use error::{Error, Result};
pub use faults::Faults;
pub use formats::{Eiopa, EiopaCurve, Xtbml, XtbmlTable, decode_text};
pub use frame::{Column, Frame};
pub use header::{loose, nearest};
pub use keys::{Key, KeyChunk, Keys};
pub use number::{DecimalMark, format_number};
pub use options::ReadOptions;
pub use origin::{Format, Origin, ProphetHeader};
pub use source::Source;
pub use write::{TableWriter, to_prophet, to_xlsx};
#[doc(hidden)]
pub use {
    calendar::{Calendar, Doubts},
    faults::FaultList,
    formats::DOUBT,
    formats::Described,
    formats::Fetch,
    header::{quoted, unknown},
    open_file::OpenFile,
    sketch::Sketch,
    view::Rows,
    write::TableJoiner,
};
