//! The verdict, as data. The summary, the report and run.json all print this, and work out none of it themselves.

use super::comparison::{Comparison, Judgement, Statistic, Validation};
use super::coverage::Coverage;
use super::criteria::{Criteria, Family};
use crate::settings::{Tolerance, Use};
use serde::{Serialize, Serializer};
use std::collections::BTreeMap;

/// The most failures that run.json lists. validation_failures.csv has them all.
const RECORDED_FAILURES: usize = 100;

#[derive(Serialize)]
pub(crate) struct Verdict {
    pub status: Status,
    pub worst_held_out: Option<Worst>,
    pub worst_challenge: Option<Worst>,
    pub worst_fitted: Option<Worst>,
    pub worst_segment: Option<Worst>,
    pub worst_challenge_segment: Option<Worst>,
    pub worst_group: Option<Worst>,
    pub worst_control_total: Option<Worst>,
    pub worst_path: Option<Worst>,
    pub worst_time_value: Option<Worst>,
    /// These two are of the totals that were held out, the challenge included.
    pub worst_best_estimate: Option<Worst>,
    pub worst_expenses: Option<Worst>,
    pub life_capital: Option<Worst>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub health_capital: Option<Worst>,
    /// Of the paths that were kept. Each is within a year.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub worst_discount_factor: Option<Worst>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub worst_martingale: Option<Worst>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub worst_spread: Option<Worst>,
    pub tolerance: Option<Tolerance>,
    pub materiality: Option<f64>,
    /// The figure that uses most of its tolerance.
    pub tightest: Option<Worst>,
    /// That figure's error as a multiple of its tolerance.
    #[serde(skip)]
    pub strain: f64,
    pub within_tolerance: bool,
    /// Whether nothing that was held out is judged: by the tolerance if there is one, or else at all.
    pub fitted_only: bool,
    pub failure_count: usize,
    /// From the one that is furthest beyond its tolerance.
    #[serde(serialize_with = "first_failures")]
    pub failures: Vec<Worst>,
    /// How many figures are beyond their tolerance by less than the materiality.
    pub immaterial_count: usize,
    /// For each metric that the challenge takes beyond a tolerance under the metric's own name: its worst figure.
    pub beyond_under_challenge: Vec<Worst>,
    /// What was measured and has no tolerance, each with its worst error.
    pub not_covered: Vec<(String, f64)>,
    /// The scenarios that were meant to be held out and are not, each with the reason.
    pub not_held_out: Vec<(String, String)>,
    #[serde(flatten)]
    pub coverage: Coverage,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Status {
    NotMet,
    FittedOnly,
    Met,
    NoTolerance,
}

/// One figure that the verdict names.
#[derive(Clone, Serialize)]
pub(crate) struct Worst {
    pub error: f64,
    #[serde(rename = "among", serialize_with = "family_name")]
    pub(super) family: Family,
    /// Whether it is the mean over the paths that were not fitted, rather than a total.
    pub held_out_paths: bool,
    /// The segment, the group or the year, if it is of one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub within: Option<String>,
    #[serde(flatten)]
    pub comparison: Comparison,
}

fn first_failures<S: Serializer>(failures: &[Worst], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(failures.iter().take(RECORDED_FAILURES))
}

fn family_name<S: Serializer>(family: &Family, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(family.name())
}

/// The part of the portfolio or of the projection that a figure is of.
#[derive(Clone, Copy)]
enum Part<'a> {
    Whole,
    HeldOutPaths,
    Named(&'a str),
    Year(usize),
}

/// A comparison that has been judged, with where it stands.
#[derive(Clone, Copy)]
struct Entry<'a> {
    family: Family,
    part: Part<'a>,
    comparison: &'a Comparison,
}

impl From<&Entry<'_>> for Worst {
    fn from(entry: &Entry) -> Self {
        Self {
            error: entry.comparison.judged_error(),
            family: entry.family,
            held_out_paths: matches!(entry.part, Part::HeldOutPaths),
            within: match entry.part {
                Part::Named(name) => Some(name.into()),
                Part::Year(year) => Some(year.to_string()),
                Part::Whole | Part::HeldOutPaths => None,
            },
            comparison: entry.comparison.clone(),
        }
    }
}

