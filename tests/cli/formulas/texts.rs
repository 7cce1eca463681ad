//! Texts that files spell in several ways: true and false, the sexes, and codes.

use super::instant;
use crate::harness::{WorkerProcess, assert_close};

const VALUE: &str = "value run.toml --out out";

/// As pandas, Parquet and a workbook have them.
const TRUTHS: [[&str; 2]; 3] = [["True", "False"], ["true", "false"], ["TRUE", "FALSE"]];

#[test]
fn true_and_false_mean_the_same_in_any_case() {
    for [yes, no] in TRUTHS {
        let policies = format!("policy_id,flag|1,{yes}|2,{no}|3,{no}");
        for (statements, keys, flags) in [
            (r#"policy text flag|result x = if flag == "True" then 100 else 0"#, "", ""),
            ("policy flag|result x = if flag then 100 else 0", "", ""),
            ("policy text flag|table t1(text flag) -> v|result x = t1(flag)", "t1 = 't.csv'", ""),
            ("policy flag|table t1(flag) -> v|result x = t1(flag)", "t1 = 't.csv'", ""),
            ("result x = 100", "", r#"--set portfolio.where=flag=="True""#),
            ("policy y|result x = 50 * y", "", r#"--set portfolio.derive.y=flag!="TRUE""#),
        ] {
            let scratch = instant(statements, keys, &policies);
            scratch.write("t.csv", "flag,v\nTRUE,100\nfalse,0\n");
            assert_eq!(scratch.base("x", flags), 100.0, "{yes}: {statements}");
        }
    }
}

#[test]
fn a_table_may_list_each_spelling_of_true() {
    let scratch = instant("policy text a|table v(text a) -> v|result x = v(a)", "v = 't.csv'", "policy_id,a|1,true");
    scratch.write("t.csv", "a,v\nTRUE,100\nTrue,100\n");
    assert_eq!(scratch.base("x", ""), 100.0);
    scratch.write("t.csv", "a,v\nTRUE,100\nTrue,200\n");
    scratch.fails(VALUE, 2, &["t.csv, line 3", "same key"]);
}

#[test]
fn true_among_amounts_is_no_number() {
    let scratch = instant("policy amount|result x = amount", "", "policy_id,amount|1,250|2,TRUE");
    scratch.fails(VALUE, 2, &["line 3", "amount", "is not a number"]);
}

#[test]
fn true_and_false_make_two_segments() {
    let scratch = instant("result x = 1", "", "policy_id,flag|1,True|2,TRUE|3,true|4,False|5,FALSE");
    scratch.ok("compress run.toml --out out --set compress.points=2 --set portfolio.segment_by=['flag']");
    let counts: Vec<f64> = scratch.table("out/model_points.csv").rows.iter().map(|row| row.number("members")).collect();
    assert_eq!(counts, [3.0, 2.0]);
}

#[test]
fn a_sex_matches_in_any_usual_spelling() {
    for literal in ["M", "Male", "homme"] {
        for [man, woman] in [["Male", "Female"], ["M", "F"], ["m", "w"], ["Homme", "Femme"]] {
            let policies = format!("policy_id,sex|1,{man}|2,{woman}");
            let compared = format!(r#"policy text sex|result x = if sex == "{literal}" then 200 else 100"#);
            assert_eq!(instant(&compared, "", &policies).base("x", ""), 300.0, "{literal} and {man}");

            let scratch = instant(&format!("{compared} + v(sex)|table v(text sex) -> v"), "v = 't.csv'", &policies);
            scratch.replace("m.model", "then 200", "then 200 + v(sex)");
            scratch.write("t.csv", "sex,v\nMALE,20\nFEMALE,1\n");
            assert_eq!(scratch.base("x", ""), 321.0, "{literal} and {man}");
        }
    }
}

#[test]
fn so_it_does_in_functions_in_where_and_on_workers() {
    let statements = r#"policy text gender, partner|function is_man(s) = s == "M"|result x = 200 * is_man(gender) + (gender == partner)"#;
    let scratch = instant(statements, "", "policy_id,gender,partner|1,Male,Male|2,Female,Male");
    assert_eq!(scratch.base("x", ""), 201.0);
    assert_eq!(scratch.base("x", r#"--set portfolio.where=gender!="F""#), 201.0);
    assert_eq!(scratch.base("x", r#"--set portfolio.where=gender=="F""#), 0.0);
    let worker = WorkerProcess::start("");
    assert_eq!(scratch.base("x", &format!("--workers {}", worker.address)), 201.0);
}

#[test]
fn a_sex_with_two_readings_is_not_guessed() {
    let model = |literal: &str| format!(r#"policy text sex|result x = if sex == "{literal}" then 200 else 100"#);
    for literal in ["H", "M"] {
        assert_eq!(instant(&model(literal), "", "policy_id,sex|1,H|2,M").base("x", ""), 300.0);
    }
    instant(&model("F"), "", "policy_id,sex|1,H|2,M").warns(VALUE, &["which is not \"F\""]);
    for [man, woman] in [["H", "F"], ["H", "M"], ["1", "2"]] {
        let scratch = instant(&model("Male"), "", &format!("policy_id,sex|1,{man}|2,{woman}"));
        scratch.warns(VALUE, &["products.p", "which is not \"Male\"", "[portfolio] sex"]);
        assert_eq!(scratch.base("x", &format!("--set portfolio.sex={{male='{man}',female='{woman}'}}")), 300.0);
    }
}

#[test]
fn two_spellings_of_one_sex_are_named_unless_a_formula_has_both() {
    let policies = "policy_id,sex|1,Male|2,Female";
    let apart = instant(r#"policy text sex|result x = sex == "M"|result y = sex == "Male""#, "", policies);
    apart.warns(VALUE, &["\"Male\", which is not \"M\"", "Keep to one spelling"]);
    let together = instant(r#"policy text sex|result x = sex == "M" or sex == "Male""#, "", policies);
    assert_eq!(together.base("x", ""), 1.0);
}

#[test]
fn a_text_that_misses_by_its_spelling_is_named() {
    let scratch = instant(r#"policy text state|result x = state == "paid_up""#, "", "policy_id,state|1,live|2,Paid up");
    scratch.warns(VALUE, &["products.p", "state has the value \"Paid up\", which is not \"paid_up\""]);
    scratch.replace("p.csv", "Paid up", "lapsed");
    assert_eq!(scratch.base("x", ""), 0.0);

    let statements = r#"table plans(n) -> text kind|result x = plans(1) == "SINGLE""#;
    let scratch = instant(statements, "plans = 't.csv'", "policy_id,n|1,1");
    scratch.write("t.csv", "n,kind\n1,Single\n");
    scratch.warns(VALUE, &["plans.kind has the value \"Single\""]);
}

#[test]
fn each_product_is_judged_by_its_own_rows() {
    let policies = "policy_id,product,state|1,p,live|2,other,LIVE";
    let scratch =
        instant(r#"policy text state|result x = state == "live""#, "[products.other]|model = 'o.model'", policies);
    scratch.write("o.model", scratch.read("m.model").replace("live", "LIVE"));
    assert_eq!(scratch.base("x", "--set portfolio.product=product"), 2.0);
}

#[test]
fn derive_rounds_halves_as_formulas_do() {
    let policies = "policy_id,exact|1,1.005|2,10.075|3,0.285|4,2.675";
    let scratch = instant("policy exact, cents|result x = round(exact, 2)|result y = cents", "", policies);
    for figure in ["x", "y"] {
        assert_close(scratch.base(figure, "--set portfolio.derive.cents=round(exact,2)"), 14.06, 1e-12);
    }
}
