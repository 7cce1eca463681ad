//! Real processes that are killed, frozen, stopped and restarted.
#![cfg(unix)]

use crate::harness::{Scratch, WorkerProcess, addresses};
use std::io::{BufRead, BufReader, Lines};
use std::process::{Child, ChildStderr, Command, Stdio};
use std::time::Duration;

/// The phases in which workers have tasks.
const PHASES: [&str; 4] = ["features", "cluster", "weigh", "validate"];

const COMPRESS: &str = "compress run.toml --set economy.hull_white.paths=600 --set compress.points=12";

pub fn signal(child: &Child, name: &str) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap().success());
}

/// A portfolio, with an undisturbed run in `calm`.
fn undisturbed() -> Scratch {
    let scratch = Scratch::example("savings", 4000);
    scratch.ok(&format!("{COMPRESS} --out calm"));
    scratch
}

fn assert_undisturbed(scratch: &Scratch, out: &str) {
    for name in ["model_points.csv", "membership.csv", "validation.csv"] {
        assert!(
            scratch.read(&format!("{out}/{name}")) == scratch.read(&format!("calm/{name}")),
            "{out}/{name} differs"
        );
    }
    assert!(!scratch.path(&format!("{out}.checkpoint")).exists());
}

struct Coordinator(Child, Lines<BufReader<ChildStderr>>);

impl Coordinator {
    fn start(scratch: &Scratch, flags: &str) -> Self {
        let mut child = scratch
            .command(&format!("{COMPRESS} -v {flags}"))
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let log = BufReader::new(child.stderr.take().unwrap()).lines();
        Self(child, log)
    }

    fn until(mut self, words: &str) -> Self {
        assert!(self.1.any(|line| line.unwrap().contains(words)), "the log never has {words:?}");
        self
    }

    fn in_phase(self, phase: &str) -> Self {
        self.until(&format!("phase=\"{phase}\""))
    }

    /// The exit status, and the rest of the log.
    fn finish(mut self) -> (Option<i32>, String) {
        let log = self.1.by_ref().map(|line| line.unwrap() + "\n").collect();
        (self.0.wait().unwrap().code(), log)
    }
}

