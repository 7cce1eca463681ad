//! A segment's policies as weighted observations in a space. The workers hold them.

use crate::Result;
use crate::inputs::Placed;
use crate::pool::{Pool, malformed};
use modelpoint_cluster::{ClusterSums, Distance, Draw, Rows, Sample, derive_seed};
use modelpoint_proto::{self as proto, Features, Partition, Space, reply, task};
use modelpoint_worker::wire;
use modelpoint_worker::wire::Summary;
use ndarray::{Array2, ArrayView2};
use std::borrow::Cow;
use std::sync::Arc;

/// The most figures in one reply of features.
const MOST_DESCRIBED: usize = 1 << 22;

#[derive(Clone)]
pub(crate) struct Observations<'a> {
    pool: &'a Pool,
    pub shards: Cow<'a, [Placed]>,
    space: Arc<Space>,
    /// Of every row.
    pub summary: Summary,
}

/// Centres, none without weight, and how the distance to them is measured.
pub(crate) struct Centred {
    pub centres: Array2<f32>,
    pub sums: ClusterSums,
    /// Present for medoids.
    pub distance: Option<Distance>,
}

/// Where a row is among a segment's shards.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    shard: usize,
    row: u32,
}

/// A policy that could stand for its cluster.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Nominee {
    pub place: Place,
    /// Its squared distance to the centre.
    pub cost: f32,
    pub weight: f64,
}

fn merged(pool: &Pool, shards: &[Placed], space: &Space, task: task::Kind) -> Result<Summary> {
    let fold = |summary: &mut Summary, reply| match reply {
        reply::Kind::Summary(part) if part.totals.len() == space.per_size.len() => {
            summary.merge(part.into());
            Ok(())
        }
        _ => Err(malformed()),
    };
    pool.merged(
        shards,
        |_| task.clone(),
        Summary::default(),
        fold,
        |summary| reply::Kind::Summary(summary.clone().into()),
    )
}

/// The sums and moments of about one row in `stride`.
pub(super) fn summarise(
    pool: &Pool,
    shards: &[Placed],
    space: &Space,
    stride: usize,
    covariance: bool,
) -> Result<Summary> {
    let task = proto::Summarise { space: Some(space.clone()), stride: stride as u32, covariance };
    merged(pool, shards, space, task::Kind::Summarise(task))
}

/// The sums of features by cluster, (cluster, feature), given the cluster of each row.
pub(crate) fn tally(
    pool: &Pool,
    shards: &[Placed],
    features: &[Features],
    labels: &[u32],
    clusters: usize,
) -> Result<Array2<f64>> {
    let tasks = shards.iter().scan(0, |start, placed| {
        *start += placed.rows.len();
        let labels = labels[*start - placed.rows.len()..*start].to_vec();
        Some((
            placed,
            (),
            task::Kind::Tally(proto::Tally { features: features.to_vec(), clusters: clusters as u32, labels }),
        ))
    });
    let mut sums = Array2::zeros((clusters, features.iter().map(Features::count).sum()));
    pool.run(tasks, |_, (), reply| {
        let reply::Kind::Tallied(part) = reply else { return Err(malformed()) };
        sums += &part.into_array().filter(|part| part.dim() == sums.dim()).ok_or_else(malformed)?;
        Ok(())
    })?;
    Ok(sums)
}

/// Each shard draws from a stream of its own.
fn draw_for(placed: &Placed, draw: Draw) -> proto::Draw {
    wire::draw_message(Draw { seed: derive_seed(draw.seed, placed.id.into()), ..draw })
}

impl<'a> Observations<'a> {
    /// Has the workers place every row.
    pub fn embed(pool: &'a Pool, shards: Cow<'a, [Placed]>, space: Arc<Space>) -> Result<Self> {
        let summary =
            merged(pool, &shards, &space, task::Kind::Embed(proto::Embed { space: Some(Space::clone(&space)) }))?;
        Ok(Self { pool, shards, space, summary })
    }

    /// The number of coordinates.
    pub fn dimension(&self) -> usize {
        self.space.axes.as_ref().map_or(0, |axes| axes.rows as usize)
    }

    fn partition(&self, centres: ArrayView2<f32>, distance: Option<Distance>) -> Option<Partition> {
        Some(Partition {
            space: Some(Space::clone(&self.space)),
            centres: Some(centres.into()),
            power: distance.map(Distance::power),
        })
    }

    /// The portfolio's row of a nominee.
    pub fn row(&self, Place { shard, row }: Place) -> u32 {
        self.shards[shard].rows.at(row as usize)
    }

    /// A nominee's shard, and its position there.
    pub fn shard_row(&self, Place { shard, row }: Place) -> (&Placed, u32) {
        (&self.shards[shard], row)
    }

    /// One round, for medoids if there is a `distance`.
    pub fn assign(
        &self,
        centres: ArrayView2<f32>,
        distance: Option<Distance>,
        batch: Option<Draw>,
    ) -> Result<ClusterSums> {
        let partition = self.partition(centres, distance);
        let task = |placed: &Placed| {
            task::Kind::Assign(proto::Assign {
                partition: partition.clone(),
                batch: batch.map(|draw| draw_for(placed, draw)),
            })
        };
        let fold = |sums: &mut ClusterSums, reply| {
            let reply::Kind::Sums(part) = reply else { return Err(malformed()) };
            wire::sums(part, centres.dim()).map(|part| sums.merge(part)).ok_or_else(malformed)
        };
        self.pool.merged(&self.shards, task, ClusterSums::default(), fold, |sums| {
            reply::Kind::Sums(wire::sums_message(sums.clone()))
        })
    }

