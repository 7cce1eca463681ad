//! report.html: one file that needs no network.

mod capital;
mod chart;
mod errors;
mod evidence;
mod figures;
mod kept_paths;
mod page;
mod points;
mod profiles;
mod sections;
mod valuation;
mod verdict;

pub(crate) use capital::{capital_label, long_end_remark};
pub(crate) use chart::{Chart, Mark};
pub(crate) use evidence::Evidence;
pub(crate) use kept_paths::{add_kept_paths, kept_paths_report};
pub(crate) use page::Report;
pub(crate) use sections::about;
pub(crate) use valuation::{results_report, sampling_remark, valuation_report};
