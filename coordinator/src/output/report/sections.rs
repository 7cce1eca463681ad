//! What the reports of several commands share.

use super::chart::{Chart, Mark};
use super::page::Report;
use crate::inputs::{Portfolio, Rates};
use crate::run::Run;
use crate::text;
use crate::valuation::Valuation;
use modelpoint_actuarial::{Estimate, Metric};

/// A report that opens with the size of the portfolio.
pub(crate) fn about(title: &str, portfolio: &Portfolio) -> Report {
    let mut report = Report::new(title);
    let remark =
        format!("{}, {}", text::counted(portfolio.rows(), "row"), text::counted(portfolio.segments.len(), "segment"));
    report.card("Policies", text::count(portfolio.policies().round() as usize), remark);
    report
}

/// Figures by year, from year 1.
pub(crate) fn by_year(figures: impl IntoIterator<Item = f64>) -> impl Iterator<Item = (f64, f64)> {
    (1..).map(f64::from).zip(figures)
}

/// The base best estimate as paths are added, for the policies and perhaps for their points.
pub(crate) fn convergence(report: &mut Report, run: &Run, policies: &Valuation, points: Option<&Valuation>) {
    if !policies.weights.is_empty() {
        return;
    }
    let points = points.filter(|points| points.weights.is_empty());
    let (paired, paths) = (run.assumptions.rates.as_ref().is_some_and(Rates::paired), policies.by_path.nrows());
    let running = |valuation: &Valuation, errors: f64| {
        let bel: Vec<f64> = valuation.by_path.column(Metric::NetCashFlow as usize).iter().map(|net| -net).collect();
        let counts = (4..=paths).rev().step_by(2 * paths.div_ceil(400)).filter(|count| 20 * count >= paths);
        let estimates = counts.map(|count| (count as f64, Estimate::new(&bel[..count], paired)));
        estimates
            .map(|(count, estimate)| (count, estimate.mean + errors * estimate.standard_error.unwrap_or(0.0)))
            .collect::<Vec<_>>()
    };
    let chart = Chart::new("Best estimate", "Paths", "Mean").with("policies", Mark::Line, running(policies, 0.0));
    let chart = chart.with("", Mark::Faint, running(policies, 2.0)).with("", Mark::Faint, running(policies, -2.0));
    let section = report
        .section("Monte Carlo convergence", "The base best estimate over the first paths, within two standard errors.");
    section.chart(chart);
    if let Some(points) = points {
        let gaps = running(points, 0.0)
            .into_iter()
            .zip(running(policies, 0.0))
            .map(|((count, estimate), (_, actual))| (count, estimate - actual));
        section.chart(Chart::new("Points less policies", "Paths", "Difference of the means").with(
            "",
            Mark::Line,
            gaps,
        ));
    }
}

/// What each Solvency II figure is called in a report.
pub(crate) fn capital_label(name: &str) -> &str {
    match name {
        "bel" => "Best estimate",
        "mortality" => "Mortality (article 137)",
        "longevity" => "Longevity (article 138)",
        "expense" => "Expense (article 140)",
        "lapse_up" => "Lapse up (article 142)",
        "lapse_down" => "Lapse down (article 142)",
        "lapse_mass" => "Mass lapse (article 142)",
        "catastrophe" => "Catastrophe (article 143)",
        "disability" => "Disability and morbidity (article 139)",
        "revision" => "Revision (article 141)",
        "equity" => "Change in best estimate, equities down",
        "bel_2027" => "Best estimate, curve extrapolated by the rules of 2027",
        "rates_up_2027" => "Change in that, rates up, rules of 2027",
        "rates_down_2027" => "Change in that, rates down, rules of 2027",
        "lapse" => "Lapse, the largest of three",
        "life" => "Life underwriting capital (article 136)",
        "risk_margin" => "Risk margin",
        "risk_margin_2027" => "Risk margin, rules of 2027",
        "rates_up" => "Change in best estimate, rates up",
        "rates_down" => "Change in best estimate, rates down",
        other => other,
    }
}

/// What the Solvency II figures are, and what they rest on.
pub(crate) fn capital_scope(run: &Run) -> String {
    let mut text = "The standard formula, with each condition taken per policy. Assets, the other modules and loss absorption are left out. \
        Not verified against the regulation's text: the interest-rate shocks of 2027, their floor and their last liquid forward rate, \
        and the fall of the risk margin's capital by max(0.96^t, 0.5)."
        .to_owned();
    let Some(solvency2) = &run.assumptions.solvency2 else { return text };
    if solvency2.shocks.iter().any(|shock| ["disability", "revision"].contains(&shock.name)) {
        text += " Nor are the sizes of the disability and revision shocks.";
    }
    if solvency2.equity.is_some() {
        text += &format!(
            " The equity shock has a symmetric adjustment of {}.",
            text::exact_percent(solvency2.symmetric_adjustment)
        );
    }
    text + if solvency2.drivers.is_some() { " Each risk runs off with its own driver." } else { "" }
}
