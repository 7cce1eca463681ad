//! Products with guarantees, under many paths.

use crate::harness::{Scratch, assert_close};
use crate::workers::assert_same_everywhere;

const FEW: &str = "--set economy.hull_white.paths=20";

/// The example, reading its economy from scenarios.csv.
fn from_file(scratch: &Scratch) {
    let run = scratch.read("run.toml");
    let (start, end) = (run.find("[economy.hull_white]").unwrap(), run.find("# Stresses").unwrap());
    scratch.write("file.toml", format!("{}[economy]\nscenarios = 'scenarios.csv'\n{}", &run[..start], &run[end..]));
}

#[test]
fn totals_are_the_same_bytes_on_any_workers() {
    let scratch = Scratch::example("mixed", 1500);
    let outputs = ["totals.csv", "monte_carlo.csv", "paths.csv", "cashflows.csv", "totals_by.csv"];
    for engine in ["full", "analytic"] {
        assert_same_everywhere(
            &scratch,
            &format!("value run.toml --set economy.hull_white.paths=300 --engine {engine}"),
            &outputs,
        );
    }
}

#[test]
fn written_scenarios_give_the_valuation_of_generated_ones() {
    let scratch = Scratch::example("mixed", 300);
    assert!(scratch.ok(&format!("scenarios run.toml --out . {FEW}")).contains("Martingale test"));
    assert_eq!(scratch.table("martingale.csv").rows.len(), 100);
    from_file(&scratch);
    scratch.ok(&format!("value run.toml --out a {FEW}"));
    scratch.ok("value file.toml --out b");
    assert_eq!(scratch.read("a/paths.csv"), scratch.read("b/paths.csv"));
}

#[test]
fn the_mean_and_its_standard_error_follow_from_the_paths() {
    let scratch = Scratch::example("savings", 200);
    scratch.ok("value run.toml --out out --per-policy --set economy.hull_white.paths=300");
    let paths = scratch.table("out/paths.csv");
    let bel: Vec<f64> = paths.having(&[("scenario", "base")]).iter().map(|row| row.number("bel")).collect();
    let mean = bel.iter().sum::<f64>() / 300.0;
    let variance = bel.chunks(2).map(|pair| ((pair[0] + pair[1]) / 2.0 - mean).powi(2)).sum::<f64>() / 149.0;
    let summary = scratch.table("out/monte_carlo.csv");
    let row = summary.having(&[("scenario", "base"), ("metric", "bel")])[0];
    assert_close(row.number("mean"), mean, 1e-13);
    assert_close(row.number("standard_error"), (variance / 150.0).sqrt(), 1e-9);
    assert!(row.number("time_value") > 3.0 * row.number("standard_error"));
    let policies = scratch.table("out/present_values.csv");
    assert_close(
        policies.having(&[("scenario", "base")]).iter().map(|row| -row.number("pv_net_cf")).sum(),
        mean,
        1e-12,
    );
    // Without volatility, every path is the certainty-equivalent one.
    scratch.ok(&format!("value run.toml --out calm {FEW} --set economy.hull_white.volatility=0"));
    assert_close(scratch.table("calm/totals.csv").total("base", "bel"), row.number("certainty_equivalent"), 1e-13);
}

#[test]
fn totals_by_a_column_are_those_of_its_policies() {
    let scratch = Scratch::example("mixed", 400);
    scratch.ok(&format!("value run.toml --out out --per-policy --by sex,product {FEW}"));
    let (groups, values, policies) =
        (scratch.table("out/totals_by.csv"), scratch.table("out/present_values.csv"), scratch.table("policies.csv"));
    assert_eq!(groups.header.join(","), "product,sex,scenario,metric,value,standard_error");
    for group in groups.having(&[("scenario", "mort15"), ("metric", "pv_net_cf")]) {
        let own = policies.having(&[("product", group.text("product")), ("sex", group.text("sex"))]);
        let value = |id: &str| values.having(&[("scenario", "mort15"), ("policy_id", id)])[0].number("pv_net_cf");
        assert_close(own.iter().map(|policy| value(policy.text("policy_id"))).sum(), group.number("value"), 1e-11);
    }
}

