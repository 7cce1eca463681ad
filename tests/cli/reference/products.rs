//! Four products as formulas, against lifelib's results for each policy.

use super::shared;
use crate::harness::Scratch;

/// Values a product's policies. Each table is the file of its name in the product's folder.
fn value(product: &str, model: &str, policies: &str, tables: &[&str], economy: &str) -> Scratch {
    let (scratch, folder) = (Scratch::new(), shared(&format!("products/{product}")));
    let tables: String = tables.iter().map(|table| format!("{table} = '{folder}/{table}.csv'\n")).collect();
    let (model, economy) =
        (format!("{}/{model}.model", env!("CARGO_MANIFEST_DIR")), economy.replace("./", &format!("{folder}/")));
    let head = format!("valuation_date = 2023-12-31\n[portfolio]\npath = '{folder}/{policies}.csv'");
    scratch.write("run.toml", format!("{head}\n[products.own]\nmodel = '{model}'\n{tables}[economy]\n{economy}\n"));
    scratch.ok("value run.toml --out out --per-policy");
    scratch
}

/// Every present value of the expected file, and every other column that both have. The first column is the key.
fn assert_agrees(scratch: &Scratch, ours: &str, key: &str, expected: &str) {
    let (found, table) =
        (scratch.table(&format!("out/{ours}")), scratch.table(&shared(&format!("products/{expected}.csv"))));
    let columns: Vec<_> =
        table.header[1..].iter().filter(|name| name.starts_with("pv_") || found.header.contains(name)).collect();
    assert!(columns.len() >= 4 && (100..=found.rows.len()).contains(&table.rows.len()));
    for (found, row) in found.rows.iter().zip(&table.rows) {
        assert_eq!(found.text(key), row.text(&table.header[0]));
        for column in &columns {
            let (ours, theirs) = (found.number(column), row.number(column));
            assert!((ours - theirs).abs() <= 1e-9 * theirs.abs().max(1.0), "{expected}, {column}: {ours} for {row:?}");
        }
    }
}

const STEP_CURVE: &str = "curve = './curve.csv'\ninterpolation = 'step'\ntime_zero = false";

#[test]
#[ignore = "needs the reference data"]
fn cash_value() {
    for (policies, scenario, expected) in [
        ("policies", 1, "expected"),
        ("policies_inforce", 1, "expected_inforce"),
        ("policies_inforce", 2, "expected_inforce_scenario2"),
    ] {
        let economy = format!("{STEP_CURVE}\nscenarios = './normals.csv'\nonly = {scenario}");
        let scratch =
            value("cash-value", "models/cash_value", policies, &["specs", "mortality", "surrender_charges"], &economy);
        assert_agrees(&scratch, "present_values.csv", "policy_id", &format!("cash-value/{expected}"));
    }
}

#[test]
#[ignore = "needs the reference data"]
fn variable_annuity() {
    let tables = ["specs", "mortality", "mortality_factors", "lapse", "dynamic_lapse", "surrender_charges"];
    let economy = format!("{STEP_CURVE}\nscenarios = './returns.csv'");
    let scratch = value("variable-annuity", "models/variable_annuity", "policies", &tables, &economy);
    assert_agrees(&scratch, "present_values.csv", "policy_id", "variable-annuity/expected");
    assert_agrees(&scratch, "paths.csv", "path", "variable-annuity/expected_by_scenario");
}

#[test]
#[ignore = "needs the reference data"]
fn income_protection() {
    let tables = ["mortality", "lapse", "inception", "termination"];
    let scratch = value("income-protection", "models/income_protection", "policies", &tables, "rate = 0.03");
    assert_agrees(&scratch, "present_values.csv", "policy_id", "income-protection/expected");
}

#[test]
#[ignore = "needs the reference data"]
fn traditional() {
    for (scenario, expected) in [(1, "expected"), (4, "expected_scenario4")] {
        let economy = format!("scenarios = './rates.csv'\ntime_zero = false\nonly = {scenario}");
        let scratch = value(
            "traditional",
            "tests/cli/reference/traditional",
            "policies",
            &["specs", "mortality", "scales", "waiver"],
            &economy,
        );
        assert_agrees(&scratch, "present_values.csv", "policy_id", &format!("traditional/{expected}"));
    }
}
