//! The `compare` command: several methods on one portfolio.

use super::features::seen_stresses;
use super::method::Method;
use super::points::Points;
use super::prepared::Prepared;
use super::validation::{Comparison, Validation};
use super::{Fitting, with_fitting};
use crate::output::{Folder, Rows, Value, text};
use crate::report::valuation::about;
use crate::run::Run;
use crate::settings::{CompressSettings, Use, parse};
use crate::{Error, Job, Outcome, Result};
use serde::Serialize;
use serde_json::json;
use std::time::Instant;

/// What is compared when nothing is named, as far as it suits the run.
const EVERY_METHOD: &str = "calibrated kmeans kmeans:cashflows kmeans:attributes kmeans+calibrate bary proxy_bary naive clara clara:attributes kmedoids average";

/// One method's line.
#[derive(Serialize)]
pub(crate) struct Standing {
    pub method: String,
    pub points: usize,
    /// The maximum, the mean and the median of the judged errors.
    pub fitted: Option<[f64; 3]>,
    pub held_out: Option<[f64; 3]>,
    pub r_squared: Option<f64>,
    pub seconds: f64,
}

/// Runs each of `job.methods`, written `METHOD[:FEATURES][+calibrate]`, with the same points.
pub fn compare(job: &Job) -> Result<Outcome> {
    let run = Run::resolve(job)?;
    let budget = run
        .settings
        .compress
        .points
        .ok_or_else(|| Error::at(job.run_file.display(), "compare needs [compress] points"))?
        .get();
    let names: Vec<&str> = if job.methods.is_empty() {
        EVERY_METHOD.split(' ').collect()
    } else {
        job.methods.iter().map(String::as_str).collect()
    };
    let methods =
        names.into_iter().map(|name| Ok((name, method(name, &run.settings.compress)?))).collect::<Result<Vec<_>>>()?;
    let mut folder = Folder::prepare(&job.out)?;
    with_fitting(&run, "compare", false, |fitting, results| {
        let methods = suitable(fitting, methods)?;
        let reference = fitting.reference(results)?;
        let (mut standings, mut errors) =
            (Vec::new(), Rows::new(["method", "scenario", "use", "metric", "actual", "estimate", "error"]));
        for (name, method) in methods {
            let start = Instant::now();
            let groups = Prepared::new(fitting, &method)?.group(budget)?;
            let seconds = start.elapsed().as_secs_f64();
            run.timeline.begin("validate");
            let points = Points::new(fitting, &groups)?;
            let validation = reference.compare(&points, &seen_stresses(&run, method.sees_probes()))?;
            for total in &validation.totals {
                errors.push((
                    name,
                    &total.scenario,
                    total.purpose.name(),
                    &total.metric,
                    total.actual,
                    total.estimate,
                    total.error(),
                ));
            }
            let [fitted, held_out] = [Use::Calibrate, Use::Validate].map(|purpose| statistics(&validation, purpose));
            let r_squared = reference.by_cluster(&groups, &points)?.r_squared();
            standings.push(Standing {
                method: name.into(),
                points: points.list.len(),
                fitted,
                held_out,
                r_squared,
                seconds,
            });
        }
        run.timeline.begin("write");
        folder.table("compare.csv", &table(&standings).into())?;
        folder.table("compare_errors.csv", &errors.into())?;
        let report = folder.report.insert(about("Comparison of methods", fitting.portfolio));
        report.card("Model points", text::count(budget), "at most, for each method");
        let held_out = standings.iter().filter_map(|standing| Some((standing.held_out?[0], &standing.method)));
        if let Some((error, method)) = held_out.min_by(|a, b| a.0.total_cmp(&b.0)) {
            report.card("Least worst held-out error", text::percent(error), format!("by {method}"));
        }
        let text = "Absolute errors of every present value. R² compares each cluster's net present value with its point's. The seconds cover the fit.";
        report.section("Methods", text).summary_table("compare", &headline(&standings));
        let written = folder.commit(&run, "compare", Some(fitting.portfolio), json!({ "methods": standings }))?;
        let summary = format!(
            "Compared on {}.\n{}{written}",
            text::portfolio(fitting.portfolio),
            text::table(&headline(&standings))
        );
        Ok(Outcome { summary, within_tolerance: true })
    })
}

