//! The report's tables of errors: by scenario, segment, group and path, and the control totals.

use super::evidence::Evidence;
use super::figures::{row, standing, worst};
use super::page::{Cell, Report};
use super::sections::{capital_label, capital_scope};
use crate::settings::Use;
use crate::text;
use crate::validation::{Comparison, Statistic};
use std::collections::HashMap;

const HEADER: [&str; 5] = ["Scenario", "Metric", "Policies", "Points", "Error"];

/// The comparisons of each segment or group.
fn by_name(comparisons: &[(String, Comparison)]) -> HashMap<&str, Vec<&Comparison>> {
    let mut by_name = HashMap::<_, Vec<_>>::new();
    comparisons.iter().for_each(|(name, own)| by_name.entry(name.as_str()).or_default().push(own));
    by_name
}

impl Evidence<'_> {
    pub(super) fn errors(&self, report: &mut Report) {
        let validation = self.validation;
        let line = |own: &Comparison| row(&[&own.scenario, &own.metric], own);
        let of_use = |purpose| {
            validation.totals.iter().chain(&validation.attributes).filter(move |own| own.purpose == purpose).map(line)
        };
        report
            .section("Errors by scenario", "Each total from the policies, beside the same from the points.")
            .table("validate", "Held out", &HEADER, of_use(Use::Validate))
            .table("challenge", "The challenge", &HEADER, validation.challenge.iter().map(line))
            .table("calibrate", "Fitted", &HEADER, of_use(Use::Calibrate));
        let capital =
            validation.capital.iter().map(|own| row(&[capital_label(&own.metric), standing(own.purpose)], own));
        report.section("Solvency II", capital_scope(self.training.run)).table(
            "solvency2",
            "",
            &["Figure", "Standing", "Policies", "Points", "Error"],
            capital,
        );
        self.segments(report);
        self.groups(report);
        self.paths(report);
        let text = "Each column times the policy count. The points are fitted to values, and keep a column's total only if \
                    [compress] attributes names it.";
        let header = ["Product", "Column", "Policies", "Points", "Error"];
        report.section("Control totals", text).table(
            "control_totals",
            "",
            &header,
            validation.controls.iter().map(line),
        );
    }

    /// The worst figure of each standing, marked where it breaks the tolerance of this name. Where there is none, it
    /// is marked if it is beyond that of the same total.
    fn worst_rows(&self, labels: &[Cell], kinds: [(&str, Vec<&Comparison>); 3], name: &str) -> Vec<Vec<Cell>> {
        let line = |(standing, comparisons): (&str, Vec<&Comparison>)| {
            let (own, tolerance) = (worst(comparisons.into_iter())?, self.verdict.tolerance.as_ref());
            let is_beyond = |limit: Option<f64>| limit.is_some_and(|limit| own.judged_error() > limit);
            let mark = match tolerance.map(|tolerance| (tolerance.named(name), tolerance)) {
                Some((limit @ Some(_), _)) if standing != "challenge" => is_beyond(limit).then_some("breach"),
                Some((None, tolerance)) => is_beyond(tolerance.of(&own.metric)).then_some("beyond, not judged"),
                Some((limit, _)) => is_beyond(limit).then_some("beyond, not judged"),
                None => None,
            };
            let figures = row(&[standing, &own.scenario, &own.metric], own);
            Some(labels.iter().cloned().chain(figures).chain([Cell::breach(mark.unwrap_or_default())]).collect())
        };
        kinds.into_iter().filter_map(line).collect()
    }

    fn kinds<'a>(
        own: Option<&Vec<&'a Comparison>>,
        challenge: Option<&Vec<&'a Comparison>>,
    ) -> [(&'static str, Vec<&'a Comparison>); 3] {
        let of_use = |purpose| {
            (standing(purpose), own.into_iter().flatten().copied().filter(|own| own.purpose == purpose).collect())
        };
        [of_use(Use::Validate), ("challenge", challenge.cloned().unwrap_or_default()), of_use(Use::Calibrate)]
    }

    fn segments(&self, report: &mut Report) {
        let (own, challenge) = (by_name(&self.validation.segments), by_name(&self.validation.challenge_segments));
        let rows = self.training.portfolio.segments.iter().flat_map(|segment| {
            let (name, points) =
                (segment.name(), self.points.portfolio.segment(&segment.key).map_or(0, |(_, own)| own.rows));
            let labels = [Cell::from(&name), Cell::right(text::count(segment.rows)), Cell::right(text::count(points))];
            self.worst_rows(&labels, Self::kinds(own.get(name.as_str()), challenge.get(name.as_str())), "segments")
        });
        let header = [
            "Segment",
            "Rows",
            "Points",
            "Standing",
            "Scenario",
            "Metric",
            "From policies",
            "From points",
            "Error",
            "Tolerance",
        ];
        report
            .section("Errors by segment", "The worst figure of each segment. validation_segments.csv has them all.")
            .table("segments", "", &header, rows);
    }

    fn groups(&self, report: &mut Report) {
        let own = by_name(&self.validation.groups);
        let names = self.training.groups.into_iter().flat_map(|groups| &groups.names);
        let rows =
            names.flat_map(|name| self.worst_rows(&[name.into()], Self::kinds(own.get(name.as_str()), None), "groups"));
        let header = ["Group", "Standing", "Scenario", "Metric", "From policies", "From points", "Error", "Tolerance"];
        let by = self.training.run.settings.compress.report_by.join(" / ");
        report
            .section("Errors by group", format!("The worst figure of each {by}. validation_groups.csv has them all."))
            .table("groups", "", &header, rows);
    }

    fn paths(&self, report: &mut Report) {
        let paths = self.validation.paths.iter().filter(|row| row.comparison.metric == "bel").map(|own| {
            let statistic = match own.statistic {
                Statistic::HeldOutMean => "Mean over paths not fitted".into(),
                Statistic::WorstPath => format!("Worst-fitting path ({})", own.path),
                Statistic::HighestBel => format!("Costliest path ({})", own.path),
                Statistic::TimeValue => "Time value of options and guarantees".into(),
            };
            row(&[&own.comparison.scenario, &statistic, standing(own.comparison.purpose)], &own.comparison)
        });
        let header = ["Scenario", "Best estimate", "Standing", "Policies", "Points", "Error"];
        report
            .section("Errors by path", "The fit saw a few of the economy's paths. These figures test it on the others.")
            .table("paths", "", &header, paths);
    }
}
