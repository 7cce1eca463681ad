//! Mortality tables, curves and scenario files in the layouts that are published.

use crate::harness::{Scratch, assert_close};

/// The claims of the one policy under these rates.
fn claims(rates: [f64; 3]) -> f64 {
    1000.0 * (1.0 - rates.iter().map(|rate| 1.0 - rate).product::<f64>())
}

fn with_table(keys: &str, table: &str) -> Scratch {
    let scratch = Scratch::one_policy(&format!("mortality = {{ path = 't.csv'{keys} }}"));
    scratch.write("t.csv", table.replace('|', "\n"));
    scratch
}

#[test]
fn every_layout_gives_the_same_rates() {
    for (keys, table) in [
        ("", "Edad,qx|40,.01|41,.02|42,.03"),
        ("", "Ikä,Riski|40,.01|41,.02|42,.03"),
        ("", "age,qx_m,qx_f|40,.1,.01|41,.1,.02|42,.1,.03"),
        ("", "x,Hommes,Femmes|40,1000,1000|41,900,990|42,800,970.2|43,700,941.094"),
        ("", "Title|,Women,,Men,|age,mx,qx,mx,qx|40,.1,.01,.1,.1|41,.1,.02,.1,.1|42,.1,.03,.1,.1"),
        ("", "age,px|40,.99|41,.98|42,.97"),
        (", unit = 'per_mille'", "age,qx|40,10|41,20|42,30"),
        (", columns = { age = 'A', qx = 3 }", "A,qx,qx|40,.1,.01|41,.1,.02|42,.1,.03"),
        (", columns = { male = 'qx', female = 'qy' }", "age,qx,qy|40,.1,.01|41,.1,.02|42,.1,.03"),
        (", rows = { land = 'AT' }", "land,age,qx|DE,40,.1|AT,40,.01|AT,41,.02|AT,42,.03"),
        (", lines = [4, 7]", "age,qx|40,.1||age,qx|40,.01|41,.02|42,.03|Source: ours"),
        (", year = 2020", "age,2010,2020|40,.1,.01|41,.1,.02|42,.1,.03"),
        ("", "issue_age,1,2,ultimate|40,.01,.02,.03|41,.1,.025,.04"),
        (", select_by = 'attained_age'", ",1,2|40,.01,.1|41,.1,.02|42,.1,.03"),
        ("", "issue_age,duration,qx|40,1,.01|40,2,.02|41,1,.1|41,2,.028|42,ult,.03"),
    ] {
        println!("{table}");
        assert_close(with_table(keys, table).base("pv_claims", ""), claims([0.01, 0.02, 0.03]), 1e-12);
    }
}

#[test]
fn a_table_with_two_readings_asks_for_its_key() {
    for (keys, table, words) in [
        ("", ",1,2,3|40,.01,.02,.03|41,.02,.03,.04", "select_by"),
        ("", "age,2010,2020|40,.01,.01|41,.02,.02", "year = 2020"),
        ("", "age,A,B|40,.01,.01|41,.02,.02", "columns"),
        ("", "age,qx|40,10|41,20", "unit"),
        (", rows = { land = 'CH' }", "land,age,qx|DE,40,.1", "\"DE\""),
        (", columns = { rate = 'qx' }", "age,qx|40,.1", "unknown key"),
        (", table = 2", "age,qx|40,.1", "means nothing"),
    ] {
        with_table(keys, table).fails("value run.toml --out out", 2, &["t.csv", words]);
    }
}

#[test]
fn mortality_can_depend_on_any_column() {
    let stacked = "{ path = 't.csv', by = 'smoker' }";
    for mortality in [stacked, "{ by = 'smoker', tables = { N = 'q.csv', S = { male = 'q.csv', female = 's.csv' } } }"]
    {
        let scratch = Scratch::one_policy(&format!("mortality = {mortality}"));
        scratch.write("s.csv", "age,qx\n40,.1\n41,.1\n42,.1\n");
        scratch.write("t.csv", "smoker,age,qx\nN,40,.01\nN,41,.02\nN,42,.03\nS,40,.1\nS,41,.1\nS,42,.1\n");
        scratch.write("p.csv", scratch.read("p.csv") + "2,40,F,0,3,1000,10\n");
        scratch.edit_column("p.csv", "smoker", |row, _| ["N", "S"][row].into());
        let expected = claims([0.01, 0.02, 0.03]) + claims([0.1; 3]);
        assert_close(scratch.base("pv_claims", ""), expected, 1e-12);

        let head =
            "step year\npolicy text sex, smoker\ntable mortality(text smoker, text sex, age) -> q\nperiods = 3\n";
        let lives = "q[t] = mortality(smoker, sex, 40 + t)\nalive[0] = 1\nalive[t] = alive[t - 1] * (1 - q[t - 1])\n";
        scratch.write("own.model", format!("{head}{lives}outflow claims[t] at end = 1000 * alive[t] * q[t]\n"));
        assert_close(scratch.base("pv_claims", "--set products.term.model=own.model"), expected, 1e-12);
        scratch.replace("p.csv", ",S", ",X");
        scratch.fails("value run.toml --out out", 2, &["line 3", "smoker", "\"X\" has no mortality table"]);
    }
}