/// Compares the folders `full` and `analytic`.
fn assert_engines_agree(scratch: &Scratch) {
    for (name, column) in [("totals.csv", "value"), ("cashflows.csv", "value"), ("paths.csv", "pv_distributable")] {
        let [full, analytic] = ["full", "analytic"].map(|folder| scratch.table(&format!("{folder}/{name}")));
        assert_eq!(full.rows.len(), analytic.rows.len());
        for (full, analytic) in full.rows.iter().zip(&analytic.rows) {
            assert_close(analytic.number(column), full.number(column), 1e-10);
        }
    }
}

#[test]
fn rows_that_cross_a_max_count_once_whether_a_shard_has_many_or_few() {
    let scratch = Scratch::example("unit_linked", 2500);
    // All 100 first rows cross, and every 100th after them.
    let crosses = |row: usize| row < 100 || row.is_multiple_of(100);
    scratch.edit_column("policies.csv", "sum_assured", |row, _| if crosses(row) { "100000" } else { "0" }.into());
    let alike = [("product", "regular_max"), ("age_at_entry", "30"), ("policy_term", "30"), ("duration_mth", "24")];
    for (column, cell) in alike.into_iter().chain([("premium", "2000")]) {
        scratch.edit_column("policies.csv", column, |_, _| cell.into());
    }
    scratch.edit_column("policies.csv", "fund_value", |row, _| (60_000 + row).to_string());
    scratch.ok(&format!("value run.toml --out full {FEW}"));
    let summary = scratch.ok(&format!("value run.toml --out analytic --engine analytic {FEW}"));
    assert!(summary.contains("up to 124 rows"), "{summary}");
    assert_engines_agree(&scratch);
    assert_same_everywhere(&scratch, &format!("value run.toml --engine analytic {FEW}"), &["paths.csv"]);
}

#[test]
fn the_analytic_engine_equals_the_full_one_or_says_why_not() {
    let scratch = Scratch::example("mixed", 1000);
    for slope in [0, 2] {
        let flags = format!("--set products.savings.dynamic_lapse.slope={slope} {FEW}");
        scratch.ok(&format!("value run.toml --out full {flags}"));
        let summary = scratch.ok(&format!("value run.toml --out analytic --engine analytic {flags}"));
        assert!(summary.contains("product \"term\"") && summary.contains("may cross a max"), "{summary}");
        assert_eq!(summary.contains("dynamic lapses"), slope > 0);
        assert_engines_agree(&scratch);
    }
    Scratch::example("savings", 10).fails(
        "value run.toml --out out --engine analytic",
        2,
        &["dynamic lapses", "--engine full"],
    );
}

#[test]
fn points_are_validated_on_paths_that_were_not_fitted() {
    let scratch = Scratch::example("savings", 3000);
    assert!(scratch.ok("compress run.toml --out all").contains("Time value error"));
    let paths = scratch.table("all/validation_paths.csv");
    assert!(paths.worst(&[("use", "validate"), ("statistic", "held_out_mean"), ("metric", "bel")]) < 2e-5);
    assert!(paths.worst(&[("use", "validate"), ("statistic", "worst_path")]) < 1e-3);
    scratch.ok("value run.toml --out values");
    let time_value = scratch.table("values/monte_carlo.csv").having(&[("scenario", "base"), ("metric", "bel")])[0]
        .number("time_value");
    assert_eq!(paths.having(&[("scenario", "base"), ("statistic", "time_value")])[0].number("actual"), time_value);

    scratch.ok("compress run.toml --out few --set compress.validation_paths=10");
    assert_eq!(scratch.read("all/model_points.csv"), scratch.read("few/model_points.csv"));
    assert!(scratch.table("few/validation.csv").rows.iter().all(|row| row.text("use") == "validate"));
}

