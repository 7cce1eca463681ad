//! The run file's keys. docs/run-file.md describes each.

#[macro_use]
mod words;

mod compress;
mod economy;
mod file_ref;
mod layers;
mod methods;
mod parse;
mod portfolio;
mod run_file;
mod tolerance;

pub(crate) use compress::{
    Allocation, CompressSettings, DistanceName, FeatureChoice, Partitioning, PointFormat, Preset, Representative,
    Scaling, Weighting,
};
pub(crate) use economy::{Correlation, EconomySettings, HullWhiteSettings, Layout, OnInitialCurve, Series, Step};
pub(crate) use file_ref::{Adjustment, AgeIndex, Compounding, FileRef};
pub(crate) use layers::merge;
pub(crate) use methods::Methods;
pub(crate) use modelpoint_tables::unknown;
pub(crate) use parse::parse;
pub(crate) use portfolio::{BadRows, PortfolioSettings};
pub(crate) use run_file::{ResultSettings, Settings, Use};
pub(crate) use tolerance::Tolerance;
