//! Which tolerance each figure has, and whether it is within that.

use super::comparison::{Comparison, Judgement, Statistic};
use super::kept::{DISCOUNT_FACTOR, MARTINGALE, SPREAD};
use crate::settings::{Methods, Settings, Tolerance};
use modelpoint_actuarial::Amount;

/// The names under which a tolerance covers a whole table.
pub(super) const CHALLENGE: &str = "challenge";
pub(super) const SEGMENTS: &str = "segments";
pub(super) const CHALLENGE_SEGMENTS: &str = "challenge_segments";
pub(super) const GROUPS: &str = "groups";
pub(super) const CASH_FLOWS: &str = "cashflows";
pub(super) const CONTROL_TOTALS: &str = "control_totals";

/// Before a metric's name, it names that metric's tolerance under the challenge.
pub(super) const UNDER_CHALLENGE: &str = "challenge_";

/// Figures of one kind, in the order in which the verdict lists them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Family {
    Totals,
    Challenge,
    Segments,
    ChallengeSegments,
    Groups,
    CashFlows,
    ControlTotals,
    BestEstimate,
    LifeCapital,
    HealthCapital,
    SingleRisks,
    RiskMargin,
    RiskMargin2027,
    MarketShocks,
    Attributes,
    TimeValue,
    WorstPath,
    HighestBel,
    DiscountFactors,
    Martingales,
    Spreads,
}

impl Family {
    /// That of a line of solvency2.csv.
    pub fn of_capital(figure: &str) -> Self {
        match figure {
            "bel" => Self::BestEstimate,
            "life" => Self::LifeCapital,
            "health" | "underwriting" => Self::HealthCapital,
            "risk_margin" => Self::RiskMargin,
            "risk_margin_2027" => Self::RiskMargin2027,
            _ if ["bel", "rates", "equity"].iter().any(|start| figure.starts_with(start)) => Self::MarketShocks,
            _ => Self::SingleRisks,
        }
    }

    pub fn of_statistic(statistic: Statistic) -> Self {
        match statistic {
            Statistic::HeldOutMean => Self::Totals,
            Statistic::WorstPath => Self::WorstPath,
            Statistic::HighestBel => Self::HighestBel,
            Statistic::TimeValue => Self::TimeValue,
        }
    }

    /// That of a statistic of kept paths.
    pub fn of_economy(statistic: &str) -> Self {
        match statistic {
            DISCOUNT_FACTOR => Self::DiscountFactors,
            MARTINGALE => Self::Martingales,
            _ => Self::Spreads,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Totals => "the totals",
            Self::Challenge => "the challenge",
            Self::Segments => "the segments",
            Self::ChallengeSegments => "the segments under the challenge",
            Self::Groups => "the groups",
            Self::CashFlows => "the yearly cash flows",
            Self::ControlTotals => "the control totals",
            Self::BestEstimate => "the Solvency II best estimate",
            Self::LifeCapital => "the capital",
            Self::HealthCapital => "the health and underwriting figures",
            Self::SingleRisks => "the single underwriting risks",
            Self::RiskMargin => "the risk margin",
            Self::RiskMargin2027 => "the 2027 risk margin",
            Self::MarketShocks => "the figures of market shocks",
            Self::Attributes => "the attributes",
            Self::TimeValue => "the time value",
            Self::WorstPath => "the worst path",
            Self::HighestBel => "the costliest path",
            Self::DiscountFactors => "the discount factors",
            Self::Martingales => "the indices",
            Self::Spreads => "the spreads",
        }
    }

    /// The name under which a tolerance covers all of it, if one does.
    fn key(self) -> Option<&'static str> {
        Some(match self {
            Self::Challenge => CHALLENGE,
            Self::Segments => SEGMENTS,
            Self::ChallengeSegments => CHALLENGE_SEGMENTS,
            Self::Groups => GROUPS,
            Self::CashFlows => CASH_FLOWS,
            Self::ControlTotals => CONTROL_TOTALS,
            Self::TimeValue => Statistic::TimeValue.name(),
            Self::WorstPath => Statistic::WorstPath.name(),
            Self::HighestBel => Statistic::HighestBel.name(),
            Self::DiscountFactors => DISCOUNT_FACTOR,
            Self::Martingales => MARTINGALE,
            Self::Spreads => SPREAD,
            _ => return None,
        })
    }

    /// Whether its figures are the totals again, under another scenario or for a part of the portfolio.
    fn repeats_totals(self) -> bool {
        matches!(self, Self::Challenge | Self::Segments | Self::ChallengeSegments | Self::Groups)
    }

    fn is_money(self) -> bool {
        !matches!(
            self,
            Self::ControlTotals | Self::Attributes | Self::DiscountFactors | Self::Martingales | Self::Spreads
        )
    }
}

