//! A portfolio's files, block by block: their ids, their policies, and their other columns.

mod attribute;
mod basis;
mod batch;
mod exchange;
mod groups;
mod ids;
mod reconcile;
mod rules;
mod survey;

pub use attribute::{Attribute, Spelling};
pub(crate) use basis::unsound;
pub use basis::{Interest, Products};
pub(crate) use batch::{COUNT, EXCHANGE, EXTRAS, assemble};
pub use batch::{Run, SegmentKey};
pub use groups::{Grouped, Grouping};
pub(crate) use ids::joint;
pub use ids::{Find, Ids, PickIds};
pub use reconcile::{Fate, Reconcile};
pub use rules::{Columns, Rules};
pub use survey::{BatchReport, File, Report, Survey};
