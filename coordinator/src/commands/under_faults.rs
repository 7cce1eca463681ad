//! Whole runs on workers that lose, delay and double replies, and restart, by a seeded schedule. The coordinator is lost
//! and resumed too. `MODELPOINT_TEST_SCHEDULES` says how many schedules are run.

use super::compress::compress;
use crate::concurrent::concurrently;
use crate::inputs::Placed;
use crate::pool::{Called, Directory, Embedded, Fault, Link, Patience, Stop};
use crate::{Error, Example, Job};
use modelpoint_cluster::uniform;
use modelpoint_proto::{Task, reply};
use modelpoint_worker::Basis;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::Duration;

const FAULTS: [&str; 7] = ["lost request", "lost reply", "silence", "late", "doubled", "restart", "lost coordinator"];

struct Schedule {
    seed: u64,
    /// The chance of a fault in each call.
    rate: f64,
    /// Every task is refused, as one with bad data would be.
    refusing: bool,
    calls: AtomicUsize,
    injected: [AtomicUsize; FAULTS.len()],
    workers: [Embedded; 3],
    /// Ends the present coordinator.
    stop: Mutex<Stop>,
}

struct Flaky(Arc<Schedule>, usize);

#[tonic::async_trait]
impl Directory for Arc<Schedule> {
    async fn addresses(&self) -> Result<Vec<String>, String> {
        Ok(["0", "1", "2"].map(String::from).into())
    }

    async fn connect(&self, address: &str) -> Called<Arc<dyn Link>> {
        Ok(Arc::new(Flaky(self.clone(), address.parse().unwrap())))
    }
}

#[tonic::async_trait]
impl Link for Flaky {
    fn threads(&self) -> usize {
        1
    }

    fn instance(&self) -> u64 {
        self.1 as u64
    }

    async fn heartbeat(&self, _: &str) -> Called<()> {
        Ok(())
    }

    async fn put_basis(&self, run: &str, basis: &Arc<Basis>) -> Called<()> {
        self.0.workers[self.1].put_basis(run, basis).await
    }

    async fn put_shard(&self, run: &str, placed: &Placed) -> Called<()> {
        self.0.workers[self.1].put_shard(run, placed).await
    }

    async fn run(&self, task: Arc<Task>) -> Called<reply::Kind> {
        let (schedule, worker) = (&self.0, &self.0.workers[self.1]);
        let luck = uniform(schedule.seed, schedule.calls.fetch_add(1, Relaxed)) / schedule.rate;
        let fault = (luck * FAULTS.len() as f64) as usize;
        schedule.injected.get(fault).map(|count| count.fetch_add(1, Relaxed));
        match FAULTS.get(fault).copied() {
            _ if schedule.refusing => return Err(Fault::Refused(Error::Failed("bad data".into()))),
            Some("lost request") => return Err(Fault::Lost("reset".into())),
            Some("lost reply") => return worker.run(task).await.and(Err(Fault::Lost("reset".into()))),
            Some("silence") => std::future::pending().await,
            // About as long as makes the task be repeated, so that two replies race.
            Some("late") => tokio::time::sleep(Duration::from_millis(5 + schedule.seed % 10)).await,
            Some("doubled") => drop(worker.run(task.clone()).await),
            Some("lost coordinator") => {
                schedule.stop.lock().unwrap().request();
                std::future::pending().await
            }
            Some(_) => worker.release(&task.run).await,
            None => {}
        }
        worker.run(task).await
    }

    async fn release(&self, run: &str) {
        // A coordinator that is lost leaves its shards behind.
        if self.0.stop.lock().unwrap().check().is_ok() {
            self.0.workers[self.1].release(run).await;
        }
    }
}

fn schedule(seed: u64, rate: f64, refusing: bool) -> Arc<Schedule> {
    let workers = [(); 3].map(|()| Embedded::new(1, usize::MAX).unwrap());
    Arc::new(Schedule {
        seed,
        rate,
        refusing,
        calls: AtomicUsize::new(0),
        injected: Default::default(),
        workers,
        stop: Mutex::default(),
    })
}

fn run(folder: &std::path::Path, schedule: Option<&Arc<Schedule>>) -> crate::Result<[Vec<u8>; 3]> {
    let out = tempfile::tempdir().unwrap();
    let mut job = Job::new(folder.join("run.toml"), out.path());
    job.overrides =
        ["portfolio.segment_by=sex", "compress={points=8,method='kmeans',restarts=1,challenge=false}", "stresses=[]"]
            .map(String::from)
            .into();
    job.directory = schedule.map(|schedule| Arc::new(schedule.clone()) as _);
    let [poll, straggling, task] = [2, 8, 1500].map(Duration::from_millis);
    job.patience = Patience { poll, straggling, task, ..Patience::default() };
    (job.checkpoint, job.resume) = (Some(out.path().join("checkpoint")), true);
    loop {
        job.stop = Stop::default();
        schedule.inspect(|schedule| *schedule.stop.lock().unwrap() = job.stop.clone());
        match compress(&job) {
            Err(_) if job.stop.check().is_err() => {}
            finished => break finished.map(drop)?,
        }
    }
    Ok(["model_points.csv", "membership.csv", "validation.csv"]
        .map(|name| std::fs::read(out.path().join(name)).unwrap()))
}

#[test]
fn schedules_of_faults_give_the_undisturbed_bytes() {
    let folder = tempfile::tempdir().unwrap();
    Example::new("term", 2300).write(folder.path()).unwrap();
    let undisturbed = run(folder.path(), None).unwrap();
    let schedules = std::env::var("MODELPOINT_TEST_SCHEDULES").map_or(100, |count| count.parse().unwrap());
    let injected = concurrently((0..schedules).collect(), 4, |seed| {
        let schedule = schedule(seed, 0.02 + 0.02 * (seed % 5) as f64, false);
        assert!(run(folder.path(), Some(&schedule))? == undisturbed, "schedule {seed}");
        Ok(schedule.injected.each_ref().map(|count| count.load(Relaxed)))
    });
    let injected = injected.unwrap();
    for (at, fault) in FAULTS.iter().enumerate() {
        let count: usize = injected.iter().map(|counts| counts[at]).sum();
        println!("{fault}: {count}");
        assert!(count as u64 > schedules / 4, "{fault}");
    }
}

#[test]
fn a_refusal_is_not_retried_and_losses_are_retried_only_so_often() {
    let folder = tempfile::tempdir().unwrap();
    Example::new("term", 1).write(folder.path()).unwrap();
    let refusing = schedule(0, 1e-9, true);
    assert_eq!(run(folder.path(), Some(&refusing)).unwrap_err().to_string(), "bad data");
    assert_eq!(refusing.calls.load(Relaxed), 1);
    let losing = schedule(0, 1e9, false);
    assert!(run(folder.path(), Some(&losing)).unwrap_err().to_string().contains("lost 8 times"));
}
