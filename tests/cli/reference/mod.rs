//! Tests against published portfolios and results, which the repository does not hold.
//!
//! They run with `--ignored`, and `MODELPOINT_SHARED` names the folder of that data.

mod economies;
mod extracts;
mod formats;
mod guarantees;
mod layouts;
mod lifelib;
mod misreadings;
mod products;
mod released;

use crate::harness::{Scratch, assert_close};
use modelpoint_tables::{ReadOptions, Source};
use std::path::PathBuf;

fn shared(path: &str) -> String {
    let folder =
        PathBuf::from(std::env::var_os("MODELPOINT_SHARED").expect("MODELPOINT_SHARED names the reference data"));
    folder.join(path).canonicalize().expect("the reference data is there").display().to_string()
}

/// Runs a command on a case's run file, into `out`.
fn run_case(command: &str, run_file: &str, flags: &str) -> Scratch {
    let scratch = Scratch::new();
    let finished = crate::harness::finish(
        scratch.command(&format!("{command} --out out --strict {flags}")).arg(shared(&format!("cases/{run_file}"))),
    );
    assert_eq!(finished.status, 0, "{}{}", finished.stdout, finished.stderr);
    scratch
}

fn assert_expected_totals(scratch: &Scratch, case: &str, relative: f64) {
    let (totals, expected) =
        (scratch.table("out/totals.csv"), scratch.table(&shared(&format!("cases/{case}/expected_totals.csv"))));
    for row in expected.having(&[]) {
        assert_close(totals.total(row.text("scenario"), row.text("metric")), row.number("value"), relative);
    }
}

/// Every column of a table of numbers, with its name.
fn columns(path: &str) -> Vec<(String, Vec<f64>)> {
    let source = Source::open(shared(path).as_ref(), &ReadOptions::default()).unwrap();
    let column = |(at, name): (usize, &String)| (name.clone(), source.read(|chunk| chunk.numbers(at)).unwrap());
    source.origin().columns.iter().enumerate().map(column).collect()
}
