//! The `compress` command.

use super::evidence::Evidence;
use super::features::seen_stresses;
use super::method::Method;
use super::points::Points;
use super::prepared::Prepared;
use super::validation::Statistic;
use super::{search, with_fitting};
use crate::output::{Folder, text};
use crate::portfolio::ResultSet;
use crate::run::Run;
use crate::settings::{Use, unknown};
use crate::valuation::named;
use crate::{Error, Job, Outcome, Result, scenarios};
use modelpoint_actuarial::Stress;
use serde_json::json;

/// Chooses model points, tests them against the portfolio, and writes both.
pub fn compress(job: &Job) -> Result<Outcome> {
    let run = Run::resolve(job)?;
    let (settings, method) = (&run.settings.compress, Method::new(&run.settings.compress)?);
    let searched = settings.tolerance.as_ref().filter(|_| settings.points.is_none());
    if settings.points.is_none() && searched.is_none() {
        return Err(Error::at(job.run_file.display(), "[compress] needs points, or a tolerance to find them from"));
    }
    let mut folder = Folder::prepare(&job.out)?;
    with_fitting(&run, "compress", searched.is_some(), |fitting, results| {
        check_tolerance(&run, results)?;
        let prepared = Prepared::new(fitting, &method)?;
        let mut fitted = seen_stresses(&run, method.sees_probes());
        let (groups, trials) = match searched {
            None => (prepared.group(settings.points.map_or(0, usize::from))?, Vec::new()),
            Some(tolerance) => {
                fitted.extend(Stress::SEARCH);
                let sets: Vec<ResultSet> =
                    results.iter().filter(|set| set.purpose == Use::Calibrate).cloned().collect();
                search::search(&prepared, &sets, tolerance)?
            }
        };
        let reference = fitting.reference(results)?;
        let points = Points::new(fitting, &groups)?;
        let validation = reference.compare(&points, &fitted)?;

        run.timeline.begin("write");
        points.write(fitting.portfolio, &groups, &mut folder)?;
        super::formats::write(&run, fitting.portfolio, &points, &mut folder)?;
        validation.write(&mut folder)?;
        let verdict = validation.verdict(settings.tolerance.as_ref());
        let (policies, count) = (text::portfolio(fitting.portfolio), text::counted(points.list.len(), "model point"));
        let mut summary = format!("{verdict}Compressed {policies} to {count}, by {}.\n", method.preset);
        if !trials.is_empty() && run.assumptions.products.is_empty() {
            summary += "Imported results give the search no scenarios of its own, so it judged fitted errors only.\n";
        }
        summary += &scenarios::write_evidence(&run, &mut folder)?;
        let (origin, clusters) = (format!("by {}", method.preset), Some(reference.by_cluster(&groups, &points)?));
        folder.report = Some(
            Evidence {
                fitting,
                points: &points,
                validation: &validation,
                verdict: &verdict,
                origin,
                clusters,
                trials: &trials,
            }
            .report(),
        );
        let results = json!({
            "points": points.list.len(),
            "policies_in_points": points.portfolio.policies(),
            "method": method,
            "search": trials,
            "verdict": verdict,
        });
        summary += &folder.commit(&run, "compress", Some(fitting.portfolio), results)?;
        Ok(Outcome { summary, within_tolerance: verdict.within_tolerance })
    })
}

/// What can be said of `[compress]` before any data is read.
pub(crate) fn check_settings(run: &Run) -> Result<()> {
    Method::new(&run.settings.compress).map(drop)
}

/// A tolerance under a misspelt name would never fail.
pub(super) fn check_tolerance(run: &Run, results: &[ResultSet]) -> Result<()> {
    let (settings, metrics) = (&run.settings.compress, run.metrics());
    let imported = results.iter().flat_map(|set| &set.metrics).map(|metric| metric.name.as_str());
    let stochastic = run.economy().is_some_and(|economy| economy.certainty_equivalent().is_some());
    let statistics = [Statistic::WorstPath, Statistic::HighestBel, Statistic::TimeValue]
        .map(Statistic::name)
        .into_iter()
        .filter(|_| stochastic);
    let known: Vec<&str> = imported
        .chain(named(&metrics).map(|(name, ..)| -> &str { name }))
        .chain(statistics.map(|name| -> &str { name }))
        .chain(crate::solvency2::names(run).map(|name| -> &str { name }))
        .chain(settings.attributes.iter().map(String::as_str))
        .collect();
    match settings.tolerance.iter().flat_map(|tolerance| tolerance.names()).find(|name| !known.contains(name)) {
        Some(name) => Err(Error::at("compress.tolerance", unknown("metric", name, known.iter().copied()))),
        None => Ok(()),
    }
}
