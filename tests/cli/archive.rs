//! `verify` on a copy of an archive, and two runs in one folder.

use crate::harness::Scratch;
use std::net::TcpListener;
use std::process::Stdio;

/// A run file and its inputs in q4, and points in q4/out.
fn closed() -> Scratch {
    let scratch = Scratch::new();
    scratch.ok("init q4 --model term --policies 400");
    scratch.ok("compress q4/run.toml --out q4/out");
    scratch
}

#[test]
fn a_copy_is_checked_against_its_own_inputs() {
    let scratch = closed();
    for folder in ["", "/out"] {
        for (path, content) in scratch.snapshot(&format!("q4{folder}")) {
            let name = format!("copy{folder}/{}", path.file_name().unwrap().display());
            content.into_iter().for_each(|content| scratch.write(&name, content));
        }
    }
    let summary = scratch.ok("verify copy/out --full");
    assert!(summary.contains("copy/policies.csv") && !summary.contains("q4/"), "{summary}");
    std::fs::remove_file(scratch.path("copy/policies.csv")).unwrap();
    scratch.fails("verify copy/out", 1, &["copy/policies.csv"]);
}

#[test]
fn an_edited_verdict_or_count_is_found() {
    let scratch = closed();
    let record = scratch.json("q4/out/run.json");
    let edits = [
        ("/results/verdict/within_tolerance", serde_json::json!(false)),
        ("/results/verdict/worst_challenge/error", 1e-12.into()),
        ("/results/points", 99.into()),
        ("/portfolio/rows", 401.into()),
    ];
    for (key, value) in edits {
        let mut edited = record.clone();
        *edited.pointer_mut(key).unwrap() = value;
        scratch.write("q4/out/run.json", edited.to_string());
        scratch.fails("verify q4/out", 1, &[key.split('/').take(4).last().unwrap()]);
    }
}

#[test]
fn points_that_the_record_does_not_list_are_named() {
    let scratch = closed();
    scratch.ok("value q4/run.toml --out q4/out");
    let summary = scratch.ok("verify q4/out");
    assert!(summary.split_once("NOT CHECKED").unwrap().1.contains("model_points.csv"), "{summary}");
}

#[test]
fn a_second_run_into_one_folder_is_refused() {
    let scratch = closed();
    for out in ["q4/out", "fresh/out"] {
        // The first run waits for a worker that never answers.
        let silent = TcpListener::bind("127.0.0.1:0").unwrap();
        let first = format!("value q4/run.toml --out {out} --workers {}", silent.local_addr().unwrap());
        let mut first = scratch.command(&first).stderr(Stdio::null()).spawn().unwrap();
        let connection = silent.accept();
        let second = scratch.run(&format!("value q4/run.toml --out {out}"));
        first.kill().unwrap();
        first.wait().unwrap();
        drop(connection);
        assert_eq!((second.status, second.stderr.contains("another run")), (2, true), "{}", second.stderr);
        scratch.ok(&format!("value q4/run.toml --out {out}"));
    }
}
