//! The table and the report of `sweep`.

use super::folder::Folder;
use super::report::{Chart, Mark, about};
use super::rows::Rows;
use crate::grouping::Compression;
use crate::validation::{MEASURES, Measured};
use crate::{Result, text};

/// Writes them, and gives the summary's table. `favoured` has the points that each measure favours.
pub(crate) fn write_sweep(
    compression: &Compression,
    steps: &[Measured],
    favoured: [Option<usize>; 5],
    folder: &mut Folder,
) -> Result<String> {
    let mut rows = Rows::new(["points"].into_iter().chain(MEASURES));
    for Measured { points, measures: [inertia, ch, kl, silhouette, error] } in steps {
        rows.push((*points, *inertia, *ch, *kl, *silhouette, *error));
    }
    folder.table("sweep.csv", &rows.into())?;
    let report = folder.report.insert(about("Number of model points", compression.training.portfolio));
    report.card("Method", compression.method.preset.to_string(), text::counted(steps.len(), "run"));
    if let Some(points) = favoured[4] {
        report.card("Favoured by the held-out error", text::count(points), "points");
    }
    let section = report.section("Curves", "The elbow of the inertia and the peak of each index describe the clusters. Only the held-out error tests the points.");
    for (at, name) in MEASURES.into_iter().enumerate() {
        let curve = steps.iter().filter_map(|step| Some((step.points as f64, step.measures[at]?)));
        section.chart(
            Chart::new(name, "Points", "").with("", Mark::Dotted, curve).logarithmic(false, name == "held_out_error"),
        );
    }
    section.summary_table("sweep", &headline(steps, favoured));
    Ok(text::table(&headline(steps, favoured)))
}

fn headline(steps: &[Measured], favoured: [Option<usize>; 5]) -> Vec<Vec<String>> {
    let row = |step: &Measured| {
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
