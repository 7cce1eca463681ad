//! A limit on memory changes no byte and no message, and wide results fit.

use crate::compress::with_imported_results;
use crate::harness::{Scratch, WorkerProcess, assert_close, finish};

fn assert_same_under_any_limit(scratch: &Scratch, command: &str) {
    let worker = WorkerProcess::start("--memory 0");
    scratch.ok(&format!("{command} --out free"));
    std::fs::create_dir_all(scratch.path("spill")).unwrap();
    for flags in ["--memory 0".into(), format!("--memory 200KiB --workers {}", worker.address)] {
        let finished =
            finish(scratch.command(&format!("{command} --out tight {flags}")).env("TMPDIR", scratch.path("spill")));
        assert!(finished.status == 0 && !finished.stderr.contains("spill"), "{}", finished.stderr);
        for (path, content) in
            scratch.snapshot("free").into_iter().filter(|(path, _)| path.extension().unwrap() == "csv")
        {
            let name = path.file_name().unwrap().display();
            assert!(scratch.read(&format!("tight/{name}")).into_bytes() == content.unwrap(), "{flags}: {name} differs");
        }
        assert!(scratch.snapshot("spill").is_empty());
    }
}

#[test]
fn projections_give_the_same_bytes() {
    let scratch = Scratch::example("term", 7000);
    scratch.edit_column("policies.csv", "policy_id", |row, _| format!("P{}", row * 7919 % 7000));
    assert_same_under_any_limit(&scratch, "compress run.toml --set portfolio.segment_by=sex --set compress.points=30");
    assert_same_under_any_limit(
        &Scratch::example("mixed", 4000),
        "value run.toml --per-policy --set economy.hull_white.paths=4",
    );
}

#[test]
fn shuffled_results_give_the_same_bytes_and_faults() {
    let scratch = with_imported_results(6000);
    assert_same_under_any_limit(
        &scratch,
        "compress results.toml --set portfolio.segment_by=sex --set compress.report_by=['policy_term']",
    );
    scratch.ok("verify tight --full --memory 0");
    scratch.edit_column("base.csv", "policy_id", |row, id| if row == 5000 { "17".into() } else { id.into() });
    let words =
        ["base.csv, line 5985, column \"policy_id\"", "first at base.csv, line 5002", "policy \"1000\" has no results"];
    scratch.fails("compress results.toml --out out --memory 0", 2, &words);
    scratch.edit_column("policies.csv", "policy_id", |row, id| if row == 4000 { "3".into() } else { id.into() });
    scratch.fails("value run.toml --out out --memory 0", 2, &["line 4002", "first at policies.csv, line 4"]);
}

#[test]
fn without_a_temporary_folder_the_run_goes_on_and_says_so() {
    let scratch = Scratch::example("term", 100);
    let finished = finish(scratch.command("value run.toml --out out --memory 0").env("TMPDIR", scratch.path("none")));
    assert!(finished.status == 0 && finished.stderr.contains("cannot spill"), "{}", finished.stderr);
}

#[test]
fn a_thousand_columns_are_fitted_and_too_many_refused() {
    let scratch = Scratch::new();
    let flow = |id: u32, month: u32| f64::from(100 + id) * (-f64::from(month * (1 + id % 17)) / 9000.0).exp();
    let table = |months: u32, policies: u32| {
        let row =
            |id: u32| (1..=months).fold(id.to_string(), |row, month| row + &format!(",{}", flow(id, month))) + "\n";
        (1..=months).fold("policy_id".to_owned(), |header, month| header + &format!(",cf_{month}"))
            + "\n"
            + &String::from_iter((0..policies).map(row))
    };
    scratch.write("p.csv", table(0, 120));
    scratch.write("r.csv", table(1100, 120));
    scratch.write(
        "run.toml",
        "[portfolio]\npath = 'p.csv'\n[[results]]\nname = 'base'\nuse = 'calibrate'\nfiles = ['r.csv']\n",
    );
    scratch.ok("compress run.toml --out out --set compress.points=15");
    let validation = scratch.table("out/validation.csv");
    assert_close(
        validation.having(&[("metric", "cf_700")])[0].number("actual"),
        (0..120).map(|id| flow(id, 700)).sum(),
        1e-12,
    );
    assert!(validation.rows.len() == 1100 && validation.worst(&[]) < 1e-3);
    scratch.write("p.csv", table(0, 2));
    scratch.write("r.csv", table(4001, 2));
    scratch.fails("compress run.toml --out out --set compress.points=1", 2, &["r.csv", "more than 4000 metrics"]);
}
