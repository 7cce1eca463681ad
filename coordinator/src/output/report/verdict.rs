//! The top of a report with a verdict: that, the figures that it rests on, and what each scenario is.

use super::figures::{MEASURE, Row, row, standing};
use super::page::Report;
use crate::settings::Use;
use crate::text;
use crate::validation::{Status, Validation, Verdict, Worst};

fn worst_row<'a>(label: &str, worst: &'a Worst) -> Row<'a> {
    let comparison = &worst.comparison;
    let label = worst.within.as_ref().map_or(label.into(), |name| format!("{label}: {name}"));
    let paths = if worst.held_out_paths { ", held-out paths" } else { "" };
    let standing = if worst.is_control_total() { "policy data" } else { standing(comparison.purpose) };
    row(&[&label, &format!("{}{paths}", comparison.scenario), standing, &comparison.metric], comparison)
}

impl Report {
    pub(super) fn verdict_cards(&mut self, verdict: &Verdict) {
        /// The verdict's first errors that get a card each.
        const CARDS: [&str; 3] = ["Worst held-out error", "Worst challenge error", "Worst segment"];
        if verdict.worst_held_out.is_none() {
            self.card(CARDS[0], "None measured".into(), "");
            if verdict.worst_challenge.is_none() {
                self.warnings.push("No scenario was held out. Errors on fitted scenarios prove little.".into());
            }
        }
        for (label, worst) in verdict.worsts().filter(|(label, _)| CARDS.contains(label)) {
            let mut remark = worst.place();
            if let Some(challenged) = verdict.worst_challenge_segment.as_ref().filter(|_| label == CARDS[2]) {
                remark += &format!("; {} under the challenge", text::percent(challenged.error));
            }
            self.card(label, text::percent(worst.error), remark);
        }
        let (figure, met) = match verdict.status {
            Status::NotMet => ("Not met", Some(false)),
            Status::FittedOnly => ("Fitted only", None),
            Status::Met => ("Met", Some(true)),
            Status::NoTolerance => ("None set", None),
        };
        let remark = match verdict.failures.first() {
            Some(first) => format!("by {}, most of all {first}", text::counted(verdict.failure_count, "figure")),
            None => verdict.tolerance.as_ref().map(ToString::to_string).unwrap_or_default(),
        };
        self.card("Tolerance", figure.into(), remark).met = met;
        self.warnings.extend(verdict.repeats());
    }

    /// `whole` and `part` name what is compared.
    pub(super) fn verdict(&mut self, verdict: &Verdict, [whole, part]: [&str; 2]) {
        let header = ["Figure", "Scenario", "Standing", "Metric", whole, part];
        let failures = verdict.failures.iter().map(|failure| worst_row(failure.among(), failure));
        let worsts = verdict.worsts().map(|(label, worst)| worst_row(label, worst));
        self.remarks.extend(verdict.limits());
        let tolerance = verdict.tolerance.as_ref().map(|tolerance| format!(" The tolerance is {tolerance}."));
        self.section("Verdict", format!("{MEASURE}{}", tolerance.unwrap_or_default()))
            .comparisons("validation_failures", "The figures that fail", &header, failures)
            .comparisons("verdict", "The worst of each kind", &header, worsts);
    }

    pub(super) fn scenarios(&mut self, validation: &Validation) {
        let rows = validation.definitions.iter().map(|(name, definition)| {
            let totals = || validation.totals.iter().filter(|total| total.scenario == *name);
            let total = totals().find(|total| total.purpose == Use::Validate).or_else(|| totals().next());
            let why = validation
                .not_held_out
                .iter()
                .find(|(own, _)| own == name)
                .map_or(String::new(), |(_, why)| format!(": {why}"));
            vec![
                name.into(),
                definition.into(),
                format!("{}{why}", total.map_or("challenge", |total| standing(total.purpose))).into(),
            ]
        });
        let text = "Held-out scenarios had no say in the choice, and are the test. The challenge is held out too: it changes the \
                    shape of the assumptions, in ways that neither the fit nor the search for a number of points has seen.";
        self.section("Scenarios", text).table("scenarios", "", &["Scenario", "Definition", "Standing"], rows);
    }
}
