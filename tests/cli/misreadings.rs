//! Files that could be read in a wrong way without any error.

use crate::harness::{Scratch, assert_close};

const VALUE: &str = "value run.toml --out out";

/// The claims of the one policy under the rates 0.01, 0.02 and 0.03.
const CLAIMS: f64 = 1000.0 * (1.0 - 0.99 * 0.98 * 0.97);

/// A table for the year 2015 with these headers. The column at `right` has the woman's rates.
fn of_2015(headers: &[&str], right: usize) -> Scratch {
    let scratch = Scratch::one_policy("mortality = { path = 't.csv', year = 2015 }");
    let mut table = format!("age,{}\n", headers.join(","));
    for (age, rate) in [(40, "0.01"), (41, "0.02"), (42, "0.03")] {
        let cells: Vec<_> = (0..headers.len()).map(|at| if at == right { rate } else { "0.1" }).collect();
        table += &format!("{age},{}\n", cells.join(","));
    }
    scratch.write("t.csv", table);
    scratch
}

#[test]
fn a_year_picks_the_column_of_each_sex() {
    for (headers, right) in [
        (&["TAB2015M", "TAB2015F", "TAB2005M", "TAB2005F"][..], 1),
        (&["qx_f_2005", "qx_f_2015", "qx_m_2005", "qx_m_2015"], 1),
        (&["2005 male", "2005 female", "2015"], 2),
    ] {
        assert_close(of_2015(headers, right).base("pv_claims", ""), CLAIMS, 1e-12);
    }
}

#[test]
fn a_year_that_picks_several_columns_or_none_is_named() {
    of_2015(&["2015 light", "2015 heavy", "2005"], 0)
        .warns(VALUE, &["\"2015 light\" is read", "\"2015 heavy\" is not"]);
    of_2015(&["TAB2005M", "TAB2005F"], 0).warns(VALUE, &["t.csv", "year = 2015 picks nothing"]);
}

/// Select rates for six ages at issue from `first_age`, that rise to the ultimate ones. Those start `offset` years later
/// than their ages say, and have so many ages.
fn select_table(first_age: i32, years: i32, offset: i32, ultimate_ages: i32) -> String {
    let rate = |age: i32| 0.001 * 1.1_f64.powi(age - 40);
    let mut select = String::new();
    for age in first_age..first_age + 6 {
        let cells: String =
            (0..years).map(|year| format!("<Y t='{}'>{}</Y>", year + 1, 0.9 * rate(age + year))).collect();
        select += &format!("<Axis t='{age}'><Axis>{cells}</Axis></Axis>");
    }
    let ages = first_age..first_age + ultimate_ages;
    let ultimate: String = ages.map(|age| format!("<Y t='{age}'>{}</Y>", rate(age + offset))).collect();
    let axis = |name: &str| format!("<AxisDef><AxisName>{name}</AxisName></AxisDef>");
    format!(
        "<?xml version='1.0'?><XTbML><ContentClassification><ContentType>Insured Lives Mortality</ContentType>\
         </ContentClassification><Table><MetaData>{age}{duration}</MetaData><Values>{select}</Values></Table>\
         <Table><MetaData>{age}</MetaData><Values><Axis>{ultimate}</Axis></Values></Table></XTbML>",
        age = axis("Age"),
        duration = axis("Duration"),
    )
}

#[test]
fn ultimate_rates_that_may_go_by_age_at_issue_are_named() {
    for (first_age, years) in [(40, 1), (40, 2), (20, 2), (70, 3), (70, 10)] {
        let scratch = Scratch::one_policy("mortality = { path = 't.xml' }");
        scratch.replace("p.csv", "1,40,F,0,3", &format!("1,{first_age},F,{},{}", 12 * years, years + 1));
        let claims = 1.1_f64.powi(first_age + years - 40);
        scratch.write("t.xml", select_table(first_age, years, years, 6));
        scratch.warns(VALUE, &["t.xml", "ultimate_by"]);
        assert_close(scratch.base("pv_claims", "--set products.term.mortality.ultimate_by=issue_age"), claims, 1e-9);

        scratch.write("t.xml", select_table(first_age, years, 0, 6 + years));
        assert_close(scratch.base("pv_claims", ""), claims, 1e-9);
    }
}

#[test]
fn an_index_that_is_declared_as_growth_is_named() {
    let scratch = Scratch::one_policy("mortality = 'q.csv'");
    let economy = "--set economy={scenarios='s.csv',layout='wide',values='growth',step='year'}";
    scratch.write("s.csv", "scenario,0,1,2,3\n1,1,1.02,1.0404,1.061208\n2,1,1.01,1.02515,1.0354\n");
    scratch.warns(&format!("{VALUE} {economy}"), &["s.csv", "looks like an index"]);
    scratch.write("s.csv", "scenario,0,1,2,3\n1,1,1.02,1.02,1.02\n2,1,1.01,1.015,1.01\n");
    assert!(scratch.base("pv_claims", economy) < CLAIMS);
}

#[test]
fn an_unread_policy_count_is_named_in_every_kind_of_run() {
    let scratch = Scratch::one_policy("mortality = 'q.csv'");
    scratch.edit_column("p.csv", "pols_if_init", |_, _| "2".into());
    scratch.write("m.model", "step year\nperiods = 1\nresult x = 1\n");
    scratch.write("r.csv", "policy_id,bel\n1,5\n");
    let built_in = scratch.read("run.toml");
    let formulas = "[portfolio]\npath = 'p.csv'\n[economy]\nrate = 0\n[products.p]\nmodel = 'm.model'";
    let imported = "[portfolio]\npath = 'p.csv'\n[[results]]\nname = 'a'\nfiles = 'r.csv'\nuse = 'calibrate'";
    for run_file in [&built_in, formulas, imported] {
        scratch.write("run.toml", run_file);
        scratch.warns(VALUE, &["pols_if_init", "policy_count"]);
        scratch.ok("check run.toml --strict --set portfolio.columns.policy_count=pols_if_init");
    }
}

#[test]
fn an_imported_cash_value_is_fitted_as_a_value() {
    let scratch = Scratch::new();
    scratch
        .write("run.toml", "[portfolio]\npath = 'p.csv'\n[[results]]\nname = 'a'\nfiles = 'p.csv'\nuse = 'calibrate'");
    scratch.write("p.csv", "policy_id,cash_value_2025\n1,5\n2,6\n3,50\n");
    let compress = "compress run.toml --out out --set compress={points=2,method='kmeans'}";
    scratch.ok(compress);
    scratch.fails(
        &format!("{compress} --set compress.features=cashflows"),
        2,
        &["no calibrate result set has a column of cash flows"],
    );
}