/// A preset as it is published. Of the run file, only the settings that tune it carry over.
fn method(name: &str, own: &CompressSettings) -> Result<Method> {
    let (rest, calibrate) = name.strip_suffix("+calibrate").map_or((name, None), |rest| (rest, Some(true)));
    let (preset, features) = rest.split_once(':').map_or((rest, None), |(preset, features)| (preset, Some(features)));
    let named: CompressSettings =
        parse(json!({ "method": preset, "features": features, "calibrate": calibrate }), "--methods")?;
    let CompressSettings { allocation, restarts, samples, sample_size, distance, minkowski_power, .. } = *own;
    let tuned = CompressSettings { allocation, restarts, samples, sample_size, ..named };
    let method = Method::new(&tuned)?;
    if method.has_medoids() {
        Method::new(&CompressSettings { distance, minkowski_power, ..tuned })
    } else {
        Ok(method)
    }
}

/// A method that was asked for by name must suit the run. The others are passed over if they do not.
fn suitable<'a>(fitting: &Fitting, mut methods: Vec<(&'a str, Method)>) -> Result<Vec<(&'a str, Method)>> {
    let named = if fitting.run.job.methods.is_empty() { 1 } else { methods.len() };
    methods[..named].iter().try_for_each(|(_, method)| method.ensure_suits(fitting))?;
    methods.retain(|(_, method)| method.ensure_suits(fitting).is_ok());
    Ok(methods)
}

fn statistics(validation: &Validation, purpose: Use) -> Option<[f64; 3]> {
    // The best estimate would count the net present value twice.
    let projected_twin = |total: &Comparison| total.metric == "bel" && !validation.cash_flows.is_empty();
    let totals = validation.totals.iter().filter(|total| total.purpose == purpose && !projected_twin(total));
    let mut errors: Vec<f64> = totals.map(Comparison::judged_error).collect();
    errors.sort_by(f64::total_cmp);
    let (most, count) = (*errors.last()?, errors.len());
    Some([most, errors.iter().sum::<f64>() / count as f64, errors[(count - 1) / 2].midpoint(errors[count / 2])])
}

fn table(standings: &[Standing]) -> Rows {
    let errors = ["fitted", "held_out"]
        .into_iter()
        .flat_map(|kind| ["max", "mean", "median"].map(|statistic| format!("{kind}_{statistic}")));
    let mut rows = Rows::new(
        ["method".into(), "points".into()].into_iter().chain(errors).chain(["r_squared".into(), "seconds".into()]),
    );
    for standing in standings {
        let errors = [standing.fitted, standing.held_out]
            .into_iter()
            .flat_map(|errors| (0..3).map(move |at| errors.map(|errors| errors[at])));
        let figures = errors.chain([standing.r_squared, Some(standing.seconds)]).map(Value::from);
        rows.push(
            [Value::from(&standing.method), standing.points.into()].into_iter().chain(figures).collect::<Vec<_>>(),
        );
    }
    rows
}

fn headline(standings: &[Standing]) -> Vec<Vec<String>> {
    let row = |standing: &Standing| {
        let errors = [standing.held_out, standing.fitted]
            .into_iter()
            .flat_map(|errors| (0..3).map(move |at| errors.map_or("-".into(), |errors| text::percent(errors[at]))));
        let rest = [standing.r_squared.map_or("-".into(), |r| format!("{r:.4}")), format!("{:.2}", standing.seconds)];
        [standing.method.clone(), text::count(standing.points)].into_iter().chain(errors).chain(rest).collect()
    };
    let header =
        ["method", "points", "held out: max", "mean", "median", "fitted: max", "mean", "median", "R²", "seconds"];
    [header.map(String::from).to_vec()].into_iter().chain(standings.iter().map(row)).collect()
}
