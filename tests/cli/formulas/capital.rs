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

/// One policy of each product in `models`, without interest and with `[solvency2]`. Each comes with its further keys.
fn one_policy_each(models: &[(&str, &str)]) -> Scratch {
    let scratch = Scratch::new();
    let mut run = "[portfolio]\npath = 'p.csv'\nproduct = 'product'\n[economy]\nrate = 0\n[solvency2]\n".to_owned();
    let mut policies = "policy_id,product\n".to_owned();
    for (at, (model, keys)) in models.iter().enumerate() {
        scratch.write(&format!("p{at}.model"), model);
        run += &format!("[products.p{at}]\nmodel = 'p{at}.model'\n{keys}\n");
        policies += &format!("{at},p{at}\n");
    }
    scratch.write("run.toml", run);
    scratch.write("p.csv", policies);
    scratch
}

#[test]
fn the_health_module_has_its_own_shocks_and_is_aggregated_apart() {
    let deaths = "q[t] = 0.01  @mortality\noutflow deaths[t] at start = 10_000 * q[t]\n";
    let model = MODEL.replace("0.5  @recovery", "if t == 0 then 0.8 else 0.25  @recovery") + deaths;
    let scratch = one_policy_each(&[(&model, "module = 'health'"), (&model, "module = 'life'")]);
    scratch.ok("value run.toml --out out --strict");
    let later_years = 2.0 * (125.0 * 0.8 - 75.0);
    // A persistency of 0.2 rises by a fifth in the health module. In the life module, the recovery of 0.8 falls by one.
    let health_disability = 135.0 * 0.24 - 20.0 + later_years;
    let life_disability = 135.0 * 0.36 - 20.0 + later_years;
    let aggregate = |mortality: f64, disability: f64, expense: f64, revision: f64, catastrophe: f64| {
        let squares: f64 = [mortality, disability, expense, revision, catastrophe].iter().map(|risk| risk * risk).sum();
        let quarters = mortality * (disability + expense) + catastrophe * (mortality + disability + expense);
        (squares + 0.5 * quarters + expense * (disability + revision)).sqrt()
    };
    let health = aggregate(45.0, health_disability, 10.0, 16.0, 0.0);
    let life = aggregate(45.0, life_disability, 10.0, 12.0, 15.0);
    let underwriting = (health * health + life * life + 0.5 * health * life).sqrt();
    let run_off = 1.0 + (375.0 + 175.0) / 970.0 + 175.0 / 970.0;
    for (name, value) in [
        ("health_disability", health_disability),
        ("health_revision", 16.0),
        ("catastrophe", 15.0),
        ("health", health),
        ("life", life),
        ("underwriting", underwriting),
        ("risk_margin", 0.06 * underwriting * run_off),
    ] {
        assert_close(scratch.capital_figure(name), value, 1e-12);
    }
    assert_close(scratch.table("out/solvency2_run_off.csv").sum("health"), health * run_off, 1e-12);

    scratch.replace("run.toml", "module = 'life'", "");
    scratch.warns("value run.toml --out out", &["products.p1", "@inception", "module = \"health\""]);
    scratch.fails("value run.toml --out out --set products.p1.module=helth", 2, &["products.p1.module", "health"]);
}

#[test]
fn the_librarys_income_protection_is_health_business_and_its_points_keep_that_capital() {
    let scratch = Scratch::example("income_protection", 500);
    scratch.ok("compress run.toml --out out --strict --set solvency2={} --set compress.points=100 --set compress.tolerance={health=0.002}");
    let figures = scratch.table("out/solvency2.csv");
    assert_eq!(figures.having(&[("metric", "life")])[0].number("actual"), 0.0);
    assert!(figures.having(&[("metric", "health"), ("use", "calibrate")])[0].number("actual") > 0.0);
    scratch.ok("verify out --full");
}

#[test]
fn the_two_types_of_equity_are_shocked_apart() {
    let model = "step year\nperiods = 1\nassumption a, b\nlisted = 100  @equity\nother = 100  @equity_type_2\n\
                 outflow claims[t] at start = a * listed + b * other\n";
    let scratch = one_policy_each(&[(model, "a = 0\nb = 0")]);
    let both = (39.0_f64.powi(2) + 1.5 * 39.0 * 49.0 + 49.0_f64.powi(2)).sqrt();
    for (a, b, expected) in [(-1.0, -1.0, both), (-1.0, 1.0, 39.0), (1.0, 1.0, -both)] {
        scratch.ok(&format!("value run.toml --out out --set products.p0.a={a} --set products.p0.b={b}"));
        for (name, value) in [("equity_type_1", -39.0 * a), ("equity_type_2", -49.0 * b), ("equity", expected)] {
            assert_close(scratch.capital_figure(name), value, 1e-12);
        }
    }
}

#[test]
fn a_model_that_pays_on_lapse_must_say_what_a_mass_lapse_pays() {
    let model = |flow: &str| {
        format!(
            "step year\nperiods = 3\nw[t] = 0.1  @lapse\nlives[0] = 1\nlives[t] = lives[t - 1] - leaving[t - 1]\n\
             leaving[t] = lives[t] * (1 - (1 - w[t]) ^ 1)\noutflow {flow}\n"
        )
    };
    for flow in [
        "rachats[t] at end = 500 * leaving[t]",
        "surrenders[t] at end = 500",
        "payouts[t] at end = 500 * (lives[t] - lives[t + 1])",
    ] {
        let scratch = one_policy_each(&[(&model(flow), "")]);
        scratch.warns("value run.toml --out out", &["products.p0", &flow[..7], "surrender_value"]);
        scratch.write("p0.model", model(flow) + "surrender_value = 0\n");
        scratch.ok("value run.toml --out out --strict");
    }
    let netted = model("fees[t] at end = 1\ninflow income[t] at end = 50 * lives[t] - 500 * leaving[t]");
    one_policy_each(&[(&netted, "")]).warns("value run.toml --out out", &["`income`", "surrender_value"]);
    for flow in [
        "claims[t] at end = 500 * (lives[t] - leaving[t])",
        "deaths[t] at end = 500 * (lives[t] - lives[t + 1] - leaving[t])",
        "retained[t] at end = 500 * lives[t] - 100 * lives[t]",
        "costs[t] at end = 5 * leaving[t]  @expenses",
    ] {
        one_policy_each(&[(&model(flow), "")]).ok("value run.toml --out out --strict");
    }
}
