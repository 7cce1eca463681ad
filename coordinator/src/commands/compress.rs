//! The `compress` command.

use crate::grouping::{Compression, Dataset, Method, POINTS_FILE, PathEconomy, PathFeatures, Points, seen_stresses};
use crate::inputs::ResultSet;
use crate::output::{
    Evidence, Folder, add_kept_paths, ensure_writable, write_formats, write_kept, write_martingale, write_membership,
    write_validation,
};
use crate::run::Run;
use crate::settings::Use;
use crate::validation::{
    Criteria, Fit, Reference, challenges, check_challenge, check_tolerance, control_totals, search,
};
use crate::valuation::Valuer;
use crate::{Error, Job, Outcome, Result, text};
use modelpoint_actuarial::Stress;
use serde_json::json;

/// Chooses model points, tests them against the portfolio, and writes both.
pub fn compress(job: &Job) -> Result<Outcome> {
    let run = Run::resolve(job)?;
    let settings = &run.settings.compress;
    let method = Method::new(settings)?;
    let searched = settings.tolerance.as_ref().filter(|_| settings.points.is_none());
    if settings.points.is_none() && searched.is_none() {
        return Err(Error::at(job.run_file.display(), "[compress] needs points, or a tolerance to find them from"));
    }
    let mut folder = Folder::prepare(&job.out)?;
    let _span = run.span.enter();
    check_challenge(&run);
    let dataset = Dataset::load(&run, "compress", 0)?;
    let training = dataset.for_fitting(searched.is_some())?;
    let portfolio = &dataset.portfolio;
    check_tolerance(&run, dataset.imported_names())?;
    ensure_writable(&run, portfolio)?;
    folder.ensure_spares_inputs(&run, &[POINTS_FILE, "validation.csv"])?;

    let economy = settings.keep_paths.map(|_| PathEconomy::new(&run, portfolio.years())).transpose()?;
    let keeping = economy.as_ref().zip(settings.keep_paths.map(usize::from));
    keeping.map_or(Ok(()), |(economy, keep)| economy.ensure_more_than(keep))?;

    let compression = Compression::new(&training, &method)?;
    let mut fitted = seen_stresses(&run, method.sees_probes());
    let (groups, trials) = match searched {
        None => (compression.group(settings.points.map_or(0, usize::from))?, Vec::new()),
        Some(tolerance) => {
            fitted.extend(Stress::SEARCH);
            let sets: Vec<ResultSet> =
                dataset.results.iter().filter(|set| set.purpose == Use::Calibrate).cloned().collect();
            search(&compression, &sets, tolerance)?
        }
    };

    let mut reference = Reference::of(&training, &dataset.results)?.facing(challenges(&run))?;
    let points = Points::new(&training, &groups)?;
    if let Some((economy, keep)) = keeping {
        let mut features = PathFeatures::new(economy);
        fitted.extend(features.add_probes(&Valuer { run: &run, pool: training.pool, portfolio: &points.portfolio })?);
        reference.kept = Some(features.choose(keep, run.settings.seed));
    }
    let controls = control_totals(&training, &points)?;
    let fit = Fit::new(&training, &points, &fitted, &dataset.results, &controls)?;
    let seen = fit.seen_by_its_run(&training, &points, fitted, &dataset.results)?;
    let mut validation = reference.compare(&points, &seen)?;
    let kept = economy.as_ref().zip(reference.kept.as_ref());
    kept.inspect(|(economy, kept)| validation.compare_economy(economy, kept));
    validation.controls = controls;
    validation.coverage = reference.coverage();
    let verdict = validation.verdict(&Criteria::of(&run.settings));
    verdict.warn(&run);

    run.timeline.begin("write");
    folder.bytes(POINTS_FILE, &points.content)?;
    write_membership(&run, &points, portfolio, &groups, &mut folder)?;
    write_formats(&run, portfolio, &points, &mut folder)?;
    write_validation(&mut validation, &verdict, &mut folder)?;
    let count = text::counted(points.list.len(), "model point");
    let mut summary = format!("{verdict}Compressed {} to {count}, by {}.\n", portfolio.size_in_words(), method.preset);
    if !trials.is_empty() && run.assumptions.products.is_empty() {
        summary += "Imported results give the search no scenarios of its own, so it judged fitted errors only.\n";
    }
    summary.extend(points.note_on_count(&run)?);
    let shortfall = compression.shortfall(settings.points.map_or(points.list.len(), usize::from));
    summary.extend(shortfall.iter().map(|shortfall| format!("{shortfall}\n")));
    if let Some((economy, kept)) = kept {
        write_kept(&run, &economy.table, kept, &mut folder)?;
        let (count, all) = (text::count(kept.paths.len()), text::counted(economy.all.paths.len(), "path"));
        summary += &format!("Kept {count} of {all}. Every estimate but the challenge's is of the points on those.\n");
    }
    summary += &write_martingale(&run, &mut folder)?;
    let evidence = Evidence {
        training: &training,
        points: &points,
        validation: &validation,
        verdict: &verdict,
        origin: format!("by {}", method.preset),
        clusters: Some(reference.by_cluster(&groups, &points)?),
        trials: &trials,
    };
    let report = folder.report.insert(evidence.report()?);
    report.warnings.extend(shortfall);
    kept.inspect(|(_, kept)| add_kept_paths(report, &validation, kept));
    let results = json!({
        "points": points.list.len(),
        "policies_in_points": points.portfolio.policies(),
        "method": method,
        "search": trials,
        "verdict": verdict,
        "fit": fit,
    });
    summary += &folder.commit(&run, "compress", Some(portfolio), results)?;
    Ok(Outcome { summary, within_tolerance: verdict.within_tolerance })
}
