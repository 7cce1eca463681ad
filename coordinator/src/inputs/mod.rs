//! What a run reads: the portfolio, imported results and assumptions, each checked and hashed.

mod assumptions;
mod content;
mod files;
mod memory;
mod path_results;
mod portfolio;
mod results;
mod warnings;

pub(crate) use assumptions::{
    Assumptions, Generator, Given, Martingale, Metrics, Module, NET, PathTable, PathUse, RISKS, RULES_OF_2027, Rates,
    Scenario, Shock, Solvency2, Statistic, as_given, stressed_tags, warn_of_hollow_challenge, weights_in,
    with_generated,
};
pub(crate) use content::{Content, Fingerprint, read_bytes, unreadable};
pub(crate) use files::{Inputs, Places};
pub(crate) use path_results::{PathResults, read_path_results};
pub(crate) use portfolio::{
    Attribute, ByShard, Examiner, Groups, MOST_CODES, Placed, Portfolio, Reader, Segment, Spot,
};
pub(crate) use results::{Imported, ResultFiles, ResultSet};
