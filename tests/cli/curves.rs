//! The volatility adjustment, the curves of 2027, and rows that are numbered from 0.

use crate::harness::{Scratch, assert_close};

/// From EIOPA's workbook "RFR extrapolation and VA calculation" of 19 May 2026, as JuliaActuary/FinanceModels.jl
/// transcribes it: the euro's liquid zero rates, continuously compounded, between which forward rates are level.
const MARKET: [(u32, f64); 8] = [
    (1, 0.02054744788766011),
    (10, 0.02822863211931414),
    (15, 0.030600781529967036),
    (20, 0.031586531710533036),
    (25, 0.03167576641746081),
    (30, 0.03146074791624052),
    (40, 0.030718126666902122),
    (50, 0.02925667435304452),
];

/// The same workbook's term, and its basic, raised and lowered rates. Then those three with an adjustment of 0.0034.
const PUBLISHED: [(u32, [f64; 6]); 5] = [
    (1, [0.02076, 0.05482, -0.00288, 0.02423, 0.05841, 0.00051]),
    (20, [0.03209, 0.04891, 0.01105, 0.0356, 0.05248, 0.01448]),
    (25, [0.03224, 0.04707, 0.01185, 0.03522, 0.0501, 0.01477]),
    (30, [0.03235, 0.04547, 0.01353, 0.03492, 0.04808, 0.01605]),
    (50, [0.0326, 0.04144, 0.01953, 0.0342, 0.04306, 0.02112]),
];

const VALUE: &str = "value run.toml --out out --strict";
const COLUMNS_2027: [&str; 3] = ["rate_2027", "up_2027", "down_2027"];

/// One policy that pays 100 at the end of each of 40 years, and has expenses, on the curve in c.csv.
fn annuity() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("m.model", "step year\nperiods = 40\noutflow expenses[t] at end = 100  @expenses\n");
    scratch.write("p.csv", "policy_id\n1\n");
    let economy = "[economy]\ncurve = { path = 'c.csv' }\n[solvency2]";
    scratch.write("run.toml", format!("[portfolio]\npath = 'p.csv'\n[products.p]\nmodel = 'm.model'\n{economy}\n"));
    scratch
}

fn write_curve(scratch: &Scratch, file: &str, rates: impl IntoIterator<Item = (u32, f64)>) {
    let rows: String = rates.into_iter().map(|(term, rate)| format!("{term},{rate}\n")).collect();
    scratch.write(file, format!("term,rate\n{rows}"));
}

fn rate(scratch: &Scratch, column: &str, term: u32) -> f64 {
    scratch.table("out/solvency2_curves.csv").having(&[("term", &term.to_string())])[0].number(column)
}

/// A curve that is level at `liquid` up to 20 years, and whose forward rate then goes from `last_liquid` to 3.3%.
fn extrapolated(liquid: f64, last_liquid: f64, convergence: f64) -> impl Iterator<Item = (u32, f64)> {
    (1..=120).map(move |term| {
        let years = f64::from(term.max(20) - 20);
        let ultimate = 1.033_f64.ln();
        let beyond = years * ultimate + (last_liquid - ultimate) * -(-convergence * years).exp_m1() / convergence;
        let spot = ((f64::from(term.min(20)) * liquid.ln_1p() + beyond) / f64::from(term)).exp_m1();
        (term, (spot * 1e5).round() / 1e5)
    })
}

#[test]
fn market_rates_give_the_curves_of_eiopas_workbook() {
    let scratch = annuity();
    write_curve(&scratch, "basic.csv", MARKET.map(|(term, rate)| (term, rate.exp_m1())));
    write_curve(&scratch, "c.csv", MARKET.map(|(term, rate)| (term, rate.exp() * 1.0034 - 1.0)));
    for (flag, first) in [("economy.curve=basic.csv", 0), ("economy.basic_curve=basic.csv", 3)] {
        assert!(scratch.ok(&format!("{VALUE} --set {flag}")).contains("for market rates"));
        for (term, published) in PUBLISHED {
            for (column, expected) in COLUMNS_2027.into_iter().zip(&published[first..]) {
                let found = rate(&scratch, column, term);
                assert!((found - expected).abs() < 1e-5, "{flag}, {column}, {term}: {found} is not {expected}");
            }
            assert!((rate(&scratch, "basic_2027", term) - published[0]).abs() < 1e-5);
        }
    }
}

