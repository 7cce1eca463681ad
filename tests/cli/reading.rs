//! Workers that read, check, filter and join their own parts of the files.

use crate::harness::{Scratch, WorkerProcess, addresses, finish};
use crate::s3_mock::Mock;
use crate::security::authority;
use std::fmt::Write;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

const POLICIES: usize = 9000;

/// Three workers with the scratch folder as their root. An `@` in the flags stands for that folder.
pub fn readers(scratch: &Scratch, flags: &str) -> [WorkerProcess; 3] {
    let flags = format!("--threads 1 --metrics 127.0.0.1:0 --root @ {flags}");
    [(); 3].map(|()| WorkerProcess::start(&flags.replace('@', &scratch.path("").display().to_string())))
}

pub fn total(workers: &[WorkerProcess], metric: &str) -> f64 {
    workers.iter().map(|worker| worker.metric(metric)).sum()
}

/// A book in four files, of which one has no rows, and one is large and has fields that run over lines. Its ids are in no order.
fn extract() -> Scratch {
    let scratch = Scratch::example("term", 1);
    let header = "\u{feff}pol;cov;status;ccy;born;issued;sex;policy_term;sum_assured;annual;note\n";
    let mut files = [header; 3].map(String::from);
    for row in 0..POLICIES {
        let (id, file) = (row * 7919 % POLICIES, if row < 8000 { 0 } else { 1 + row % 2 });
        let (status, currency, sex) =
            (["IF", "IF", "IF", "LA"][id % 4], ["EUR", "GBP"][id % 5 / 4], ["M", "F"][id % 3 / 2]);
        let dates = format!("{}/03/{};{}/0{}/20{}", 1 + id % 28, 1965 + id % 30, 1 + id % 27, 1 + id % 9, 15 + id % 10);
        let note = if file == 0 { format!("\"{}\n;\"", "x".repeat(1100)) } else { String::new() };
        let amounts = format!("{};{},50;{}", 15 + id % 3 * 5, 20_000 + id * 37 % 90_000, 200 + id % 400);
        writeln!(files[file], "P{};{};{status};{currency};{dates};{sex};{amounts};{note}", id / 2, id % 2).unwrap();
    }
    ["north/a", "north/b", "south/a"]
        .into_iter()
        .zip(files)
        .for_each(|(name, text)| scratch.write(&format!("book/region={name}.csv"), text));
    scratch.write("book/region=west/a.csv", header);
    let portfolio = "path = 'book'\nid = ['pol', 'cov']\nwhere = 'status == \"IF\"'\nsegment_by = 'region'\n\
                     columns = { birth_date = 'born', issue_date = 'issued' }\nderive = { premium = 'annual / 12' }\n\
                     currency = { column = 'ccy', rates = { EUR = 1, GBP = 1.18 } }";
    scratch.replace("run.toml", "path = \"policies.csv\"\nid = \"policy_id\"", portfolio);
    scratch.replace("run.toml", "seed = 1", "valuation_date = 2025-12-31");
    scratch
}

/// The same with results in `results.toml`: a wide file of several blocks and a long one, each in another order.
fn with_results() -> Scratch {
    let (scratch, filler) = (extract(), "y".repeat(1000));
    let (mut wide, mut long) = ("pol,cov,pv_claims,pv_premiums,remark\n".to_owned(), "pol,cov,year,cf\n".to_owned());
    for id in (0..POLICIES).map(|row| row * 4111 % POLICIES) {
        let claims = if id % 4 == 3 { "n/a".into() } else { (id * 37 % 900 * (20 + id % 30)).to_string() };
        writeln!(wide, "P{},{},{claims},{},{filler}", id / 2, id % 2, (200 + id % 400) * 9).unwrap();
        (1..=1 + id % 3)
            .rev()
            .for_each(|year| writeln!(long, "P{},{},{year},{}", id / 2, id % 2, id % 400 + year).unwrap());
    }
    scratch.write("wide.csv", wide);
    scratch.write("long.csv", long);
    let run = scratch.read("run.toml");
    let sets =
        "[[results]]\nname = 'base'\nuse = 'calibrate'\nfiles = ['wide.csv', 'long.csv']\n[compress]\npoints = 40";
    scratch.write("results.toml", format!("{}{sets}", &run[..run.find("[products").unwrap()]));
    scratch
}

#[track_caller]
pub fn assert_same_tables(scratch: &Scratch, first: &str, second: &str) {
    let tables = |folder: &str| {
        let mut files = scratch.snapshot(folder);
        files.retain(|path, _| path.extension().is_some_and(|own| own == "csv" || own == "parquet"));
        Vec::from_iter(files.into_iter().map(|(path, content)| (path.file_name().unwrap().to_owned(), content)))
    };
    let (first, second) = (tables(first), tables(second));
    assert!(!first.is_empty() && first.len() == second.len());
    first.iter().zip(&second).for_each(|(first, second)| assert!(first == second, "{:?} differs", first.0));
}

