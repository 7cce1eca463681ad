//! `validate` judges by the record of the fit, whatever the run file now calls things.

use crate::harness::Scratch;

const VALIDATE: &str = "validate run.toml --points points/model_points.csv --out again";

/// Term assurance whose run file has these stresses, a tolerance and no challenge, and its points.
fn compressed(model: &str, stresses: &str) -> Scratch {
    let scratch = Scratch::example(model, 600);
    let run = scratch.read("run.toml");
    let basis = run.split("[[stresses]]").next().unwrap();
    scratch
        .write("run.toml", format!("{basis}{stresses}\n[compress]\npoints = 80\ntolerance = 0.9\nchallenge = false\n"));
    scratch.ok("compress run.toml --out points");
    scratch
}

/// Runs `validate`, and gives the label of a scenario, which all its totals must share.
#[track_caller]
fn label(scratch: &Scratch, scenario: &str, flags: &str) -> String {
    scratch.ok(&format!("{VALIDATE} {flags}"));
    let totals = scratch.table("again/validation.csv");
    let rows = totals.having(&[("scenario", scenario)]);
    assert!(rows.iter().all(|row| row.text("use") == rows[0].text("use")), "{rows:?}");
    rows[0].text("use").to_owned()
}

fn status(scratch: &Scratch) -> serde_json::Value {
    scratch.json("again/run.json")["results"]["verdict"]["status"].clone()
}

/// As a release left the folder that recorded no fit.
fn forget_the_fit(scratch: &Scratch) {
    let mut record = scratch.json("points/run.json");
    record["results"].as_object_mut().unwrap().remove("fit").unwrap();
    scratch.write("points/run.json", record.to_string());
}

#[test]
fn a_fitted_stress_stays_fitted_under_any_label_and_name() {
    for (model, keys) in [("term", "lapse = 1.5"), ("term_assurance", "replace = { lapse = [0.3, 0.02, 0.2] }")] {
        let scratch = compressed(model, &format!("[[stresses]]\nname = 'seen'\nuse = 'calibrate'\n{keys}"));
        scratch.replace("run.toml", "name = 'seen'\nuse = 'calibrate'", "name = 'other'\nuse = 'validate'");
        assert_eq!(label(&scratch, "other", ""), "calibrate", "{keys}");
        assert_eq!(status(&scratch), "fitted_only");
        scratch.ok("verify again --full");
        forget_the_fit(&scratch);
        assert_eq!(label(&scratch, "other", ""), "calibrate", "{keys}");
    }
}

#[test]
fn a_stress_that_was_never_fitted_is_held_out_under_any_label() {
    let scratch = compressed("term", "[[stresses]]\nname = 's'\nlapse = 1.5");
    assert_eq!(label(&scratch, "s", "--set stresses[0].use=calibrate"), "validate");
    assert_eq!(status(&scratch), "met");
}

#[test]
fn a_fitted_stress_or_probe_is_no_news_as_the_base() {
    let scratch = compressed("term", "[[stresses]]\nname = 's'\nuse = 'calibrate'\nreplace = { lapse = [0.3, 0.02] }");
    for (flag, expected) in [
        ("products.term.lapse=[0.3,0.02]", "calibrate"),
        ("economy.rate=0.042", "calibrate"),
        ("economy.rate=0.035", "validate"),
        ("products.term.lapse=[0.02,0.3]", "validate"),
    ] {
        assert_eq!(label(&scratch, "base", &format!("--set stresses=[] --set {flag}")), expected, "{flag}");
    }
}

#[test]
fn other_bytes_names_or_a_cent_are_the_same_basis() {
    for model in ["term", "term_assurance"] {
        let scratch = compressed(model, "");
        for file in ["policies.csv", "points/model_points.csv", "mortality_male.csv"] {
            scratch.write(file, scratch.read(file).replace('\n', "\r\n"));
        }
        let policies = scratch.read("policies.csv");
        let (header, rows) = policies.split_once('\n').unwrap();
        scratch.write("reversed.csv", format!("{header}\n{}", rows.split_inclusive('\n').rev().collect::<String>()));
        scratch.replace("run.toml", "[products.term]", "[products.renamed]");
        let changes = ["seed=7", "portfolio.path=reversed.csv", "products.renamed.renewal_expense=50.01"];
        for change in changes {
            assert_eq!(label(&scratch, "base", &format!("--set {change}")), "calibrate", "{model}: {change}");
            assert_eq!(status(&scratch), "fitted_only");
        }
        forget_the_fit(&scratch);
        assert_eq!(label(&scratch, "base", &format!("--set {}", changes[2])), "calibrate");
    }
}

