//! Inputs that a release misread without a word.

use super::shared;
use crate::harness::{Scratch, assert_close};

#[test]
#[ignore = "needs the reference data"]
fn each_gives_its_right_value() {
    for (fault, flags, metric, right) in [
        ("factors-by-sex-read-as-survivors", "", "reserve", 13_882.0),
        ("band-by-sex-ends-in-one", "", "amount", 800.0),
        ("year-picks-first-of-two-columns", "", "pv_claims", 3.306_360_331),
        ("booleans", "--set portfolio.path=p.csv", "bel", 100.0),
        ("booleans", "--set portfolio.path=p.parquet", "bel", 100.0),
        ("booleans", "--set portfolio.path=p.xlsx", "bel", 100.0),
        ("sex-spelt-out-in-formula", "", "amount", 300.0),
        ("round-decimal-halves", "", "premium", 14.06),
    ] {
        let scratch = Scratch::new();
        scratch.ok(&format!("value {} --out out --strict {flags}", shared(&format!("faults/second/{fault}/run.toml"))));
        assert_close(scratch.table("out/totals.csv").total("base", metric), right, 1e-9);
    }
}

#[test]
#[ignore = "needs the reference data"]
fn a_boolean_column_is_a_condition_in_every_format() {
    let scratch = Scratch::new();
    scratch.write("m.model", "step year\nperiods = 1\npolicy flag\nresult x = if flag then 100 else 0\n");
    for format in ["csv", "parquet", "xlsx"] {
        let path = shared(&format!("faults/second/booleans/p.{format}"));
        scratch.write(
            "run.toml",
            format!("[portfolio]\npath = {path:?}\n[products.a]\nmodel = 'm.model'\n[economy]\nrate = 0"),
        );
        assert_eq!(scratch.base("x", ""), 100.0, "{format}");
    }
}
