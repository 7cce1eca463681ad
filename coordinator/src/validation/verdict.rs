//! The worst errors, whether they are within the tolerance, and what that tolerance leaves out.

use super::comparison::{Comparison, Statistic, Validation};
use super::kept::{DISCOUNT_FACTOR, MARTINGALE, SPREAD};
use crate::settings::{Tolerance, Use};
use crate::text;
use serde::Serialize;
use std::fmt;

/// The names under which a tolerance covers a whole table.
pub(super) const CHALLENGE: &str = "challenge";
pub(super) const SEGMENTS: &str = "segments";
pub(super) const GROUPS: &str = "groups";

#[derive(Serialize)]
pub(crate) struct Verdict {
    pub worst_held_out: Option<Worst>,
    pub worst_challenge: Option<Worst>,
    pub worst_fitted: Option<Worst>,
    pub worst_segment: Option<Worst>,
    pub worst_group: Option<Worst>,
    pub worst_path: Option<Worst>,
    pub worst_time_value: Option<Worst>,
    pub life_capital: Option<Worst>,
    /// Of the paths that were kept. Each is within a year.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub worst_discount_factor: Option<Worst>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub worst_martingale: Option<Worst>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub worst_spread: Option<Worst>,
    pub tolerance: Option<Tolerance>,
    /// The figure that uses most of its tolerance.
    pub tightest: Option<Worst>,
    /// That figure's error as a multiple of its tolerance.
    #[serde(skip)]
    pub strain: f64,
    pub within_tolerance: bool,
    /// Whether nothing that was held out is judged: by the tolerance if there is one, or else at all.
    pub fitted_only: bool,
    /// What was measured and has no tolerance, each with its worst error.
    pub not_covered: Vec<(String, f64)>,
    /// The scenarios that were meant to be held out and are not, each with the reason.
    pub not_held_out: Vec<(String, String)>,
}

#[derive(Clone, Serialize)]
pub(crate) struct Worst {
    pub error: f64,
    /// Whether it is the mean over the paths that were not fitted, rather than a total.
    pub held_out_paths: bool,
    /// The segment or the group, if it is of one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub within: Option<String>,
    #[serde(flatten)]
    pub comparison: Comparison,
}

/// A comparison, with where it stands.
#[derive(Clone, Copy)]
struct Entry<'a> {
    comparison: &'a Comparison,
    within: Option<&'a str>,
    held_out_paths: bool,
}

/// Figures of one kind, each with its tolerance if it has one.
struct Family<'a> {
    name: String,
    entries: Vec<(Entry<'a>, Option<f64>)>,
}

fn plain<'a>(comparisons: impl IntoIterator<Item = &'a Comparison>) -> impl Iterator<Item = Entry<'a>> {
    comparisons.into_iter().map(|comparison| Entry { comparison, within: None, held_out_paths: false })
}

fn labelled(comparisons: &[(String, Comparison)]) -> impl Iterator<Item = Entry<'_>> {
    comparisons.iter().map(|(name, comparison)| Entry { comparison, within: Some(name), held_out_paths: false })
}

/// Of equals, such as the net present value and the best estimate, the first is named.
fn worst<'a>(entries: impl IntoIterator<Item = Entry<'a>>) -> Option<Worst> {
    let is_worse = |next: &Entry, known: &Entry| next.comparison.judged_error() > known.comparison.judged_error();
    let Entry { comparison, within, held_out_paths } =
        entries.into_iter().reduce(|known, next| if is_worse(&next, &known) { next } else { known })?;
    Some(Worst {
        error: comparison.judged_error(),
        held_out_paths,
        within: within.map(String::from),
        comparison: comparison.clone(),
    })
}

