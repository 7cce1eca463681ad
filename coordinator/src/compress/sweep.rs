//! The `sweep` command: indices and errors over a range of numbers of points.

use super::features::seen_stresses;
use super::method::Method;
use super::partition::Division;
use super::points::Points;
use super::prepared::{Embedded, Prepared};
use super::with_fitting;
use crate::output::{Folder, Rows, text};
use crate::report::valuation::about;
use crate::report::{Chart, Mark};
use crate::run::Run;
use crate::settings::Partitioning;
use crate::{Error, Job, Outcome, Result};
use modelpoint_cluster::{Distance, Draw, Rows as _, indices};
use ndarray::Array2;
use serde::Serialize;
use serde_json::json;
use std::collections::BTreeMap;

/// The silhouette's time is quadratic, so it is taken on about this many rows.
const SILHOUETTE_ROWS: usize = 4000;

pub(crate) const MEASURES: [&str; 5] =
    ["inertia", "calinski_harabasz", "krzanowski_lai", "silhouette", "held_out_error"];

/// The measures at one number of points.
#[derive(Serialize)]
pub(crate) struct Step {
    pub points: usize,
    /// In the order of [`MEASURES`].
    pub measures: [Option<f64>; 5],
}

/// Runs the run file's method with each of `job.points`.
pub fn sweep(job: &Job) -> Result<Outcome> {
    let run = Run::resolve(job)?;
    let method = Method::new(&run.settings.compress)?;
    if method.partition == Partitioning::Quartiles {
        return Err(Error::Input(
            "method naive has a fixed grid and nothing to sweep; bary and calibrated take any number of points".into(),
        ));
    }
    let mut folder = Folder::prepare(&job.out)?;
    with_fitting(&run, "sweep", false, |fitting, results| {
        let prepared = Prepared::new(fitting, &method)?;
        let (reference, fitted) = (fitting.reference(results)?, seen_stresses(&run, method.sees_probes()));
        let (least, most) = (prepared.segments.len(), prepared.most_points());
        let mut budgets = job.points.clone();
        if budgets.is_empty() {
            let last = run.settings.compress.points.map_or(100, usize::from).max(least);
            budgets = (0..=12)
                .map(|step| {
                    (least as f64 * libm::pow(last as f64 / least as f64, f64::from(step) / 12.0)).round() as usize
                })
                .collect();
        }
        budgets.iter_mut().for_each(|budget| *budget = most.min(*budget));
        budgets.sort_unstable();
        budgets.dedup();

        let mut spread = Spread::new(&prepared)?;
        let mut steps = Vec::new();
        for points in budgets {
            let divisions = prepared.divide(points)?;
            let within = spread.note(points, &divisions);
            let groups = prepared.represent(&divisions)?;
            run.timeline.begin("validate");
            let verdict = reference.compare(&Points::new(fitting, &groups)?, &fitted)?.verdict(None);
            let around = match points > least && points < most {
                true => Some([spread.within(points - 1)?, within, spread.within(points + 1)?]),
                false => None,
            };
            let measures = [
                Some(within / spread.weight),
                indices::calinski_harabasz(spread.totals.iter().sum::<f64>() - within, within, points, most),
                around
                    .and_then(|around| indices::krzanowski_lai(around, points, prepared.segments[0].cloud.dimension())),
                silhouette(&prepared, &divisions)?,
                verdict.worst_held_out.map(|worst| worst.error),
            ];
            steps.push(Step { points, measures });
        }

        run.timeline.begin("write");
        let mut rows = Rows::new(["points"].into_iter().chain(MEASURES));
        for Step { points, measures: [inertia, ch, kl, silhouette, error] } in &steps {
            rows.push((*points, *inertia, *ch, *kl, *silhouette, *error));
        }
        folder.table("sweep.csv", &rows.into())?;
        let favoured =
            favoured(&steps, run.settings.compress.tolerance.as_ref().and_then(|tolerance| tolerance.of("")));
        let results =
            json!({ "method": method, "favoured": MEASURES.into_iter().zip(favoured).collect::<BTreeMap<_, _>>() });
        let report = folder.report.insert(about("Number of model points", fitting.portfolio));
        report.card("Method", method.preset.to_string(), text::counted(steps.len(), "run"));
        if let Some(points) = favoured[4] {
            report.card("Favoured by the held-out error", text::count(points), "points");
        }
        let section = report.section("Curves", "The elbow of the inertia and the peak of each index describe the clusters. Only the held-out error tests the points.");
        for (at, name) in MEASURES.into_iter().enumerate() {
            let curve = steps.iter().filter_map(|step| Some((step.points as f64, step.measures[at]?)));
            section.chart(
                Chart::new(name, "Points", "")
                    .with("", Mark::Dotted, curve)
                    .logarithmic(false, name == "held_out_error"),
            );
        }
        section.summary_table("sweep", &headline(&steps, favoured));
        let written = folder.commit(&run, "sweep", Some(fitting.portfolio), results)?;
        let summary = format!(
            "Swept {} with {}.\n{}{written}",
            text::portfolio(fitting.portfolio),
            method.preset,
            text::table(&headline(&steps, favoured))
        );
        Ok(Outcome { summary, within_tolerance: true })
    })
}

