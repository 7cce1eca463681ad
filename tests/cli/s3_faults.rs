//! A store that is slow, busy or strict.

use crate::harness::{Scratch, finish};
use crate::s3_mock::Mock;
use std::time::Duration;

const VALUE: &str = "value s3://close/in/run.toml --out out";

fn stored() -> (Scratch, Mock) {
    let scratch = Scratch::example("term", 200);
    let mock = Mock::with(&scratch);
    scratch.ok("value run.toml --out local");
    (scratch, mock)
}

#[track_caller]
fn assert_runs(scratch: &Scratch, mock: &Mock, flags: &str, variables: &[(&str, &str)]) {
    let finished = mock.run(scratch, &format!("{VALUE} {flags}"), variables);
    assert_eq!(finished.status, 0, "{}", finished.stderr);
    assert_eq!(scratch.read("out/totals.csv"), scratch.read("local/totals.csv"));
}

#[test]
#[ignore = "takes over a minute"]
fn a_download_lasts_as_long_as_data_flows() {
    let (scratch, mock) = stored();
    mock.bucket.lock().unwrap().drip = Some((35, Duration::from_secs(2)));
    assert_runs(&scratch, &mock, "", &[]);
    assert_eq!(mock.bucket.lock().unwrap().requests.iter().filter(|own| *own == "GET in/policies.csv").count(), 1);
}

#[test]
fn silence_and_a_busy_store_are_passing_faults() {
    let (scratch, mock) = stored();
    mock.bucket.lock().unwrap().drip = Some((1, Duration::from_secs(5)));
    let finished = mock.run(&scratch, VALUE, &[("AWS_READ_TIMEOUT", "300ms")]);
    assert_eq!(finished.status, 1, "{}", finished.stderr);
    let (scratch, mock) = stored();
    mock.bucket.lock().unwrap().listing_fault = Some(503);
    let finished = mock.run(&scratch, &format!("{VALUE} --set portfolio.path=pol*.csv"), &[]);
    assert!(finished.status == 1 && finished.stderr.contains("503"), "{}", finished.stderr);
}

#[test]
fn one_named_file_needs_no_listing() {
    let (scratch, mock) = stored();
    mock.bucket.lock().unwrap().listing_fault = Some(403);
    assert_runs(&scratch, &mock, "", &[]);
}

#[test]
fn a_denial_is_no_passing_fault() {
    let (scratch, mock) = stored();
    mock.bucket.lock().unwrap().listing_fault = Some(403);
    for arguments in ["value s3://close/in/typo.toml --out out", &format!("{VALUE} --set portfolio.path=typo.csv")] {
        let finished = mock.run(&scratch, arguments, &[]);
        let is_explained = ["in/typo.", "access is denied"].iter().all(|text| finished.stderr.contains(text));
        assert!(finished.status == 2 && is_explained, "{}", finished.stderr);
    }
    let finished = mock.run(&scratch, "value s3://close/in/run.toml --out s3://close/out", &[]);
    assert!(finished.status == 2 && finished.stderr.contains("cannot write to s3://close/out"), "{}", finished.stderr);
}

#[test]
fn the_mark_of_a_folder_is_no_file() {
    let (scratch, mock) = stored();
    let objects = [("in/book.csv/", String::new()), ("in/book.csv/part-0.csv", scratch.read("policies.csv"))];
    mock.bucket.lock().unwrap().objects.extend(objects.map(|(key, content)| (key.into(), content.into())));
    assert_runs(&scratch, &mock, "--set portfolio.path=book.csv", &[]);
}

#[test]
fn an_output_that_is_too_large_to_copy_still_arrives() {
    let (scratch, mock) = stored();
    mock.bucket.lock().unwrap().largest_copy = Some(3000);
    for _ in 0..2 {
        let finished = mock.run(&scratch, "value run.toml --out s3://close/out", &[]);
        assert_eq!(finished.status, 0, "{}", finished.stderr);
    }
    let objects = &mock.bucket.lock().unwrap().objects;
    assert!(
        objects["out/cashflows.csv"].len() > 3000
            && objects["out/cashflows.csv"] == scratch.read("local/cashflows.csv").as_bytes()
    );
    assert!(objects.keys().all(|key| !key.contains(".modelpoint-")), "{:?}", objects.keys());
}

