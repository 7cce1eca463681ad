//! The top of a report with a verdict: that, the figures that it rests on, and what each scenario is.

use super::figures::{MEASURE, row, standing};
use super::page::Report;
use crate::text;
use crate::validation::{Comparison, Validation, Verdict};

impl Report {
    pub(super) fn verdict_cards(&mut self, verdict: &Verdict) {
        match verdict.headline() {
            Some(worst) => drop(self.card("Worst held-out error", text::percent(worst.error), worst.place())),
            None => {
                self.card("Worst held-out error", "None measured".into(), "");
                self.warnings.push("No scenario was held out. Errors on fitted scenarios prove little.".into());
            }
        }
        if let Some(worst) = &verdict.worst_segment {
            self.card("Worst segment", text::percent(worst.error), worst.place());
        }
        let missed = verdict.tightest.as_ref().filter(|_| !verdict.within_tolerance);
        let (figure, met) = match (&verdict.tolerance, missed) {
            (_, Some(_)) => ("Not met", Some(false)),
            _ if verdict.fitted_only => ("Fitted only", None),
            (Some(_), None) => ("Met", Some(true)),
            (None, None) => ("None set", None),
        };
        let remark = verdict.tolerance.iter().map(ToString::to_string).chain(missed.map(ToString::to_string));
        self.card("Tolerance", figure.into(), remark.collect::<Vec<_>>().join("; ")).met = met;
        self.warnings.extend(verdict.repeats());
    }

    /// `whole` and `part` name what is compared.
    pub(super) fn verdict(&mut self, verdict: &Verdict, [whole, part]: [&str; 2]) {
        let rows = verdict.worsts().map(|(label, worst)| {
            let Comparison { scenario, metric, purpose, .. } = &worst.comparison;
            let label = worst.within.as_ref().map_or(label.into(), |name| format!("{label}: {name}"));
            let paths = if worst.held_out_paths { ", held-out paths" } else { "" };
            row(&[&label, &format!("{scenario}{paths}"), standing(*purpose), metric], &worst.comparison)
        });
        let header = ["Figure", "Scenario", "Standing", "Metric", whole, part, "Error"];
        self.remarks.extend(verdict.gaps());
        self.section("Verdict", MEASURE).table("verdict", "", &header, rows);
    }

    pub(super) fn scenarios(&mut self, validation: &Validation) {
        let rows = validation.definitions.iter().map(|(name, definition)| {
            let own = validation.totals.iter().find(|total| total.scenario == *name);
            let why = validation
                .not_held_out
                .iter()
                .find(|(own, _)| own == name)
                .map_or(String::new(), |(_, why)| format!(": {why}"));
            vec![
                name.into(),
                definition.into(),
                format!("{}{why}", own.map_or("challenge", |own| standing(own.purpose))).into(),
            ]
        });
        let text = "Held-out scenarios had no say in the choice, and are the test. The challenge is held out too: it changes the \
                    shape of the assumptions, in ways that neither the fit nor the search for a number of points has seen.";
        self.section("Scenarios", text).table("scenarios", "", &["Scenario", "Definition", "Standing"], rows);
    }
}
