//! Inputs that run, and are probably not what was meant.

use crate::harness::Scratch;

const VALUE: &str = "value run.toml --out out";

#[test]
fn a_slip_of_units_is_named() {
    let scratch = Scratch::one_policy("mortality = 'q.csv'");
    scratch.write("c.csv", "term,rate\n1,0.5\n3,0.7\n");
    scratch.write("s.csv", "scenario,year,rate\n1,1,0.97\n1,2,0.94\n1,3,0.91\n");
    for (set, words) in [
        ("products.term.initial_commission=80", ["initial_commission", "write 0.8"]),
        ("economy.rate=1", ["economy.rate", "write 0.01"]),
        ("solvency2.mortality=15", ["solvency2.mortality", "write 0.15"]),
        ("stresses=[{name='a',lapse=50}]", ["stresses[0].lapse", "5000%"]),
        ("economy={curve='c.csv'}", ["c.csv", "percent"]),
        ("economy={scenarios='s.csv'}", ["s.csv", "values"]),
        ("economy={scenarios='s.csv',values='growth'}", ["s.csv", "read as growth"]),
    ] {
        scratch.warns(&format!("{VALUE} --set {set}"), &words);
    }
    assert!(scratch.json("out/run.json")["warnings"][0].as_str().unwrap().contains("read as growth"));
    assert!(scratch.read("out/report.html").contains("read as growth"));
    scratch.warns("check run.toml --set economy.rate=1", &["economy.rate"]);
}

#[test]
fn a_table_that_ends_early_matters_only_to_those_who_outlive_it() {
    for model in ["term", "term_assurance"] {
        let scratch = Scratch::example(model, 50);
        let cut = |last: usize| {
            scratch
                .read("mortality_male.csv")
                .lines()
                .take(last + 2)
                .map(|line| format!("{line}\n"))
                .collect::<String>()
        };
        scratch.write("mortality_male.csv", cut(85));
        scratch.base("bel", "");
        scratch.write("mortality_male.csv", cut(60));
        let policies = scratch.table("policies.csv");
        let outlives = |row: &&crate::harness::Row| {
            row.text("sex") == "M" && row.number("age_at_entry") + row.number("policy_term") > 61.0
        };
        scratch.warns(
            VALUE,
            &[
                "mortality_male.csv",
                "age 60",
                &format!("by {} policies", policies.rows.iter().filter(outlives).count()),
            ],
        );
    }
}

#[test]
fn a_doubtful_table_is_named() {
    let scratch = Scratch::one_policy("mortality = 'q.csv'");
    for (table, words) in [
        ("age,rate|40,.99|41,.98|42,.97", "no mortality table"),
        ("age,qx,qy|40,.01,.1|41,.02,.1|42,.03,.1", "\"qy\" is not"),
        ("age,0,1,2|40,.001,.002,.01|41,.001,.002,.02|42,.001,.002,.03", "do not join"),
        ("age,1,2|40,.009,.01|41,.019,.02|42,.029,.03", "select_by"),
    ] {
        scratch.write("q.csv", table.replace('|', "\n"));
        scratch.warns(VALUE, &["q.csv", words]);
    }
}

#[test]
fn an_unread_column_that_may_be_meant_is_named() {
    for (column, words) in
        [("No of policies", "policy_count"), ("PREM_TERM", "premium_term"), ("PREM_FREQ", "premium_per")]
    {
        let scratch = Scratch::one_policy("mortality = 'q.csv'");
        scratch.edit_column("p.csv", column, |_, _| "2".into());
        scratch.warns(VALUE, &[column, words]);
    }
    let scratch = Scratch::one_policy("mortality = 'q.csv'");
    scratch
        .write("run.toml", "[portfolio]\npath = 'p.csv'\n[[results]]\nname = 'a'\nfiles = 'r.csv'\nuse = 'calibrate'");
    scratch.write("r.csv", "policy_id,bel,claims\n1,5,\n");
    scratch.warns(VALUE, &["r.csv", "claims"]);
}

#[test]
fn dates_that_end_the_policies_are_named() {
    let scratch = Scratch::one_policy("mortality = 'q.csv'");
    scratch.replace("p.csv", "duration_mth", "issue_date");
    scratch.replace("p.csv", ",0,", ",23741,");
    scratch.warns(&format!("{VALUE} --set valuation_date=2025-12-31"), &["past the end of their term"]);
    assert!(scratch.base("pv_claims", "--set valuation_date=2025-12-31 --set portfolio.date_origin=1960") > 0.0);
}

#[test]
fn a_failed_martingale_test_is_named() {
    let scratch = Scratch::example("savings", 20);
    scratch
        .warns(&format!("{VALUE} --set economy.hull_white={{rate=0.03,alpha=0,sigma=0.09,paths=20}}"), &["martingale"]);
}

#[test]
fn a_code_in_the_wrong_case_is_named() {
    let scratch = Scratch::example("term", 30);
    scratch.edit_column("policies.csv", "status", |row, _| ["IF", "PU", "X"][row % 3].into());
    let filter = r#"where = 'status == "IF" or status == "pu"'"#;
    scratch.replace("run.toml", "[portfolio]", &format!("[portfolio]\n{filter}"));
    scratch.warns(VALUE, &["portfolio.where", "\"PU\", which is not \"pu\""]);
    scratch.replace("run.toml", "\"pu\"", "\"pu\" and status != \"PU\"");
    scratch.ok("check run.toml --strict");
}

#[test]
fn a_tagged_rate_in_percent_is_named() {
    let scratch = Scratch::example("term_assurance", 50);
    scratch.warns(&format!("{VALUE} --set products.term.lapse=[10,7,4]"), &["products.term", "@lapse", "above 1"]);
    scratch.ok("check run.toml --strict --set products.term.lapse=[1,1,1]");
    scratch.replace("term_assurance.model", "q[t] = mortality", "q[t] = 10000 * mortality");
    scratch.warns(VALUE, &["@mortality", "above 1"]);
}

#[test]
fn a_stress_or_a_shock_that_finds_no_tag_is_named() {
    let (scratch, plain) = (Scratch::example("term_assurance", 50), format!("{VALUE} --set stresses=[]"));
    scratch.replace("term_assurance.model", "@mortality(age[t])", "");
    scratch.ok(&format!("{plain} --strict"));
    scratch.warns(&format!("{plain} --set solvency2={{}}"), &["@mortality", "[solvency2]", "`mortality`"]);
    scratch.warns(&format!("{VALUE} --set stresses=[{{name='flu',catastrophe=0.01}}]"), &["@mortality", "\"flu\""]);
}

#[test]
fn no_example_raises_any() {
    for model in modelpoint_coordinator::Example::MODELS {
        Scratch::example(model, 300).ok("check run.toml --strict --set solvency2={}");
    }
}