#[test]
fn half_a_set_of_credentials_asks_nobody() {
    let (scratch, mock) = stored();
    for (name, value) in [
        ("MODELPOINT_S3_INSTANCE_ROLE", "0"),
        ("AWS_CONTAINER_CREDENTIALS_FULL_URI", &mock.url),
        ("AWS_WEB_IDENTITY_TOKEN_FILE", "token"),
        ("AWS_SKIP_SIGNATURE", "false"),
        ("AWS_ACCESS_KEY_ID", ""),
    ] {
        let finished = finish(mock.command(&scratch, VALUE).env(name, value));
        assert!(finished.stderr.contains("no S3 credentials"), "{name}: {}", finished.stderr);
    }
    assert_eq!(mock.bucket.lock().unwrap().requests, [""; 0]);
}

#[test]
fn an_upload_in_parts_is_completed_or_aborted() {
    let scratch = Scratch::example("term", 500);
    let mock = Mock::with(&scratch);
    // Long ids give present values of six parts, which is more than are under way at once.
    let padding = "x".repeat(6000);
    scratch.edit_column("policies.csv", "policy_id", |_, id| format!("{padding}{id}"));
    let stresses: String = (0..27).map(|at| format!("[[stresses]]\nname = 's{at}'\nlapse = 1.{at}1\n")).collect();
    scratch.write("run.toml", scratch.read("run.toml") + &stresses);
    let value = "value run.toml --per-policy --out s3://close/out";

    for (refused_part, refuses_completion) in [(Some(1), false), (Some(6), false), (None, true)] {
        mock.bucket.lock().unwrap().refused_part = refused_part;
        mock.bucket.lock().unwrap().refuses_completion = refuses_completion;
        let finished = mock.run(&scratch, value, &[]);
        assert!(finished.status == 1 && finished.stderr.contains("InvalidPart"), "{}", finished.stderr);
        let bucket = mock.bucket.lock().unwrap();
        assert_eq!(bucket.uploads.len(), 0, "after part {refused_part:?} was refused");
        assert!(bucket.objects.keys().all(|key| key.starts_with("in/")), "{:?}", bucket.objects.keys());
    }

    mock.bucket.lock().unwrap().refuses_completion = false;
    let finished = mock.run(&scratch, value, &[]);
    assert_eq!(finished.status, 0, "{}", finished.stderr);
    let objects = &mock.bucket.lock().unwrap().objects;
    let record: serde_json::Value = serde_json::from_slice(&objects["out/run.json"]).unwrap();
    let outputs = record["outputs"].as_array().unwrap();
    let sent = outputs.iter().find(|output| output["path"] == "present_values.csv").unwrap();
    assert_eq!(sent["blake3"], blake3::hash(&objects["out/present_values.csv"]).to_string());
}

#[test]
fn an_endpoint_that_cannot_be_used_says_what_to_set() {
    let (scratch, mock) = stored();
    let without_scheme = &mock.url["http://".len()..];
    for (variables, words) in [
        ([("AWS_ALLOW_HTTP", ""), ("AWS_ENDPOINT", mock.url.as_str())], "starts with http://"),
        ([("AWS_ALLOW_HTTP", "false"), ("AWS_ENDPOINT_URL_S3", mock.url.as_str())], "starts with http://"),
        ([("AWS_ALLOW_HTTP", "true"), ("AWS_ENDPOINT", without_scheme)], "is no URL"),
    ] {
        for arguments in [VALUE, "value run.toml --out s3://close/out"] {
            let finished = mock.run(&scratch, arguments, &variables);
            let is_explained = finished.stderr.contains(words) && finished.stderr.contains("AWS_ALLOW_HTTP=true");
            assert!(finished.status == 2 && is_explained, "{variables:?}: {}", finished.stderr);
        }
    }
    assert_eq!(mock.bucket.lock().unwrap().requests, [""; 0]);
}