/// Every figure of a validation.
struct Entries<'a>(Vec<Entry<'a>>);

impl<'a> Entries<'a> {
    fn judge(validation: &'a mut Validation, criteria: &Criteria) -> Self {
        let is_split = !validation.segments.is_empty();
        let mut entries = Vec::new();
        let mut add = |family: Family, part: Part<'a>, comparison: &'a mut Comparison| {
            criteria.judge(family, comparison, is_split);
            entries.push(Entry { family, part, comparison });
        };
        let whole = [
            (Family::Totals, &mut validation.totals),
            (Family::Challenge, &mut validation.challenge),
            (Family::ControlTotals, &mut validation.controls),
            (Family::Attributes, &mut validation.attributes),
        ];
        for (family, comparisons) in whole {
            comparisons.iter_mut().for_each(|comparison| add(family, Part::Whole, comparison));
        }
        let in_parts = [
            (Family::Segments, &mut validation.segments),
            (Family::ChallengeSegments, &mut validation.challenge_segments),
            (Family::Groups, &mut validation.groups),
        ];
        for (family, comparisons) in in_parts {
            comparisons.iter_mut().for_each(|(name, comparison)| add(family, Part::Named(name), comparison));
        }
        for (year, comparison) in &mut validation.cash_flows {
            add(Family::CashFlows, Part::Year(*year), comparison);
        }
        for comparison in &mut validation.capital {
            add(Family::of_capital(&comparison.metric), Part::Whole, comparison);
        }
        for row in &mut validation.paths {
            let part = if row.statistic == Statistic::HeldOutMean { Part::HeldOutPaths } else { Part::Whole };
            add(Family::of_statistic(row.statistic), part, &mut row.comparison);
        }
        for (year, comparison) in &mut validation.economy {
            add(Family::of_economy(&comparison.metric), Part::Named(year), comparison);
        }
        Self(entries)
    }

    /// Of equals, such as the net present value and the best estimate, the first is named.
    fn worst(&self, is_wanted: impl Fn(&Entry) -> bool) -> Option<Worst> {
        let is_worse = |next: &Entry, known: &Entry| next.comparison.judged_error() > known.comparison.judged_error();
        let wanted = self.0.iter().filter(|entry| is_wanted(entry));
        wanted.reduce(|known, next| if is_worse(next, known) { next } else { known }).map(Worst::from)
    }

    fn worst_of(&self, family: Family) -> Option<Worst> {
        self.worst(|entry| entry.family == family)
    }

    fn worst_total(&self, purpose: Use) -> Option<Worst> {
        self.worst(|entry| entry.family == Family::Totals && entry.comparison.purpose == purpose)
    }

    /// Of the totals that were held out, the challenge included. `is_wanted` gets the metric in lower case.
    fn worst_unseen(&self, is_wanted: impl Fn(&str) -> bool) -> Option<Worst> {
        self.worst(|Entry { family, comparison, .. }| {
            let is_unseen = matches!(family, Family::Totals | Family::Challenge) && comparison.purpose == Use::Validate;
            is_unseen && is_wanted(&comparison.metric.to_lowercase())
        })
    }

    /// Those that have a tolerance, each with its error as a multiple of that, from the largest.
    fn by_strain(&self, criteria: &Criteria) -> Vec<(&Entry<'a>, f64)> {
        let mut strains = Vec::new();
        for entry in &self.0 {
            if let Some(limit) = entry.comparison.tolerance {
                strains.push((entry, criteria.strain(entry.family, entry.comparison, limit)));
            }
        }
        strains.sort_by(|first, second| second.1.total_cmp(&first.1));
        strains
    }

    /// Each family's figures that have no tolerance, with their worst error.
    fn not_covered(&self) -> Vec<(String, f64)> {
        let mut errors = BTreeMap::new();
        // Solvency II's best estimate is the base's again, and stands or falls with that.
        let is_uncovered =
            |entry: &&Entry| entry.comparison.tolerance.is_none() && entry.family != Family::BestEstimate;
        for entry in self.0.iter().filter(is_uncovered) {
            let worst = errors.entry(entry.family).or_insert(0.0_f64);
            *worst = worst.max(entry.comparison.judged_error());
        }
        let name = |family: Family| {
            let is_partly_covered =
                self.0.iter().any(|entry| entry.family == family && entry.comparison.tolerance.is_some());
            match family {
                Family::Totals => "totals that it does not name".into(),
                _ if is_partly_covered => format!("the rest of {}", family.name()),
                _ => family.name().into(),
            }
        };
        errors.into_iter().map(|(family, error)| (name(family), error)).collect()
    }

