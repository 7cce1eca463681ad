//! Faults that users of other tools have met. `bad_input` has the missed lookups and repeated keys.

use crate::harness::{Scratch, assert_close};

#[test]
fn a_mortality_factor_survives_a_change_of_rates() {
    let scratch = Scratch::example("term", 200);
    scratch.ok("value run.toml --out moved --set economy.rate=0.04");
    scratch.ok("value run.toml --out both --set stresses[1].rates=0.01");
    let [moved, both] = ["moved", "both"].map(|name| scratch.table(&format!("{name}/totals.csv")));
    assert_close(both.total("mort15", "pv_claims"), moved.total("mort15", "pv_claims"), 1e-12);
    assert!(both.total("mort15", "pv_claims") > 1.1 * moved.total("base", "pv_claims"));
}

#[test]
fn totals_do_not_depend_on_the_batches() {
    let scratch = Scratch::example("term", 3000);
    scratch.ok("value run.toml --out whole");
    scratch.ok("value run.toml --out parts --by sex --set portfolio.segment_by=age_at_entry");
    let whole = scratch.table("whole/totals.csv").total("mort15", "bel");
    assert_close(scratch.table("parts/totals.csv").total("mort15", "bel"), whole, 1e-12);
    let by_sex = scratch.table("parts/totals_by.csv");
    assert_close(
        by_sex.having(&[("scenario", "mort15"), ("metric", "bel")]).iter().map(|row| row.number("value")).sum(),
        whole,
        1e-12,
    );
}

#[test]
fn a_fund_above_the_sum_assured_earns_no_negative_risk_charge() {
    let scratch = Scratch::new();
    let product = "model = 'unit_linked'\npremium_mode = 'single'\ndeath_benefit = 'max'\nmortality = 'q.csv'";
    scratch.write("run.toml", format!("[portfolio]\npath = 'p.csv'\n[economy]\nrate = 0\n[products.fund]\n{product}"));
    scratch.write("q.csv", "age,qx\n40,0.1\n41,0.1\n42,0.1\n");
    scratch.write(
        "p.csv",
        "policy_id,age_at_entry,policy_term,duration_mth,sum_assured,premium,fund_value\n1,40,3,12,100,0,5000\n",
    );
    scratch.ok("value run.toml --out out");
    assert_close(scratch.table("out/totals.csv").total("base", "bel"), 5000.0, 1e-12);
}