#[test]
fn a_replacement_that_adds_a_cent_is_not_held_out() {
    let scratch = compressed("term", "[[stresses]]\nname = 'cent'\nreplace = { renewal_expense = 50.05 }");
    assert_eq!(scratch.json("points/run.json")["results"]["verdict"]["status"], "fitted_only");
}

#[test]
fn another_where_or_derive_is_another_portfolio() {
    let scratch = compressed("term", "");
    let run = scratch.read("run.toml");
    for keys in [
        "where = 'age_at_entry > 30'",
        "derive = { sum_assured = 'sum_assured * 2' }",
        "derive = { duration_mth = 'max(0, duration_mth - 3)' }",
    ] {
        scratch.write("run.toml", run.replace("[portfolio]", &format!("[portfolio]\n{keys}")));
        assert_eq!(label(&scratch, "base", ""), "validate", "{keys}");
        assert_eq!(scratch.json("again/run.json")["results"]["fitted_to_this_basis"], false);
    }
    scratch.write("run.toml", run);
    scratch.edit_column("policies.csv", "premium", |row, cell| if row == 0 { "99" } else { cell }.into());
    assert!(scratch.ok(VALIDATE).contains("fitted to a portfolio that is all but this one"));
}

#[test]
fn paths_are_known_by_their_rates() {
    let scratch = compressed("savings", "");
    let fitted = |flags: &str| {
        let label = label(&scratch, "base", flags);
        (label, scratch.json("again/run.json")["results"]["fitted_paths"].as_array().unwrap().len())
    };
    let (label, count) = fitted("--set compress.fit_paths=2");
    assert_eq!(label, "calibrate");
    assert!(count > 8, "{count}");
    scratch.ok("verify again --full");
    assert_eq!(fitted("--set seed=2"), ("validate".into(), 0));
}

#[test]
fn imported_results_are_known_by_their_values() {
    let scratch = Scratch::example("term", 600);
    scratch.ok("value run.toml --out full --per-policy");
    let values = scratch.read("full/present_values.csv");
    for scenario in ["base", "lapse50", "mort15"] {
        let lines = values.lines().filter_map(|line| line.split_once(','));
        let wanted = lines.filter(|(first, _)| ["scenario", scenario].contains(first));
        scratch.write(&format!("{scenario}.csv"), wanted.map(|(_, rest)| format!("{rest}\n")).collect::<String>());
    }
    let write_run = |sets: &[(&str, &str, &str)]| {
        let set = |(name, file, purpose): &(&str, &str, &str)| {
            format!("[[results]]\nname = '{name}'\nfiles = '{file}.csv'\nuse = '{purpose}'\n")
        };
        let sets: String = sets.iter().map(set).collect();
        scratch.write(
            "run.toml",
            format!("[portfolio]\npath = 'policies.csv'\n[compress]\npoints = 80\ntolerance = 0.9\n{sets}"),
        );
    };
    write_run(&[("base", "base", "calibrate"), ("deaths", "mort15", "calibrate")]);
    scratch.ok("compress run.toml --out points");

    scratch.write("copy.csv", scratch.read("mort15.csv").replace("pv_", "value_of_").replace('\n', "\r\n"));
    write_run(&[("renamed", "copy", "validate")]);
    assert_eq!(label(&scratch, "renamed", ""), "calibrate");
    assert_eq!(status(&scratch), "fitted_only");

    write_run(&[("base", "base", "validate"), ("lapses", "lapse50", "calibrate")]);
    assert_eq!([label(&scratch, "base", ""), label(&scratch, "lapses", "")], ["calibrate", "validate"]);

    // One new column does not make the fitted ones beside it evidence.
    scratch.edit_column("copy.csv", "novelty", |row, _| (row * row % 17).to_string());
    write_run(&[("mixed", "copy", "validate")]);
    scratch.ok(VALIDATE);
    let totals = scratch.table("again/validation.csv");
    let held_out: Vec<&str> = totals.having(&[("use", "validate")]).iter().map(|row| row.text("metric")).collect();
    assert_eq!(held_out, ["novelty"]);
}

