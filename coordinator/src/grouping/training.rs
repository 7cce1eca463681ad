//! The data of a run, and the part of it that a method may look at.

use super::kind::Kind;
use super::paths::FittedPaths;
use crate::Result;
use crate::inputs::{Groups, Imported, Portfolio, Reader, ResultSet};
use crate::pool::Pool;
use crate::run::{Data, Run};
use crate::settings::{FileRef, Use};
use std::collections::HashSet;
use std::sync::Arc;

/// A run's portfolio and result sets, with its workers at hand.
pub(crate) struct Dataset<'a> {
    run: &'a Run<'a>,
    pool: Pool,
    pub portfolio: Portfolio,
    /// Those that are fitted, and those that are held out.
    pub results: Vec<ResultSet>,
    extras: Vec<Kind>,
    fitted: Vec<Imported>,
    results_in_portfolio: HashSet<String>,
    groups: Option<Groups>,
}

/// What a method may look at. The `validate` result sets are not in it.
pub(crate) struct TrainingSet<'a> {
    pub run: &'a Run<'a>,
    pub pool: &'a Pool,
    pub portfolio: &'a Portfolio,
    /// What each of a shard's extras is.
    pub extras: &'a [Kind],
    /// The columns of the `calibrate` result sets.
    pub fitted: &'a [Imported],
    /// The portfolio's own columns that are results of any set. They must not pass for attributes.
    pub results_in_portfolio: &'a HashSet<String>,
    /// Those of `report_by`.
    pub groups: Option<&'a Groups>,
    pub paths: FittedPaths,
}

impl<'a> Dataset<'a> {
    /// Reads a run's data, with an economy of `years` at least, and reaches its workers.
    pub fn load(run: &'a Run<'a>, command: &str, years: usize) -> Result<Self> {
        let attributes = &run.settings.compress.attributes;
        let Data { mut portfolio, results } = run.read(&Reader { attributes, ..run.reader() }, true, years)?;
        let fitted = results.iter().filter(|set| set.purpose == Use::Calibrate);
        let imported: Vec<Imported> = fitted.flat_map(|set| &set.metrics).cloned().collect();
        let figures: Arc<[_]> = imported.iter().map(|metric| metric.values.figure).collect();
        portfolio.shards.iter_mut().for_each(|placed| placed.imported = figures.clone());
        let is_portfolio =
            |file: &FileRef| run.inputs.locate(&file.path) == run.inputs.locate(&run.settings.portfolio.path);
        let beside = run.settings.results.iter().zip(&results).filter(|(set, _)| set.files.iter().any(is_portfolio));
        let results_in_portfolio = beside.flat_map(|(_, set)| &set.metrics).map(|metric| metric.name.clone()).collect();
        let mut extras = vec![Kind::Attribute; attributes.len()];
        extras.extend(imported.iter().map(|metric| Kind::imported(&metric.name)));
        let report_by = &run.settings.compress.report_by;
        let groups =
            (!report_by.is_empty()).then(|| portfolio.groups(report_by, &run.settings.conventions())).transpose()?;
        Ok(Self {
            run,
            pool: run.connect(command)?,
            portfolio,
            results,
            extras,
            fitted: imported,
            results_in_portfolio,
            groups,
        })
    }

    /// The metrics of all result sets.
    pub fn imported_names(&self) -> impl Iterator<Item = &str> {
        self.results.iter().flat_map(|set| &set.metrics).map(|metric| metric.name.as_str())
    }

    /// For making points. A `search` for their number takes some paths of its own.
    pub fn for_fitting(&self, search: bool) -> Result<TrainingSet<'_>> {
        Ok(self.with_paths(FittedPaths::choose(self.run, self.portfolio.years_of(&self.portfolio.segments), search)?))
    }

    /// For points that were made elsewhere: no path is fitted.
    pub fn for_testing(&self) -> TrainingSet<'_> {
        self.with_paths(FittedPaths::none(self.run))
    }

    /// For points of which it is known which paths they were fitted to.
    pub fn with_paths(&self, paths: FittedPaths) -> TrainingSet<'_> {
        TrainingSet {
            run: self.run,
            pool: &self.pool,
            portfolio: &self.portfolio,
            extras: &self.extras,
            fitted: &self.fitted,
            results_in_portfolio: &self.results_in_portfolio,
            groups: self.groups.as_ref(),
            paths,
        }
    }
}

impl TrainingSet<'_> {
    /// How many segments are worked on at once.
    pub fn width(&self) -> usize {
        2 * self.pool.threads()
    }
}
