//! A join on workers that die, restart, lose replies and cannot reach each other, by a seeded schedule.

use bytes::Bytes;
use modelpoint_cluster::uniform;
use modelpoint_portfolio::{Conventions, Layout};
use modelpoint_reading::files::{Draft, Seals, Shared};
use modelpoint_reading::join::{Dealing, Gathering, Matching, Routing};
use modelpoint_reading::portfolio::{Columns, File, Ids, Products, Rules, Survey};
use modelpoint_reading::shards::{Cut, Load, ShardCut, Slice};
use modelpoint_reading::{Address, Host, Json, Peer, Reading, Result, Rooms, Roster, serve};
use modelpoint_tables::{Fetch, Source};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

const WORKERS: usize = 4;
const FILES: usize = 6;
const ROWS: usize = 50;

fn content(name: &str) -> Bytes {
    match name.parse::<usize>() {
        Ok(file) => (0..ROWS).fold("id\n".to_owned(), |text, row| text + &format!("P{}\n", file * ROWS + row)).into(),
        Err(_) => {
            let ids = (0..FILES * ROWS).map(|row| row * 77 % (FILES * ROWS));
            ids.fold("id,value\n".to_owned(), |text, id| text + &format!("P{id},{}\n", 3 * id + 1)).into()
        }
    }
}

fn fetch(content: Bytes) -> Box<Fetch> {
    Box::new(move |range| Ok(content.slice(range.start as usize..range.end as usize)))
}

#[derive(Default)]
struct Cluster {
    seed: u64,
    calls: AtomicUsize,
    /// Lost requests, lost replies and restarts.
    faults: [AtomicUsize; 3],
    workers: Mutex<[Option<Arc<Reading>>; WORKERS]>,
}

/// A worker, or else the coordinator.
struct Process(Arc<Cluster>, Option<u64>);

impl Host for Process {
    fn threads(&self) -> usize {
        rayon::current_num_threads()
    }

    fn compute(&self, work: &mut (dyn FnMut() + Send)) {
        rayon::scope(|_| work());
    }

    fn instance(&self) -> Option<u64> {
        self.1
    }

    fn connect(&self, _: &Roster, worker: &Address) -> std::result::Result<Arc<dyn Peer>, String> {
        Ok(Arc::new(Self(self.0.clone(), Some(worker.instance))))
    }

    fn open(&self, file: &str) -> Result<Box<Fetch>> {
        Ok(fetch(content(file)))
    }
}

impl Peer for Process {
    fn call(&self, request: Bytes) -> std::result::Result<Bytes, String> {
        let (cluster, at) = (&self.0, self.1.unwrap() as usize);
        let rarity = 15.0 + 40.0 * (cluster.seed % 5) as f64;
        let fault = (rarity * uniform(cluster.seed, cluster.calls.fetch_add(1, Relaxed))) as usize;
        cluster.faults.get(fault).map(|count| count.fetch_add(1, Relaxed));
        let start = || Reading::unplanned(Box::new(Self(cluster.clone(), self.1)), Rooms::new(at * 2000));
        let reading = {
            let worker = &mut cluster.workers.lock().unwrap()[at];
            worker.take_if(|_| fault == 2);
            worker.get_or_insert_with(start).clone()
        };
        let reply = (fault != 0).then(|| serve(&reading, &request).unwrap());
        reply.filter(|_| fault != 1).ok_or("reset".into())
    }
}

fn file(reading: &Reading, name: &str) -> File {
    let (content, source) = (content(name), Source::from_bytes(name, content(name), &Default::default()).unwrap());
    let layout = Layout::new(&source, &Conventions::default(), "id", None).unwrap();
    let shared = Shared { file: name.into(), seals: Seals::new(content.len() as u64, fetch(content)).unwrap().0 };
    let table = reading.add(Draft::new(source, Some(shared)).finish().1);
    File {
        table,
        blocks: 1,
        columns: Columns { layouts: Json(vec![Some(layout)]), ..Columns::default() },
        skipped: Vec::new(),
    }
}

/// The results of two shards, which each have half of every file.
fn join(reading: &Arc<Reading>) -> Result<Vec<Vec<f64>>> {
    let products = reading.add(Products(Json(Vec::new())));
    let rules = Some(Rules { products, names: Vec::new(), exchange: Default::default(), trial: None });
    let files = (0..FILES).map(|name| file(reading, &name.to_string())).collect();
    let (policies, reports) = Ids::read(reading, Survey { files, rules })?;
    let (half, array) = (ROWS as u32 / 2, reports[0].batches[0].array as u32);
    let shard = |start| {
        let slice = |step| Slice { step, batch: 0, array, start, rows: half, of: 2 * half };
        ShardCut { product: None, segment: 0, slices: (0..FILES as u32).map(slice).collect() }
    };
    let cut = reading.add(Cut::new(policies.survey, vec![shard(0), shard(half)]));
    let rows = Ids::read(reading, Survey { files: vec![file(reading, "results")], rules: None })?.0;
    let (matching, matched) = Matching::run(&policies, Some(cut), &rows)?;
    assert!(matched.lacking.is_empty() && matched.strangers.is_empty() && !matched.has_repeats);
    let routing = Routing { results: rows.survey, matching, cut, periods: None }.run(reading)?;
    let dealing = reading.add(Dealing { routing, columns: vec![1] });
    let gathering = reading.add(Gathering { dealing, converts: false });
    Gathering::run(reading, gathering)?;
    reading.forget(matching);
    reading.forget(dealing);
    let load = |shard| Load { cut, shard, rows: None, imported: vec![Gathering::metric(gathering, 0)] };
    Ok(reading.ask((0..2).map(load))?.into_iter().flat_map(|shard| shard.extras).collect())
}

#[test]
fn every_schedule_gives_each_policy_its_own_result() {
    let schedules = std::env::var("MODELPOINT_TEST_SCHEDULES").map_or(200, |count| count.parse().unwrap());
    let ids = |half: usize| (0..FILES * ROWS).filter(move |id| id % ROWS * 2 / ROWS == half);
    let (expected, mut faults) = ([0, 1].map(|half| Vec::from_iter(ids(half).map(|id| (3 * id + 1) as f64))), [0; 3]);
    for seed in 0..schedules {
        let cluster = Arc::new(Cluster { seed, ..Cluster::default() });
        let address = |instance| Address { socket: String::new(), name: String::new(), instance, threads: 1 };
        let roster = Roster { workers: (0..WORKERS as u64).map(address).collect(), ..Roster::default() };
        let reading = Reading::new(Box::new(Process(cluster.clone(), None)), Rooms::new(0), roster);
        assert_eq!(join(&reading).unwrap(), expected, "schedule {seed}");
        faults.iter_mut().zip(&cluster.faults).for_each(|(all, own)| *all += own.load(Relaxed) as u64);
        *cluster.workers.lock().unwrap() = Default::default();
    }
    println!("lost requests, lost replies and restarts: {faults:?}");
    assert!(faults.iter().all(|&count| count > schedules / 2), "{faults:?}");
}
