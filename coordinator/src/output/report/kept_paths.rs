//! The report on paths that were kept.

use super::capital::capital_label;
use super::chart::{Chart, Mark};
use super::figures::{Row, error, judgement, row, standing, worst};
use super::page::{Cell, Report};
use crate::text;
use crate::validation::{Comparison, DISCOUNT_FACTOR, MARTINGALE, SPREAD, Validation, Verdict};
use crate::valuation::PathSet;

const SIDES: [&str; 2] = ["All paths", "Kept paths"];

fn line(comparison: &Comparison) -> Row<'_> {
    row(&[&comparison.scenario, standing(comparison.purpose), capital_label(&comparison.metric)], comparison)
}

/// Of `scenarios --keep`.
pub(crate) fn kept_paths_report(validation: &Validation, verdict: &Verdict, all: &PathSet, kept: &PathSet) -> Report {
    let mut report = Report::new("Scenario validation");
    report.card("Paths kept", text::count(kept.paths.len()), format!("of {}", text::count(all.paths.len())));
    report.verdict_cards(verdict);
    report.verdict(verdict, SIDES);
    report.scenarios(validation);
    let header = ["Scenario", "Standing", "Metric", SIDES[0], SIDES[1]];
    report
        .section("Errors by scenario", "The whole portfolio on all paths, beside the same on the kept ones.")
        .comparisons("validate", "Totals", &header, validation.totals.iter().map(line))
        .comparisons("challenge", "The challenge", &header, validation.challenge.iter().map(line))
        .comparisons(
            "paths",
            "Time value of options and guarantees",
            &header,
            validation.paths.iter().map(|own| line(&own.comparison)),
        )
        .comparisons("solvency2", "Solvency II", &header, validation.capital.iter().map(line));
    add_kept_paths(&mut report, validation, kept);
    report
}

/// Adds how the kept paths stand for the economy.
pub(crate) fn add_kept_paths(report: &mut Report, validation: &Validation, kept: &PathSet) {
    let of = |metric: &'static str| validation.economy.iter().filter(move |(_, own)| own.metric == metric);
    let by_year = |metric, figure: fn(&Comparison) -> f64| {
        let rates = of(metric).filter(|(_, own)| own.scenario == "rate");
        rates.map(|(year, own)| (year.parse().unwrap_or(0.0), 100.0 * figure(own))).collect::<Vec<_>>()
    };
    let mut series: Vec<&String> = validation.economy.iter().map(|(_, own)| &own.scenario).collect();
    series.sort();
    series.dedup();
    let statistics = [
        (DISCOUNT_FACTOR, "mean discount factor"),
        (MARTINGALE, "mean discounted value"),
        (SPREAD, "standard deviation"),
    ];
    let rows = series.iter().flat_map(|&name| {
        statistics.iter().filter_map(move |&(metric, words)| {
            let own = worst(of(metric).map(|(_, own)| own).filter(|own| own.scenario == *name))?;
            let (year, _) = of(metric).find(|(_, other)| std::ptr::eq(other, own))?;
            let figures = [own.actual, own.estimate].map(|figure| Cell::figure(figure, format!("{figure:.6}")));
            Some(
                [name.into(), words.into(), Cell::right(year)]
                    .into_iter()
                    .chain(figures)
                    .chain([error(own), judgement(own)])
                    .collect(),
            )
        })
    });
    let spreads = Chart::new("Spread of the one-year rate", "Year", "Standard deviation, %")
        .with("all paths", Mark::Line, by_year(SPREAD, |own| own.actual))
        .with("kept", Mark::Line, by_year(SPREAD, |own| own.estimate));
    let shares = kept.shares();
    let [least, most] =
        [f64::min, f64::max].map(|pick| text::exact_percent(shares.iter().copied().reduce(pick).unwrap_or(0.0)));
    let words = format!(
        "The {} kept paths have weights from {least} to {most}. They were chosen, not drawn, so they have no standard error. \
         The martingale test and the spreads set them beside all paths, and were fitted. Each row is of the worst year.",
        shares.len()
    );
    report
        .section("The economy on the kept paths", words)
        .chart(Chart::new("Martingale test", "Year", "Error of the mean discount factor, %").with(
            "",
            Mark::Bars,
            by_year(DISCOUNT_FACTOR, Comparison::error),
        ))
        .chart(spreads)
        .table("economy", "", &["Series", "Statistic", "Year", SIDES[0], SIDES[1], "Error", "Tolerance"], rows);
}
