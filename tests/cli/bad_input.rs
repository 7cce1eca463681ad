//! Odd portfolios get a right answer, and bad ones a clear error.

use crate::compress::with_imported_results;
use crate::harness::{Scratch, assert_close};

const COMPRESS: &str = "compress run.toml --out out";

fn set_cell(scratch: &Scratch, file: &str, column: &str, rows: &[usize], cell: &str) {
    scratch.edit_column(file, column, |row, old| if rows.contains(&row) { cell.into() } else { old.into() });
}

#[test]
fn an_empty_portfolio_is_refused() {
    let scratch = Scratch::example("term", 5);
    scratch.write("policies.csv", scratch.read("policies.csv").lines().next().unwrap());
    scratch.fails(COMPRESS, 2, &["policies.csv", "no policies"]);
    scratch.write("policies.csv", "");
    scratch.fails(COMPRESS, 2, &["policies.csv", "empty"]);
}

#[test]
fn with_more_points_than_policies_each_is_its_own() {
    for policies in [1, 30] {
        let scratch = Scratch::example("term", policies);
        scratch.ok(COMPRESS);
        assert_eq!(scratch.table("out/model_points.csv").having(&[("weight", "1"), ("members", "1")]).len(), policies);
        assert_eq!(scratch.table("out/validation.csv").worst(&[]), 0.0);
    }
}

#[test]
fn fewer_points_than_segments_is_refused() {
    let arguments = format!("{COMPRESS} --set compress.points=2 --set portfolio.segment_by=policy_term");
    Scratch::example("term", 100).fails(&arguments, 2, &["2 points", "3 segments"]);
}

#[test]
fn policies_that_are_all_alike_make_one_point() {
    let scratch = Scratch::example("term", 1);
    let text = scratch.read("policies.csv");
    let (header, row) = text.split_once("\n1,").unwrap();
    scratch
        .write("policies.csv", format!("{header}\n{}", (1..=2500).map(|id| format!("{id},{row}")).collect::<String>()));
    scratch.ok(COMPRESS);
    let points = scratch.table("out/model_points.csv");
    assert_eq!(points.rows.len(), 1);
    assert_close(points.sum("weight"), 2500.0, 1e-9);
}

#[test]
fn zero_amounts_and_zero_totals_give_finite_errors() {
    let scratch = Scratch::example("term", 1500);
    for column in ["sum_assured", "premium"] {
        scratch.edit_column("policies.csv", column, |_, _| "0".into());
    }
    scratch.ok(COMPRESS);
    let validation = scratch.table("out/validation.csv");
    assert_eq!(validation.worst(&[("metric", "pv_claims")]), 0.0);
    assert!(validation.worst(&[]) < 1e-4);
    scratch.edit_column("policies.csv", "policy_count", |_, _| "0".into());
    scratch.ok(COMPRESS);
    assert_eq!(scratch.table("out/model_points.csv").sum("members"), 1500.0);
    assert_eq!(scratch.table("out/validation.csv").worst(&[]), 0.0);
}

#[test]
fn results_that_cancel_are_measured_against_their_gross_amount() {
    let scratch = with_imported_results(1000);
    scratch.edit_column("base.csv", "pv_net_cf", |row, _| {
        ((row / 2) as f64 * if row % 2 == 0 { 1.0 } else { -1.0 }).to_string()
    });
    scratch.ok("compress results.toml --out out");
    let validation = scratch.table("out/validation.csv");
    let row = validation.having(&[("scenario", "base"), ("metric", "pv_net_cf")])[0];
    assert_eq!(row.number("actual"), 0.0);
    assert_close(row.number("error"), row.number("estimate") / (499.0 * 500.0), 1e-9);
    assert!(row.number("error").abs() < 1e-5);
}

#[test]
fn bad_cells_are_named_by_file_line_and_column() {
    for (column, cell, words) in [
        ("sum_assured", "12.500,00 €x", "\"12.500,00 €x\" is not a number"),
        ("sum_assured", "NaN", "not a finite number"),
        ("sum_assured", "1e300", "beyond the limit"),
        ("premium", "", "is empty"),
        ("premium", "-1", "is negative"),
        ("age_at_entry", "40.5", "not a whole number"),
        ("age_at_entry", "400", "not an age"),
        ("policy_term", "99999999999", "not a term"),
        ("sex", "X", "which sex"),
        ("policy_id", "", "needs an id"),
        ("policy_id", "2", "the id \"2\" is repeated; it is first at policies.csv, line 3"),
    ] {
        let scratch = Scratch::example("term", 20);
        set_cell(&scratch, "policies.csv", column, &[4, 6, 9], cell);
        let place = format!("policies.csv, line 6, column \"{column}\"");
        scratch.fails(COMPRESS, 2, &[&place, words, "2 more rows have this fault (lines 8, 11)"]);
    }
}