    fn beyond_under_challenge(&self) -> Vec<Worst> {
        let is_beyond =
            |entry: &Entry| entry.family == Family::Challenge && entry.comparison.judgement == Judgement::BeyondTotal;
        // The net present value has the best estimate's tolerance, and its error.
        let beyond = self.0.iter().filter(|entry| is_beyond(entry));
        let mut metrics: Vec<&str> = beyond.map(|entry| entry.comparison.metric.as_str()).collect();
        if metrics.contains(&"bel") {
            metrics.retain(|metric| *metric != "pv_net_cf");
        }
        metrics.sort_unstable();
        metrics.dedup();
        let worst = |metric: &str| self.worst(|entry| is_beyond(entry) && entry.comparison.metric == metric);
        metrics.into_iter().filter_map(worst).collect()
    }
}

impl Validation {
    /// Judges each figure, and sums them up.
    pub fn verdict(&mut self, criteria: &Criteria) -> Verdict {
        let not_held_out = self.not_held_out.clone();
        let coverage = self.coverage.clone();
        let entries = Entries::judge(self, criteria);
        let judged = entries.by_strain(criteria);
        let with = |judgement| {
            judged.iter().map(|(entry, _)| *entry).filter(move |entry| entry.comparison.judgement == judgement)
        };
        let failures: Vec<Worst> = with(Judgement::Fails).map(Worst::from).collect();
        let worst_held_out = entries.worst_total(Use::Validate);
        let worst_challenge = entries.worst_of(Family::Challenge);
        // A control total is of the policies' data, and tests no basis.
        let is_evidence =
            |entry: &Entry| entry.comparison.purpose == Use::Validate && entry.family != Family::ControlTotals;
        let fitted_only = match criteria.tolerance {
            Some(_) => !judged.iter().any(|(entry, _)| is_evidence(entry)),
            None => worst_held_out.is_none() && worst_challenge.is_none(),
        };
        let status = match criteria.tolerance {
            _ if !failures.is_empty() => Status::NotMet,
            _ if fitted_only => Status::FittedOnly,
            Some(_) => Status::Met,
            None => Status::NoTolerance,
        };
        Verdict {
            status,
            worst_held_out,
            worst_challenge,
            worst_fitted: entries.worst_total(Use::Calibrate),
            worst_segment: entries.worst_of(Family::Segments),
            worst_challenge_segment: entries.worst_of(Family::ChallengeSegments),
            worst_group: entries.worst_of(Family::Groups),
            worst_control_total: entries.worst_of(Family::ControlTotals),
            worst_path: entries.worst_of(Family::WorstPath),
            worst_time_value: entries.worst_of(Family::TimeValue),
            worst_best_estimate: entries.worst_unseen(|metric| ["bel", "pv_net_cf"].contains(&metric)),
            worst_expenses: entries.worst_unseen(|metric| metric.contains("exp")),
            life_capital: entries.worst_of(Family::LifeCapital),
            health_capital: entries
                .worst(|entry| entry.family == Family::HealthCapital && entry.comparison.metric == "health"),
            worst_discount_factor: entries.worst_of(Family::DiscountFactors),
            worst_martingale: entries.worst_of(Family::Martingales),
            worst_spread: entries.worst_of(Family::Spreads),
            tolerance: criteria.tolerance.cloned(),
            materiality: criteria.materiality,
            tightest: judged.first().map(|(entry, _)| Worst::from(*entry)),
            strain: judged.first().map_or(0.0, |(_, strain)| *strain),
            within_tolerance: failures.is_empty(),
            fitted_only,
            failure_count: failures.len(),
            failures,
            immaterial_count: with(Judgement::Immaterial).count(),
            beyond_under_challenge: entries.beyond_under_challenge(),
            not_covered: if criteria.tolerance.is_some() { entries.not_covered() } else { Vec::new() },
            not_held_out,
            coverage,
        }
    }
}
