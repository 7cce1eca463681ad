//! Checks the names that a tolerance gives.

use super::challenge::challenges;
use super::comparison::Statistic;
use super::criteria::{CASH_FLOWS, CHALLENGE, CHALLENGE_SEGMENTS, CONTROL_TOTALS, GROUPS, SEGMENTS, UNDER_CHALLENGE};
use super::kept::{DISCOUNT_FACTOR, MARTINGALE, SPREAD};
use crate::run::Run;
use crate::settings::unknown;
use crate::valuation::capital_names;
use crate::{Error, Result};

/// A tolerance under a misspelt name would never fail. It takes the names of the `imported` metrics.
pub(crate) fn check_tolerance<'a>(run: &'a Run, imported: impl Iterator<Item = &'a str>) -> Result<()> {
    let settings = &run.settings.compress;
    let projected: Vec<&str> = run.metrics().named().into_iter().map(|(name, ..)| name).collect();
    let mut known: Vec<String> = imported.chain(projected.iter().copied()).map(String::from).collect();
    known.extend(capital_names(run));
    known.extend(settings.attributes.iter().cloned());
    let mut tables = vec![SEGMENTS, CONTROL_TOTALS];
    if !projected.is_empty() {
        tables.push(CASH_FLOWS);
    }
    if run.economy().is_some_and(|economy| economy.certainty_equivalent().is_some()) {
        tables.extend([Statistic::WorstPath, Statistic::HighestBel, Statistic::TimeValue].map(Statistic::name));
    }
    if run.job.keep.is_some() || settings.keep_paths.is_some() {
        tables.extend([DISCOUNT_FACTOR, MARTINGALE, SPREAD]);
    }
    if !settings.report_by.is_empty() {
        tables.push(GROUPS);
    }
    let is_challenged = !challenges(run).is_empty();
    if is_challenged {
        tables.extend([CHALLENGE, CHALLENGE_SEGMENTS]);
        known.extend(projected.iter().map(|metric| format!("{UNDER_CHALLENGE}{metric}")));
    }
    known.extend(tables.into_iter().map(String::from));
    let mut names = settings.tolerance.iter().flat_map(|tolerance| tolerance.names());
    match names.find(|name| known.iter().all(|known| known != name)) {
        Some(name) if name.starts_with(CHALLENGE) && !is_challenged => Err(Error::at(
            "compress.tolerance",
            "there is no challenge where nothing is projected, or [compress] challenge is false",
        )),
        Some(name) => Err(Error::at("compress.tolerance", unknown("metric", name, known.iter().map(String::as_str)))),
        None => Ok(()),
    }
}