/// What the run file asks of the points.
#[derive(Clone, Copy, Default)]
pub(crate) struct Criteria<'a> {
    pub tolerance: Option<&'a Tolerance>,
    pub materiality: Option<f64>,
    methods: Methods,
}

impl<'a> Criteria<'a> {
    pub fn of(settings: &'a Settings) -> Self {
        Self {
            tolerance: settings.compress.tolerance.as_ref(),
            materiality: settings.compress.materiality.map(Amount::get),
            methods: settings.methods,
        }
    }

    /// Whether any figure under the challenge is judged.
    pub(super) fn judges_challenge(&self) -> bool {
        self.tolerance.is_some_and(|tolerance| tolerance.names().iter().any(|name| name.starts_with(CHALLENGE)))
    }

    /// The tolerance that a table gives a metric by name.
    fn of_metric(&self, metric: &str) -> Option<f64> {
        self.tolerance?.of_metric("", metric).filter(|_| self.methods != Methods::FIRST)
    }

    /// A portfolio that is not split is its own segment.
    fn limit(&self, family: Family, comparison: &Comparison, is_split: bool) -> Option<f64> {
        let tolerance = self.tolerance?;
        let metric = comparison.metric.as_str();
        // No figure is held to less than its metric is allowed in the totals.
        let of_table = |key: &str| Some(tolerance.named(key)?.max(self.of_metric(metric).unwrap_or(0.0)));
        let as_segment = |key: &str| of_table(key).filter(|_| !is_split);
        let tighter = |first: Option<f64>, second: Option<f64>| first.into_iter().chain(second).reduce(f64::min);
        match (family, family.key()) {
            (Family::Totals, _) => tighter(tolerance.of(metric), as_segment(SEGMENTS)),
            (Family::Challenge, _) => tolerance
                .of_metric(UNDER_CHALLENGE, metric)
                .or_else(|| tighter(of_table(CHALLENGE), as_segment(CHALLENGE_SEGMENTS))),
            (_, Some(key)) if family.repeats_totals() => of_table(key),
            (_, Some(key)) => tolerance.named(key),
            (_, None) => tolerance.named(metric),
        }
    }

    /// A tolerance that the same total has elsewhere, and that a reader would hold this figure against.
    fn limit_of_total(&self, family: Family, comparison: &Comparison) -> Option<f64> {
        let tolerance = self.tolerance.filter(|_| family.repeats_totals())?;
        let metric = comparison.metric.as_str();
        match family {
            Family::Challenge if tolerance.of_metric(UNDER_CHALLENGE, metric).is_some() => None,
            Family::Challenge => self.of_metric(metric),
            _ => tolerance.of(metric).filter(|_| comparison.tolerance.is_none()),
        }
    }

    /// A figure's error as a multiple of what is allowed it. Above 1, it is beyond both `limit` and the materiality.
    pub(super) fn strain(&self, family: Family, comparison: &Comparison, limit: f64) -> f64 {
        let of_limit = comparison.judged_error() / limit.max(f64::MIN_POSITIVE);
        match self.materiality.filter(|&amount| amount > 0.0 && family.is_money()) {
            Some(amount) => of_limit.min((comparison.estimate - comparison.actual).abs() / amount),
            None => of_limit,
        }
    }

    /// Gives a figure its tolerance and its judgement.
    pub(super) fn judge(&self, family: Family, comparison: &mut Comparison, is_split: bool) {
        comparison.tolerance = self.limit(family, comparison, is_split);
        let is_beyond = |limit: Option<f64>| limit.is_some_and(|limit| self.strain(family, comparison, limit) > 1.0);
        comparison.judgement = match comparison.tolerance {
            limit if is_beyond(limit) => Judgement::Fails,
            _ if is_beyond(self.limit_of_total(family, comparison)) => Judgement::BeyondTotal,
            Some(limit) if comparison.judged_error() > limit => Judgement::Immaterial,
            Some(_) => Judgement::Within,
            None => Judgement::NotJudged,
        };
    }
}
