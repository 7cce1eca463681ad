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
