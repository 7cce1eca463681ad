//! Checks the names that a tolerance gives.

use super::challenge::challenges;
use super::comparison::Statistic;
use super::kept::{DISCOUNT_FACTOR, MARTINGALE, SPREAD};
use super::verdict::{CHALLENGE, GROUPS, SEGMENTS};
use crate::run::Run;
use crate::settings::unknown;
use crate::valuation::capital_names;
use crate::{Error, Result};

/// A tolerance under a misspelt name would never fail. It takes the names of the `imported` metrics.
pub(crate) fn check_tolerance<'a>(run: &'a Run, imported: impl Iterator<Item = &'a str>) -> Result<()> {
    let (settings, metrics) = (&run.settings.compress, run.metrics());
    let stochastic = run.economy().is_some_and(|economy| economy.certainty_equivalent().is_some());
    let statistics = [Statistic::WorstPath, Statistic::HighestBel, Statistic::TimeValue]
        .map(Statistic::name)
        .into_iter()
        .filter(|_| stochastic);
    let known: Vec<&str> = imported
        .chain(metrics.named().into_iter().map(|(name, ..)| -> &str { name }))
        .chain(statistics.map(|name| -> &str { name }))
        .chain(capital_names(run).map(|name| -> &str { name }))
        .chain([SEGMENTS])
        .chain(
            [DISCOUNT_FACTOR, MARTINGALE, SPREAD]
                .into_iter()
                .filter(|_| run.job.keep.is_some() || settings.keep_paths.is_some()),
        )
        .chain((!challenges(run).is_empty()).then_some(CHALLENGE))
        .chain((!settings.report_by.is_empty()).then_some(GROUPS))
        .chain(settings.attributes.iter().map(String::as_str))
        .collect();
    match settings.tolerance.iter().flat_map(|tolerance| tolerance.names()).find(|name| !known.contains(name)) {
        Some(CHALLENGE) => Err(Error::at(
            "compress.tolerance",
            "there is no challenge where nothing is projected, or [compress] challenge is false",
        )),
        Some(name) => Err(Error::at("compress.tolerance", unknown("metric", name, known.iter().copied()))),
        None => Ok(()),
    }
}
