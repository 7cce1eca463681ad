//! Projections of a portfolio on the workers, and the Solvency II figures that follow from them.

mod condensed;
mod curves;
mod figures;
mod path_set;
mod risk_margin;
mod solvency2;
mod valuer;

pub(crate) use condensed::Condensed;
pub(crate) use curves::Curves;
pub(crate) use figures::Valuation;
pub(crate) use path_set::{PathSet, WEIGHTS_FILE, scenario_message};
pub(crate) use risk_margin::RunOff;
pub(crate) use solvency2::{Capital, Figure, capital_names};
pub(crate) use valuer::{PolicySink, Request, Valuer};