#[test]
fn term_takes_a_base_factor_and_a_premium_term() {
    let scratch = Scratch::one_policy(
        "mortality = 'q.csv'\nmortality_experience = [0.5, 2]\n[[stresses]]\nname = 'up'\nmortality = 1.5",
    );
    assert_close(scratch.base("pv_claims", ""), claims([0.005, 0.04, 0.06]), 1e-12);
    assert_close(scratch.table("out/totals.csv").total("up", "pv_claims"), claims([0.0075, 0.06, 0.09]), 1e-12);
    let (claims, one_year) =
        (scratch.base("pv_claims", ""), (0..12).map(|month| 10.0 * 0.995_f64.powf(f64::from(month) / 12.0)).sum());
    scratch.edit_column("p.csv", "premium_term", |_, _| "1".into());
    assert_close(scratch.base("pv_premiums", ""), one_year, 1e-12);
    assert_eq!(scratch.base("pv_claims", ""), claims);
    scratch.write("months.csv", scratch.ok("explain run.toml --policy 1 --csv"));
    assert_close(scratch.table("months.csv").sum("pv_premiums"), one_year, 1e-12);
}

#[test]
fn points_keep_their_premium_terms_and_classes() {
    let scratch = Scratch::example("term", 1500);
    scratch.edit_column("policies.csv", "premium_term", |row, _| ["", "5", "8"][row % 3].into());
    scratch.edit_column("policies.csv", "smoker", |row, _| (row % 2).to_string());
    let tables = "{ by = 'smoker', tables = { 0 = 'mortality_female.csv', 1 = 'mortality_male.csv' } }";
    scratch.replace("run.toml", "{ male = \"mortality_male.csv\", female = \"mortality_female.csv\" }", tables);
    scratch.ok("compress run.toml --out out --strict");
    assert!(scratch.table("out/validation_challenge.csv").worst(&[("metric", "pv_premiums")]) < 3e-3);
}

#[test]
fn every_layout_of_a_curve_gives_the_flat_rate() {
    let scratch = Scratch::one_policy("mortality = 'q.csv'");
    scratch.ok("value run.toml --out out --set economy.rate=0.25");
    let expected = scratch.table("out/totals.csv").total("base", "pv_claims");
    for (keys, table) in [
        (",unit='percent'", "Maturity,Yield|1,25|3,25"),
        (",unit='decimal',currency='CHF'", "currency,term,rate|EUR,3,.1|CHF,3,.25"),
        (",unit='decimal'", "months,df|12,.8|36,.512"),
        (",unit='decimal'", "year,forward|1,.25|3,.25"),
        (",unit='decimal',compounding='continuous'", "term,spot|3Y,0.22314355131420976"),
        (",unit='percent',rows={Date='b'}", "Date,6 Mo,2 Yr,5 Yr|a,1,1,1|b,25,,25"),
    ] {
        scratch.write("c.csv", table.replace('|', "\n"));
        assert_close(
            scratch.base("pv_claims", &format!("--set economy={{curve={{path='c.csv'{keys}}}}}")),
            expected,
            1e-12,
        );
    }
    scratch.write("c.csv", "t,value\n1,.97\n2,.94\n3,.91\n");
    scratch.fails("value run.toml --out out --set economy={curve='c.csv'}", 2, &["discount_factor"]);
}

#[test]
fn a_term_of_months_counts() {
    let scratch = Scratch::one_policy("mortality = 'q.csv'");
    scratch.write("c.csv", "tenor,rate\n6M,0.1\n1Y,0.02\n3Y,0.02\n");
    scratch.write("months.csv", scratch.ok("explain run.toml --policy 1 --csv --set economy={curve='c.csv'}"));
    let discount = |month: usize| scratch.table("months.csv").rows[month].number("discount_first_flow");
    assert_close(discount(6), 1.1_f64.powf(-0.5), 1e-13);
    assert_close(discount(9), (1.1_f64.powf(-0.5) / 1.02).sqrt(), 1e-13);
}

#[test]
fn every_layout_of_scenarios_gives_the_same_paths() {
    let scratch = Scratch::one_policy("mortality = 'q.csv'");
    let value = |keys: &str, table: &str| {
        scratch.write("s.csv", table.replace('|', "\n"));
        scratch.base("pv_claims", &format!("--set economy={{step='year',values='rates',{keys}}}"))
    };
    let expected = value("scenarios='s.csv'", "scenario,year,rate|1,1,.01|1,2,.02|1,3,.03|2,1,.04|2,2,.05|2,3,.06");
    for (keys, table) in [
        ("scenarios='s.csv',layout='columns'", "year,low,high|3,.03,.06|1,.01,.04|2,.02,.05"),
        ("scenarios='s.csv',layout='wide',series='r'", "name,trial,1,2,3|r,1,.01,.02,.03|e,1,9,9,9|r,2,.04,.05,.06"),
        (
            "scenarios={path='s.csv',unit='percent',columns={scenario='n',rate='i'}}",
            "n,t,i|1,1,1|1,2,2|1,3,3|2,1,4|2,2,5|2,3,6",
        ),
    ] {
        assert_close(value(keys, table), expected, 1e-13);
    }
}

#[test]
fn check_and_the_record_say_what_was_read() {
    let scratch = with_table("", "age,qx,ex|40,.01,1|41,.02,1|42,.03,1");
    scratch.base("bel", "");
    for text in [scratch.ok("check run.toml"), scratch.read("out/run.json"), scratch.read("out/report.html")] {
        for words in [
            "rates of death from",
            "attained ages 40 to 42",
            "the rate at 42 is 0.030000",
            "ignored columns",
            "only carried",
        ] {
            assert!(text.contains(words), "no {words:?} in:\n{text}");
        }
    }
}