/// Runs a command alone and on workers, which must all have read to the end.
#[track_caller]
fn assert_same_when_shared(scratch: &Scratch, command: &str, workers: &[WorkerProcess]) {
    scratch.ok(&format!("{command} --out alone"));
    scratch.ok(&format!("{command} --out shared --workers {}", addresses(workers)));
    assert_same_tables(scratch, "alone", "shared");
    let records = ["alone", "shared"].map(|folder| scratch.json(&format!("{folder}/run.json")));
    ["inputs", "portfolio", "warnings"].iter().for_each(|key| assert_eq!(records[0][key], records[1][key]));
    assert_eq!(
        records.map(|record| record["execution"]["reading_workers"].as_u64().unwrap()),
        [0, workers.len() as u64]
    );
}

#[test]
fn an_extract_gives_the_same_bytes_and_no_shard_is_sent() {
    let scratch = extract();
    scratch.replace("book/region=north/b.csv", ";M;15;", ";M;soon;");
    let workers = readers(&scratch, "--memory 100KiB");
    assert_same_when_shared(
        &scratch,
        "value run.toml --per-policy --by sex --set portfolio.bad_rows=set_aside",
        &workers,
    );
    assert!(workers.iter().all(|worker| worker.metric("file_bytes_total") > 0.0));
    assert_eq!(total(&workers, "shards_loaded_total{from=\"coordinator\"}"), 0.0);
    let rows = scratch.table("shared/reconciliation.csv");
    assert_eq!(["left_out", "set_aside", "used"].map(|fate| rows.rows[0].number(fate)), [2250.0, 1.0, 6749.0]);
    let flags = "--set portfolio.bad_rows=set_aside --set compress={points=30,report_by='sex',attributes='annual',challenge=false}";
    assert_same_when_shared(&scratch, &format!("compress run.toml {flags}"), &workers);
    assert_eq!(total(&workers, "runs"), 0.0);
}

#[test]
fn row_groups_are_read_once_and_the_coordinator_gets_no_policies() {
    let scratch = Scratch::new();
    scratch.ok("init . --policies 300000 --format parquet");
    let (workers, size) = (readers(&scratch, ""), scratch.path("policies.parquet").metadata().unwrap().len() as f64);
    assert_same_when_shared(&scratch, "value run.toml --set stresses=[]", &workers);
    // A column is read with the sealed stretches at its ends.
    assert!((size..1.5 * size).contains(&total(&workers, "file_bytes_total")));
    assert!(workers.iter().all(|worker| worker.metric("file_bytes_total") > size / 10.0));
    assert!(
        scratch.json("shared/run.json")["execution"]["traffic"]["read"]["reading_bytes"].as_f64().unwrap()
            < size / 30.0
    );
}

#[test]
fn results_in_any_order_give_the_same_bytes_and_faults() {
    let scratch = with_results();
    let workers = readers(&scratch, "");
    assert_same_when_shared(&scratch, "compress results.toml --set compress.report_by=sex", &workers);
    let in_force = (0..POLICIES).filter(|id| id % 4 != 3);
    let second_year: f64 =
        in_force.filter(|id| id % 3 > 0).map(|id| (id % 400 + 2) as f64 * [1.0, 1.18][id % 5 / 4]).sum();
    let found = scratch.table("shared/validation.csv").having(&[("metric", "cf:2")])[0].number("actual");
    crate::harness::assert_close(found, second_year, 1e-12);

    let assert_fails = |words: &[&str]| {
        let alone = scratch.run("compress results.toml --out out").stderr;
        assert_eq!(
            scratch.run(&format!("compress results.toml --out out --workers {}", addresses(&workers))).stderr,
            alone
        );
        words.iter().for_each(|word| assert!(alone.contains(word), "no {word:?} in:\n{alone}"));
    };
    // Rows 7,000 and 8,000 have the ids 4,000 and 2,000.
    scratch.replace("wide.csv", "\nP2000,0,", "\nP0,0,");
    scratch.replace("wide.csv", "\nP1000,0,", "\nQ1,0,");
    scratch.replace("wide.csv", "\nP0,1,", "\nP0,1,x");
    scratch.replace("long.csv", "\nP0,1,2,", "\nP0,1,1,");
    assert_fails(&[
        "wide.csv, line 7002, column \"pol/cov\": the id \"P0/0\" is repeated; it is first at wide.csv, line 2",
        "wide.csv, line 8002, column \"pol/cov\": the id \"Q1/0\" is not in the portfolio",
        "column \"pv_claims\": \"x777\" is not a number",
        "has no results in wide.csv\n  1 more row has this fault",
        "the id \"P0/1\" has time 1 twice",
    ]);
    scratch.write(
        "book/region=south/b.csv",
        "pol,cov,status,ccy,born,issued,annual\nP0,0,IF,EUR,1970-01-01,2020-01-01,9\n",
    );
    assert_fails(&["south/b.csv, line 2, column \"pol/cov\": the id \"P0/0\" is repeated", "north/a.csv, line 2"]);
}

