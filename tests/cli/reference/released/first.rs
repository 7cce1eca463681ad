//! What the first release stored still opens, and its coordinator is still served.

use super::{archive, run_released};
use crate::harness::{Scratch, WorkerProcess, addresses};

const RELEASE: &str = "fbafdc6";

#[test]
#[ignore = "needs the reference data"]
fn its_output_folders_verify_in_full() {
    let scratch = archive(RELEASE);
    assert!(scratch.ok("verify full --full --run-file run.toml").contains("The policies give the totals on record"));
    assert!(scratch.ok("verify points --full --run-file run.toml").contains("and the policies their totals"));
    scratch.replace("mortality_male.csv", "0.000", "0.001");
    scratch.fails("verify points --full --run-file run.toml", 1, &["mortality_male.csv has changed"]);
}

#[test]
#[ignore = "needs the reference data"]
fn its_points_are_explained() {
    let scratch = archive(RELEASE);
    let point = scratch.table("points/membership.csv").having(&[("policy_id", "17")])[0].text("model_point").to_owned();
    assert!(scratch.ok("explain run.toml --policy 17 --out points").contains(&format!("Its model point is {point}:")));
}

#[test]
#[ignore = "needs the reference data"]
fn its_checkpoint_is_resumed() {
    let scratch = archive(RELEASE);
    scratch.ok("compress run.toml --out fresh");
    scratch.ok("compress run.toml --out stopped --resume");
    let record = scratch.json("stopped/run.json");
    let phases = record["execution"]["traffic"].as_object().unwrap().values();
    assert!(phases.map(|phase| phase["resumed_rounds"].as_u64().unwrap()).sum::<u64>() > 0);
    for name in ["model_points.csv", "membership.csv", "validation.csv"] {
        assert!(scratch.read(&format!("stopped/{name}")) == scratch.read(&format!("fresh/{name}")), "{name}");
    }
    assert!(!scratch.path("stopped.checkpoint").exists());
}

#[test]
#[ignore = "needs the release, as .ci/released builds it"]
fn its_coordinator_gets_the_same_bytes_from_these_workers() {
    let scratch = Scratch::new();
    let released = |arguments: &str| run_released(RELEASE, &scratch, arguments);
    released("init mixed --model mixed --policies 1500 --format parquet");
    released("init savings --model savings --policies 500");
    let flags = format!("--threads 1 --metrics 127.0.0.1:0 --root {}", scratch.path("").display());
    let workers = [flags.as_str(); 2].map(WorkerProcess::start);
    for (command, output) in [
        ("compress mixed/run.toml --set solvency2={}", "validation.csv"),
        ("value mixed/run.toml --engine analytic", "totals.csv"),
        ("value mixed/run.toml --per-policy", "present_values.csv"),
        ("compress savings/run.toml --set compress.method=bary", "model_points.csv"),
    ] {
        let command = format!("{command} --set economy.hull_white.paths=8");
        released(&format!("{command} --out own"));
        released(&format!("{command} --out served --workers {}", addresses(&workers)));
        assert!(scratch.read(&format!("own/{output}")) == scratch.read(&format!("served/{output}")), "{command}");
    }
    // Between them, these runs give every kind of task and of item.
    let total = |name: String| workers.iter().map(|worker| worker.metric(&name)).sum::<f64>();
    for kind in "project condense summarise embed sample assign nominate describe label tally merge".split(' ') {
        assert!(total(format!("tasks_total{{kind=\"{kind}\"}}")) > 0.0, "{kind}");
    }
    for from in ["file", "coordinator"] {
        assert!(total(format!("shards_loaded_total{{from=\"{from}\"}}")) > 0.0, "{from}");
    }
}