/// The squared distances of rows to their clusters' means, by the number of clusters.
struct Spread<'a> {
    prepared: &'a Prepared<'a>,
    weight: f64,
    /// Of each segment about its own mean.
    totals: Vec<f64>,
    known: BTreeMap<usize, f64>,
}

impl<'a> Spread<'a> {
    fn new(prepared: &'a Prepared<'a>) -> Result<Self> {
        let total = |Embedded { cloud, .. }: &Embedded| {
            let sums = cloud.sums(Array2::zeros((1, cloud.dimension())).view(), None)?;
            let mean = sums.sums.mapv(|sum| (sum / sums.weights[0].max(f64::MIN_POSITIVE)) as f32);
            Ok(cloud.sums(mean.view(), None)?.inertia())
        };
        let weight =
            prepared.segments.iter().map(|embedded| embedded.cloud.extent().1).sum::<f64>().max(f64::MIN_POSITIVE);
        Ok(Self {
            prepared,
            weight,
            totals: prepared.segments.iter().map(total).collect::<Result<_>>()?,
            known: BTreeMap::new(),
        })
    }

    fn note(&mut self, points: usize, divisions: &[Division]) -> f64 {
        let within = |(division, total): (&Division, &f64)| match &division.fit {
            Some(fit) if fit.distance.is_some() => (total - indices::between_inertia(&fit.sums)).max(0.0),
            Some(fit) => fit.sums.inertia(),
            None => 0.0,
        };
        *self.known.entry(points).or_insert(divisions.iter().zip(&self.totals).map(within).sum())
    }

    fn within(&mut self, points: usize) -> Result<f64> {
        match self.known.get(&points) {
            Some(&within) => Ok(within),
            None => Ok(self.note(points, &self.prepared.divide(points)?)),
        }
    }
}

/// The weighted mean over the segments that have two clusters or more.
fn silhouette(prepared: &Prepared, divisions: &[Division]) -> Result<Option<f64>> {
    let (mut sum, mut weights) = (0.0, 0.0);
    for (Embedded { cloud, seed, .. }, division) in prepared.segments.iter().zip(divisions) {
        let (Some(fit), (rows, weight)) = (&division.fit, cloud.extent()) else { continue };
        let size = (SILHOUETTE_ROWS * rows / prepared.most_points()).max(200);
        let (sample, distance) = (
            cloud.weighted_sample(Draw::of_size(size, rows, weight, *seed))?.points,
            fit.distance.unwrap_or(Distance::EUCLIDEAN),
        );
        if let Some(score) =
            indices::silhouette(&sample, &distance.assign(&sample, fit.centres.view()).labels, distance)
        {
            (sum, weights) = (sum + weight * score, weights + weight);
        }
    }
    Ok((weights > 0.0).then(|| sum / weights))
}

/// The points that each measure favours: the elbow of the inertia, the peak of each index, and the
/// fewest whose held-out error is within the tolerance, or else those of the least error.
fn favoured(steps: &[Step], tolerance: Option<f64>) -> [Option<usize>; 5] {
    std::array::from_fn(|measure| {
        let known: Vec<(usize, f64)> =
            steps.iter().filter_map(|step| Some((step.points, step.measures[measure]?))).collect();
        let (first, last) = (*known.first()?, *known.last()?);
        let score = |&(points, value): &(usize, f64)| match MEASURES[measure] {
            // How far the curve sags below the line between its ends.
            "inertia" => {
                first.1 + (last.1 - first.1) * (points - first.0) as f64 / (last.0 - first.0).max(1) as f64 - value
            }
            "held_out_error" => -value.max(tolerance.unwrap_or(0.0)),
            _ => value,
        };
        known.iter().rev().max_by(|a, b| score(a).total_cmp(&score(b))).map(|(points, _)| *points)
    })
}

fn headline(steps: &[Step], favoured: [Option<usize>; 5]) -> Vec<Vec<String>> {
    let row = |step: &Step| {
        let shown = |(at, value): (usize, &Option<f64>)| match (MEASURES[at], *value) {
            (_, None) => "-".into(),
            ("inertia", Some(value)) => format!("{value:.4e}"),
            ("held_out_error", Some(value)) => text::percent(value),
            (_, Some(value)) => format!("{value:.3}"),
        };
        [text::count(step.points)].into_iter().chain(step.measures.iter().enumerate().map(shown)).collect()
    };
    let header = ["points"].into_iter().chain(MEASURES).map(String::from).collect();
    let footer =
        ["favours".into()].into_iter().chain(favoured.map(|points| points.map_or("-".into(), text::count))).collect();
    [header].into_iter().chain(steps.iter().map(row)).chain([footer]).collect()
}
