//! Kept paths, and EIOPA's curves.

use super::{run_case, shared};
use crate::harness::{Scratch, assert_close};

#[test]
#[ignore = "needs the reference data"]
fn a_hundred_paths_of_two_thousand_keep_the_best_estimate() {
    let economy = "--set economy={hull_white={rate=0.025,mean_reversion=0.1413,volatility=0.0167,paths=2000}}";
    let scratch = run_case("scenarios", "unit-linked/run.toml", &format!("--keep 100 {economy}"));
    assert!(scratch.table("out/validation.csv").worst(&[("metric", "pv_net_cf")]) < 3e-4);
    assert!(scratch.table("out/validation_economy.csv").worst(&[("statistic", "discount_factor")]) < 5e-4);
    let scratch = run_case("compress", "unit-linked/run.toml", &format!("--set compress.keep_paths=100 {economy}"));
    assert!(scratch.table("out/validation.csv").worst(&[("metric", "pv_net_cf")]) < 5e-4);
}

#[test]
#[ignore = "needs the reference data"]
fn the_risk_margin_is_blind_to_the_volatility_adjustment() {
    let (scratch, path) =
        (Scratch::example("savings", 500), shared("formats/eiopa/EIOPA_RFR_20251231_Term_Structures.xlsx"));
    let [with, without] = [true, false].map(|adjusted| {
        let curve = format!("{{path='{path}',currency='EUR',volatility_adjustment={adjusted}}}");
        scratch.ok(&format!("value run.toml --out out --set solvency2={{}} --set economy={{curve={curve}}}"));
        let figures = scratch.table("out/solvency2.csv");
        ["risk_margin", "risk_margin_2027", "bel"].map(|name| figures.having(&[("metric", name)])[0].number("value"))
    });
    assert_close(with[0], without[0], 1e-12);
    assert_close(with[1], without[1], 1e-12);
    assert!(with[2] < without[2]);
}

#[test]
#[ignore = "needs the reference data"]
fn the_shocks_of_2027_are_those_of_the_transcription() {
    let scratch = Scratch::one_policy("mortality = 'q.csv'");
    scratch
        .ok("value run.toml --out out --set economy.rate=0.04 --set solvency2={rates_2027={first_smoothing_point=50}}");
    let (curves, table) =
        (scratch.table("out/solvency2_curves.csv"), scratch.table(&shared("formats/eiopa/shocks_2027.csv")));
    assert_eq!(table.rows.len(), 50);
    for row in &table.rows {
        let ours = curves.having(&[("term", row.text("term"))])[0];
        assert_close(
            ours.number("up_2027"),
            0.04 * (1.0 + row.number("s_up_percent") / 100.0) + row.number("b_up_bp") / 1e4,
            1e-11,
        );
        assert_close(
            ours.number("down_2027"),
            0.04 * (1.0 - row.number("s_down_percent") / 100.0) - row.number("b_down_bp") / 1e4,
            1e-11,
        );
    }
}

#[test]
#[ignore = "needs the reference data"]
fn a_table_with_its_adjustment_stated_gives_the_risk_margin_of_eiopas_workbook() {
    let scratch = Scratch::example("annuity", 200);
    let workbook = shared("formats/eiopa/EIOPA_RFR_20251231_Term_Structures.xlsx");
    let table = shared("cases/two-quarters/data/q4_va.csv");
    let curves = [
        format!("{{path='{workbook}',currency='EUR',volatility_adjustment=true}}"),
        format!("{{path='{table}',volatility_adjustment=0.0014}}"),
        format!("'{table}'"),
    ];
    let [exact, stated, unstated] = curves.map(|curve| {
        let summary = scratch
            .ok(&format!("value run.toml --out out --strict --set solvency2={{}} --set economy={{curve={curve}}}"));
        assert!(summary.contains("for today's extrapolation"), "{summary}");
        scratch.capital_figure("risk_margin")
    });
    assert_close(stated, exact, 1e-3);
    assert!(unstated < 0.98 * exact);
}

#[test]
#[ignore = "needs the reference data"]
fn eiopas_workbook_of_another_date_is_doubted() {
    let scratch = Scratch::one_policy("mortality = 'q.csv'");
    let workbook = shared("formats/eiopa/EIOPA_RFR_20251231_Term_Structures.xlsx");
    let curve = format!("{{path='{workbook}',currency='EUR'}}");
    let value = "value run.toml --out out --set valuation_date=";
    for flag in [
        format!("economy={{curve={curve}}}"),
        format!("economy={{hull_white={{mean_reversion=0.1,volatility=0,paths=2,curve={curve}}}}}"),
        format!("solvency2={{curve_up={curve}}}"),
    ] {
        scratch.warns(&format!("{value}2026-03-31 --set {flag}"), &["2025-12-31", "valuation_date is 2026-03-31"]);
        scratch.ok(&format!("{value}2025-12-31 --set {flag} --strict"));
    }
    scratch.ok(&format!("{value}2026-03-31 --set stresses=[{{name='last',replace={{curve={curve}}}}}] --strict"));
}
