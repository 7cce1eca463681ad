//! Scenario series, and tags of a model's own.

use super::small;
use crate::harness::{Scratch, assert_close};

/// One policy that is paid `x[t]` undiscounted, under a scenario file.
fn paid(step: &str, periods: usize, declaration: &str, scenarios: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write(
        "x.model",
        format!("step {step}\nperiods = {periods}\n{declaration}\nresult total = sum(x[t]) @shares\n"),
    );
    scratch.write("run.toml", "[portfolio]\npath = \"p.csv\"\n[products.x]\nmodel = \"x.model\"\n[economy]\nrate = 0\nscenarios = \"s.csv\"\n");
    scratch.write("p.csv", "policy_id,policy_count\n1,1\n");
    scratch.write("s.csv", scenarios);
    scratch
}

fn total(scratch: &Scratch, flags: &str) -> f64 {
    scratch.ok(&format!("value run.toml --out out {flags}"));
    scratch.table("out/totals.csv").having(&[("metric", "total")]).last().unwrap().number("value")
}

#[test]
fn series_pass_between_months_and_years() {
    let monthly: String =
        (1..=24).map(|month| format!("1,{month},{}\n", if month <= 12 { 0.01 } else { f64::from(month) })).collect();
    let (monthly, yearly) = (format!("scenario,month,x\n{monthly}"), "scenario,year,x\n1,0,0.5\n1,1,2\n");
    assert_close(total(&paid("month", 13, "scenario x", &monthly), ""), 13.12, 1e-14);
    assert_close(total(&paid("year", 1, "scenario return x", &monthly), ""), 1.01_f64.powi(12) - 1.0, 1e-13);
    assert_close(total(&paid("month", 13, "scenario level x", yearly), ""), 8.0, 1e-14);
    let scratch = paid("month", 2, "scenario return x", yearly);
    scratch.fails("value run.toml --out out", 2, &["time_zero"]);
    assert_close(total(&scratch, "--set economy.time_zero=false"), 2.0 * (1.5_f64.powf(1.0 / 12.0) - 1.0), 1e-13);
    assert_close(total(&scratch, "--set economy.time_zero=true"), 2.0 * (3.0_f64.powf(1.0 / 12.0) - 1.0), 1e-13);
    paid("month", 2, "scenario x", yearly).fails(
        "value run.toml --out out",
        2,
        &["scenario return x", "scenario level x"],
    );
    paid("month", 25, "scenario x", &monthly).fails("value run.toml --out out", 2, &["no `x` for period 24"]);
    paid("month", 2, "scenario x, y", &monthly).fails("value run.toml --out out", 2, &["s.csv", "\"y\""]);
}

#[test]
fn paths_are_chosen_averaged_and_stressed() {
    let scratch = paid("year", 1, "scenario y\nx[t] = max(y[t], 0)", "scenario,year,y\nup,1,3\ndown,1,-1\nfar,1,-5\n");
    assert_eq!(total(&scratch, ""), 1.0);
    assert_eq!(scratch.table("out/monte_carlo.csv").having(&[("metric", "total")])[0].number("time_value"), 1.0);
    assert_eq!(scratch.table("out/paths.csv").having(&[("path", "up")])[0].number("total"), 3.0);
    assert_eq!(total(&scratch, "--set economy.only=['up','far']"), 1.5);
    assert_eq!(total(&scratch, "--set stresses=[{name='fall',shares=0.25}]"), 0.25);
    scratch.fails(
        "value run.toml --out out --set stresses=[{name='fall',share=0.25}]",
        2,
        &["did you mean \"shares\""],
    );
    scratch.fails("value run.toml --out out --set economy.only=['sideways']", 2, &["no scenario \"sideways\""]);
}

#[test]
fn one_file_may_hold_both_rates_and_series() {
    let scratch = paid(
        "year",
        2,
        "scenario y\nx[t] = y[t] * discount[t + 1]",
        "scenario,year,rate,y\n1,1,1,4\n1,2,1,8\n2,1,0,1\n2,2,0,1\n",
    );
    scratch.replace("run.toml", "rate = 0\n", "");
    assert_eq!(total(&scratch, ""), 3.0);
}

#[test]
fn paths_that_only_discount_share_one_projection() {
    let scratch = small();
    scratch.write("rates.csv", "scenario,year,rate\n1,1,0.25\n1,2,0.25\n2,1,0\n2,2,0\n");
    scratch.ok("value run.toml --out out --per-policy --set economy={scenarios='rates.csv'}");
    assert_close(scratch.table("out/paths.csv").rows[1].number("pv_claims"), 1090.0, 1e-14);
    assert_close(scratch.table("out/present_values.csv").sum("pv_claims"), (1090.0 + 785.6) / 2.0, 1e-14);
    scratch.fails("value run.toml --out out --set economy.scenarios=rates.csv", 2, &["only for the `scenario` series"]);
}
