//! Products that are written as formulas.

mod capital;
mod commands;
mod economies;
mod faults;
mod indices;
mod library;
mod lookups;
mod texts;

use crate::harness::Scratch;

const MODEL: &str = r#"step year
policy age, term, amount
policy text plan
assumption fee = 10  @expenses
table mortality(age) -> q
table plans(text plan) -> loading
require term <= 40, "the term is too long"
periods = term
q[t] = mortality(age + t) * plans(plan)  @mortality(age + t)
lives[0] = 1
lives[t] = lives[t - 1] * (1 - q[t - 1])
inflow fees[t] at start = lives[t] * fee
outflow claims[t] at end = lives[t] * q[t] * amount
"#;

const RUN_FILE: &str = r#"[portfolio]
path = "policies.csv"
[products.cover]
model = "cover.model"
mortality = "mortality.csv"
plans = "plans.csv"
[economy]
rate = 0.25
"#;

/// Two policies, whose figures can be worked out by hand.
fn small() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("cover.model", MODEL);
    scratch.write("run.toml", RUN_FILE);
    scratch.write("mortality.csv", "age,q\n40,0.1\n41,0.2\n42,0.25\n");
    scratch.write("plans.csv", "plan,loading\nA,1\nB,2\n");
    scratch.write("policies.csv", "policy_id,age,term,amount,plan,policy_count\nP1,40,2,1000,A,3\nP2,42,1,500,B,1\n");
    scratch
}

/// A model of one period that has these statements, for these policies. `keys` are the product's, and `|` ends a line.
fn instant(statements: &str, keys: &str, policies: &str) -> Scratch {
    let scratch = Scratch::new();
    let run_file = format!("[economy]|rate = 0|[products.p]|model = 'm.model'|{keys}|[portfolio]|path = 'p.csv'|");
    scratch.write("run.toml", run_file.replace('|', "\n"));
    scratch.write("m.model", format!("step year|periods = 1|{statements}|").replace('|', "\n"));
    scratch.write("p.csv", policies.replace('|', "\n"));
    scratch
}
