//! A made-up point stands for all its members in every column that its model reads.

use crate::harness::{Scratch, assert_close};

const HEADER: &str = "policy_id,age_at_entry,sex,duration_mth,policy_term,sum_assured,premium,premium_term,smoker";

fn term_policies(mortality: &str, rows: &str) -> Scratch {
    let scratch = Scratch::one_policy(&format!("mortality = {mortality}\n[compress]\nmethod = 'average'\npoints = 1"));
    scratch.write("p.csv", format!("{HEADER}\n{}\n", rows.replace('|', "\n")));
    scratch
}

#[test]
fn the_premium_term_is_averaged_as_the_term_is() {
    let scratch = term_policies("'q.csv'", "1,40,F,0,5,1000,10,1,N|2,40,F,0,5,1000,10,3,N|3,40,F,0,5,8000,10,,N");
    for (weights, expected) in [("count", 3.0), ("reserve", 4.0)] {
        scratch.ok(&format!("compress run.toml --out out --set compress.weights={weights}"));
        assert_eq!(scratch.table("out/model_points.csv").sum("premium_term"), expected, "{weights}");
    }
}

#[test]
fn the_class_is_the_majoritys() {
    let tables = "{ by = 'smoker', tables = { N = 'q.csv', S = 's.csv' } }";
    let scratch = term_policies(tables, "1,40,F,0,1,1000,10,,N|2,40,F,0,1,1000,10,,S|3,40,F,0,1,1000,10,,S");
    scratch.write("s.csv", "age,qx\n40,0.05\n41,0.06\n");
    scratch.ok("compress run.toml --out out");
    assert_eq!(scratch.table("out/model_points.csv").rows[0].text("smoker"), "S");
    scratch.write("points.csv", scratch.read("out/model_points.csv"));
    assert_close(scratch.base("pv_claims", "--set portfolio.path=points.csv"), 150.0, 1e-12);
}

#[test]
fn a_proxy_is_written_with_the_class_whose_exits_it_has() {
    let scratch = Scratch::example("savings", 200);
    scratch.edit_column("policies.csv", "smoker", |row, _| if row == 0 { "S" } else { "N" }.into());
    for (file, rate) in [("n.csv", 0.01), ("s.csv", 0.19)] {
        let rows: String = (0..=120).map(|age| format!("{age},{rate}\n")).collect();
        scratch.write(file, format!("age,qx\n{rows}"));
    }
    let mortality = "--set products.savings.mortality={by='smoker',tables={N='n.csv',S='s.csv'}}";
    scratch.ok(&format!("compress run.toml --out out --set compress={{points=1,method='proxy_bary'}} {mortality}"));
    assert_eq!(scratch.table("out/model_points.csv").rows[0].text("smoker"), "N");
}