#[test]
fn a_missing_column_is_named() {
    let scratch = Scratch::example("term", 20);
    scratch.replace("policies.csv", "sum_assured", "sum_insured");
    scratch.fails(COMPRESS, 2, &["policies.csv", "no column \"sum_assured\"", "nearest is \"sum_insured\""]);
    scratch.ok(&format!("{COMPRESS} --set portfolio.columns.sum_assured=sum_insured"));
}

#[test]
fn a_lookup_that_misses_names_the_policy() {
    let scratch = Scratch::example("term", 20);
    scratch.write("adults.csv", "age,qx\n19,0.01\n20,0.02\n");
    set_cell(&scratch, "policies.csv", "age_at_entry", &[2], "3");
    set_cell(&scratch, "policies.csv", "duration_mth", &[2], "12");
    let arguments = format!("{COMPRESS} --set products.term.mortality=adults.csv");
    scratch.fails(&arguments, 2, &["line 4", "policy \"3\" needs a mortality rate at age 4"]);
    scratch.write("adults.csv", "age,qx\n0,0.01\n1,0.02\n0,0.03\n");
    scratch.fails(&arguments, 2, &["adults.csv, line 4", "same key as line 2"]);
    scratch.write("curve.csv", "term,rate\n1,0.01\n2,0.02\n");
    scratch.replace("run.toml", "rate = 0.03", "curve = 'curve.csv'");
    scratch.fails(COMPRESS, 2, &["curve.csv", "spot rate for 3 years"]);
}

#[test]
fn bad_settings_are_named_with_the_nearest_good_ones() {
    let scratch = Scratch::example("term", 20);
    for (setting, words) in [
        ("compress.point=5", "did you mean \"points\""),
        ("sed=5", "did you mean \"seed\""),
        ("products.term.lapses=0.1", "products.term.lapses: unknown key \"lapses\"; did you mean \"lapse\""),
        ("stresses[0].mortalty=2", "did you mean \"mortality\""),
        ("stresses[0].uses=validate", "did you mean \"use\""),
        ("portfolio.columns.age=x", "did you mean \"age_at_entry\""),
        ("products.term.model=tern", "did you mean \"term\""),
        ("products.term.lapse=[10]", "products.term.lapse: 10 is not between 0 and 1"),
        ("compress.points=0", "compress.points"),
        ("compress.points=2.5", "compress.points"),
        ("economy.rate=3", "write 3% as 0.03"),
        ("stresses[1].name=lapse50", "name of its own"),
        ("format_version=2", "reads version 1"),
        ("portfolio.path=nowhere.csv", "nowhere.csv"),
    ] {
        scratch.fails(&format!("{COMPRESS} --set {setting}"), 2, &[words]);
    }
}

#[test]
fn results_must_have_each_policy_once() {
    for (column, cell, words) in [
        (
            "policy_id",
            "999",
            &["base.csv, line 2", "\"999\" is not in the portfolio", "policy \"20\" has no results"][..],
        ),
        ("policy_id", "19", &["base.csv, line 3", "\"19\" is repeated"]),
        ("pv_claims", "n/a", &["base.csv, line 2, column \"pv_claims\""]),
    ] {
        let scratch = with_imported_results(20);
        set_cell(&scratch, "base.csv", column, &[0], cell);
        scratch.fails("compress results.toml --out out", 2, words);
    }
}

#[test]
fn a_failed_run_leaves_an_earlier_folder_as_it_was() {
    let scratch = Scratch::example("term", 300);
    scratch.ok(COMPRESS);
    // These fail while reading, at the commit, and half-way through moving files in.
    std::fs::remove_file(scratch.path("out/validation.csv")).unwrap();
    scratch.write("out/validation.csv/notes.txt", "the user's own");
    let before = scratch.snapshot("out");
    scratch.fails(&format!("{COMPRESS} --set portfolio.id=nothing"), 2, &["Nothing was written"]);
    scratch.fails(&format!("{COMPRESS} --set portfolio.path=out/model_points.csv"), 2, &["an input of the run"]);
    scratch.fails(&format!("{COMPRESS} --set seed=2"), 1, &["validation.csv"]);
    assert!(scratch.snapshot("out") == before);
}
