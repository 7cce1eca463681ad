//! What counts as held out, and what the verdict says of it.

use crate::harness::{Scratch, assert_close};

fn with_stresses(scratch: &Scratch, stresses: &[&str]) {
    let run = scratch.read("run.toml");
    let own = stresses.iter().zip(1..).map(|(keys, at)| format!("[[stresses]]\nname = 's{at}'\n{keys}\n"));
    let basis = run.split("[[stresses]]").next().unwrap();
    scratch.write("run.toml", format!("{basis}{}[compress]\npoints = 200\n", own.collect::<String>()));
}

/// Writes steep.csv, the men's table with a factor that rises by age.
fn steeper_table(scratch: &Scratch) {
    scratch.write("steep.csv", scratch.read("mortality_male.csv"));
    let column = scratch.table("steep.csv").header.pop().unwrap();
    scratch.edit_column("steep.csv", &column, |row, rate| {
        let rate: f64 = rate.parse().unwrap();
        (rate * (0.5 + 0.012 * row as f64)).min(1.0).to_string()
    });
}

#[test]
fn a_replacement_gives_what_the_changed_run_file_gives() {
    for (model, claims) in [("term", "pv_claims"), ("whole_life", "pv_deaths")] {
        let scratch = Scratch::example(model, 300);
        steeper_table(&scratch);
        scratch.write(
            "curve.csv",
            (1..=130).fold("term,rate\n".to_owned(), |text, term| text + &format!("{term},0.02\n")),
        );
        with_stresses(
            &scratch,
            &["replace = { mortality = { male = 'steep.csv' } }", "replace = { curve = 'curve.csv' }"],
        );
        scratch.ok("value run.toml --out stressed");
        let changes = [format!("products.{model}.mortality.male=steep.csv"), "economy.rate=0.02".into()];
        for (change, stress) in changes.iter().zip(["s1", "s2"]) {
            scratch.ok(&format!("value run.toml --out changed --set stresses=[] --set {change}"));
            let (stressed, changed) = (scratch.table("stressed/totals.csv"), scratch.table("changed/totals.csv"));
            assert_close(stressed.total(stress, claims), changed.total("base", claims), 1e-12);
            assert!((stressed.total(stress, claims) / stressed.total("base", claims) - 1.0).abs() > 1e-3);
        }
        assert!(scratch.read("stressed/run.json").contains("steep.csv"));
    }
}

#[test]
fn a_replacement_of_no_assumption_is_refused() {
    let scratch = Scratch::example("term", 50);
    for (keys, words) in [("lapses = 0.1", "lapse"), ("model = 'savings'", "model"), ("mortality = 'no.csv'", "no.csv")]
    {
        with_stresses(&scratch, &[&format!("replace = {{ {keys} }}")]);
        scratch.fails("value run.toml --out out", 2, &["replace", words]);
    }
}

#[test]
fn points_keep_their_totals_under_new_shapes() {
    let scratch = Scratch::example("term", 4000);
    steeper_table(&scratch);
    with_stresses(
        &scratch,
        &["replace = { mortality = 'steep.csv' }", "replace = { lapse = [0.3, 0.02, 0.02, 0.25, 0.05] }"],
    );
    let summary = scratch.ok("compress run.toml --out out");
    assert!(summary.contains("Worst challenge error"), "{summary}");
    for file in ["out/validation.csv", "out/validation_challenge.csv"] {
        for metric in ["pv_premiums", "pv_claims", "pv_expenses"] {
            let worst = scratch.table(file).worst(&[("use", "validate"), ("metric", metric)]);
            assert!(worst < 1.5e-3, "{file}, {metric}: {worst}");
        }
    }
}

#[test]
fn neither_the_challenge_nor_a_held_out_stress_has_a_say_in_the_points() {
    let scratch = Scratch::example("term", 800);
    with_stresses(&scratch, &["replace = { lapse = [0.3, 0.02] }"]);
    scratch.ok("compress run.toml --out with");
    scratch.ok("compress run.toml --out without --set compress.challenge=false --set stresses=[]");
    assert_eq!(scratch.read("with/model_points.csv"), scratch.read("without/model_points.csv"));
    assert!(!scratch.path("without/validation_challenge.csv").exists());
}

