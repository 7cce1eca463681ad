//! One file as a table of the plan, and what is asked of its columns.

mod columns;
mod id;
mod overlay;
mod points;
mod seals;
mod table;

pub use columns::{DateVotes, Distinct, Holdings, Holds, RowsAt, holds};
pub use id::{find_id, id_columns};
pub use overlay::{DEFAULT_ID, ID, Overlay};
pub use points::FromCount;
pub use seals::Seals;
pub use table::{Addition, Draft, Open, Shared, Table, keep_rows};
