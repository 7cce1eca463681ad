//! `execution.traffic`, against proxies that count what passes to and from each worker.

use crate::harness::{Scratch, WorkerProcess};
use crate::reading::readers;
use crate::security::authority;
use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// It stands in front of one worker on loopback, and ends with the test.
struct Proxy {
    address: SocketAddr,
    bytes: Arc<AtomicU64>,
}

impl Proxy {
    fn before(worker: &WorkerProcess) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let proxy = Self { address: listener.local_addr().unwrap(), bytes: Arc::default() };
        let counter = Arc::downgrade(&proxy.bytes);
        let worker_address = worker.address.clone();
        std::thread::spawn(move || {
            for caller in listener.incoming().flatten() {
                let Some(bytes) = counter.upgrade() else { return };
                let Ok(worker) = TcpStream::connect(&worker_address) else { return };
                relay(&caller, &worker, bytes.clone());
                relay(&worker, &caller, bytes);
            }
        });
        proxy
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.bytes = Arc::default();
        TcpStream::connect(self.address).ok();
    }
}

fn relay(from: &TcpStream, to: &TcpStream, bytes: Arc<AtomicU64>) {
    let mut from = from.try_clone().unwrap();
    let mut to = to.try_clone().unwrap();
    to.set_nodelay(true).unwrap();
    std::thread::spawn(move || {
        let mut buffer = vec![0; 1 << 16];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            bytes.fetch_add(length as u64, Ordering::Relaxed);
            if to.write_all(&buffer[..length]).is_err() {
                break;
            }
        }
        to.shutdown(Shutdown::Both).ok();
    });
}

/// The sum over all phases of the keys that end so.
fn recorded(scratch: &Scratch, ending: &str) -> u64 {
    let record = scratch.json("out/run.json");
    let mut total = 0;
    for phase in record["execution"]["traffic"].as_object().unwrap().values() {
        for (key, count) in phase.as_object().unwrap() {
            if key.ends_with(ending) {
                total += count.as_u64().unwrap();
            }
        }
    }
    total
}

/// Runs a command through proxies, expects the record to agree with them, and gives their count.
#[track_caller]
fn assert_all_is_counted(scratch: &Scratch, command: &str, workers: &[WorkerProcess]) -> u64 {
    /// The record cannot have what follows it: the call that releases a worker, and the last heartbeats.
    const AFTERWARDS: u64 = 4096;
    let proxies: Vec<Proxy> = workers.iter().map(Proxy::before).collect();
    let addresses: Vec<String> = proxies.iter().map(|proxy| proxy.address.to_string()).collect();
    scratch.ok(&format!("{command} --out out --workers {}", addresses.join(",")));
    let relayed: u64 = proxies.iter().map(|proxy| proxy.bytes.load(Ordering::Relaxed)).sum();
    let counted = recorded(scratch, "_bytes");
    assert!(counted.abs_diff(relayed) < AFTERWARDS * workers.len() as u64, "{counted} of {relayed} bytes are counted");
    relayed
}

#[test]
fn shards_and_assumptions_are_counted_as_they_are_sent() {
    let scratch = Scratch::example("term", 20_000);
    let workers = ["--threads 1"; 2].map(WorkerProcess::start);
    let relayed = assert_all_is_counted(&scratch, "value run.toml", &workers);
    assert!(recorded(&scratch, "shard_bytes") > relayed * 9 / 10);
    assert!(recorded(&scratch, "assumption_bytes") > 0);

    scratch.ok("value run.toml --out out");
    assert_eq!(["shard_bytes", "peer_bytes", "other_bytes"].map(|key| recorded(&scratch, key)), [0; 3]);
}

#[test]
fn every_phase_is_counted_with_its_encryption() {
    let scratch = Scratch::example("term", 3000);
    authority(&scratch, "ours");
    let credentials = "--tls-cert @ours.crt --tls-key @ours.key --tls-ca @ours.ca";
    let credentials = credentials.replace('@', &scratch.path("").display().to_string());
    let workers = [WorkerProcess::start(&format!("--threads 1 {credentials}"))];
    assert_all_is_counted(&scratch, &format!("compress run.toml --tls-name localhost {credentials}"), &workers);
}

#[test]
fn rows_that_workers_pass_to_each_other_are_counted() {
    let scratch = Scratch::example("term", 20_000);
    let workers = readers(&scratch, "");
    let relayed = assert_all_is_counted(&scratch, "value run.toml", &workers);
    assert_eq!(recorded(&scratch, "shard_bytes"), 0);
    assert!(recorded(&scratch, "peer_bytes") > relayed / 2);
}