#[test]
fn a_stress_that_repeats_a_fitted_one_is_not_held_out() {
    let scratch = Scratch::example("term", 600);
    with_stresses(&scratch, &["lapse = 1.000001", "expenses = 1.3"]);
    let summary = scratch.ok("compress run.toml --out out --set compress.tolerance=0.01");
    for words in ["s1 is not held out", "factor on the expenses", "fitted only"] {
        assert!(summary.contains(words), "no {words:?} in:\n{summary}");
    }
    assert!(scratch.table("out/validation.csv").rows.iter().all(|row| row.text("use") == "calibrate"));
    assert!(scratch.read("out/report.html").contains("Fitted only"));
}

#[test]
fn validate_on_the_fitted_basis_is_no_evidence() {
    let scratch = Scratch::example("term", 600);
    scratch.ok("compress run.toml --out points");
    for (flags, purpose) in [("", "calibrate"), ("--set economy.rate=0.021", "validate")] {
        scratch.ok(&format!("validate run.toml --points points/model_points.csv --out again {flags}"));
        assert_eq!(scratch.table("again/validation.csv").having(&[("scenario", "base")])[0].text("use"), purpose);
    }
}

#[test]
fn a_bare_tolerance_says_what_it_leaves_out_and_a_named_one_judges_it() {
    let scratch = Scratch::example("term", 1000);
    scratch.edit_column("policies.csv", "branch", |row, _| if row % 10 == 0 { row % 7 } else { 7 }.to_string());
    scratch.replace("run.toml", "lapse = 1.5", "lapse = 1.35");
    let compress =
        "compress run.toml --out out --set portfolio.segment_by=branch --set compress.points=24 --set solvency2={}";
    let summary = scratch.ok(&format!("{compress} --set compress.tolerance=0.9"));
    for words in ["Worst segment", ": met", "the challenge (", "the segments (", "the risk margin (", "cannot keep"] {
        assert!(summary.contains(words), "no {words:?} in:\n{summary}");
    }
    for name in ["challenge", "segments"] {
        let finished = scratch.run(&format!("{compress} --set compress.tolerance={{{name}=1e-6}}"));
        assert_eq!((finished.status, finished.stdout.contains("NOT MET")), (3, true), "{}", finished.stdout);
    }
}

#[test]
fn a_tiny_segment_keeps_its_own_totals() {
    let scratch = Scratch::example("term", 3000);
    scratch.edit_column("policies.csv", "branch", |row, _| if row % 25 == 0 { "small" } else { "large" }.into());
    scratch.edit_column("policies.csv", "sum_assured", |row, sum| if row % 25 == 0 { "900" } else { sum }.into());
    scratch.ok("compress run.toml --out out --set portfolio.segment_by=branch --set compress.points=150");
    let worst = scratch.table("out/validation_segments.csv").worst(&[("scenario", "base")]);
    assert!(worst < 1e-3, "{worst}");
}

#[test]
fn groups_keep_their_totals_without_being_segments() {
    let scratch = Scratch::example("term", 3000);
    scratch.edit_column("policies.csv", "cohort", |row, _| (2020 + row % 5).to_string());
    scratch.ok("compress run.toml --out out --set compress.points=300 --set compress.report_by=['cohort']");
    scratch.ok("value run.toml --out full --by cohort");
    let (groups, full) = (scratch.table("out/validation_groups.csv"), scratch.table("full/totals_by.csv"));
    let claims = [("scenario", "base"), ("metric", "pv_claims")];
    for (group, total) in groups.having(&claims).iter().zip(full.having(&claims)) {
        assert_eq!(group.text("group"), total.text("cohort"));
        assert_close(group.number("actual"), total.number("value"), 1e-12);
        assert_close(group.number("estimate"), total.number("value"), 1e-4);
    }
    assert!(!scratch.path("out/validation_segments.csv").exists());
    scratch.ok("verify out --full");
    scratch.fails("compress run.toml --out out --set compress.report_by=['cohrt']", 2, &["cohrt", "cohort"]);
}

#[test]
fn control_totals_are_those_of_the_two_files() {
    let scratch = Scratch::example("term", 500);
    scratch.ok("compress run.toml --out out");
    let sum_assured = |file: &str| -> f64 {
        let table = scratch.table(file);
        let has_counts = table.header.iter().any(|name| name == "policy_count");
        let count = |row: &crate::harness::Row| if has_counts { row.number("policy_count") } else { 1.0 };
        table.rows.iter().map(|row| count(row) * row.number("sum_assured")).sum()
    };
    let controls = scratch.table("out/control_totals.csv");
    let row = controls.having(&[("column", "sum_assured")])[0];
    assert_close(row.number("actual"), sum_assured("policies.csv"), 1e-12);
    assert_close(row.number("estimate"), sum_assured("out/model_points.csv"), 1e-12);
}
