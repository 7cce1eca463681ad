//! Outputs with a line for each policy, as folders of parts.

use crate::harness::{Scratch, WorkerProcess, addresses};
use crate::reading::{assert_same_tables, readers, total};
use crate::s3_mock::Mock;

/// A portfolio in three files.
fn book() -> Scratch {
    let scratch = Scratch::example("term", 3000);
    let text = scratch.read("policies.csv");
    let (header, rows) = text.split_once('\n').unwrap();
    for (at, own) in Vec::from_iter(rows.lines()).chunks(1000).enumerate() {
        scratch.write(&format!("book_{at}.csv"), format!("{header}\n{}", own.join("\n")));
    }
    scratch.replace("run.toml", "policies.csv", "book_*.csv");
    scratch.replace("run.toml", "points = 100", "points = 20\nchallenge = false");
    scratch
}

/// The parts of a folder end to end, under one header.
fn joined(scratch: &Scratch, folder: &str) -> String {
    let parts = scratch.snapshot(folder).into_values().map(|part| String::from_utf8(part.unwrap()).unwrap());
    parts.reduce(|all, part| all + part.split_once('\n').unwrap().1).unwrap()
}

#[test]
fn parts_hold_the_same_lines_whoever_writes_them() {
    let scratch = book();
    let (writers, others) = (readers(&scratch, "--write-root @"), readers(&scratch, ""));
    for (command, table) in [("compress run.toml", "membership"), ("value run.toml --per-policy", "present_values")] {
        scratch.ok(&format!("{command} --out whole"));
        assert!(scratch.ok(&format!("{command} --out alone --parts")).contains(&format!(" {table}/, ")));
        assert!(joined(&scratch, &format!("alone/{table}")) == scratch.read(&format!("whole/{table}.csv")));
        for workers in [&others, &writers] {
            scratch.ok(&format!("{command} --out shared --parts --workers {}", addresses(workers)));
            assert_same_tables(&scratch, &format!("alone/{table}"), &format!("shared/{table}"));
            scratch.ok("verify shared");
        }
        let written = scratch.snapshot(&format!("shared/{table}")).len();
        assert_eq!(scratch.json("shared/run.json")["execution"]["parts_by_workers"], written);
    }
    let parts = ["membership", "present_values"].map(|table| scratch.snapshot(&format!("shared/{table}")).len());
    assert_eq!(
        (parts, total(&writers, "parts_written_total"), total(&others, "parts_written_total")),
        ([3, 9], 12.0, 0.0)
    );
}

#[test]
fn parts_are_explained_verified_and_replaced_as_one_file_is() {
    let scratch = book();
    scratch.ok("compress run.toml --out out");
    let explain = || scratch.ok("explain run.toml --policy 2500 --out out").replace("membership.csv", "membership");
    let whole = explain();
    scratch.ok("compress run.toml --out out --parts");
    assert!(!scratch.path("out/membership.csv").exists() && explain() == whole);

    scratch.write("out/membership/part-000007.csv", "policy_id,model_point\n");
    assert!(
        scratch.ok("verify out").contains("NOT CHECKED, as run.json does not list them: membership/part-000007.csv")
    );
    scratch.replace("out/membership/part-000001.csv", "\n1001,", "\n1002,");
    scratch.fails("verify out", 1, &["part-000001.csv has changed"]);
    scratch.ok("compress run.toml --out out --parts --set portfolio.path=book_0.csv");
    assert_eq!(scratch.snapshot("out/membership").len(), 1);
    scratch.ok("compress run.toml --out out");
    assert!(!scratch.path("out/membership").exists());
}

#[test]
fn workers_write_parts_to_a_bucket() {
    let scratch = book();
    let (mock, keys) = (Mock::with(&scratch), [("AWS_ACCESS_KEY_ID", "test"), ("AWS_SECRET_ACCESS_KEY", "test")]);
    scratch.ok("compress run.toml --out alone --parts");
    let mut command = mock.command(&scratch, "");
    command.envs(keys);
    let flags = "--root s3://close/in --write-root s3://close/out --metrics 127.0.0.1:0";
    let worker = WorkerProcess::from(command, "127.0.0.1:0", flags);
    let compress = format!("compress s3://close/in/run.toml --out s3://close/out --parts --workers {}", worker.address);
    let finished = mock.run(&scratch, &compress, &[]);
    assert!(finished.status == 0 && worker.metric("parts_written_total") == 3.0, "{}", finished.stderr);
    let objects = &mock.bucket.lock().unwrap().objects;
    assert_eq!(objects["out/membership/part-000002.csv"], scratch.read("alone/membership/part-000002.csv").as_bytes());
    assert!(objects.keys().all(|key| !key.contains(".modelpoint-")), "{:?}", objects.keys());
}
