//! What a run leaves behind: its files, run.json and the report.

mod archive;
mod dead_runs;
mod folder;
mod lock;
mod membership;
mod moves;
mod per_policy;
mod point_formats;
mod private;
mod record;
mod recorded;
mod report;
mod rows;
mod scenarios;
mod standings;
mod sweep;
mod unfinished;
mod validation;
mod valuation;

pub(crate) use archive::{follow, way};
pub(crate) use folder::Folder;
pub(crate) use membership::{model_point, write_membership};
pub(crate) use per_policy::PerPolicy;
pub(crate) use point_formats::{ensure_writable, write_formats};
pub use private::PrivateFolder;
pub(crate) use record::{RECORD, Record};
pub(crate) use recorded::{Reconciled, differ, reconcile, recorded_totals};
pub(crate) use report::{Evidence, add_kept_paths, kept_paths_report, results_report, valuation_report};
pub(crate) use scenarios::{write_kept, write_martingale, write_scenarios};
pub(crate) use standings::write_standings;
pub(crate) use sweep::write_sweep;
pub use unfinished::abandon;
pub(crate) use validation::write_validation;
pub(crate) use valuation::{present_values, write_capital, write_result_totals, write_valuations};
