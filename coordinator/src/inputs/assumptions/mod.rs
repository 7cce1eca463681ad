//! Resolves the run file's assumptions, once, into checked types with their tables in place.

mod curve;
mod economy;
mod formula_tables;
mod formulas;
mod generator;
mod keyed;
mod martingale;
mod metrics;
mod mortality;
mod path_table;
mod path_weights;
mod premium_rates;
mod products;
mod replacements;
mod resolved;
mod scenario_file;
mod scenario_rates;
mod series;
mod slips;
mod solvency2;
mod stresses;
mod untagged;

pub(crate) use economy::Rates;
pub(crate) use generator::Generator;
pub(crate) use martingale::Martingale;
pub(crate) use metrics::{Given, Metrics, NET};
pub(crate) use path_table::{PathTable, Statistic, as_given};
pub(crate) use path_weights::weights_in;
pub(crate) use products::Extras;
pub(crate) use resolved::Assumptions;
pub(crate) use series::with_generated;
pub(crate) use solvency2::{RISKS, Shock, Solvency2};
pub(crate) use stresses::Scenario;