#[test]
fn the_risk_margin_of_2027_is_discounted_on_its_own_curve() {
    let scratch = annuity();
    write_curve(&scratch, "c.csv", (1..=60).map(|term| (term, 0.01)));
    scratch.ok(VALUE);
    let run_off = scratch.table("out/solvency2_run_off.csv");
    let cost = |(row, year): (&crate::harness::Row, u32)| {
        let discount = (1.0 + rate(&scratch, "basic_2027", year + 1)).powf(-f64::from(year + 1));
        0.0475 * row.number("life") * 0.96_f64.powf(year.into()).max(0.5) * discount
    };
    assert!(rate(&scratch, "basic_2027", 40) > 0.015);
    assert_close(scratch.capital_figure("risk_margin_2027"), run_off.rows.iter().zip(0..).map(cost).sum(), 1e-12);
}

#[test]
fn a_curve_of_2027_is_not_extrapolated_again() {
    let scratch = annuity();
    let is_kept = |flags: &str| {
        scratch.ok(&format!("{VALUE} {flags}"));
        scratch.capital_figure("bel_2027") == scratch.capital_figure("bel")
            && rate(&scratch, "rate_2027", 60) == rate(&scratch, "rate", 60)
    };
    write_curve(&scratch, "c.csv", extrapolated(0.025, 0.015, 0.11));
    assert!(is_kept(""));
    assert!(!is_kept("--set solvency2.rates_2027.long_end=market"));
    // During the phase-in, forward rates converge faster.
    write_curve(&scratch, "c.csv", extrapolated(0.025, 0.015, 0.2));
    assert!(is_kept("--set valuation_date=2027-03-31") && is_kept("--set solvency2.rates_2027.long_end=rules_2027"));
    // Before 2027, that is today's extrapolation, and no forward rate beyond 20 years is the market's.
    assert!(!is_kept("--set valuation_date=2026-03-31"));
    let expected = extrapolated(0.025, 1.025_f64.ln(), 0.11).nth(59).unwrap().1;
    assert!((rate(&scratch, "rate_2027", 60) - expected).abs() < 1e-5);
}

#[test]
fn the_risk_margin_is_without_a_stated_volatility_adjustment() {
    let scratch = annuity();
    write_curve(&scratch, "c.csv", (1..=60).map(|term| (term, 0.022)));
    write_curve(&scratch, "basic.csv", (1..=60).map(|term| (term, 0.02)));
    scratch.ok(&format!("{VALUE} --set economy.curve=basic.csv"));
    let [margin, bel] = ["risk_margin", "bel"].map(|name| scratch.capital_figure(name));
    for flag in [
        "economy.curve.volatility_adjustment=0.002",
        "economy.volatility_adjustment=0.002",
        "economy.basic_curve=basic.csv",
        "economy={rate=0.022,volatility_adjustment=0.002}",
        "economy={hull_white={mean_reversion=0.1,volatility=0,paths=2,curve={path='c.csv',volatility_adjustment=0.002}}}",
    ] {
        scratch.ok(&format!("{VALUE} --set {flag}"));
        assert_close(scratch.capital_figure("risk_margin"), margin, 1e-10);
        assert!(scratch.capital_figure("bel") < 0.98 * bel, "{flag}");
    }
    write_curve(&scratch, "short.csv", [(1, 0.02), (60, 0.02)]);
    for (flags, words) in [
        ("economy.curve.volatility_adjustment=true", "0.0014"),
        ("economy.curve.volatility_adjustment=14", "basis points"),
        ("economy.curve.volatility_adjustment=0.002 --set economy.volatility_adjustment=0.002", "give one of"),
        ("economy.basic_curve=short.csv", "lacks that of 2 years"),
    ] {
        scratch.fails(&format!("{VALUE} --set {flags}"), 2, &[words]);
    }
}

#[test]
fn rows_that_count_from_zero_are_doubted_until_the_first_term_is_stated() {
    let scratch = annuity();
    scratch.replace("m.model", "periods = 40", "periods = 3");
    scratch.replace("run.toml", "[solvency2]", "");
    let value = |rates: [f64; 3]| (1..).zip(rates).map(|(term, rate)| 100.0 / (1.0 + rate).powi(term)).sum::<f64>();
    for header in ["", "year"] {
        scratch.write("c.csv", format!("{header},rate\n0,0.01\n1,0.02\n2,0.03\n3,0.04\n"));
        scratch.warns("value run.toml --out out", &["c.csv", "numbered from 0", "first_term"]);
        assert_close(scratch.base("bel", "--set economy.curve.first_term=1"), value([0.01, 0.02, 0.03]), 1e-12);
        assert_close(scratch.base("bel", "--set economy.curve.first_term=0"), value([0.02, 0.03, 0.04]), 1e-12);
    }
    scratch.replace("c.csv", "year", "term");
    assert_close(scratch.base("bel", ""), value([0.02, 0.03, 0.04]), 1e-12);
    scratch.replace("c.csv", "0,0.01\n", "");
    scratch.fails(&format!("{VALUE} --set economy.curve.first_term=1"), 2, &["numbered 0, 1, 2"]);
}
