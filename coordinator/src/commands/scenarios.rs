//! The `scenarios` command.

use crate::grouping::{Compression, Dataset, Method, PathEconomy, PathFeatures, Points, TrainingSet};
use crate::inputs::{PathResults, PathTable, Portfolio, Rates, read_path_results};
use crate::output::{Folder, kept_paths_report, write_kept, write_martingale, write_scenarios, write_validation};
use crate::run::Run;
use crate::settings::{CompressSettings, Use};
use crate::validation::{Criteria, Reference, Seen, Validation, challenges, check_challenge, check_tolerance};
use crate::valuation::{PathSet, Valuer};
use crate::{Error, Job, Outcome, Result, text};
use modelpoint_actuarial::Stress;
use serde_json::json;

/// The years that are written, unless the run file says otherwise or the curve is shorter.
const YEARS: usize = 100;

/// The points that stand for a larger portfolio under the probes, besides ten for each segment.
const STAND_INS: usize = 200;

/// Writes the run file's generated paths in the form that `[economy] scenarios` reads. With `job.keep`, it chooses
/// and weighs that many of any paths instead, and tests them against all.
pub fn scenarios(job: &Job) -> Result<Outcome> {
    let run = Run::resolve(job)?;
    match job.keep {
        None => generate(&run),
        Some(keep) if run.assumptions.products.is_empty() => keep_for_results(&run, keep),
        Some(keep) => keep_for_portfolio(&run, keep),
    }
}

/// How far the generator goes where no portfolio decides that.
fn years(run: &Run) -> usize {
    let stated = run.settings.economy.as_ref().and_then(|economy| economy.hull_white.as_ref()?.years);
    match &run.assumptions.rates {
        Some(Rates::Generated(generator)) => {
            let curve_end = generator.curve.points().last().map_or(0, |(term, _)| *term as usize);
            stated.map_or(YEARS.min(curve_end).max(1), |years| years.years())
        }
        _ => 1,
    }
}

fn generate(run: &Run) -> Result<Outcome> {
    let (Some(rates @ Rates::Generated(generator)), Some(settings)) = (&run.assumptions.rates, &run.settings.economy)
    else {
        let advice = "there is no [economy.hull_white] to generate scenarios from; --keep chooses among a file's";
        return Err(Error::at(run.job.run_file.display(), advice));
    };
    let (mut folder, years) = (Folder::prepare(&run.job.out)?, years(run));
    run.timeline.begin("generate");
    let outlook = run.fix_economy_up_to(years, years)?.expect("the run has an economy");
    let table = PathTable::new(settings, rates, outlook.rates, &run.inputs)?;
    run.timeline.begin("write");
    write_scenarios(&table, &PathSet::all(run), 0, &mut folder)?;
    let years = table.rates.as_ref().map_or(years, |rates| rates.ncols());
    let mut summary =
        format!("Generated {} of {}.\n", text::counted(rates.count(), "path"), text::counted(years, "year"));
    summary += &write_martingale(run, &mut folder)?;
    summary +=
        &folder.commit(run, "scenarios", None, json!({ "svensson": generator.fit.as_ref().map(|(fit, _)| fit) }))?;
    Ok(Outcome { summary, within_tolerance: true })
}

fn keep_for_results(run: &Run, keep: usize) -> Result<Outcome> {
    if run.settings.path_results.iter().all(|set| set.purpose != Use::Calibrate) {
        let needed = "--keep needs a [products.NAME] to project, or [[path_results]] with use = \"calibrate\"";
        return Err(Error::at(run.job.run_file.display(), needed));
    }
    let folder = Folder::prepare(&run.job.out)?;
    run.fix_economy(years(run))?;
    let economy = PathEconomy::new(run, YEARS)?;
    let results = imported(run, &economy, keep)?;
    run.timeline.begin("paths");
    let mut features = PathFeatures::new(&economy);
    features.add_results(&results);
    let kept = features.choose(keep, run.settings.seed);
    conclude(run, None, Kept { economy: &economy, paths: &kept, results: &results }, Validation::default(), folder)
}

