//! The report of `value`.

use crate::output::text;
use crate::portfolio::Portfolio;
use crate::report::valuation::{CAPITAL_SCOPE, about, by_year, capital_label, convergence};
use crate::report::{Cell, Chart, Mark, Report};
use crate::run::Run;
use crate::solvency2::Figure;
use crate::valuation::{Valuation, named};
use modelpoint_actuarial::Metric;

pub(super) fn report(run: &Run, portfolio: &Portfolio, valuations: &[Valuation], capital: &[Figure]) -> Report {
    let (mut report, base, metrics, net) =
        (about("Valuation", portfolio), &valuations[0], run.metrics(), Metric::NetCashFlow as usize);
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
        named(&metrics).map(move |(metric, at, sign)| {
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
    let figures = capital.iter().map(|figure| vec![capital_label(figure.name).into(), Cell::money(figure.value)]);
    report.section("Solvency II", CAPITAL_SCOPE).table("solvency2", "", &["Figure", "Value"], figures);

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
    let (flows, premiums) = (base.flows(Metric::NetCashFlow), base.flows(Metric::Premiums));
    let outflows = premiums.iter().zip(&flows).map(|(premiums, net)| premiums - net);
    let gross = Chart::new("Gross", "Projection year", "Amount").with("outflows", Mark::Line, by_year(outflows)).with(
        "premiums",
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
