//! Small tables in the shapes of public ones, each with its right value.

use super::shared;
use crate::harness::Scratch;

fn value(fault: &str, flags: &str) -> String {
    format!("value {} --out out {flags}", shared(&format!("faults/{fault}/run.toml")))
}

#[test]
#[ignore = "needs the reference data"]
fn each_layout_gives_its_right_value() {
    let years = "--set portfolio.columns={attained_age='age',sum_assured='sum_ins',policy_term='duration',duration_years='age_of_contract'}";
    for (fault, flags, metric, right) in [
        ("xtbml-select-by-attained-age", "", "pv_claims", 268.7682),
        (
            "select-grid-by-issue-age",
            "--set products.term.mortality={path='q.csv',select_by='issue_age'}",
            "pv_claims",
            268.7682,
        ),
        ("curve-of-discount-factors", "", "pv_claims", 316.2035),
        ("duration-in-years", years, "pv_claims", 121.0),
        ("limited-premium-term", "--set portfolio.columns.premium_term=payment_term", "pv_premiums", 119.945),
        ("mortality-male-female-columns", "", "pv_claims", 165.409),
        ("mortality-side-by-side", "", "pv_claims", 165.409),
        ("mortality-other-age-name", "", "pv_claims", 330.636),
        ("mortality-rates-by-calendar-year", "", "pv_claims", 330.636),
        ("mortality-soa-csv", "", "pv_claims", 330.636),
        ("xtbml-several-tables", "--set products.term.mortality={path='t.xml',table=1}", "pv_claims", 330.636),
        (
            "xtbml-several-tables",
            "--set products.term.mortality={path='t.xml',table='employees'}",
            "pv_claims",
            330.636,
        ),
        ("mortality-long-select", "", "pv_claims", 268.7682),
        ("base-mortality-factor", "", "pv_claims", 264.567),
        ("curve-column-per-currency", "", "pv_claims", 316.2035),
        ("curve-tenor-labels", "", "pv_claims", 316.2035),
        ("birth-and-maturity-dates", "", "pv_claims", 230.8669),
        ("whole-life-term-9999", "", "bel", 1000.0),
        ("scenario-column-per-path", "", "pv_claims", 316.2705),
        ("scenario-row-per-series", "", "pv_claims", 316.2035),
    ] {
        let scratch = Scratch::new();
        scratch.ok(&value(fault, &format!("{flags} --strict")));
        let found = scratch.table("out/totals.csv").total("base", metric);
        assert!((found - right).abs() < 5e-5, "{fault}: {found}");
    }
}

#[test]
#[ignore = "needs the reference data"]
fn none_is_misread_without_a_word() {
    let scratch = Scratch::new();
    scratch.fails(&value("select-grid-by-issue-age", ""), 2, &["select_by"]);
    scratch.fails(&value("xtbml-several-tables", ""), 2, &["table = 1", "Annuitants"]);
    scratch.warns(&value("table-ends-early", ""), &["q.csv", "age 45", "1 policy"]);
    scratch.warns(&value("duration-in-years", ""), &["age_of_contract", "duration_years"]);
    scratch.warns(&value("limited-premium-term", ""), &["payment_term", "premium_term"]);
}

#[test]
#[ignore = "needs the reference data"]
fn am92_gives_its_published_survivors() {
    let scratch = Scratch::one_policy(&format!("mortality = {:?}", shared("formats/xtbml/t2360.xml")));
    scratch.replace("p.csv", ",3,1000,", ",25,1,");
    // l65 / l[40], as the Institute and Faculty of Actuaries prints them.
    assert!((scratch.base("pv_claims", "") - (1.0 - 8821.2612 / 9854.3036)).abs() < 5e-8);
}
