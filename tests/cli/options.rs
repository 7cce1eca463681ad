//! Products without options under many paths: their sampling error is no time value, and they may do without it.

use crate::harness::{Scratch, assert_close};

const PATHS: &str = "--set economy={hull_white={rate=0.03,mean_reversion=0.1,volatility=0.02,paths=12}}";
const FLAT: &str = "--set economy={rate=0.03}";

fn base_bel(scratch: &Scratch, file: &str, cells: &[(&str, &str)], column: &str) -> f64 {
    let cells = [cells, &[("scenario", "base"), ("metric", "bel")]].concat();
    scratch.table(file).having(&cells)[0].number(column)
}

#[test]
fn only_products_whose_flows_depend_on_the_path_have_a_time_value() {
    let scratch = Scratch::example("mixed", 600);
    scratch.replace("run.toml", "paths = ", "paths = 12 # ");
    let summary = scratch.ok("value run.toml --out all");
    assert!(summary.contains("sampling error") && summary.contains("from term"), "{summary}");
    scratch.replace("run.toml", "[portfolio]", "[portfolio]\nwhere = 'product != \"term\"'");
    scratch.ok("value run.toml --out rest");
    let [all, rest] = ["all", "rest"].map(|out| {
        let file = format!("{out}/monte_carlo.csv");
        ["mean", "certainty_equivalent", "time_value", "sampling_error"]
            .map(|column| base_bel(&scratch, &file, &[], column))
    });
    assert_close(all[2], rest[0] - rest[1], 1e-9);
    assert_close(all[2] + all[3], all[0] - all[1], 1e-9);
    assert!(all[3].abs() > 1.0 && rest[3] == 0.0, "{all:?} {rest:?}");
}

#[test]
fn a_result_that_reads_present_values_is_no_option() {
    let scratch = Scratch::example("term_assurance", 50);
    scratch.write(
        "term_assurance.model",
        scratch.read("term_assurance.model") + "result margin = pv_premiums - pv_claims\n",
    );
    scratch.ok(&format!("value run.toml --out out {PATHS}"));
    assert!(scratch.table("out/monte_carlo.csv").having(&[]).iter().all(|row| row.number("time_value") == 0.0));

    // A floor on the rate is an option, and needs the paths. It is no part of the best estimate.
    let floor = "memo floor[t] at end = max(0, 0.002 - rate[t])\n";
    scratch.write("term_assurance.model", scratch.read("term_assurance.model") + floor);
    let summary = scratch.ok(&format!("value run.toml --out out {PATHS} --set economy.on_initial_curve=true"));
    assert!(summary.contains(r#"on_initial_curve = ["term"] removes it"#), "{summary}");
    assert!(scratch.table("out/monte_carlo.csv").having(&[("metric", "pv_floor")])[0].number("time_value") > 0.0);
    assert_eq!(base_bel(&scratch, "out/monte_carlo.csv", &[], "time_value"), 0.0);
}

#[test]
fn on_the_initial_curve_every_command_gives_that_curves_figures() {
    for model in ["term", "term_assurance"] {
        let scratch = Scratch::example(model, 300);
        let on_curve = format!("{PATHS} --set economy.on_initial_curve=true");
        for (command, file, column) in [
            ("value run.toml --per-policy", "totals.csv", "value"),
            ("value run.toml", "cashflows.csv", "value"),
            ("value run.toml --per-policy", "present_values.csv", "pv_claims"),
            ("value run.toml --set solvency2={}", "solvency2.csv", "value"),
            ("compress run.toml --set compress.report_by=sex", "validation_groups.csv", "actual"),
        ] {
            scratch.ok(&format!("{command} --out paths {on_curve}"));
            scratch.ok(&format!("{command} --out curve {FLAT}"));
            let [on_paths, expected] = ["paths", "curve"].map(|out| scratch.table(&format!("{out}/{file}")));
            assert_eq!(on_paths.rows.len(), expected.rows.len());
            for (found, expected) in on_paths.rows.iter().zip(&expected.rows) {
                assert_close(found.number(column) + 1e-3, expected.number(column) + 1e-3, 1e-6);
            }
        }
        assert!(scratch.table("paths/validation.csv").worst(&[("scenario", "base")]) < 1e-5);
        scratch.ok("verify paths --full");
        assert!(scratch.ok(&format!("explain run.toml --policy 1 {on_curve}")).contains("on the initial curve"));
    }
}

#[test]
fn a_product_that_is_named_goes_on_the_curve_under_either_engine() {
    let scratch = Scratch::example("mixed", 600);
    scratch.replace("run.toml", "paths = ", "paths = 12 # ");
    let bel = |out: &str, product: &str| {
        base_bel(&scratch, &format!("{out}/totals_by.csv"), &[("product", product)], "value")
    };
    scratch.ok(&format!("value run.toml --out curve {FLAT}"));
    scratch.ok(&format!("value run.toml --out paths {PATHS}"));
    for engine in ["full", "analytic"] {
        scratch.ok(&format!(
            "value run.toml --out out --engine {engine} {PATHS} --set economy.on_initial_curve=['regular_sum']"
        ));
        assert_close(bel("out", "regular_sum"), bel("curve", "regular_sum"), 1e-9);
        assert_close(bel("out", "term"), bel("paths", "term"), 1e-9);
    }
    scratch.fails(
        "value run.toml --out out --set economy.on_initial_curve=['trem']",
        2,
        &["on_initial_curve", "\"term\""],
    );
}
