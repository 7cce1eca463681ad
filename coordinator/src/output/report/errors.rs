//! The report's tables of errors: by scenario, segment, group and path, and the control totals.

use super::capital::{capital_label, capital_scope};
use super::evidence::Evidence;
use super::figures::{Row, row, standing, worst};
use super::page::{Cell, Report};
use crate::settings::Use;
use crate::text;
use crate::validation::{Comparison, Statistic};
use std::collections::HashMap;

/// The comparisons of each segment or group.
fn by_name(comparisons: &[(String, Comparison)]) -> HashMap<&str, Vec<&Comparison>> {
    let mut by_name = HashMap::<_, Vec<_>>::new();
    comparisons.iter().for_each(|(name, own)| by_name.entry(name.as_str()).or_default().push(own));
    by_name
}

fn total_row(comparison: &Comparison) -> Row<'_> {
    row(&[&comparison.scenario, &comparison.metric], comparison)
}

/// The worst figure of each standing.
fn worst_rows<'a>(labels: &[Cell], kinds: [(&str, Vec<&'a Comparison>); 3]) -> Vec<Row<'a>> {
    let line = |(standing, comparisons): (&str, Vec<&'a Comparison>)| {
        let worst = worst(comparisons.into_iter())?;
        let (cells, _) = row(&[standing, &worst.scenario, &worst.metric], worst);
        Some(([labels, &cells].concat(), worst))
    };
    kinds.into_iter().filter_map(line).collect()
}

impl Evidence<'_> {
    /// The header of a column of the policies' figures, which says so if they are on only `some` of the paths.
    fn policies_on(&self, some: usize) -> String {
        match self.verdict.coverage.paths {
            Some(paths) if some < paths.all => {
                format!("Policies, {} of {}", text::count(some), text::counted(paths.all, "path"))
            }
            _ => "Policies".into(),
        }
    }

    /// The same for the base and the stresses.
    fn policies(&self) -> String {
        self.policies_on(self.verdict.coverage.paths.map_or(0, |paths| paths.totals))
    }

    pub(super) fn errors(&self, report: &mut Report) {
        let validation = self.validation;
        let totals = || validation.totals.iter().chain(&validation.attributes);
        let of_use = |purpose| totals().filter(move |total| total.purpose == purpose).map(total_row);
        let policies = self.policies();
        let challenged = self.policies_on(self.verdict.coverage.paths.map_or(0, |paths| paths.challenge));
        let header = ["Scenario", "Metric", &policies, "Points"];
        report
            .section("Errors by scenario", "Each total from the policies, beside the same from the points.")
            .comparisons("validate", "Held out", &header, of_use(Use::Validate))
            .comparisons(
                "challenge",
                "The challenge",
                &["Scenario", "Metric", &challenged, "Points"],
                validation.challenge.iter().map(total_row),
            )
            .comparisons("calibrate", "Fitted", &header, of_use(Use::Calibrate));
        let capital = validation
            .capital
            .iter()
            .map(|figure| row(&[capital_label(&figure.metric), standing(figure.purpose)], figure));
        let header = ["Figure", "Standing", "Policies", "Points"];
        report.section("Solvency II", capital_scope(self.training.run)).comparisons("solvency2", "", &header, capital);
        self.segments(report);
        self.groups(report);
        self.paths(report);
        let text = "Each column times the policy count. The points are fitted to values, and keep a column's total only if \
                    [compress] attributes names it.";
        let header = ["Product", "Column", "Policies", "Points"];
        report.section("Control totals", text).comparisons(
            "control_totals",
            "",
            &header,
            validation.controls.iter().map(total_row),
        );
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
        let stressed = by_name(&self.validation.segments);
        let challenge = by_name(&self.validation.challenge_segments);
        let rows = self.training.portfolio.segments.iter().flat_map(|segment| {
            let (name, points) =
                (segment.name(), self.points.portfolio.segment(&segment.key).map_or(0, |(_, own)| own.rows));
            let labels = [Cell::from(&name), Cell::right(text::count(segment.rows)), Cell::right(text::count(points))];
            worst_rows(&labels, Self::kinds(stressed.get(name.as_str()), challenge.get(name.as_str())))
        });
        let header = ["Segment", "Rows", "Points", "Standing", "Scenario", "Metric", "From policies", "From points"];
        report
            .section("Errors by segment", "The worst figure of each segment. validation_segments.csv has them all.")
            .comparisons("segments", "", &header, rows);
    }

    fn groups(&self, report: &mut Report) {
        let stressed = by_name(&self.validation.groups);
        let names = self.training.groups.into_iter().flat_map(|groups| &groups.names);
        let rows = names.flat_map(|name| worst_rows(&[name.into()], Self::kinds(stressed.get(name.as_str()), None)));
        let header = ["Group", "Standing", "Scenario", "Metric", "From policies", "From points"];
        let by = self.training.run.settings.compress.report_by.join(" / ");
        report
            .section("Errors by group", format!("The worst figure of each {by}. validation_groups.csv has them all."))
            .comparisons("groups", "", &header, rows);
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
        let policies = self.policies();
        let header = ["Scenario", "Best estimate", "Standing", &policies, "Points"];
        report
            .section("Errors by path", "The fit saw a few of the economy's paths. These figures test it on the others.")
            .comparisons("paths", "", &header, paths);
    }
}
