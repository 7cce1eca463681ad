//! `value` and `init`.

use crate::harness::{Scratch, assert_close, finish};
use std::path::Path;

#[test]
fn a_policy_with_two_months_to_go_matches_a_hand_calculation() {
    let scratch = Scratch::new();
    // 1 − 0.99¹² a year is 1% a month, and 1.01¹² − 1 a year is 1% a month too.
    scratch.write("q.csv", format!("age,qx\n40,{}\n", 1.0 - 0.99f64.powi(12)));
    scratch.write(
        "p.csv",
        "policy_id,age_at_entry,policy_term,duration_mth,sum_assured,premium,policy_count\n7,40,1,10,1000,20,3\n",
    );
    let product = "model = 'term'\nmortality = 'q.csv'\nrenewal_expense = 24\ninitial_commission = 0.5";
    scratch.write(
        "run.toml",
        format!("[portfolio]\npath = 'p.csv'\n[products.t]\n{product}\n[economy]\nrate = {}", 1.01f64.powi(12) - 1.0),
    );
    scratch.ok("value run.toml --out out");
    let (totals, annuity) = (scratch.table("out/totals.csv"), 3.0 * (1.0 + 0.99 / 1.01));
    for (metric, monthly) in
        [("pv_premiums", 20.0), ("pv_claims", 10.0), ("pv_expenses", 2.0), ("pv_commissions", 10.0), ("bel", 2.0)]
    {
        assert_close(totals.total("base", metric), monthly * annuity, 1e-12);
    }
    let flows = scratch.table("out/cashflows.csv");
    assert_close(flows.having(&[("year", "1"), ("component", "net_cf")])[0].number("value"), -2.0 * 3.0 * 1.99, 1e-12);
}

#[test]
fn per_policy_values_sum_to_the_totals() {
    let scratch = Scratch::example("term", 3000);
    scratch.ok("value run.toml --out out --per-policy");
    let (totals, policies) = (scratch.table("out/totals.csv"), scratch.table("out/present_values.csv"));
    assert_eq!(
        policies.header.join(","),
        "scenario,policy_id,pv_premiums,pv_claims,pv_expenses,pv_commissions,pv_net_cf"
    );
    for total in totals.rows.iter().filter(|row| row.text("metric") != "bel") {
        let own = policies.having(&[("scenario", total.text("scenario"))]);
        assert_eq!(own.len(), 3000);
        assert_close(own.iter().map(|row| row.number(total.text("metric"))).sum(), total.number("value"), 1e-11);
    }
    // The next run's folder holds nothing of this one's.
    scratch.ok("value run.toml --out out");
    assert!(!scratch.path("out/present_values.csv").exists());
}

#[test]
fn parquet_and_csv_give_the_same_bytes() {
    let scratch = Scratch::example("term", 40_000);
    scratch.ok("init parquet --policies 40000 --format parquet");
    scratch.ok("value run.toml --out a");
    scratch.ok("value parquet/run.toml --out b");
    assert_eq!(scratch.read("a/totals.csv"), scratch.read("b/totals.csv"));
    scratch.ok("compress run.toml --out a");
    scratch.ok("compress parquet/run.toml --out b");
    assert_eq!(scratch.read("a/model_points.csv"), scratch.read("b/model_points.csv"));
    assert!(scratch.path("b/membership.parquet").exists());
}

#[test]
fn the_record_holds_overrides_defaults_and_hashes() {
    let scratch = Scratch::example("term", 50);
    let mut command = scratch.command("value run.toml --out out --set economy.rate=0.05");
    assert_eq!(finish(command.env("MODELPOINT_SEED", "9").env("MODELPOINT_ECONOMY__RATE", "0.01")).status, 0);
    let record = scratch.json("out/run.json");
    assert_eq!((&record["format_version"], &record["seed"]), (&1.into(), &9.into()));
    assert_eq!(record["settings"]["economy"]["rate"], 0.05);
    assert_eq!(record["settings"]["stresses"][0]["use"], "validate");
    for (list, folder) in [("inputs", "."), ("outputs", "out")] {
        assert!(record[list].as_array().unwrap().len() >= 2);
        for file in record[list].as_array().unwrap() {
            let content = std::fs::read(scratch.path(folder).join(file["path"].as_str().unwrap())).unwrap();
            assert_eq!(file["blake3"], blake3::hash(&content).to_string());
        }
    }
}

#[test]
fn the_bundled_example_is_what_init_writes() {
    let scratch = Scratch::new();
    scratch.ok("init . --model term --policies 5000");
    for (path, content) in scratch.snapshot(".") {
        let bundled = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/term").join(path.file_name().unwrap());
        assert!(std::fs::read(&bundled).ok() == content, "{} differs", bundled.display());
    }
    scratch.fails("init .", 2, &["policies.csv", "exists already"]);
}
