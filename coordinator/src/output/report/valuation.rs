//! The report of `value`.

use super::capital::{capital_label, capital_scope};
use super::chart::{Chart, Mark};
use super::page::{Cell, Report};
use super::sections::{about, by_year, convergence};
use crate::inputs::{NET, PathUse, Portfolio, ResultSet};
use crate::run::Run;
use crate::text;
use crate::valuation::{Figure, Valuation};
use modelpoint_actuarial::any_product::Role;

fn time_value_card(report: &mut Report, run: &Run, base: &Valuation) {
    let Some(time_value) = base.time_value() else { return };
    let products = run.assumptions.names_with(PathUse::Options);
    if products.is_empty() {
        report.card("Options and guarantees", "None".into(), "no cash flow that is valued depends on the path");
        return;
    }
    let mut remark =
        format!("time value of {}, on {}", products.join(", "), text::counted(base.by_path.nrows(), "path"));
    if let Some(error) = time_value.standard_error {
        remark += &format!("; standard error {}", text::whole(error));
        if time_value.mean.abs() < 2.0 * error {
            remark += ", so it may be sampling error alone";
        }
    }
    report.card("Options and guarantees", text::whole(time_value.mean), remark);
}

/// Says how the products that hold no options were valued, under many paths.
pub(crate) fn sampling_remark(run: &Run, base: &Valuation) -> Option<String> {
    let error = 0.0 - base.sampling_error(NET)?;
    let on_curve = run.assumptions.names_with(PathUse::InitialCurve);
    let discounted = run.assumptions.names_with(PathUse::Discounting);
    let mut sentences = Vec::new();
    if !on_curve.is_empty() {
        sentences.push(format!("Valued on the initial curve, with no time value: {}.", on_curve.join(", ")));
    }
    if !discounted.is_empty() && error != 0.0 {
        // `true` leaves out a product whose memo or result reads the economy.
        let is_set = run.settings.economy.as_ref().is_some_and(|economy| economy.on_initial_curve.is_some());
        let choice = if is_set { format!("{:?}", [&on_curve[..], &discounted].concat()) } else { "true".into() };
        sentences.push(format!(
            "The best estimate has a sampling error of {} from {}, whose cash flows do not depend on the path. It is no part \
             of the time value, and [economy] on_initial_curve = {choice} removes it.",
            text::money(error),
            discounted.join(", ")
        ));
    }
    (!sentences.is_empty()).then(|| sentences.join(" "))
}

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
    time_value_card(&mut report, run, base);
    report.remarks.extend(sampling_remark(run, base));
    for (name, label) in [("life", "Life capital"), ("health", "Health capital")] {
        if let Some(figure) = capital.iter().find(|figure| figure.name == name) {
            report.card(label, text::whole(figure.value), "standard formula");
        }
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
    let figures = capital.iter().map(|figure| vec![capital_label(&figure.name).into(), Cell::money(figure.value)]);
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