impl Validation {
    fn of_paths(&self, statistic: Statistic) -> impl Iterator<Item = Entry<'_>> {
        let own = self.paths.iter().filter(move |row| row.statistic == statistic).map(|row| &row.comparison);
        plain(own).map(move |entry| Entry { held_out_paths: statistic == Statistic::HeldOutMean, ..entry })
    }

    fn of_economy(&self, metric: &'static str) -> impl Iterator<Item = Entry<'_>> {
        labelled(&self.economy).filter(move |entry| entry.comparison.metric == metric)
    }

    fn totals_of(&self, purpose: Use) -> impl Iterator<Item = Entry<'_>> {
        plain(&self.totals)
            .chain(self.of_paths(Statistic::HeldOutMean))
            .filter(move |entry| entry.comparison.purpose == purpose)
    }

    /// The totals that a bare tolerance judges.
    pub fn judged(&self, purpose: Use) -> impl Iterator<Item = &Comparison> {
        self.totals_of(purpose).map(|entry| entry.comparison)
    }

    /// All but the totals are judged only where the tolerance names them.
    fn families<'a>(&'a self, tolerance: &Tolerance) -> Vec<Family<'a>> {
        let family =
            |name: &str, entries: &mut dyn Iterator<Item = Entry<'a>>, limit: &dyn Fn(&str) -> Option<f64>| Family {
                name: name.into(),
                entries: entries.map(|entry| (entry, limit(&entry.comparison.metric))).collect(),
            };
        let totals = || self.totals_of(Use::Validate).chain(self.totals_of(Use::Calibrate));
        // A portfolio that is not split is its own segment.
        let is_whole = self.segments.is_empty() && tolerance.named(SEGMENTS).is_some();
        let (margins, capital): (Vec<_>, Vec<_>) =
            plain(&self.capital).partition(|entry| entry.comparison.metric.starts_with("risk_margin"));
        let of_total = |metric: &str| {
            tolerance.of(metric).into_iter().chain(tolerance.named(SEGMENTS).filter(|_| is_whole)).reduce(f64::min)
        };
        let mut families = vec![
            family("totals that it does not name", &mut totals(), &of_total),
            family("the challenge", &mut plain(&self.challenge), &|_| tolerance.named(CHALLENGE)),
            family("the segments", &mut labelled(&self.segments), &|_| tolerance.named(SEGMENTS)),
            family("the groups", &mut labelled(&self.groups), &|_| tolerance.named(GROUPS)),
            family("the capital", &mut capital.into_iter(), &|metric| tolerance.named(metric)),
            family("the risk margin", &mut margins.into_iter(), &|metric| tolerance.named(metric)),
            family("the attributes", &mut plain(&self.attributes), &|metric| tolerance.named(metric)),
        ];
        let paths = [
            ("the time value", Statistic::TimeValue),
            ("the worst path", Statistic::WorstPath),
            ("the costliest path", Statistic::HighestBel),
        ];
        families.extend(paths.map(|(name, statistic)| {
            family(name, &mut self.of_paths(statistic), &|_| tolerance.named(statistic.name()))
        }));
        let economy = [("the discount factors", DISCOUNT_FACTOR), ("the indices", MARTINGALE), ("the spreads", SPREAD)];
        families.extend(
            economy.map(|(name, metric)| family(name, &mut self.of_economy(metric), &|_| tolerance.named(metric))),
        );
        families
    }

    pub fn verdict(&self, tolerance: Option<&Tolerance>) -> Verdict {
        let families = tolerance.map_or(Vec::new(), |tolerance| self.families(tolerance));
        let covered = || {
            families.iter().flat_map(|family| &family.entries).filter_map(|(entry, limit)| Some((*entry, (*limit)?)))
        };
        let strains =
            covered().map(|(entry, limit)| (entry, entry.comparison.judged_error() / limit.max(f64::MIN_POSITIVE)));
        let (tightest, strain) = strains.reduce(|known, next| if next.1 > known.1 { next } else { known }).unzip();
        let uncovered = |Family { name, entries }: &Family| {
            Some((
                name.clone(),
                worst(entries.iter().filter(|(_, limit)| limit.is_none()).map(|(entry, _)| *entry))?.error,
            ))
        };
        let (worst_held_out, worst_challenge) = (worst(self.totals_of(Use::Validate)), worst(plain(&self.challenge)));
        Verdict {
            fitted_only: match tolerance {
                Some(_) => covered().all(|(entry, _)| entry.comparison.purpose == Use::Calibrate),
                None => worst_held_out.is_none() && worst_challenge.is_none(),
            },
            worst_held_out,
            worst_challenge,
            worst_fitted: worst(self.totals_of(Use::Calibrate)),
            worst_segment: worst(labelled(&self.segments)),
            worst_group: worst(labelled(&self.groups)),
            worst_path: worst(self.of_paths(Statistic::WorstPath)),
            worst_time_value: worst(self.of_paths(Statistic::TimeValue)),
            life_capital: worst(plain(self.capital.iter().filter(|figure| figure.metric == "life"))),
            worst_discount_factor: worst(self.of_economy(DISCOUNT_FACTOR)),
            worst_martingale: worst(self.of_economy(MARTINGALE)),
            worst_spread: worst(self.of_economy(SPREAD)),
            tolerance: tolerance.cloned(),
            tightest: worst(tightest),
            strain: strain.unwrap_or(0.0),
            within_tolerance: strain.is_none_or(|strain| strain <= 1.0),
            not_covered: families.iter().filter_map(uncovered).collect(),
            not_held_out: self.not_held_out.clone(),
        }
    }
}