#[test]
fn a_bad_scenario_file_is_refused_by_name() {
    let scratch = Scratch::example("savings", 10);
    from_file(&scratch);
    let whole: Vec<String> =
        ["a", "b"].iter().flat_map(|path| (1..=30).map(move |year| format!("{path},{year},0.02"))).collect();
    let refused = |rows: Vec<String>, words: &str| {
        scratch.write("scenarios.csv", format!("scenario,year,rate\n{}\n", rows.join("\n")));
        scratch.fails("value file.toml --out out", 2, &["scenarios.csv", words]);
    };
    let without = |text: &str| whole.iter().filter(|row| !row.contains(text)).cloned().collect();
    let with = |row: &str| [&whole[..], &[row.into()]].concat();
    refused(without(",30,"), "end at year 29, and the projection needs 30");
    refused(without("b,7,"), "scenario \"b\" lacks year 7");
    refused(without("a,30,"), "scenario \"a\" lacks year 30");
    refused(with("a,3,0.01"), "scenario \"a\" has year 3 twice");
    refused(with("c,1,-1"), "line 62, column \"rate\": \"-1\" is a rate of -100% or less");
}

#[test]
fn issue_dates_give_durations() {
    let scratch = Scratch::example("savings", 200);
    scratch.ok(&format!("value run.toml --out months {FEW}"));
    scratch.edit_column("policies.csv", "duration_mth", |_, months| {
        let month = 2025 * 12 + 11 - months.parse::<i32>().unwrap();
        format!("{}-{:02}-15", month / 12, month % 12 + 1)
    });
    scratch.replace("policies.csv", "duration_mth", "issue_date");
    scratch.fails("value run.toml --out dates", 2, &["valuation_date"]);
    scratch.fails(
        "value run.toml --out dates --set valuation_date=2020-01-01",
        2,
        &["issue_date", "after the valuation date"],
    );
    scratch.ok(&format!("value run.toml --out dates --set valuation_date=2025-12-31 {FEW}"));
    assert_eq!(scratch.read("months/totals.csv"), scratch.read("dates/totals.csv"));
}

#[test]
fn a_row_of_an_unknown_product_is_named() {
    let scratch = Scratch::example("mixed", 50);
    scratch.edit_column(
        "policies.csv",
        "product",
        |row, old| if row == 3 { "saving".into() } else { old.to_uppercase() },
    );
    scratch.fails("value run.toml --out out", 2, &["line 5, column \"product\"", "did you mean \"savings\""]);
}

#[test]
fn the_savings_example_has_the_papers_moments() {
    let policies = Scratch::example("savings", 40_000).table("policies.csv");
    let seniority = |row: &crate::harness::Row| (row.number("duration_mth") / 12.0).floor();
    let moments = |values: Vec<f64>| {
        let mean = values.iter().sum::<f64>() / 40_000.0;
        (mean, (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 40_000.0).sqrt())
    };
    let ages = moments(policies.rows.iter().map(|row| row.number("age_at_entry") + seniority(row)).collect());
    let seniorities = moments(policies.rows.iter().map(seniority).collect());
    for (found, published) in [(ages.0, 49.09), (ages.1, 18.57), (seniorities.0, 4.10), (seniorities.1, 1.63)] {
        assert_close(found, published, 0.015);
    }
    assert_close(policies.sum("surrender_value") / 40_000.0, 2_632_880_918.0 / 140_790.0, 0.03);
}

#[test]
fn unit_linked_premiums_take_the_fund_to_the_sum_assured() {
    let scratch = Scratch::example("unit_linked", 300);
    // Below the guarantee and without decrements, the maturity benefit is the priced one.
    let run = scratch.read("run.toml");
    let plain = run[..run.find("[economy").unwrap()].lines().map(|line| match line.split(' ').next() {
        Some("lapse") => "lapse = 0",
        Some("mortality_experience") => "mortality_experience = 0",
        _ => line,
    });
    scratch.write("run.toml", plain.collect::<Vec<_>>().join("\n") + "\n[economy]\nrate = 0");
    scratch.ok("value run.toml --out out");
    assert_close(
        scratch.table("out/totals.csv").total("base", "pv_maturities"),
        scratch.table("policies.csv").sum("sum_assured"),
        1e-5,
    );
}
