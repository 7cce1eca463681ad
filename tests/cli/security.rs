//! Who may use a worker, and what it may read.

use crate::harness::{Scratch, WorkerProcess};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

/// Writes NAME.ca, and from that authority NAME.crt and NAME.key for `localhost`.
pub fn authority(scratch: &Scratch, name: &str) {
    let mut parameters = CertificateParams::default();
    parameters.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    parameters.distinguished_name.push(DnType::CommonName, name);
    let (issuer, key) =
        (CertifiedIssuer::self_signed(parameters, KeyPair::generate().unwrap()).unwrap(), KeyPair::generate().unwrap());
    let certificate = CertificateParams::new(["localhost".into()]).unwrap().signed_by(&key, &issuer).unwrap();
    [("ca", issuer.pem()), ("crt", certificate.pem()), ("key", key.serialize_pem())]
        .into_iter()
        .for_each(|(kind, pem)| scratch.write(&format!("{name}.{kind}"), pem));
}

fn worker(scratch: &Scratch, flags: &str) -> (WorkerProcess, String) {
    let worker = WorkerProcess::start(&flags.replace('@', &scratch.path("").display().to_string()));
    let command = format!("value run.toml --out out --wait 1 --workers {}", worker.address);
    (worker, command)
}

#[test]
fn a_missing_or_wrong_token_is_refused() {
    let scratch = Scratch::example("term", 100);
    authority(&scratch, "ours");
    scratch.write("token", "correct-horse\n");
    scratch.write("wrong", "correct-house\n");
    let (_worker, value) = worker(&scratch, "--tls-cert @ours.crt --tls-key @ours.key --token-file @token");
    let value = format!("{value} --tls-ca ours.ca --tls-name localhost");
    scratch.fails(&value, 1, &["needs a token"]);
    scratch.fails(&format!("{value} --token-file wrong"), 1, &["token is wrong"]);
    assert!(!scratch.path("out").exists());

    let finished = scratch.run(&format!("{value} --token-file token -vv --log-format json"));
    assert_eq!(finished.status, 0);
    let (record, premium) =
        (scratch.read("out/run.json"), scratch.table("policies.csv").rows[0].text("premium").to_owned());
    assert!(
        [&finished.stderr, &record]
            .iter()
            .all(|text| !text.contains("correct-horse") && !text.contains(&format!(",{premium}")))
    );
    let lines: Vec<serde_json::Value> =
        finished.stderr.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let phases: Vec<_> = lines.iter().filter(|line| line["phase"].is_string()).collect();
    assert!(
        phases.len() > 2 && phases.iter().all(|line| line["span"]["run"] == scratch.json("out/run.json")["run_id"])
    );
}

#[test]
fn an_untrusted_certificate_is_refused_on_either_side() {
    let scratch = Scratch::example("term", 100);
    ["ours", "theirs"].into_iter().for_each(|name| authority(&scratch, name));
    let (_worker, value) = worker(&scratch, "--tls-cert @ours.crt --tls-key @ours.key --tls-ca @ours.ca");
    let (named, identity) = (format!("{value} --tls-name localhost"), "--tls-cert ours.crt --tls-key ours.key");
    scratch.fails(&format!("{named} --tls-ca theirs.ca {identity}"), 1, &["certificate"]);
    scratch.fails(&format!("{value} --tls-name other --tls-ca ours.ca {identity}"), 1, &["certificate"]);
    for flags in ["--tls-ca ours.ca --tls-cert theirs.crt --tls-key theirs.key", "--tls-ca ours.ca", ""] {
        scratch.fails(&format!("{named} {flags}"), 1, &["worker 127.0.0.1"]);
    }
    assert!(!scratch.path("out").exists());
    scratch.ok(&format!("{named} --tls-ca ours.ca {identity}"));
}

#[test]
fn a_worker_does_not_listen_beyond_loopback_unprotected() {
    let scratch = Scratch::new();
    authority(&scratch, "ours");
    scratch.write("token", "secret");
    for flags in ["", "--token-file token", "--tls-cert ours.crt --tls-key ours.key"] {
        scratch.fails(
            &format!("worker --listen 0.0.0.0:0 {flags}"),
            2,
            &["encryption", "authentication", "--insecure"],
        );
    }
}

#[test]
fn workers_read_only_under_their_roots() {
    let scratch = Scratch::new();
    scratch.ok("init data --model mixed --policies 9000 --format parquet");
    scratch.write("data2/empty", "");
    #[cfg(unix)]
    std::os::unix::fs::symlink(scratch.path("data"), scratch.path("data2/link")).unwrap();
    let command =
        "compress data/run.toml --set economy.hull_white.paths=4 --set compress={points=30,attributes='age_at_entry'}";
    scratch.ok(&format!("{command} --out local"));
    for (root, from, other) in [("data", "file", "coordinator"), ("data2", "coordinator", "file")] {
        let (worker, _) = worker(&scratch, &format!("--root @{root} --metrics 127.0.0.1:0"));
        let finished = scratch.run(&format!("{command} --out out --workers {}", worker.address));
        assert_eq!(finished.stderr.contains("not under a root"), root == "data2", "{}", finished.stderr);
        assert_eq!(scratch.read("out/model_points.csv"), scratch.read("local/model_points.csv"));
        // The points and the candidates are always sent, in a few shards for each of the six products.
        let loaded = |from: &str| worker.metric(&format!("shards_loaded_total{{from=\"{from}\"}}"));
        assert!(loaded(from) > 6.0 && if root == "data" { loaded(other) >= 6.0 } else { loaded(other) == 0.0 });
    }
}
