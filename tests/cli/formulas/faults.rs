//! Wrong models, keys, tables and rows.

use super::small;
use crate::harness::WorkerProcess;
use modelpoint_actuarial::Product;
use modelpoint_proto as proto;
use modelpoint_worker::Basis;

const VALUE: &str = "value run.toml --out out";

#[test]
fn each_is_named_with_its_place() {
    for (file, old, new, words) in [
        ("cover.model", "* amount", "* amout", &["cover.model:13:46", "^^^^^", "did you mean `amount`?"][..]),
        ("cover.model", "fee = 10", "fee", &["products.cover", "\"fee\" is missing"]),
        ("run.toml", "plans =", "fees = 1\nplans =", &["unknown key \"fees\"; did you mean \"fee\"?"]),
        ("run.toml", "plans =", "fee = \"1x\"\nplans =", &["products.cover.fee", "expected a number"]),
        ("run.toml", "cover.model", "other.model", &["other.model"]),
        ("plans.csv", "B,2", "A,2", &["plans.csv, line 3", "same key as line 2"]),
        ("plans.csv", "B,2", "B,two", &["plans.csv, line 3, column \"loading\""]),
        ("plans.csv", "loading", "load", &["plans.csv", "\"loading\"", "plans(plan) -> loading"]),
        ("policies.csv", "age,term", "years,length", &["\"age\"", "missing too: term"]),
        ("policies.csv", "500", "5oo", &["policies.csv, line 3, column \"amount\""]),
        ("policies.csv", "500", "", &["policies.csv, line 3", "\"P2\"", "the cell of `amount` is empty", "t = 0"]),
        ("policies.csv", "42,1", "42,41", &["policies.csv, line 3", "\"P2\"", "the term is too long"]),
        ("policies.csv", "42,1", "42,0.5", &["policies.csv, line 3", "`periods` is 0.5"]),
        ("policies.csv", "42,1", "42,2", &["line 3", "\"P2\"", "`mortality` has no row for age = 43", "`q` at t = 1"]),
    ] {
        let scratch = small();
        scratch.replace(file, old, new);
        scratch.fails(VALUE, 2, words);
        scratch.fails("check run.toml", 2, words);
        assert!(!scratch.path("out/totals.csv").exists());
    }
}

#[test]
fn a_remote_worker_leads_to_the_policy_and_its_text() {
    let (scratch, worker) = (small(), WorkerProcess::start(""));
    scratch.replace("policies.csv", ",B,", ",Gold,");
    let words = ["policies.csv, line 3: policy \"P2\"", "no row for plan = \"Gold\"", "cover.model:9"];
    scratch.fails(&format!("{VALUE} --workers {}", worker.address), 2, &words);
    scratch.fails(
        &format!("compress run.toml --out out --set compress.points=1 --workers {}", worker.address),
        2,
        &words,
    );
}

#[test]
fn rows_without_a_value_can_be_set_aside() {
    let scratch = small();
    scratch.write("policies.csv", scratch.read("policies.csv") + "P3,42,2,1,A,1\nP4,40,50,1,A,1\nP5,99,0,,,1\n");
    scratch.ok(&format!("{VALUE} --set portfolio.bad_rows=set_aside"));
    let aside = scratch.table("out/set_aside.csv");
    assert_eq!(aside.rows.iter().map(|row| row.text("policy_id")).collect::<Vec<_>>(), ["P3", "P4"]);
    assert!(aside.rows[1].text("fault").contains("the term is too long"));
    crate::harness::assert_close(scratch.table("out/totals.csv").total("base", "pv_claims"), 785.6, 1e-14);
}

#[test]
fn a_figure_has_one_direction_in_a_run() {
    let scratch = small();
    scratch.write("other.model", "step year\nperiods = 1\noutflow fees[t] at start = 1\n");
    let flags = "--set products.other.model=other.model --set portfolio.product=plan";
    scratch.fails(&format!("{VALUE} {flags}"), 2, &["pv_fees is an outflow here, and an inflow of product \"cover\""]);
}

#[test]
fn a_worker_checks_a_model_for_itself() {
    let receive = |text: String| {
        let product = serde_json::json!({ "formulas": { "files": [{ "name": "a.model", "text": text }], "data": {} } });
        Basis::try_from(proto::Basis { products: vec![product.to_string()], economy: None })
    };
    let sound = "step year\nperiods = 1\nresult x = 1\n";
    assert!(matches!(receive(sound.into()).unwrap().products[..], [Product::Formulas(_)]));
    for (more, complaint) in [
        ("#".repeat(1 << 20), "bytes"),
        (format!("y = {}1", "(".repeat(9999)), "nested"),
        ("assumption a".into(), "data"),
    ] {
        assert!(receive(format!("{sound}{more}")).unwrap_err().0.contains(complaint));
    }
}
