//! The shards that a survey's batches are cut into, and what is asked of each.

mod cut;
mod examine;
mod figure;
mod kernel;
mod kinds;
mod load;

pub use cut::{Cut, ShardCut, Slice};
pub use examine::{Amounts, Examine, Finding, Test};
pub use figure::{Figure, Sums};
pub use kernel::{Axis, Kernel, KernelSums, PLACES, Scale, shares, sizes};
pub use kinds::{Kind, Kinds};
pub use load::{Keep, Load, Loaded};