fn imported(run: &Run, economy: &PathEconomy, keep: usize) -> Result<Vec<PathResults>> {
    economy.ensure_more_than(keep)?;
    let results = read_path_results(&run.settings, &economy.table.names, &run.inputs)?;
    check_tolerance(run, results.iter().flat_map(|set| &set.metrics).map(|metric| metric.name.as_str()))?;
    run.tell_warnings().map(|()| results)
}

fn keep_for_portfolio(run: &Run, keep: usize) -> Result<Outcome> {
    let (folder, _span) = (Folder::prepare(&run.job.out)?, run.span.enter());
    let stated = run.settings.economy.as_ref().and_then(|economy| economy.hull_white.as_ref()?.years);
    check_challenge(run);
    let dataset = Dataset::load(run, "scenarios", stated.map_or(0, |years| years.years()))?;
    let (training, portfolio) = (dataset.for_testing(), &dataset.portfolio);
    let economy = PathEconomy::new(run, portfolio.years())?;
    let results = imported(run, &economy, keep)?;
    let mut features = PathFeatures::new(&economy);
    features.add_results(&results);
    let fitted = probe(&dataset.for_fitting(false)?, &mut features)?;

    run.timeline.begin("validate");
    let reference = Reference::new(&training, &run.assumptions.scenarios, &[], run.paths())?;
    let mut reference = reference.facing_on_all(challenges(run))?;
    reference.base().inspect(|base| features.add_valuation(base, true));
    let kept = features.choose(keep, run.settings.seed);
    reference.kept = Some(kept.clone());
    let mut validation = reference.compare_values(portfolio, &Seen::in_this_run(fitted, &[]))?;
    validation.coverage = reference.coverage();
    conclude(run, Some(portfolio), Kept { economy: &economy, paths: &kept, results: &results }, validation, folder)
}

/// Adds each path's values under the probes. Model points stand for a portfolio that is large enough to repay them.
fn probe(training: &TrainingSet, features: &mut PathFeatures) -> Result<Vec<Stress>> {
    let &TrainingSet { run, pool, portfolio, .. } = training;
    let method = Method::new(&CompressSettings::default())?;
    let budget = STAND_INS + 10 * portfolio.segments.len();
    let compress = || Points::new(training, &Compression::new(training, &method)?.group(budget)?);
    let points = (portfolio.rows() > 2 * budget).then(compress).transpose()?;
    run.timeline.begin("paths");
    features.add_probes(&Valuer { run, pool, portfolio: points.as_ref().map_or(portfolio, |points| &points.portfolio) })
}

struct Kept<'a> {
    economy: &'a PathEconomy,
    paths: &'a PathSet,
    /// Imported by path.
    results: &'a [PathResults],
}

fn conclude(
    run: &Run,
    portfolio: Option<&Portfolio>,
    kept: Kept,
    mut validation: Validation,
    mut folder: Folder,
) -> Result<Outcome> {
    let Kept { economy, paths, results } = kept;
    validation.compare_path_results(results, [&economy.all, paths]);
    validation.compare_economy(economy, paths);
    let verdict = validation.verdict(&Criteria::of(&run.settings));
    verdict.warn(run);
    run.timeline.begin("write");
    write_kept(run, &economy.table, paths, &mut folder)?;
    write_validation(&mut validation, &verdict, &mut folder)?;
    let (count, all) = (paths.paths.len(), economy.all.paths.len());
    let mut summary = format!("{verdict}Kept {} of {}.\n", text::count(count), text::counted(all, "path"));
    summary += &write_martingale(run, &mut folder)?;
    folder.report = Some(kept_paths_report(&validation, &verdict, &economy.all, paths));
    summary += &folder.commit(
        run,
        "scenarios",
        portfolio,
        json!({ "paths": all, "kept_paths": count, "verdict": verdict }),
    )?;
    Ok(Outcome { summary, within_tolerance: verdict.within_tolerance })
}
