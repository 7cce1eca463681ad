//! The models of the library, and the tutorial.

use crate::harness::{Scratch, assert_close};
use modelpoint_coordinator::Example;

const STRESSES: &str = r#"
[[stresses]]
name = "joint"
mortality = 0.8
lapse = 0.5
lapse_fall_limit = 0.02
expenses = 1.1
inflation = 0.01
rates = -0.01
[[stresses]]
name = "catastrophe"
catastrophe = 0.0015
lapse = 12
[solvency2]
"#;

#[test]
fn three_of_them_equal_the_built_in_models() {
    for (name, built_in) in
        [("term_assurance", "term"), ("guaranteed_savings", "savings"), ("unit_linked_endowment", "unit_linked")]
    {
        let [formulas, built_in] = [name, built_in].map(|model| {
            let scratch = Scratch::example(model, 400);
            scratch.write("run.toml", scratch.read("run.toml").replace("paths = 200", "paths = 6") + STRESSES);
            // Some are new, some past their term, and some of the term policies yet to be sold.
            let durations = [if built_in == "term" { "-14" } else { "0" }, "0", "600"];
            scratch.edit_column("policies.csv", "duration_mth", |row, own| {
                durations.get(row % 20).unwrap_or(&own).to_string()
            });
            scratch.edit_column("policies.csv", "policy_count", |row, _| (row % 7).to_string());
            if built_in == "savings" {
                scratch.edit_column("policies.csv", "policy_term", |row, _| ["", "12", "45"][row % 3].into());
            }
            scratch.ok("value run.toml --out out --per-policy");
            ["present_values.csv", "totals.csv", "solvency2.csv"].map(|file| scratch.table(&format!("out/{file}")))
        });
        for (at, (found, expected)) in formulas.iter().zip(&built_in).enumerate() {
            assert_eq!((&found.header, found.rows.len()), (&expected.header, expected.rows.len()));
            // A policy that is owed its value at once is paid a year later, which the risk margin sees.
            let sees_timing = |row: &crate::harness::Row| {
                at == 2 && name == "guaranteed_savings" && row.text("metric").starts_with("risk")
            };
            for (found, row) in found.rows.iter().zip(&expected.rows).filter(|(_, row)| !sees_timing(row)) {
                for column in expected.header.iter().filter(|column| *column == "value" || column.starts_with("pv_")) {
                    let (found, expected) = (found.number(column), row.number(column));
                    assert!(
                        (found - expected).abs() <= 1e-10 * expected.abs().max(100.0),
                        "{name}, {column}: {found} for {row:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn each_is_written_out_checked_and_compressed() {
    let files =
        std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/models")).unwrap().map(|entry| entry.unwrap().path());
    let models: Vec<_> = files.filter(|path| path.extension().is_some_and(|extension| extension == "model")).collect();
    assert_eq!(models.len(), Example::MODELS.len() - 4);
    for path in models {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let scratch = Scratch::example(name, 500);
        scratch.write("run.toml", scratch.read("run.toml").replace("paths = 200", "paths = 12"));
        assert_eq!(scratch.read(&format!("{name}.model")), std::fs::read_to_string(&path).unwrap());
        assert!(scratch.ok("check run.toml").contains("No faults."));
        scratch.ok("compress run.toml --out out --set compress.points=150");
        let worst = scratch.table("out/validation.csv").worst(&[("use", "validate"), ("metric", "pv_expenses")]);
        assert!(worst < 0.005, "{name}: {worst}");
    }
}

#[test]
fn an_endowments_profit_is_its_reserve_less_its_best_estimate() {
    let scratch = Scratch::example("endowment", 200);
    scratch.ok("value run.toml --out out");
    let totals = scratch.table("out/totals.csv");
    assert_close(
        totals.total("mort15", "pv_profit"),
        totals.total("base", "opening_reserve") - totals.total("mort15", "bel"),
        1e-11,
    );
    // The net premium pays for the tariff's benefits, to the cent.
    scratch.edit_column("policies.csv", "duration_mth", |_, _| "0".into());
    scratch.ok("value run.toml --out out --per-policy");
    assert!(scratch.table("out/present_values.csv").rows.iter().all(|row| row.number("opening_reserve").abs() < 0.2));
}

#[test]
fn annuities_and_whole_life_have_their_closed_forms() {
    // Under a constant rate of mortality, each is a geometric series.
    let (p, v) = (0.7_f64.powf(1.0 / 12.0), 1.03_f64.powf(-1.0 / 12.0));
    let value = |name: &str, policies: &str, flags: &str, metric: &str| {
        let scratch = Scratch::example(name, 1);
        let table: String = (0..120).map(|age| format!("{age},0.3\n")).collect();
        scratch.write("flat.csv", format!("age,q\n{table}"));
        scratch.write("policies.csv", policies);
        scratch.ok(&format!("value run.toml --out out --set products.{name}.mortality=flat.csv {flags}"));
        scratch.table("out/totals.csv").total("base", metric)
    };
    let annuity = "policy_id,birth_date,sex,start_date,annuity,escalation,guarantee_years,reversion,second_birth_date,second_sex\n\
                   1,1995-12-31,M,2024-12-31,1200,0,3,0.5,1995-12-31,F\n";
    let later = |ratio: f64| ratio.powi(24) / (1.0 - ratio);
    let flags = "--set products.annuity.improvement=0";
    assert_close(
        value("annuity", annuity, flags, "pv_annuities"),
        100.0 * ((1.0 - v.powi(24)) / (1.0 - v) + later(p * v)),
        1e-11,
    );
    assert_close(value("annuity", annuity, flags, "pv_reversions"), 50.0 * (later(p * v) - later(p * p * v)), 1e-11);
    let whole_life =
        "policy_id,age_at_entry,sex,smoker,duration_mth,premium_to_age,sum_assured,premium\n1,20,M,N,0,20,1000,5\n";
    let p = 0.73_f64.powf(1.0 / 12.0);
    assert_close(
        value("whole_life", whole_life, "", "pv_deaths"),
        1000.0 * (1.0 - p) * v.sqrt() / (1.0 - p * v),
        1e-11,
    );
}

#[test]
fn the_tutorial_ends_with_model_points() {
    let scratch = Scratch::new();
    scratch.follow("your-own-product.md");
    assert_eq!(scratch.table("points/model_points.csv").rows.len(), 100);
    assert!(scratch.table("points/validation.csv").worst(&[("scenario", "more_illness"), ("use", "validate")]) < 1e-4);
}
