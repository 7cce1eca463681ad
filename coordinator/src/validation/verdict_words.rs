//! The verdict in sentences, which the summary and the report share.

use super::coverage::{Names, PathCounts};
use super::criteria::{Family, UNDER_CHALLENGE};
use super::verdict::{Status, Verdict, Worst};
use crate::run::Run;
use crate::text;
use std::fmt;

/// The failures that the summary lists.
const LISTED_FAILURES: usize = 5;

/// The names of one product that a sentence lists. run.json has them all.
const LISTED_NAMES: usize = 20;

impl Worst {
    /// The kind of figure that it is one of.
    pub fn among(&self) -> &'static str {
        self.family.name()
    }

    /// Such a total is neither fitted nor held out, since it tests no basis.
    pub fn is_control_total(&self) -> bool {
        self.family == Family::ControlTotals
    }

    /// Which figure it is, in words.
    pub fn place(&self) -> String {
        let scenario = &self.comparison.scenario;
        let metric = &self.comparison.metric;
        let within = self.within.as_deref().unwrap_or_default();
        let mut words = match self.family {
            Family::DiscountFactors | Family::Martingales | Family::Spreads => {
                return format!("{scenario}, year {within}");
            }
            Family::ControlTotals => format!("{metric} of {scenario}"),
            Family::CashFlows => format!("the net cash flow of year {within} under {scenario}"),
            Family::TimeValue => format!("the time value under {scenario}"),
            Family::WorstPath | Family::HighestBel => format!("{metric} under {scenario}, on {}", self.among()),
            _ if metric.parse::<f64>().is_ok() => format!("column {metric} under {scenario}"),
            _ => format!("{metric} under {scenario}"),
        };
        if self.within.is_some() && self.family != Family::CashFlows {
            words = format!("{within}: {words}");
        }
        if self.held_out_paths {
            words += ", on the held-out paths";
        }
        if self.comparison.is_near_zero() {
            words += ", a total near zero, against 1% of its gross amounts";
        }
        words
    }
}

impl fmt::Display for Worst {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} ({})", text::percent(self.error), self.place())
    }
}

/// As in `fee, bonus (savings); retention (term)`.
fn listed(lists: &[Names]) -> String {
    let list = |Names { of, names }: &Names| {
        let shown = names[..names.len().min(LISTED_NAMES)].join(", ");
        match names.len().saturating_sub(LISTED_NAMES) {
            0 => format!("{shown} ({of})"),
            more => format!("{shown} and {more} more ({of})"),
        }
    };
    lists.iter().map(list).collect::<Vec<_>>().join("; ")
}

impl Verdict {
    /// Each worst error that was measured, with what it is of.
    pub fn worsts(&self) -> impl Iterator<Item = (&'static str, &Worst)> {
        let all = [
            ("Worst held-out error", &self.worst_held_out),
            ("Worst challenge error", &self.worst_challenge),
            ("Worst fitted error", &self.worst_fitted),
            ("Worst segment", &self.worst_segment),
            ("Worst challenged segment", &self.worst_challenge_segment),
            ("Worst group", &self.worst_group),
            ("Worst control total", &self.worst_control_total),
            ("Worst held-out path", &self.worst_path),
            ("Time value error", &self.worst_time_value),
            ("Life capital error", &self.life_capital),
            ("Health capital error", &self.health_capital),
            ("Worst discount factor", &self.worst_discount_factor),
            ("Worst discounted index", &self.worst_martingale),
            ("Worst spread", &self.worst_spread),
        ];
        all.into_iter().filter_map(|(label, worst)| Some((label, worst.as_ref()?)))
    }

    /// A sentence for each scenario that is not held out after all.
    pub fn repeats(&self) -> impl Iterator<Item = String> {
        self.not_held_out.iter().map(|(scenario, why)| format!("{scenario} is not held out: {why}."))
    }

