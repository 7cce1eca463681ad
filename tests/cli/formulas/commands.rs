//! Formulas under each command.

use super::small;
use crate::harness::{Scratch, WorkerProcess, addresses, assert_close};
use modelpoint_simd::Level;
use modelpoint_tables::{ReadOptions, Source};

#[test]
fn value_gives_figures_that_were_worked_out_by_hand() {
    let scratch = small();
    scratch.ok("value run.toml --out out --per-policy");
    let (totals, flows) = (scratch.table("out/totals.csv"), scratch.table("out/cashflows.csv"));
    assert_close(totals.total("base", "pv_fees"), 3.0 * (10.0 + 9.0 * 0.8) + 10.0, 1e-14);
    assert_close(totals.total("base", "pv_claims"), 3.0 * (100.0 * 0.8 + 180.0 * 0.64) + 250.0 * 0.8, 1e-14);
    assert_close(totals.total("base", "bel"), 785.6 - 61.6, 1e-14);
    assert_close(flows.having(&[("year", "2"), ("component", "net_cf")])[0].number("value"), 27.0 - 540.0, 1e-14);
    assert_eq!(
        scratch.table("out/present_values.csv").header,
        ["scenario", "policy_id", "pv_fees", "pv_claims", "pv_net_cf"]
    );
    assert_eq!(scratch.json("out/run.json")["settings"]["products"]["cover"]["fee"], 10.0);
}

#[test]
fn files_are_shared_and_columns_renamed() {
    let scratch = small();
    scratch.replace("cover.model", "periods = term\n", "");
    scratch.write("shared.model", "step year\npolicy term\nperiods = term\n");
    scratch.replace("run.toml", "\"cover.model\"", "[\"shared.model\", \"cover.model\"]");
    scratch.replace("policies.csv", "amount", "SA");
    scratch.ok("value run.toml --out out --set portfolio.columns.amount=SA");
    assert_close(scratch.table("out/totals.csv").total("base", "pv_claims"), 785.6, 1e-14);
}

#[test]
fn explain_gives_every_formula() {
    let scratch = small();
    let text = scratch.ok("explain run.toml --policy P1");
    assert!(["plan", "fee", "lives", "585.60"].iter().all(|word| text.contains(word)), "{text}");
    scratch.write("periods.csv", scratch.ok("explain run.toml --policy P1 --csv"));
    let periods = scratch.table("periods.csv");
    assert_eq!(periods.header, ["t", "q", "lives", "fees", "claims", "discount", "pv_fees", "pv_claims"]);
    assert_close(periods.rows[1].number("pv_claims"), 115.2, 1e-14);
    scratch.ok("explain run.toml --policy P1 --xlsx policy.xlsx");
    let mut options = ReadOptions::default();
    options.sheet = Some("periods".into());
    let sheet = Source::open(&scratch.path("policy.xlsx"), &options).unwrap();
    assert_close(sheet.read(|chunk| chunk.numbers(sheet.require("lives").unwrap())).unwrap()[2], 0.72, 1e-14);
}

/// Built-in term policies beside whole-life ones as formulas.
fn mixed(policies: usize) -> Scratch {
    let scratch = Scratch::example("whole_life", policies);
    scratch.edit_column("policies.csv", "product", |row, _| ["whole_life", "whole_life", "term"][row % 3].into());
    scratch.edit_column("policies.csv", "policy_term", |row, _| if row % 3 == 2 { "35" } else { "" }.into());
    let term =
        "product = \"product\"\n[products.term]\nmodel = \"term\"\nmortality = \"mortality_male.csv\"\nlapse = 0.05\n";
    scratch.replace("run.toml", "[products.whole_life]", &format!("{term}[products.whole_life]"));
    scratch
}

#[test]
fn a_mixed_portfolio_is_compressed_validated_and_verified() {
    let scratch = mixed(1500);
    scratch.replace("run.toml", "lapse = 1.5", "lapse = 1.3");
    scratch.ok("compress run.toml --out out --set solvency2={} --set compress.points=200");
    assert!(scratch.table("out/validation.csv").worst(&[("use", "validate")]) < 2e-4);
    assert!(scratch.table("out/solvency2.csv").worst(&[("metric", "life")]) < 1e-3);
    assert!(scratch.read("out/report.html").contains("premium_to_age"));
    scratch.ok("value run.toml --out values");
    let by_product = scratch.table("values/totals_by.csv");
    let premiums = by_product.having(&[("scenario", "base"), ("metric", "pv_premiums")]);
    assert_close(
        premiums[0].number("value") + premiums[1].number("value"),
        scratch.table("values/totals.csv").total("base", "pv_premiums"),
        1e-13,
    );
    scratch.ok("validate run.toml --points out/model_points.csv --out again");
    scratch.ok("verify out --full");
    scratch.replace("whole_life.model", "# Time", "# Times");
    scratch.fails("verify out", 1, &["whole_life.model has changed"]);
}