    /// Each row's cluster.
    pub fn labels(&self, fit: &Centred) -> Result<Vec<u32>> {
        let task = task::Kind::Label(proto::Label { partition: self.partition(fit.centres.view(), fit.distance) });
        let mut labels = Vec::with_capacity(self.extent().0);
        let mut take = |placed: &Placed, reply| {
            let reply::Kind::Labels(proto::Labels { clusters }) = reply else { return Err(malformed()) };
            let whole = clusters.len() == placed.rows.len()
                && clusters.iter().all(|&label| (label as usize) < fit.centres.nrows());
            whole.then(|| labels.extend(clusters)).ok_or_else(malformed)
        };
        // A round's replies are held for its checkpoint.
        self.shards.chunks(64).try_for_each(|shards| self.pool.each(shards, |_| task.clone(), &mut take))?;
        Ok(labels)
    }

    /// For each cluster, its nearest member and then about `others` more, drawn at random.
    pub fn nominate(&self, fit: &Centred, others: usize, seed: u64) -> Result<Vec<Vec<Nominee>>> {
        let shares: Vec<f64> = fit.sums.members.iter().map(|&members| others as f64 / members.max(1) as f64).collect();
        let partition = self.partition(fit.centres.view(), fit.distance);
        let task = |placed: &Placed| {
            let seed = derive_seed(seed, placed.id.into());
            task::Kind::Nominate(proto::Nominate { partition: partition.clone(), shares: shares.clone(), seed })
        };
        let (mut nearest, mut drawn) = (vec![None::<Nominee>; shares.len()], vec![Vec::new(); shares.len()]);
        let mut shard = 0;
        self.pool.each(&self.shards, task, |placed, reply| {
            let reply::Kind::Nominees(sent) = reply else { return Err(malformed()) };
            let sent = sent.rows.iter().zip(sent.clusters).zip(sent.costs).zip(sent.weights).zip(sent.drawn);
            for ((((&row, cluster), cost), weight), was_drawn) in sent {
                let nominee = Nominee { place: Place { shard, row }, cost, weight };
                let best = nearest
                    .get_mut(cluster as usize)
                    .filter(|_| (row as usize) < placed.rows.len())
                    .ok_or_else(malformed)?;
                *best = Some(best.filter(|best| best.cost <= cost).unwrap_or(nominee));
                drawn[cluster as usize].extend(was_drawn.then_some(nominee));
            }
            shard += 1;
            Ok(())
        })?;
        let list = |(nearest, drawn): (Option<Nominee>, Vec<Nominee>)| {
            let nearest = nearest.ok_or_else(malformed)?;
            Ok([nearest].into_iter().chain(drawn.into_iter().filter(|other| other.place != nearest.place)).collect())
        };
        nearest.into_iter().zip(drawn).map(list).collect()
    }

    /// The features of distinct rows, (row, feature), in the order given.
    pub fn describe(&self, features: &[Features], places: &[Place]) -> Result<Array2<f64>> {
        let mut order: Vec<usize> = (0..places.len()).collect();
        order.sort_by_key(|&at| places[at]);
        let most_rows = (MOST_DESCRIBED / features.iter().map(Features::count).sum::<usize>().max(1)).max(1);
        let by_shard = order.chunk_by(|&a, &b| places[a].shard == places[b].shard);
        let tasks = by_shard.flat_map(|own| own.chunks(most_rows)).map(|own| {
            let task =
                proto::Describe { features: features.to_vec(), rows: own.iter().map(|&at| places[at].row).collect() };
            (&self.shards[places[own[0]].shard], own, task::Kind::Describe(task))
        });
        let mut described = Array2::zeros((places.len(), features.iter().map(Features::count).sum()));
        self.pool.run(tasks, |_, own, reply| {
            let reply::Kind::Described(rows) = reply else { return Err(malformed()) };
            let rows = rows.view().filter(|rows| rows.dim() == (own.len(), described.ncols())).ok_or_else(malformed)?;
            own.iter().zip(rows.outer_iter()).for_each(|(&at, row)| described.row_mut(at).assign(&row));
            Ok(())
        })?;
        Ok(described)
    }
}

impl Rows for Observations<'_> {
    type Error = crate::Error;

    fn extent(&self) -> (usize, f64) {
        (self.shards.iter().map(|placed| placed.rows.len()).sum(), self.summary.moments.weight)
    }

    fn sample(&self, draw: Draw, centres: ArrayView2<f32>) -> Result<Sample> {
        let partition = self.partition(centres, None);
        let task = |placed: &Placed| {
            task::Kind::Sample(proto::Sample { partition: partition.clone(), draw: Some(draw_for(placed, draw)) })
        };
        let (mut sample, mut offset) = (Sample::default(), 0);
        self.pool.each(&self.shards, task, |placed, reply| {
            let reply::Kind::Drawn(drawn) = reply else { return Err(malformed()) };
            sample.append(wire::sample(drawn).ok_or_else(malformed)?, offset);
            offset += placed.rows.len() as u32;
            Ok(())
        })?;
        Ok(sample)
    }

    fn sums(&self, centres: ArrayView2<f32>, batch: Option<Draw>) -> Result<ClusterSums> {
        self.assign(centres, None, batch)
    }

    fn score(&self, medoids: ArrayView2<f32>, distance: Distance) -> Result<ClusterSums> {
        self.assign(medoids, Some(distance), None)
    }
}