#[test]
#[cfg(unix)]
fn a_lost_workers_parts_are_read_again() {
    let scratch = with_results();
    scratch.ok("compress results.toml --out alone");
    for (signal, moment, lost) in
        [("KILL", "portfolio read", 1), ("STOP", "portfolio read", 1), ("KILL", "phase=\"weigh\"", 2)]
    {
        let workers = readers(&scratch, "");
        let mut command =
            scratch.command(&format!("compress results.toml --out shared -v --workers {}", addresses(&workers)));
        let mut run = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let mut log = BufReader::new(run.stderr.take().unwrap()).lines().map(Result::unwrap);
        assert!(log.any(|line| line.contains(moment)));
        workers[..lost].iter().for_each(|worker| crate::faults::signal(&worker.child, signal));
        let log = Vec::from_iter(log).join("\n");
        assert!(run.wait().unwrap().success() && log.contains("are read elsewhere"), "{log}");
        assert_same_tables(&scratch, "alone", "shared");
    }
}

#[test]
fn workers_call_each_other_under_either_kind_of_protection() {
    let scratch = extract();
    authority(&scratch, "ours");
    scratch.write("token", "correct-horse");
    let (value, identity) =
        ("value run.toml --set stresses=[] --set portfolio.date_order=dmy", "--tls-cert @ours.crt --tls-key @ours.key");
    let plain = readers(&scratch, "");
    assert_same_when_shared(&scratch, value, &plain);
    for (theirs, ours) in
        [("--tls-ca @ours.ca", "--tls-cert ours.crt --tls-key ours.key"), ("--token-file @token", "--token-file token")]
    {
        let workers = readers(&scratch, &format!("{identity} {theirs}"));
        let flags = format!("--workers {} --tls-ca ours.ca --tls-name localhost", addresses(&workers));
        scratch.ok(&format!("{value} --out shared {flags} {ours}"));
        assert_same_tables(&scratch, "alone", "shared");
        // One that could not reach the others would read their parts too.
        assert_eq!(total(&workers, "file_bytes_total"), total(&plain, "file_bytes_total"));
    }
}

#[test]
fn a_worker_with_another_copy_of_a_file_does_not_read_it() {
    let scratch = Scratch::example("term", 3000);
    scratch.ok("value run.toml --out alone");
    let ours = Mock::with(&scratch);
    scratch.replace("policies.csv", ",F,", ",M,");
    let (theirs, keys) = (Mock::with(&scratch), [("AWS_ACCESS_KEY_ID", "test"), ("AWS_SECRET_ACCESS_KEY", "test")]);
    let mut command = theirs.command(&scratch, "");
    command.envs(keys);
    let worker = WorkerProcess::from(command, "127.0.0.1:0", "--root s3://close/in");
    let value = format!("value s3://close/in/run.toml --out shared --workers {}", worker.address);
    let finished = finish(ours.command(&scratch, &value).envs(keys));
    assert!(
        finished.status == 0 && finished.stderr.contains("not the file that the coordinator hashed"),
        "{}",
        finished.stderr
    );
    assert_same_tables(&scratch, "alone", "shared");
}

#[test]
fn a_worker_whose_root_is_elsewhere_is_named_though_it_has_nothing_to_read() {
    let scratch = Scratch::example("term", 100);
    scratch.write("elsewhere/empty", "");
    let start = |root: &str| WorkerProcess::start(&format!("--root {}", scratch.path(root).display()));
    let workers = ["", "elsewhere", "elsewhere"].map(start);
    let finished = scratch.run(&format!("value run.toml --out out --workers {}", addresses(&workers)));
    assert_eq!(finished.stderr.matches("is not under a root").count(), 2, "{}", finished.stderr);
    assert_eq!(scratch.json("out/run.json")["execution"]["reading_workers"], 1);
}

#[test]
fn text_that_needs_converting_streams_through_the_coordinator() {
    let scratch = Scratch::example("term", 3000);
    let wide: Vec<u8> = scratch.read("policies.csv").encode_utf16().flat_map(u16::to_le_bytes).collect();
    scratch.ok("value run.toml --out alone");
    scratch.write("policies.csv", wide);
    let workers = readers(&scratch, "");
    scratch.ok(&format!("value run.toml --out shared --workers {}", addresses(&workers)));
    assert_same_tables(&scratch, "alone", "shared");
    assert_eq!(total(&workers, "file_bytes_total"), 0.0);
}