impl Drop for Coordinator {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

fn disturb_a_worker_in_each_phase(name: &str) {
    let scratch = undisturbed();
    let disturb = |phase: &str| {
        let workers = ["--threads 1"; 3].map(WorkerProcess::start);
        let coordinator =
            Coordinator::start(&scratch, &format!("--out {phase} --workers {}", addresses(&workers))).in_phase(phase);
        signal(&workers[1].child, name);
        let (status, log) = coordinator.finish();
        assert!(status == Some(0) && log.contains(&workers[1].address), "{phase}: {log}");
        assert_undisturbed(&scratch, phase);
    };
    std::thread::scope(|scope| {
        PHASES.map(|phase| scope.spawn(move || disturb(phase))).map(|thread| thread.join().unwrap())
    });
}

#[test]
fn one_of_three_workers_is_killed_in_each_phase() {
    disturb_a_worker_in_each_phase("KILL");
}

#[test]
fn one_of_three_workers_is_frozen_in_each_phase() {
    disturb_a_worker_in_each_phase("STOP");
}

#[test]
fn a_killed_coordinator_resumes_from_each_phase() {
    let (scratch, workers) = (undisturbed(), [WorkerProcess::start("")]);
    for phase in PHASES {
        drop(Coordinator::start(&scratch, &format!("--out {phase} --workers {}", addresses(&workers))).in_phase(phase));
        assert!(!scratch.path(phase).exists());
        scratch.ok(&format!("{COMPRESS} --out {phase} --resume"));
        assert_undisturbed(&scratch, phase);
    }
    let traffic = &scratch.json("validate/run.json")["execution"]["traffic"];
    for phase in &PHASES[..3] {
        assert!(traffic[phase]["rounds"] == 0 && traffic[phase]["resumed_rounds"].as_u64() > Some(0), "{traffic}");
    }
}

#[test]
fn sigterm_ends_a_phase_that_never_looks_up() {
    let scratch = Scratch::example("savings", 10);
    // Reading a pipe that nobody writes to lasts for ever.
    assert!(Command::new("mkfifo").arg(scratch.path("pipe.csv")).status().unwrap().success());
    let coordinator = Coordinator::start(&scratch, "--out out --set portfolio.path=pipe.csv");
    let _writer = std::fs::File::options().write(true).open(scratch.path("pipe.csv")).unwrap();
    signal(&coordinator.0, "TERM");
    let (status, log) = coordinator.finish();
    assert!(status == Some(1) && log.contains("told to stop"), "{log}");
    std::fs::remove_file(scratch.path("pipe.csv")).unwrap();
    assert!(scratch.snapshot(".").keys().all(|path| !path.to_string_lossy().contains(".modelpoint-")));
}

#[test]
fn sigterm_keeps_a_checkpoint_that_refuses_changes_and_survives_damage() {
    let scratch = undisturbed();
    let coordinator = Coordinator::start(&scratch, "--out out").in_phase("weigh");
    signal(&coordinator.0, "TERM");
    let (status, log) = coordinator.finish();
    assert!(status == Some(1) && log.contains("--resume"), "{log}");
    assert!(scratch.snapshot(".").keys().all(|path| !path.to_string_lossy().contains(".modelpoint-")));

    let resume = format!("{COMPRESS} --out out --resume");
    scratch.fails(&format!("{resume} --set seed=2"), 2, &["cannot resume", "the setting seed has changed"]);
    let policies = scratch.read("policies.csv");
    scratch.write("policies.csv", policies.clone() + "\n");
    scratch.fails(&resume, 2, &["the input policies.csv has changed"]);
    scratch.write("policies.csv", policies);
    scratch.replace("out.checkpoint/checkpoint.json", "\"format_version\": 1", "\"format_version\": 9");
    scratch.fails(&resume, 2, &["format version 9"]);
    scratch.replace("out.checkpoint/checkpoint.json", "\"format_version\": 9", "\"format_version\": 1");
    let rounds =
        scratch.snapshot("out.checkpoint").into_iter().filter(|(path, _)| path.extension().unwrap() == "round");
    for (path, content) in rounds.step_by(2) {
        let mut content = content.unwrap();
        content[20] ^= 1;
        std::fs::write(path, content).unwrap();
    }
    scratch.ok(&resume);
    assert_undisturbed(&scratch, "out");
}

#[test]
fn the_only_worker_joins_late_and_is_restarted_empty() {
    let scratch = undisturbed();
    let address = WorkerProcess::start("").address.clone();
    let by_name = address.replace("127.0.0.1", "localhost");
    let coordinator = Coordinator::start(&scratch, &format!("--out out --workers {by_name}")).until(&address);
    let mut first = WorkerProcess::at(&address, "");
    let coordinator = coordinator.in_phase("weigh");
    signal(&first.child, "TERM");
    assert!(first.child.wait().unwrap().success());
    let _second = WorkerProcess::at(&address, "");
    assert_eq!(coordinator.finish().0, Some(0));
    assert_undisturbed(&scratch, "out");
}

#[test]
fn with_no_worker_left_the_run_waits_and_then_fails() {
    let (scratch, worker) = (Scratch::example("savings", 4000), WorkerProcess::start(""));
    let coordinator =
        Coordinator::start(&scratch, &format!("--out out --wait 1 --workers {}", worker.address)).in_phase("cluster");
    drop(worker);
    let (status, log) = coordinator.finish();
    assert!(status == Some(1) && log.contains("no worker could be reached for 1s"), "{log}");
}

#[test]
fn a_worker_short_of_memory_serves_two_runs_at_once() {
    let (scratch, worker) = (undisturbed(), WorkerProcess::start("--memory 250KiB --metrics 127.0.0.1:0"));
    let runs =
        ["a", "b"].map(|out| (out, Coordinator::start(&scratch, &format!("--out {out} --workers {}", worker.address))));
    for (out, coordinator) in runs {
        assert_eq!(coordinator.finish().0, Some(0));
        assert_undisturbed(&scratch, out);
    }
    assert!(worker.metric("evictions_total") > 0.0 && worker.metric("cache_bytes") == 0.0);
}

#[test]
fn the_shards_of_a_vanished_coordinator_are_freed() {
    let (scratch, worker) =
        (Scratch::example("savings", 4000), WorkerProcess::start("--lease 3 --metrics 127.0.0.1:0"));
    let coordinator =
        Coordinator::start(&scratch, &format!("--out out --workers {}", worker.address)).in_phase("cluster");
    assert!(worker.metric("shards") > 0.0);
    drop(coordinator);
    let freed = |_| {
        std::thread::sleep(Duration::from_millis(200));
        worker.metric("runs") + worker.metric("shards") == 0.0
    };
    assert!((0..150).any(freed));
}