#[test]
fn each_method_suits_or_says_why_not() {
    let scratch = Scratch::example("endowment", 600);
    for method in [
        "method='kmeans'",
        "method='clara'",
        "method='kmedoids'",
        "method='kmeans',features='attributes'",
        "method='kmeans',features='cashflows'",
    ] {
        scratch.ok(&format!("compress run.toml --out out --set compress={{points=120,{method}}}"));
        assert!(scratch.table("out/validation.csv").worst(&[("metric", "pv_maturities")]) < 0.05, "{method}");
    }
    for method in ["average", "bary"] {
        scratch.fails(
            &format!("compress run.toml --out out --set compress.method={method}"),
            2,
            &["does not suit", "endowment"],
        );
    }
    scratch.fails("value run.toml --out out --engine analytic", 2, &["no analytic function"]);
}

#[test]
fn the_bytes_are_the_same_on_any_workers_threads_and_lanes() {
    let scratch = Scratch::example("variable_annuity", 2500);
    let workers = [WorkerProcess::start("--threads 1 --simd portable"), WorkerProcess::start("")];
    let levels = Level::available().skip(1).take(1).map(|level| format!("--threads 1 --simd {}", level.name()));
    let outputs = levels.chain([String::new(), format!("--workers {}", addresses(&workers))]).map(|flags| {
        scratch
            .ok(&format!("compress run.toml --out out --set compress.points=60 --set economy.only=[1,2,3,4] {flags}"));
        ["model_points.csv", "validation.csv", "validation_paths.csv"].map(|file| scratch.read(&format!("out/{file}")))
    });
    assert!(outputs.collect::<Vec<_>>().windows(2).all(|pair| pair[0] == pair[1]));
}

#[test]
fn mortality_comes_in_any_form_and_durations_from_dates() {
    let select: String =
        (20..=100).map(|age| format!("{age},{},{}\n", f64::from(age) / 9000.0, f64::from(age) / 5000.0)).collect();
    let [found, expected] = ["term_assurance", "term"].map(|model| {
        let scratch = Scratch::example(model, 50);
        scratch.write("select.csv", format!("age,0,1\n{select}"));
        scratch.replace("run.toml", "\"mortality_male.csv\"", "\"select.csv\"");
        scratch.replace("policies.csv", "duration_mth", "issue_date");
        scratch.edit_column("policies.csv", "issue_date", |row, _| format!("{}/03/{}", 10 + row % 18, 2020 + row % 6));
        scratch.edit_column("policies.csv", "sex", |_, own| if own == "M" { "1" } else { "2" }.into());
        scratch.ok("value run.toml --out out --set valuation_date=2025-12-20 --set portfolio.sex={male=1,female=2}");
        scratch.table("out/totals.csv").total("mort15", "pv_claims")
    });
    assert_close(found, expected, 1e-12);
}

#[test]
fn guarantees_keep_their_mean_over_all_paths_which_then_is_not_called_held_out() {
    let scratch = Scratch::example("variable_annuity", 1200);
    let paths = "--set economy.only=[1,2,3,4,5,6,7,8] --set compress={points=100,fit_paths=2,challenge=false}";
    let use_of_base = |out: &str| {
        let rows = scratch.table(&format!("{out}/validation_paths.csv"));
        rows.having(&[("scenario", "base"), ("statistic", "held_out_mean")])[0].text("use").to_owned()
    };
    scratch.ok(&format!("compress run.toml --out all {paths}"));
    for metric in ["pv_death_guarantee", "pv_maturity_guarantee"] {
        assert!(scratch.table("all/validation.csv").worst(&[("scenario", "base"), ("metric", metric)]) < 1e-3);
    }
    scratch.ok(&format!("compress run.toml --out apart {paths} --set compress.validation_paths=4"));
    assert_eq!([use_of_base("all"), use_of_base("apart")], ["calibrate", "validate"]);
}
