//! The same bytes, wherever and however the tasks run.

use crate::harness::{Scratch, WorkerProcess, addresses};
use modelpoint_simd::Level;

/// Runs a command in each way there is, and compares the named outputs.
pub fn assert_same_everywhere(scratch: &Scratch, command: &str, outputs: &[&str]) {
    let workers = ["--threads 1", "--threads 2", "--threads 3 --simd portable"].map(WorkerProcess::start);
    let mut ways = vec!["--threads 1".to_owned(), "--threads 5".into()];
    ways.extend([1, 3].map(|count| format!("--workers {}", addresses(&workers[..count]))));
    ways.extend(Level::available().skip(1).map(|level| format!("--simd {}", level.name())));
    scratch.ok(&format!("{command} --out first"));
    for way in ways {
        scratch.ok(&format!("{command} --out other {way}"));
        for name in outputs {
            assert!(
                scratch.read(&format!("first/{name}")) == scratch.read(&format!("other/{name}")),
                "{name} differs with {way}"
            );
        }
    }
}

#[test]
fn compress_gives_the_same_bytes() {
    let scratch = Scratch::example("term", 5000);
    let command = "compress run.toml --set portfolio.segment_by=sex --set compress.points=60";
    assert_same_everywhere(&scratch, command, &["model_points.csv", "membership.csv", "validation.csv"]);
}

#[test]
fn mini_batches_give_the_same_bytes() {
    let (scratch, workers) = (Scratch::example("term", 60_000), ["--threads 1"; 3].map(WorkerProcess::start));
    scratch.ok("compress run.toml --out local");
    scratch.ok(&format!("compress run.toml --out remote --workers {}", addresses(&workers)));
    assert_eq!(scratch.read("local/model_points.csv"), scratch.read("remote/model_points.csv"));
}

#[test]
fn value_gives_the_same_bytes() {
    let scratch = Scratch::example("term", 5000);
    assert_same_everywhere(
        &scratch,
        "value run.toml --per-policy",
        &["totals.csv", "cashflows.csv", "present_values.csv"],
    );
}

#[test]
fn an_unreachable_worker_is_named() {
    let scratch = Scratch::example("term", 100);
    let address = WorkerProcess::start("").address.clone();
    scratch.fails(&format!("compress run.toml --out out --wait 0.2 --workers {address}"), 1, &[&address]);
    scratch.fails("compress run.toml --out out --workers localhost", 2, &["HOST:PORT"]);
    assert!(!scratch.path("out").exists());
}
