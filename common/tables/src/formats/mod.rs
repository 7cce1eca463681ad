//! One module for each kind of file. All give a header and chunks of rows.

mod body;
pub(crate) mod delimited;
mod detect;
mod eiopa;
mod encoding;
mod grid;
mod large_text;
pub(crate) mod parquet;
mod parquet_times;
mod plain;
mod prophet;
mod records;
mod soa_csv;
mod workbook;
mod xtbml;

pub(crate) use body::{Body, Opened, Outline};
pub use body::{DOUBT, Fetch};
pub(crate) use detect::{open, open_file};
pub use eiopa::{Eiopa, EiopaCurve};
pub use encoding::decode_text;
pub use xtbml::{Described, Xtbml, XtbmlTable};