impl Worst {
    /// Which figure it is, in words.
    pub fn place(&self) -> String {
        let Comparison { scenario, metric, .. } = &self.comparison;
        let within = self.within.as_ref().map_or(String::new(), |name| format!("{name}: "));
        if [DISCOUNT_FACTOR, MARTINGALE, SPREAD].contains(&metric.as_str()) {
            return format!("{scenario}, year {}", self.within.as_deref().unwrap_or_default());
        }
        let column = if metric.parse::<f64>().is_ok() { "column " } else { "" };
        let paths = if self.held_out_paths { ", on the held-out paths" } else { "" };
        let remark =
            if self.comparison.is_near_zero() { ", a total near zero, against 1% of its gross amounts" } else { "" };
        format!("{within}{column}{metric} under {scenario}{paths}{remark}")
    }
}

impl fmt::Display for Worst {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} ({})", text::percent(self.error), self.place())
    }
}

impl Verdict {
    /// The worst of the whole portfolio's totals that had no say in the points.
    pub fn headline(&self) -> Option<&Worst> {
        self.worst_held_out.iter().chain(&self.worst_challenge).max_by(|a, b| a.error.total_cmp(&b.error))
    }

    /// Each worst error that was measured, with what it is of.
    pub fn worsts(&self) -> impl Iterator<Item = (&'static str, &Worst)> {
        let all = [
            ("Worst held-out error", &self.worst_held_out),
            ("Worst challenge error", &self.worst_challenge),
            ("Worst fitted error", &self.worst_fitted),
            ("Worst segment", &self.worst_segment),
            ("Worst group", &self.worst_group),
            ("Worst held-out path", &self.worst_path),
            ("Time value error", &self.worst_time_value),
            ("Life capital error", &self.life_capital),
            ("Worst discount factor", &self.worst_discount_factor),
            ("Worst discounted index", &self.worst_martingale),
            ("Worst spread", &self.worst_spread),
        ];
        all.into_iter().filter_map(|(label, worst)| Some((label, worst.as_ref()?)))
    }

    /// What the tolerance leaves out, if it leaves out anything.
    pub fn gaps(&self) -> Option<String> {
        let gaps: Vec<String> =
            self.not_covered.iter().map(|(name, error)| format!("{name} ({})", text::percent(*error))).collect();
        (!gaps.is_empty()).then(|| format!("The tolerance does not cover {}.", gaps.join(", ")))
    }

    /// A sentence for each scenario that is not held out after all.
    pub fn repeats(&self) -> impl Iterator<Item = String> {
        self.not_held_out.iter().map(|(scenario, why)| format!("{scenario} is not held out: {why}."))
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.worst_held_out.is_none() {
            writeln!(f, "Worst held-out error: none measured. Add a stress or a result set with use = \"validate\".")?;
        }
        self.worsts().try_for_each(|(label, worst)| writeln!(f, "{:<21} {worst}", format!("{label}:")))?;
        self.repeats().try_for_each(|sentence| writeln!(f, "{sentence}"))?;
        match (&self.tolerance, &self.tightest) {
            (Some(tolerance), Some(tightest)) if !self.within_tolerance => {
                writeln!(f, "Tolerance of {tolerance}: NOT MET, with {tightest}")?
            }
            (Some(tolerance), _) if self.fitted_only => {
                writeln!(f, "Tolerance of {tolerance}: fitted only, as it covers nothing that was held out")?
            }
            (Some(tolerance), _) => writeln!(f, "Tolerance of {tolerance}: met")?,
            (None, _) if self.fitted_only => writeln!(f, "Verdict: fitted only, as nothing was held out")?,
            (None, _) => {}
        }
        self.gaps().map_or(Ok(()), |gaps| writeln!(f, "{gaps}"))
    }
}
