//! The report of `value`.

use super::chart::{Chart, Mark};
use super::page::{Cell, Report};
use super::sections::{about, by_year, capital_label, capital_scope, convergence};
use crate::inputs::{NET, Portfolio, ResultSet};
use crate::run::Run;
use crate::text;
use crate::valuation::{Figure, Valuation};
use modelpoint_actuarial::any_product::Role;

pub(crate) fn valuation_report(
    run: &Run,
    portfolio: &Portfolio,
    valuations: &[Valuation],
    capital: &[Figure],
) -> Report {
    let (mut report, base, metrics, net) = (about("Valuation", portfolio), &valuations[0], run.metrics(), NET);
    let paired = run.assumptions.rates.as_ref().is_some_and(|rates| rates.paired());
    let error =
        base.estimates(paired)[net].standard_error.map(|error| format!("standard error {}", text::whole(error)));
    report.card("Best estimate", text::whole(-base.mean()[net]), error.unwrap_or("base scenario".into()));
    if let Some(time_value) = base.time_value() {
        report.card(
            "Options and guarantees",
            text::whole(time_value),
            format!("time value, on {}", text::counted(base.by_path.nrows(), "path")),
        );
    }
    if let Some(life) = capital.iter().find(|figure| figure.name == "life") {
        report.card("Life capital", text::whole(life.value), "standard formula");
    }
    let scenarios = || run.assumptions.scenarios.iter().zip(valuations);
    let totals = scenarios().flat_map(|(scenario, valuation)| {
        let (mean, base) = (valuation.mean(), base.mean());
        metrics.named().into_iter().map(move |(metric, at, sign)| {
            vec![
                Cell::from(&scenario.name),
                metric.into(),
                Cell::money(sign * mean[at]),
                Cell::money(sign * (mean[at] - base[at])),
            ]
        })
    });
    report.section("Present values", "Each scenario's totals.").table(
        "totals",
        "",
        &["Scenario", "Metric", "Value", "Change from base"],
        totals,
    );
    let definitions =
        scenarios().skip(1).map(|(scenario, _)| vec![Cell::from(&scenario.name), Cell::from(&scenario.definition)]);
    report.section("Stresses", "What each changes.").table("scenarios", "", &["Scenario", "Definition"], definitions);
    let figures = capital.iter().map(|figure| vec![capital_label(figure.name).into(), Cell::money(figure.value)]);
    report.section("Solvency II", capital_scope(run)).table("solvency2", "", &["Figure", "Value"], figures);

    let segments = portfolio.segments.iter().zip(&base.by_segment).filter(|_| portfolio.segments.len() > 1);
    let segments = segments.map(|(segment, figures)| {
        vec![segment.name().into(), Cell::right(text::count(segment.rows)), Cell::money(-figures[net].mean)]
    });
    report.section("Segments", "Under the base scenario.").table(
        "totals_by",
        "",
        &["Segment", "Rows", "Best estimate"],
        segments,
    );
    let (flows, premiums): (_, Vec<f64>) =
        (base.flows(NET), base.by_year.outer_iter().map(|year| metrics.side(year, Role::Inflow)).collect());
    let is_other = |&at: &usize| metrics.role(at) == Role::Inflow && metrics.name(at) != "pv_premiums";
    let outflows = premiums.iter().zip(&flows).map(|(premiums, net)| premiums - net);
    let gross = Chart::new("Gross", "Projection year", "Amount").with("outflows", Mark::Line, by_year(outflows)).with(
        if metrics.given().iter().any(is_other) { "inflows" } else { "premiums" },
        Mark::Line,
        by_year(premiums.clone()),
    );
    report
        .section("Cash flows", "Undiscounted, under the base scenario.")
        .chart(Chart::new("Net", "Projection year", "Amount").with("", Mark::Bars, by_year(flows.clone())))
        .chart(gross);
    convergence(&mut report, run, base, None);
    report
}

/// The report of a run that only sums imported results.
pub(crate) fn results_report(portfolio: &Portfolio, results: &[ResultSet]) -> Report {
    let totals = results.iter().flat_map(|set| {
        set.metrics
            .iter()
            .map(|metric| vec![Cell::from(&set.name), Cell::from(&metric.name), Cell::money(metric.sums()[0])])
    });
    let mut report = about("Imported results", portfolio);
    report.section("Totals", "Nothing was projected.").table("totals", "", &["Result set", "Metric", "Value"], totals);
    report
}