    /// A sentence for each thing that the verdict does not vouch for.
    pub fn limits(&self) -> Vec<String> {
        let mut sentences = Vec::new();
        if let Some(amount) = self.materiality.filter(|_| self.immaterial_count > 0) {
            let figures = text::counted(self.immaterial_count, "figure");
            sentences.push(format!(
                "Beyond the tolerance, by less than the materiality of {}: {figures}.",
                text::money(amount)
            ));
        }
        if !self.not_covered.is_empty() {
            let gaps = self.not_covered.iter().map(|(name, error)| format!("{name} ({})", text::percent(*error)));
            sentences.push(format!("The tolerance does not cover {}.", gaps.collect::<Vec<_>>().join(", ")));
        }
        let never_tested = &self.coverage.never_tested;
        if !never_tested.dropped_challenges.is_empty() {
            let dropped = never_tested.dropped_challenges.join(", ");
            sentences.push(format!("Dropped from the challenge, as they change no figure: {dropped}."));
        }
        let lists = [
            ("Never tested, as no scenario that was compared varies them", &never_tested.not_varied),
            ("Tested only in the formulas that have a tag", &never_tested.partly_varied),
            ("Zero in all that was tried, so nothing is known of them", &never_tested.always_zero),
        ];
        for (words, names) in lists.into_iter().filter(|(_, names)| !names.is_empty()) {
            sentences.push(format!("{words}: {}.", listed(names)));
        }
        if let Some(PathCounts { all, totals, .. }) = self.coverage.paths.filter(|paths| paths.totals < paths.all) {
            let all = text::counted(all, "path");
            let capital = if self.life_capital.is_some() {
                format!(" The Solvency II figures are on all {all}.")
            } else {
                String::new()
            };
            sentences.push(format!(
                "The totals are means over {} of {all}, so `value` gives others.{capital}",
                text::count(totals)
            ));
        }
        if let Some(PathCounts { all, challenge, .. }) = self.coverage.paths
            && (1..all).contains(&challenge)
        {
            sentences
                .push(format!("The challenge's figures are means over {challenge} of {}.", text::counted(all, "path")));
        }
        sentences
    }

    /// Warns of each metric that the challenge takes beyond its own tolerance. Run files that give it a tighter one
    /// than the challenge's have passed so far, so that does not decide the verdict.
    pub fn warn(&self, run: &Run) {
        for worst in &self.beyond_under_challenge {
            let metric = &worst.comparison.metric;
            let doubt = format!(
                "{metric} is beyond its own tolerance under the challenge, with {worst}. Raise [compress] points, or \
                 give the one that it has there as {UNDER_CHALLENGE}{metric}"
            );
            run.inputs.warnings.add("compress.tolerance", doubt);
        }
    }

    fn write_failures(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for failure in self.failures.iter().take(LISTED_FAILURES) {
            let limit = text::exact_percent(failure.comparison.tolerance.unwrap_or_default());
            let difference = text::money(failure.comparison.estimate - failure.comparison.actual);
            writeln!(f, "  Fails {limit}: {failure}, a difference of {difference}")?;
        }
        match self.failures.len().saturating_sub(LISTED_FAILURES) {
            0 => Ok(()),
            more => writeln!(f, "  and {} more, in validation_failures.csv", text::count(more)),
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.worst_held_out.is_none() {
            writeln!(f, "Worst held-out error: none measured. Add a stress or a result set with use = \"validate\".")?;
        }
        for (label, worst) in self.worsts() {
            writeln!(f, "{:<21} {worst}", format!("{label}:"))?;
        }
        for sentence in self.repeats() {
            writeln!(f, "{sentence}")?;
        }
        match (self.status, &self.tolerance) {
            (Status::NotMet, Some(tolerance)) => {
                writeln!(f, "Tolerance of {tolerance}: NOT MET, with {}", self.failures[0])?;
                self.write_failures(f)?;
            }
            (Status::FittedOnly, Some(tolerance)) => {
                writeln!(f, "Tolerance of {tolerance}: fitted only, as it covers nothing that was held out")?
            }
            (Status::FittedOnly, None) => writeln!(f, "Verdict: fitted only, as nothing was held out")?,
            (_, Some(tolerance)) => writeln!(f, "Tolerance of {tolerance}: met")?,
            (_, None) => {}
        }
        self.limits().iter().try_for_each(|sentence| writeln!(f, "{sentence}"))
    }
}
