//! Grouping policies into model points, and the commands that do so.

mod allocation;
mod cloud;
mod command;
mod compare;
mod concurrent;
mod evidence;
mod features;
mod formats;
mod geometry;
mod grouping;
mod merge;
mod method;
mod partition;
mod paths;
mod points;
mod prepared;
mod profiles;
mod recheck;
mod scaling;
mod search;
mod sweep;
mod synthetic;
mod validate;
mod validation;
mod weighing;

pub(crate) use command::check_settings;
pub use command::compress;
pub use compare::compare;
#[cfg(test)]
pub(crate) use concurrent::concurrently;
pub(crate) use recheck::recheck;
pub use sweep::sweep;
pub use validate::validate;

use crate::Result;
use crate::pool::Pool;
use crate::portfolio::{Portfolio, Reader, ResultSet};
use crate::run::{Data, Run};
use crate::settings::Use;
use features::Kind;
use paths::FittedPaths;
use std::sync::Arc;
use validation::Reference;

/// What a method may look at. The `validate` result sets are not in it.
struct Fitting<'a> {
    run: &'a Run<'a>,
    pool: &'a Pool,
    portfolio: &'a Portfolio,
    /// What each of a shard's extras is.
    extras: Vec<Kind>,
    paths: FittedPaths,
}

impl<'a> Fitting<'a> {
    /// How many segments are worked on at once.
    fn width(&self) -> usize {
        2 * self.pool.threads()
    }

    /// The portfolio's own figures under the run file's scenarios.
    fn reference(&'a self, results: &'a [ResultSet]) -> Result<Reference<'a>> {
        self.run.timeline.begin("validate");
        Reference::new(
            self,
            self.portfolio,
            &self.run.assumptions.scenarios,
            results,
            self.paths.for_validation(self.run),
        )
    }
}

/// Reads a run's data, reaches its workers, and hands both to `work`. A `search` for the number of
/// points takes some paths of its own.
fn with_fitting<T>(
    run: &Run,
    command: &str,
    search: bool,
    work: impl FnOnce(&Fitting, &[ResultSet]) -> Result<T>,
) -> Result<T> {
    with_data(run, command, 0, |fitting, results| {
        work(&Fitting { paths: FittedPaths::choose(run, fitting.portfolio.years(), search)?, ..fitting }, results)
    })
}

/// The same with no paths fitted, and an economy of `years` at least.
fn with_data<T>(
    run: &Run,
    command: &str,
    years: usize,
    work: impl FnOnce(Fitting, &[ResultSet]) -> Result<T>,
) -> Result<T> {
    let _span = run.span.enter();
    let attributes = &run.settings.compress.attributes;
    let Data { mut portfolio, results } = run.read(&Reader { attributes, ..run.reader() }, true, years)?;
    let imported: Vec<_> =
        results.iter().filter(|set| set.purpose == Use::Calibrate).flat_map(|set| &set.metrics).collect();
    for placed in portfolio.shards.iter_mut().filter(|_| !imported.is_empty()) {
        let columns =
            imported.iter().map(|metric| placed.rows.iter().map(|&row| metric.values[row as usize]).collect());
        Arc::make_mut(&mut placed.shard).extras.extend(columns);
    }
    let extras = attributes
        .iter()
        .map(|_| Kind::Attribute)
        .chain(imported.iter().map(|metric| Kind::imported(&metric.name)))
        .collect();
    let pool = run.connect(command)?;
    work(Fitting { run, pool: &pool, portfolio: &portfolio, extras, paths: FittedPaths::none(run) }, &results)
}
