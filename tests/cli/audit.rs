//! `explain`, `verify`, `validate`, and the guide that uses them.

use crate::harness::{Scratch, assert_close};

#[test]
fn explained_periods_sum_to_the_present_values() {
    for model in ["term", "savings", "unit_linked"] {
        let scratch = Scratch::example(model, 40);
        scratch.ok("value run.toml --out out --per-policy");
        let values = scratch.table("out/present_values.csv");
        for (policy, scenario) in [("3", "base"), ("17", "mort15")] {
            let periods = scratch.ok(&format!("explain run.toml --policy {policy} --scenario {scenario} --csv"));
            scratch.write("periods.csv", periods);
            let row = values.having(&[("policy_id", policy), ("scenario", scenario)])[0];
            for metric in values.header.iter().filter(|name| name.starts_with("pv_")) {
                assert_close(scratch.table("periods.csv").sum(metric) + 1.0, row.number(metric) + 1.0, 1e-8);
            }
        }
    }
}

#[test]
fn explain_names_the_point_and_its_members() {
    let scratch = Scratch::example("term", 500);
    scratch.ok("compress run.toml --out out");
    let membership = scratch.table("out/membership.csv");
    let point = membership.having(&[("policy_id", "7")])[0].text("model_point");
    let members: Vec<_> =
        membership.having(&[("model_point", point)]).iter().map(|row| row.text("policy_id")).collect();
    let text = scratch.ok("explain run.toml --policy 7 --out out");
    assert!(text.contains(&format!("model point is {point}:")) && text.contains(&members.join(", ")), "{text}");
    scratch.fails("explain run.toml --policy 501", 2, &["no policy \"501\""]);
}

#[test]
fn verify_fails_when_a_weight_or_an_input_byte_changes() {
    let scratch = Scratch::example("term", 500);
    scratch.ok("compress run.toml --out out --set solvency2={}");
    scratch.ok("verify out --full");
    let policies = scratch.read("policies.csv");
    scratch.replace("policies.csv", ",M,", ",F,");
    scratch.fails("verify out", 1, &["policies.csv has changed"]);
    scratch.write("policies.csv", policies);

    let hash = || blake3::hash(scratch.read("out/model_points.csv").as_bytes()).to_string();
    let recorded = hash();
    scratch.edit_column("out/model_points.csv", "policy_count", |row, cell| if row == 0 { "77" } else { cell }.into());
    scratch.fails("verify out", 1, &["model_points.csv has changed"]);
    scratch.replace("out/run.json", &recorded, &hash());
    scratch.fails("verify out", 1, &["the points give"]);
}

#[test]
fn validate_repeats_the_estimates() {
    let scratch = Scratch::example("term", 500);
    scratch.ok("compress run.toml --out out");
    let validate = "validate run.toml --points out/model_points.csv --out again --set compress.tolerance=0.01";
    scratch.ok(validate);
    let (first, again) = (scratch.table("out/validation.csv"), scratch.table("again/validation.csv"));
    assert!(again.rows.iter().zip(&first.rows).all(|(again, first)| again.text("use") == first.text("use")));
    assert_close(again.sum("estimate"), first.sum("estimate"), 1e-12);
    scratch.edit_column("policies.csv", "sum_assured", |_, _| "900000".into());
    scratch.fails(validate, 3, &[]);
}

#[test]
fn the_commands_of_the_quarterly_guide_run() {
    let scratch = Scratch::new();
    scratch.follow("quarterly-close.md");
    assert!(scratch.read("q4/points/report.html").contains("Solvency II"));
    assert!(scratch.table("q4/reuse/solvency2.csv").worst(&[("metric", "life")]) < 0.05);
}

#[test]
#[ignore = "needs Chromium and Playwright"]
fn a_browser_shows_the_figures_of_validation_csv_and_html_stays_text() {
    const MARKUP: &str = "<img src=x onerror=alert(1)>";
    let scratch = Scratch::example("term", 800);
    scratch.edit_column("policies.csv", "policy_id", |row, _| format!("{MARKUP}{row}"));
    scratch.edit_column("policies.csv", "branch", |row, _| format!("{MARKUP}{}", row % 2));
    scratch.ok("compress run.toml --out out --set portfolio.segment_by=branch --set solvency2={}");
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/browse.py");
    let seen = crate::harness::finish(crate::harness::python().arg(script).arg(scratch.path("out/report.html")));
    let seen: serde_json::Value = serde_json::from_str(&seen.stdout).expect(&seen.stderr);
    assert_eq!((&seen["events"], &seen["images"]), (&serde_json::json!([]), &0.into()));
    assert!(seen["text"].as_str().unwrap().contains(MARKUP));
    for row in scratch.table("out/validation.csv").having(&[]) {
        let shown = seen["rows"].as_array().unwrap().iter().map(|cells| cells.as_array().unwrap());
        let mut shown = shown.filter(|cells| cells[0] == row.text("scenario") && cells[1] == row.text("metric"));
        let cells = shown.next().unwrap_or_else(|| panic!("the report lacks {row:?}"));
        for (cell, column) in cells[2..].iter().zip(["actual", "estimate"]) {
            let figure: f64 = cell.as_str().unwrap().replace(',', "").replace('−', "-").parse().unwrap();
            assert!((figure - row.number(column)).abs() <= 0.5, "{cells:?} {row:?}");
        }
    }
}
