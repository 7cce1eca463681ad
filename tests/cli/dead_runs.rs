//! What a killed coordinator leaves is private, and a later run clears it away. A live run's files stay.
#![cfg(unix)]

use crate::faults::signal;
use crate::harness::{Scratch, WorkerProcess};
use crate::s3_mock::Mock;
use std::fs::{self, File};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, SystemTime};

const VALUE: &str = "value run.toml --per-policy --no-checkpoint";

/// A coordinator that is killed when it is dropped.
struct Background(Child);

impl Background {
    fn start(command: &mut Command) -> Self {
        Self(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap())
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

#[track_caller]
fn wait_for<T>(found: impl Fn() -> Option<T>) -> T {
    for _ in 0..3000 {
        if let Some(found) = found() {
            return found;
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    panic!("the run never got there");
}

/// The hidden files and folders of runs, at any depth.
fn hidden(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in folder.read_dir().unwrap().flatten() {
        if entry.file_name().to_string_lossy().starts_with(".modelpoint-") {
            found.push(entry.path());
        } else if entry.path().is_dir() {
            found.extend(hidden(&entry.path()));
        }
    }
    found
}

fn mode(path: &Path) -> u32 {
    path.metadata().unwrap().permissions().mode() & 0o777
}

/// A run that has begun its present values, and waits for a worker that is frozen.
struct HeldRun {
    coordinator: Background,
    worker: WorkerProcess,
    staging: PathBuf,
}

impl HeldRun {
    fn start(scratch: &Scratch, out: &str) -> Self {
        let worker = WorkerProcess::start("--threads 1");
        signal(&worker.child, "STOP");
        let arguments = format!("{VALUE} --out {out} --wait 120 --workers {}", worker.address);
        let coordinator = Background::start(&mut scratch.command(&arguments));
        let has_values = |folder: &PathBuf| folder.join("present_values.csv").exists();
        let staging = wait_for(|| hidden(&scratch.path("")).into_iter().find(has_values));
        Self { coordinator, worker, staging }
    }

    /// Gives the folder that it leaves.
    fn kill(self) -> PathBuf {
        self.staging
    }
}

#[test]
fn the_next_run_clears_a_killed_one_wherever_its_files_waited() {
    let scratch = Scratch::example("term", 50);
    fs::create_dir(scratch.path("existing")).unwrap();
    for out in ["existing", "new", "close/q4/new"] {
        let staging = HeldRun::start(&scratch, out).kill();
        assert_eq!(mode(&staging), 0o700);
        // The nearest folder that exists is now another.
        fs::create_dir_all(scratch.path(out).parent().unwrap()).unwrap();
        scratch.ok(&format!("{VALUE} --out {out} --parts"));
        assert_eq!(hidden(&scratch.path("")), [] as [PathBuf; 0], "{out}");

        let out = scratch.path(out);
        assert_eq!(mode(&out.join("present_values/part-000000.csv")), mode(&scratch.path("run.toml")));
        assert_eq!([mode(&out), mode(&out.join("present_values"))], [mode(&scratch.path("existing")); 2]);
    }
}

#[test]
fn a_live_run_keeps_its_files_and_its_folder() {
    let scratch = Scratch::example("term", 50);
    let mut live = HeldRun::start(&scratch, "close/live");
    scratch.ok(&format!("{VALUE} --out close/other"));
    scratch.fails(&format!("{VALUE} --out close/live"), 2, &["another run is writing"]);
    signal(&live.worker.child, "CONT");
    assert!(live.coordinator.0.wait().unwrap().success());
    assert_eq!(scratch.read("close/live/present_values.csv"), scratch.read("close/other/present_values.csv"));
}

#[test]
fn earlier_outputs_that_were_moved_aside_stay_until_there_are_new_ones() {
    let scratch = Scratch::example("term", 50);
    scratch.ok(&format!("{VALUE} --out out"));
    let staging = HeldRun::start(&scratch, "out").kill();
    // So it is if the run is killed while it moves its files in.
    fs::rename(scratch.path("out/totals.csv"), staging.join("totals.csv.replaced")).unwrap();
    scratch.fails(&format!("{VALUE} --out out --set portfolio.path=typo.csv"), 2, &["typo.csv"]);
    scratch.ok(&format!("{VALUE} --out out/below"));
    assert!(staging.join("totals.csv.replaced").exists());
    scratch.ok(&format!("{VALUE} --out out"));
    assert!(!staging.exists());
}

#[test]
fn another_machines_run_is_taken_for_dead_only_after_a_week() {
    let scratch = Scratch::example("term", 50);
    let staging = HeldRun::start(&scratch, "theirs").kill();
    let owner = staging.join(".owner");
    let mut keys = scratch.json(owner.to_str().unwrap());
    keys["machine"] = "another".into();
    fs::write(&owner, keys.to_string()).unwrap();
    scratch.write(".modelpoint-0123456789abcdef/notes.txt", "A folder without an owner may be the user's.");

    for (days, is_kept) in [(6, true), (8, false)] {
        let written = SystemTime::now() - Duration::from_secs(days * 24 * 60 * 60);
        for entry in staging.read_dir().unwrap() {
            File::open(entry.unwrap().path()).unwrap().set_modified(written).unwrap();
        }
        scratch.ok(&format!("{VALUE} --out ours"));
        assert_eq!(staging.exists(), is_kept, "after {days} days");
    }
    assert!(scratch.path(".modelpoint-0123456789abcdef/notes.txt").exists());
}

#[test]
fn a_checkpoint_is_private() {
    let scratch = Scratch::example("term", 50);
    // The run fails when it moves its outputs in, and so keeps its checkpoint.
    scratch.write("out/totals.csv/in_the_way", "");
    scratch.fails("value run.toml --out out", 1, &["totals.csv"]);
    assert!(scratch.path("out.checkpoint/checkpoint.json").exists());
    assert_eq!(mode(&scratch.path("out.checkpoint")), 0o700);
}

#[test]
#[cfg(target_os = "linux")]
fn a_killed_run_leaves_no_spill_file() {
    let scratch = Scratch::example("term", 20_000);
    fs::create_dir(scratch.path("tmp")).unwrap();
    let worker = WorkerProcess::start("--threads 1");
    signal(&worker.child, "STOP");
    let mut command = scratch.command(&format!("{VALUE} --out out --memory 100KiB --workers {}", worker.address));
    let coordinator = Background::start(command.env("TMPDIR", scratch.path("tmp")));
    let is_spill = |file: fs::DirEntry| file.path().read_link().is_ok_and(|to| to.starts_with(scratch.path("tmp")));
    let open_files = format!("/proc/{}/fd", coordinator.0.id());
    wait_for(|| fs::read_dir(&open_files).unwrap().flatten().any(is_spill).then_some(()));
    drop(coordinator);
    assert_eq!(scratch.snapshot("tmp").len(), 0);
}

/// Runs to a bucket, with a folder of the scratch as `TMPDIR`. Another such folder stands for another machine.
struct BucketRuns {
    scratch: Scratch,
    mock: Mock,
}

impl BucketRuns {
    fn new() -> Self {
        let scratch = Scratch::example("term", 50);
        let mock = Mock::with(&scratch);
        Self { scratch, mock }
    }

    fn command(&self, machine: &str, out: &str) -> Command {
        fs::create_dir_all(self.scratch.path(machine)).unwrap();
        let mut command = self.mock.command(&self.scratch, &format!("{VALUE} --parts --out s3://close/{out}"));
        command.envs([("AWS_ACCESS_KEY_ID", "test"), ("AWS_SECRET_ACCESS_KEY", "test")]);
        command.env("TMPDIR", self.scratch.path(machine));
        command
    }

    fn finish(&self, machine: &str, out: &str) {
        let finished = crate::harness::finish(&mut self.command(machine, out));
        assert_eq!(finished.status, 0, "{}", finished.stderr);
    }

    /// A run that has sent all its files but the last.
    fn hold(&self, machine: &str) -> Background {
        self.mock.bucket.lock().unwrap().stall_at = Some("/run.json");
        let coordinator = Background::start(&mut self.command(machine, "out"));
        wait_for(|| self.mock.bucket.lock().unwrap().stall_at.is_none().then_some(()));
        coordinator
    }

    fn waiting_keys(&self) -> Vec<String> {
        let bucket = self.mock.bucket.lock().unwrap();
        bucket.objects.keys().filter(|key| key.contains("/.modelpoint-")).cloned().collect()
    }
}

#[test]
fn a_bucket_is_cleared_once_the_run_has_died_on_this_machine() {
    let runs = BucketRuns::new();
    for signal_name in ["KILL", "TERM"] {
        let mut coordinator = runs.hold("here");
        let waiting = runs.waiting_keys();
        assert!(waiting.iter().any(|key| key.contains("present_values/part-")), "{waiting:?}");
        assert_eq!(mode(&hidden(&runs.scratch.path("here"))[0]), 0o700);
        // The lock counts for more than the age.
        runs.mock.bucket.lock().unwrap().year = Some(2001);
        runs.finish("here", "out");
        assert_eq!(runs.waiting_keys(), waiting);

        runs.mock.bucket.lock().unwrap().year = Some(2999);
        signal(&coordinator.0, signal_name);
        coordinator.0.wait().unwrap();
        runs.finish("here", "elsewhere");
        assert!(!hidden(&runs.scratch.path("here"))[0].join("present_values").exists());
        runs.finish("here", "out");
        assert_eq!(runs.waiting_keys(), [""; 0]);
        assert_eq!(runs.scratch.snapshot("here").len(), 0);
    }
}

#[test]
fn a_bucket_is_cleared_of_another_machines_run_only_when_that_is_old() {
    let runs = BucketRuns::new();
    drop(runs.hold("there"));
    for (year, is_kept) in [(2999, true), (2001, false)] {
        runs.mock.bucket.lock().unwrap().year = Some(year);
        runs.finish("here", "out");
        assert_eq!(!runs.waiting_keys().is_empty(), is_kept, "{year}");
    }
}
