//! The `scenarios` command, and the martingale test.

use crate::assumptions::{Generator, Rates};
use crate::output::{Folder, Rows, text};
use crate::run::Run;
use crate::{Error, Job, Outcome, Result};
use modelpoint_actuarial::{Economy, Estimate, Stress};
use modelpoint_tables::Frame;
use ndarray::s;
use serde_json::json;

/// The years that are written, unless the run file says otherwise or the curve is shorter.
const YEARS: usize = 100;

/// Writes the run file's Hull-White paths in the form that `[economy] scenarios` reads.
pub fn scenarios(job: &Job) -> Result<Outcome> {
    let run = Run::resolve(job)?;
    let settings = run.settings.economy.as_ref().and_then(|economy| economy.hull_white.as_ref());
    let (Some(Rates::Generated(generator)), Some(settings)) = (&run.assumptions.rates, settings) else {
        return Err(Error::at(job.run_file.display(), "there is no [economy.hull_white] to generate scenarios from"));
    };
    let mut folder = Folder::prepare(&job.out)?;
    run.timeline.begin("generate");
    let curve_end = generator.curve.points().last().map_or(0, |(term, _)| *term as usize);
    let years = settings.years.map_or(YEARS.min(curve_end).max(1), |years| years.years());
    let Some(economy @ Economy::Scenarios(rates)) = run.fix_economy(years)? else {
        unreachable!("a generator gives scenarios")
    };

    run.timeline.begin("write");
    let (paths, mut stream) = (economy.scenario_count(), folder.stream("scenarios.csv")?);
    for first in (0..paths).step_by(1000) {
        let own = rates.slice(s![first..paths.min(first + 1000), ..]);
        let (names, years): (Vec<i64>, Vec<i64>) =
            own.indexed_iter().map(|((path, year), _)| ((first + path + 1) as i64, year as i64 + 1)).unzip();
        stream.append(
            &Frame::default()
                .with("scenario", names)
                .with("year", years)
                .with("rate", own.iter().copied().collect::<Vec<_>>()),
        )?;
    }
    stream.finish()?;
    let mut summary = format!("Generated {} of {}.\n", text::counted(paths, "path"), text::counted(years, "year"));
    summary += &write_evidence(&run, &mut folder)?;
    summary +=
        &folder.commit(&run, "scenarios", None, json!({ "svensson": generator.fit.as_ref().map(|(fit, _)| fit) }))?;
    Ok(Outcome { summary, within_tolerance: true })
}

/// For generated paths, writes the martingale test and any fit of the curve, and sums them up.
pub(crate) fn write_evidence(run: &Run, folder: &mut Folder) -> Result<String> {
    let (Some(Rates::Generated(generator)), Some(economy @ Economy::Scenarios(rates))) =
        (&run.assumptions.rates, run.economy())
    else {
        return Ok(String::new());
    };
    let count = economy.scenario_count();
    let paths = economy
        .paths(&(0..=count as u32).collect::<Vec<_>>(), rates.ncols(), &Stress::BASE)
        .map_err(|cause| Error::at("economy", cause))?;
    let (mut test, mut worst) = (Rows::new(["year", "curve", "mean", "standard_error", "deviation"]), (0.0_f64, 0));
    for (year, discounts) in paths.discounts.columns().into_iter().enumerate().skip(1) {
        let (curve, estimate) =
            (discounts[count], Estimate::new(&discounts.to_vec()[..count], generator.model.antithetic));
        // Without volatility, what is left of the standard error is rounding.
        let deviation = estimate.standard_error.map(|error| (estimate.mean - curve) / error.max(1e-12 * curve));
        test.push((year, curve, estimate.mean, estimate.standard_error, deviation));
        worst =
            deviation.filter(|deviation| deviation.abs() >= worst.0).map_or(worst, |deviation| (deviation.abs(), year));
    }
    folder.table("martingale.csv", &test.into())?;
    let mut summary = write_fit(generator, folder)?;
    if let (deviation, year @ 1..) = worst {
        summary += &format!(
            "Martingale test: the mean discount factor is at most {deviation:.1} standard errors from the curve (year {year}).\n"
        );
    }
    Ok(summary)
}

fn write_fit(generator: &Generator, folder: &mut Folder) -> Result<String> {
    let Some((svensson, given)) = &generator.fit else { return Ok(String::new()) };
    let (mut rows, mut worst) = (Rows::new(["term", "given", "fitted"]), 0.0_f64);
    for &(term, rate) in given.points().iter().filter(|(term, _)| *term > 0) {
        rows.push((term as usize, rate, svensson.spot(term.into())));
        worst = worst.max((svensson.spot(term.into()) - rate).abs());
    }
    folder.table("svensson.csv", &rows.into())?;
    Ok(format!(
        "Nelson-Siegel-Svensson fit: beta {:.5?}, gamma {:.4?}, at most {:.1} basis points from the curve.\n",
        svensson.beta,
        svensson.gamma,
        worst * 1e4
    ))
}
