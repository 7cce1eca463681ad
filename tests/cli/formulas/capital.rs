//! The risks that only formulas carry, and a run-off by risk.

use crate::harness::{Scratch, assert_close};

const MODEL: &str = "step year
periods = 3
falling_ill[t] = 0.1  @inception
recovering[t] = 0.5  @recovery
pension[t] = 200  @revision
outflow benefits[t] at start = 1000 * falling_ill[t] * (1 - recovering[t])
outflow annuities[t] at start = if t < 2 then pension[t] else 0
outflow expenses[t] at start = if t == 0 then 100 else 0  @expenses
";

#[test]
fn disability_and_revision_equal_a_case_worked_out_here() {
    let scratch = Scratch::new();
    scratch.write("x.model", MODEL);
    scratch.write("p.csv", "policy_id\n1\n");
    scratch.write(
        "run.toml",
        "[portfolio]\npath = 'p.csv'\n[products.x]\nmodel = 'x.model'\n[economy]\nrate = 0\n[solvency2]\n",
    );
    let figure = |name: &str| scratch.table("out/solvency2.csv").having(&[("metric", name)])[0].number("value");
    let life = |d: f64, r: f64, e: f64| (d * d + r * r + e * e + d * e + r * e).sqrt();
    let (disability, revision, expense) = (60.0 * (1.35 + 1.25 + 1.25) - 150.0, 12.0, 10.0);
    scratch.ok("value run.toml --out out");
    let capital = life(disability, revision, expense);
    let single = 0.06 * capital * (1.0 + 300.0 / 650.0 + 50.0 / 650.0);
    for (name, value) in
        [("disability", disability), ("revision", revision), ("life", capital), ("risk_margin", single)]
    {
        assert_close(figure(name), value, 1e-12);
    }
    let by_risk = "value run.toml --out out --set solvency2.run_off=by_risk --set solvency2.drivers.revision=";
    scratch.ok(&format!("{by_risk}['annuities']"));
    let later = life(disability * 2.0 / 3.0, revision / 2.0, 0.0) + disability / 3.0;
    assert_close(figure("risk_margin"), 0.06 * (capital + later), 1e-12);
    assert_close(scratch.table("out/solvency2_run_off.csv").sum("life"), capital + later, 1e-12);
    scratch.fails(&format!("{by_risk}['annuity']"), 2, &["\"annuity\""]);
}
