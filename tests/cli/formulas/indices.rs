//! Generated indices, and stresses on a series.

use crate::harness::{Scratch, assert_close};

const MODEL: &str = "step month
policy amount  @equity
scenario return shares
periods = 60
fund[0] = amount
fund[t] = fund[t - 1] * (1 + shares[t - 1])
outflow units[t] at end = if t == 59 then fund[t + 1] else 0
outflow guarantee[t] at end = if t == 59 then max(100 - fund[t + 1], 0) else 0
";

const RUN_FILE: &str = "[portfolio]\npath = 'p.csv'\n[products.x]\nmodel = 'x.model'\n[economy.hull_white]\nrate = 0.03\n\
    mean_reversion = 0.1\nvolatility = 0\npaths = 4000\nyears = 5\nstep = 'month'\nindices = [{ name = 'shares', volatility = 0.2 }]\n";

fn fund() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("x.model", MODEL);
    scratch.write("run.toml", RUN_FILE);
    scratch.write("p.csv", "policy_id,amount\n1,100\n");
    scratch
}

#[test]
fn a_guarantee_costs_what_black_and_scholes_say() {
    let scratch = fund();
    scratch.ok("value run.toml --out out --strict");
    let figures = scratch.table("out/monte_carlo.csv");
    // 86.2609 N(-0.10687) - 100 N(-0.55408)
    for (metric, expected) in [("pv_guarantee", 10.4836), ("pv_units", 100.0)] {
        let row = figures.having(&[("metric", metric)])[0];
        assert!((row.number("mean") - expected).abs() < 3.0 * row.number("standard_error"), "{row:?}");
    }
    let test = scratch.table("out/martingale_indices.csv");
    assert_close(test.having(&[("index", "shares"), ("year", "5")])[0].number("mean"), 1.0, 0.02);
}

#[test]
fn written_indices_read_back_and_leave_the_rates_alone() {
    let scratch = fund();
    scratch.replace("run.toml", "volatility = 0\npaths = 4000", "volatility = 0.01\npaths = 20");
    scratch.ok("scenarios run.toml --out with");
    scratch.ok("value run.toml --out generated");
    scratch.ok("value run.toml --out read --set economy={scenarios='with/scenarios.csv'}");
    let total = |folder: &str| scratch.table(&format!("{folder}/totals.csv")).total("base", "pv_guarantee");
    assert_close(total("read"), total("generated"), 1e-12);
    scratch.write(
        "bare.toml",
        "[economy.hull_white]\nrate = 0.03\nmean_reversion = 0.1\nvolatility = 0.01\npaths = 20\nyears = 5\n",
    );
    scratch.ok("scenarios bare.toml --out without");
    let rates = |folder: &str, step: usize| -> Vec<f64> {
        scratch
            .table(&format!("{folder}/scenarios.csv"))
            .having(&[])
            .iter()
            .step_by(step)
            .map(|row| row.number("rate"))
            .collect()
    };
    assert_eq!(rates("with", 12), rates("without", 1));
}

#[test]
fn shares_fall_at_once_and_earn_a_stressed_rate() {
    let scratch = fund();
    scratch.replace("run.toml", "paths = 4000", "paths = 20");
    let stresses = "[{name='series',series={shares={fall=0.25}}},{name='tag',equity=0.75},{name='up',rates=0.02},{name='shock',equity=0.59}]";
    scratch.ok(&format!(
        "value run.toml --out out --set stresses={stresses} --set solvency2={{symmetric_adjustment=0.02}}"
    ));
    let totals = scratch.table("out/totals.csv");
    for (name, share) in [("series", 0.75), ("tag", 0.75), ("up", 1.0)] {
        assert_close(totals.total(name, "pv_units"), share * totals.total("base", "pv_units"), 1e-12);
    }
    let change = totals.total("base", "pv_net_cf") - totals.total("shock", "pv_net_cf");
    assert_close(scratch.table("out/solvency2.csv").having(&[("metric", "equity")])[0].number("value"), change, 1e-12);
    scratch.fails(
        "value run.toml --out out --set stresses=[{name='a',series={share={add=0.1}}}]",
        2,
        &["did you mean \"shares\""],
    );
    let twins = "[{name='shares',volatility=0.2,rate_correlation=0.9},{name='b',volatility=0.1,rate_correlation=-0.9}]";
    let flags = format!("value run.toml --out out --set economy.hull_white.indices={twins}");
    scratch.fails(&flags, 2, &["correlation"]);
    scratch.fails(&format!("{flags} --set economy.hull_white.correlation=0.9"), 2, &["correlation"]);
}