#[test]
fn points_without_a_record_say_so() {
    let scratch = compressed("term", "");
    scratch.write("alone/points.csv", scratch.read("points/model_points.csv"));
    assert!(
        scratch.ok("validate run.toml --points alone/points.csv --out again").contains("No record of these points")
    );
    assert!(!scratch.ok(VALIDATE).contains("No record"));
    scratch.ok("compress run.toml --out points --set compress.points=20 --set seed=3");
    scratch.write("points/earlier.csv", scratch.read("alone/points.csv"));
    assert!(
        scratch.ok("validate run.toml --points points/earlier.csv --out again").contains("No record of these points")
    );
}

#[test]
fn fitted_paths_stay_fitted_without_the_others() {
    let scratch = compressed("savings", "");
    scratch.ok("scenarios run.toml --out all");
    scratch.ok(VALIDATE);
    let positions = scratch.json("again/run.json")["results"]["fitted_paths"].take();
    let numbers = positions.as_array().unwrap().iter().map(|position| position.as_u64().unwrap() + 1);
    let fitted = serde_json::Value::from_iter(numbers);
    let only_fitted = format!("--set economy={{scenarios='all/scenarios.csv',only={fitted}}}");
    assert_eq!(label(&scratch, "base", &only_fitted), "calibrate");
    assert_eq!(status(&scratch), "fitted_only");
    assert_eq!(label(&scratch, "base", &format!("{only_fitted} --set products.savings.fee=0.012")), "validate");
}

#[test]
fn projected_and_imported_figures_are_known_for_each_other() {
    let scratch = compressed("term", "");
    scratch.ok("value run.toml --out full --per-policy");
    let imported = "[portfolio]\npath = 'policies.csv'\n[[results]]\nname = 'own'\nfiles = 'full/present_values.csv'\n";
    let projected = scratch.read("run.toml");
    scratch.write("run.toml", format!("{imported}use = 'validate'"));
    assert_eq!(label(&scratch, "own", ""), "calibrate");

    scratch.write("run.toml", format!("{imported}use = 'calibrate'\n[compress]\npoints = 80"));
    scratch.ok("compress run.toml --out points");
    scratch.write("run.toml", projected);
    assert_eq!(label(&scratch, "base", ""), "calibrate");
    assert_eq!(label(&scratch, "base", "--set products.term.lapse=[0.3]"), "validate");
}

#[test]
fn one_of_the_fitted_products_is_fitted_alone() {
    let scratch = Scratch::example("mixed", 600);
    scratch.replace("run.toml", "paths = ", "paths = 12 # ");
    scratch.ok("compress run.toml --out points --set compress={points=120,challenge=false}");
    scratch.replace("run.toml", "[portfolio]", "[portfolio]\nwhere = 'product == \"term\"'");
    assert_eq!(label(&scratch, "base", "--set compress={challenge=false}"), "calibrate");
    assert_eq!(scratch.json("again/run.json")["results"]["points_have_record"], true);
}

#[test]
fn a_small_factor_on_the_amounts_is_no_new_portfolio() {
    let scratch = compressed("term", "");
    assert_eq!(label(&scratch, "base", "--set portfolio.derive.premium='premium*1.01'"), "calibrate");
    assert_eq!(label(&scratch, "base", "--set portfolio.derive.premium='premium*1.1'"), "validate");
}

#[test]
fn the_record_outlasts_a_validation_into_the_points_folder() {
    let scratch = compressed("term", "[[stresses]]\nname = 's'\nuse = 'calibrate'\nlapse = 3");
    scratch.replace("run.toml", "use = 'calibrate'", "");
    scratch.ok("validate run.toml --points points/model_points.csv --out points");
    scratch.ok("verify points --full");
    assert_eq!(label(&scratch, "s", ""), "calibrate");
}

#[test]
fn a_record_without_the_fit_says_that_it_tells_less() {
    let scratch = compressed("term", "");
    forget_the_fit(&scratch);
    assert_eq!(label(&scratch, "base", "--set products.term.renewal_expense=50.5"), "calibrate");
    assert!(scratch.ok(VALIDATE).contains("has only their totals"));
}
