//! Which tables of a model are mortality, and what holds beyond their rows.

use super::instant;
use crate::harness::{Scratch, assert_close};

const VALUE: &str = "value run.toml --out out";
const BY_SEX: &str = "{ male = 't.csv', female = 'other.csv' }";

/// `x` is what the table gives a male smoker of some age, in his eighth policy year.
fn looked_up(declaration: &str, written: &str, table: &str, age: f64) -> Scratch {
    let (name, keys) = declaration.split_once(')').unwrap().0.split_once('(').unwrap();
    let arguments = keys.split(", ").map(|key| key.trim_start_matches("text ").split(' ').next().unwrap());
    let lookup = format!("{name}({})", arguments.collect::<Vec<_>>().join(", "));
    let statements =
        format!("policy age|policy text sex, smoker|policy_year = 7|table {declaration}|result x = {lookup}");
    let policies = format!("policy_id,sex,smoker,age|1,Male,S,{age}");
    let scratch = instant(&statements, &format!("{name} = {written}"), &policies);
    scratch.write("t.csv", table.replace('|', "\n"));
    // Every figure of the other file differs in its last place.
    let (header, rows) = table.split_once('|').unwrap();
    scratch.write("other.csv", format!("{header}\n{}1\n", rows.replace('|', "1\n")));
    scratch
}

#[test]
fn files_with_the_declared_headers_are_read_as_they_stand() {
    let factors = "age,factor|64,14.536|65,13.882|66,13.257";
    let by_class = "{ by = 'smoker', tables = { N = 'other.csv', S = { male = 't.csv', female = 'other.csv' } } }";
    for (declaration, written, table) in [
        ("annuity(text sex, age) -> factor", BY_SEX, factors),
        ("mortality_loading(text sex, age) -> factor", BY_SEX, factors),
        ("loadings(text sex, age) -> mortality", BY_SEX, &factors.replace("factor", "mortality")),
        ("lives(text sex, age) -> lx", BY_SEX, &factors.replace("factor", "lx")),
        ("annuity(text smoker, age, text sex) -> factor", by_class, factors),
        ("annuity(text sex, text smoker) -> factor", BY_SEX, "smoker,factor|N,1.5|S,13.882"),
        (
            "annuity(age, text smoker) -> factor",
            "{ by = 'smoker', path = 't.csv' }",
            "smoker,age,factor|S,65,13.882|S,66,9",
        ),
        (
            "annuity(age) -> factor",
            "{ path = 't.csv', year = 2020 }",
            "year,age,factor|2019,65,9|2020,65,13.882|2020,66,9",
        ),
    ] {
        assert_eq!(looked_up(declaration, written, table, 65.0).base("x", ""), 13.882, "{declaration}");
    }
}

#[test]
fn a_key_that_says_how_it_continues_holds_for_mortality_too() {
    for names in ["share(text sex, age READING) -> rate", "mortality(text sex, age READING) -> q"] {
        let header = if names.starts_with("share") { "age,rate" } else { "age,qx" };
        for (reading, age, expected) in [
            ("band", 80.0, 0.08),
            ("band", 70.0, 0.07),
            ("clamp", 80.0, 0.08),
            ("linear", 60.0, 0.065),
            ("extend", 85.0, 0.09),
        ] {
            let table = format!("{header}|55,0.06|65,0.07|75,0.08");
            let scratch = looked_up(&names.replace("READING", reading), BY_SEX, &table, age);
            assert_close(scratch.base("x", ""), expected, 1e-12);
        }
    }
}

#[test]
fn so_does_one_of_policy_years() {
    let select = "{ path = 't.csv', select_by = 'attained_age' }";
    for (reading, durations, expected) in
        [("band", [0, 5, 10], 0.02), ("linear", [0, 5, 10], 0.024), ("extend", [0, 1, 2], 0.08)]
    {
        let [first, second, third] = durations;
        let table = format!("age,duration,qx|65,{first},0.01|65,{second},0.02|65,{third},0.03");
        let scratch = looked_up(&format!("mortality(age, policy_year {reading}) -> q"), select, &table, 65.0);
        assert_close(scratch.base("x", ""), expected, 1e-12);
    }
}

#[test]
fn only_mortality_has_the_rate_one_past_its_end() {
    let closing = "age,rate|98,0.4|99,0.5|100,0.6";
    assert_eq!(looked_up("mortality(text sex, age) -> rate", BY_SEX, closing, 101.0).base("x", ""), 1.0);

    let unnamed = looked_up("deaths(text sex, age) -> rate", BY_SEX, closing, 101.0);
    unnamed.warns(VALUE, &["products.p.deaths", "ends at age 100", "1 policy"]);
    assert_eq!(unnamed.table("out/totals.csv").total("base", "x"), 1.0);

    let shares = looked_up("share(text sex, age) -> rate", BY_SEX, "age,rate|55,0.6|56,0.7", 57.0);
    shares.fails(VALUE, 2, &["`share` has no row", "age = 57"]);
}

#[test]
fn a_table_that_is_only_assumed_to_be_mortality_is_named() {
    let columns = "{ path = 't.csv', columns = { male = 'a', female = 'b' } }";
    for (declaration, written, table) in [
        ("annuity(text sex, age) -> factor", BY_SEX, "age,ax|65,13.8|66,13.2"),
        ("annuity(text sex, age) -> factor", BY_SEX, "age,factor|65,13.8|66+,13.2"),
        ("annuity(text sex, age) -> factor", BY_SEX, "age,qx,ax|65,0.01,13.8|66,0.011,13.2"),
        ("annuity(text sex, age) -> factor", columns, "age,a,b|65,13.8,15|66,13.2,14"),
        ("annuity(age) -> factor", "{ path = 't.csv', year = 2020 }", "age,2019,2020|65,13.8,15|66,13.2,14"),
        ("mortality_loading(age) -> factor", "'t.csv'", "age,value|65,1.2|66,1.1"),
    ] {
        looked_up(declaration, written, table, 65.0).warns(VALUE, &["-> factor is read as mortality"]);
    }
    let named =
        "{ male = { path = 't.csv', columns.factor = 'ax' }, female = { path = 't.csv', columns.factor = 'ax' } }";
    assert_eq!(
        looked_up("annuity(text sex, age) -> factor", named, "age,ax|65,13.8|66,13.2", 65.0).base("x", ""),
        13.8
    );
    let survivors = looked_up("life(text sex, age) -> rate", BY_SEX, "age,lx|65,1000|66,990|67,900", 65.0);
    assert_close(survivors.base("x", ""), 0.01, 1e-12);
}
