//! What each task does.

use crate::features::Evaluator;
use crate::held::Held;
use crate::space::{self, Embedding};
use crate::wire::{self, required};
use crate::{Refusal, Result, Shard};
use modelpoint_actuarial::analytic::{Coefficients, RateBounds};
use modelpoint_actuarial::{Policy, project_rows};
use modelpoint_cluster::{Assignment, ClusterSums, Distance, Points, nearest, uniform};
use modelpoint_proto::{self as proto, Partition, Space, reply, task};
use ndarray::{Array2, ArrayView2};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Up to this many rows take less time to project than their paths take to lay out.
const FEW_ROWS: usize = 32;

/// What logs and metrics call a task.
pub(crate) fn name(task: &task::Kind) -> &'static str {
    match task {
        task::Kind::Project(_) => "project",
        task::Kind::Condense(_) => "condense",
        task::Kind::Summarise(_) => "summarise",
        task::Kind::Embed(_) => "embed",
        task::Kind::Sample(_) => "sample",
        task::Kind::Assign(_) => "assign",
        task::Kind::Nominate(_) => "nominate",
        task::Kind::Describe(_) => "describe",
        task::Kind::Label(_) => "label",
        task::Kind::Tally(_) => "tally",
        task::Kind::Merge(_) => "merge",
    }
}

pub(crate) fn run(held: &Held, task: &task::Kind) -> Result<reply::Kind> {
    Ok(match task {
        task::Kind::Project(task) => reply::Kind::Projection(project(held, task)?),
        task::Kind::Condense(task) => {
            let (coefficients, crossing) = &*condense(held, task)?;
            let mut few = if crossing.len() <= FEW_ROWS { crossing.clone() } else { Vec::new() };
            few.sort_unstable();
            let (coefficients, crossing) = (coefficients.0.clone(), crossing.len() as u32);
            reply::Kind::Condensed(proto::Condensed { coefficients, crossing, few })
        }
        task::Kind::Summarise(task) => reply::Kind::Summary(space::summarise(held, task)?.into()),
        task::Kind::Embed(task) => reply::Kind::Summary(embedding(held, task.space.as_ref())?.summary.clone().into()),
        task::Kind::Sample(task) => reply::Kind::Drawn(sample(held, task)?),
        task::Kind::Assign(task) => reply::Kind::Sums(assign(held, task)?),
        task::Kind::Nominate(task) => reply::Kind::Nominees(nominate(held, task)?),
        task::Kind::Describe(task) => reply::Kind::Described(describe(held, task)?.into()),
        task::Kind::Tally(task) => reply::Kind::Tallied(tally(held, task)?.into()),
        task::Kind::Merge(_) => reply::Kind::Merged(merge(held)?),
        task::Kind::Label(task) => {
            let clusters = Division::new(held, task.partition.as_ref())?.assignment()?.labels.clone();
            reply::Kind::Labels(proto::Labels { clusters })
        }
    })
}

fn project(held: &Held, task: &proto::Project) -> Result<proto::Projection> {
    let (model, policies) = (held.model()?, &held.shard().policies);
    let (stress, paths) = held.scenario(task.scenario.as_ref(), policies.years(&model.shape()))?;
    let rows = match (&task.scenario, task.rate_bounds.clone()) {
        (Some(scenario), rate_bounds @ Some(_)) => {
            condense(held, &proto::Condense { stress: scenario.stress.clone(), rate_bounds })?.1.clone()
        }
        _ => policies.all_rows(),
    };
    let totals = project_rows(model, policies, &rows, &stress, &paths, task.per_policy);
    Ok(proto::Projection {
        by_path: Some(totals.by_path.into()),
        by_year: Some(totals.by_year.into()),
        by_policy: totals.by_policy.map(Into::into),
    })
}

/// Kept, because each block of paths asks again which rows the coefficients leave out.
fn condense(held: &Held, task: &proto::Condense) -> Result<Arc<(Coefficients, Vec<u32>)>> {
    held.entry.condensed.get(task, || {
        let (model, policies) = (held.model()?, &held.shard().policies);
        let cover = |bounds: &ArrayView2<f64>| bounds.ncols() == 2 && bounds.nrows() >= policies.years(&model.shape());
        let bounds = task.rate_bounds.as_ref().and_then(|bounds| bounds.view()).filter(cover);
        let bounds = required(bounds, "bounds on the rates of every year")?;
        let bounds = RateBounds(bounds.outer_iter().map(|year| [year[0], year[1]]).collect());
        Ok(model.analytic().map_err(Refusal::malformed)?.condense(policies, &wire::from_json(&task.stress)?, &bounds))
    })
}

fn embedding(held: &Held, space: Option<&Space>) -> Result<Arc<Embedding>> {
    let space = required(space, "a space")?;
    held.entry.embedding.get(space, || space::embed(held, space))
}

/// A shard's points, and centres to divide them among.
struct Division<'a> {
    held: &'a Held,
    partition: &'a Partition,
    embedding: Arc<Embedding>,
}

impl<'a> Division<'a> {
    fn new(held: &'a Held, partition: Option<&'a Partition>) -> Result<Self> {
        let partition = required(partition, "a partition")?;
        Ok(Self { held, partition, embedding: embedding(held, partition.space.as_ref())? })
    }

    fn points(&self) -> &Points {
        &self.embedding.points
    }

    fn centres(&self) -> Result<ArrayView2<'a, f32>> {
        let fit =
            |centres: &ArrayView2<f32>| !centres.is_empty() && centres.ncols() == self.points().coordinates.ncols();
        required(self.partition.centres.as_ref().and_then(|centres| centres.view()).filter(fit), "centres in the space")
    }

    fn assign(&self, points: &Points) -> Result<Assignment> {
        Ok(match self.partition.power {
            Some(power) => {
                required(Distance::minkowski(power), "a power from 1 to 16")?.assign(points, self.centres()?)
            }
            None => nearest(points.coordinates.view(), self.centres()?),
        })
    }

    fn assignment(&self) -> Result<Arc<Assignment>> {
        self.held.entry.assignment.get(self.partition, || self.assign(self.points()))
    }

    fn draw(&self, draw: proto::Draw) -> Result<modelpoint_cluster::Sample> {
        let none = Array2::zeros((0, 0));
        let centres = if draw.per_cost > 0.0 { self.centres()? } else { none.view() };
        Ok(wire::draw(draw).take(self.points(), centres))
    }
}

fn sample(held: &Held, task: &proto::Sample) -> Result<proto::Drawn> {
    Ok(wire::sample_message(Division::new(held, task.partition.as_ref())?.draw(required(task.draw, "a draw")?)?))
}

fn assign(held: &Held, task: &proto::Assign) -> Result<proto::Sums> {
    let division = Division::new(held, task.partition.as_ref())?;
    let clusters = division.centres()?.nrows();
    Ok(wire::sums_message(match task.batch {
        None => ClusterSums::new(division.points(), &*division.assignment()?, clusters),
        Some(draw) => {
            let batch = division.draw(draw)?.points;
            ClusterSums::new(&batch, &division.assign(&batch)?, clusters)
        }
    }))
}

fn nominate(held: &Held, task: &proto::Nominate) -> Result<proto::Nominees> {
    let division = Division::new(held, task.partition.as_ref())?;
    if task.shares.len() != division.centres()?.nrows() {
        return Err(Refusal::malformed("it needs a share for each cluster"));
    }
    let (assignment, weights) = (division.assignment()?, &division.points().weights);
    let members =
        || (0..weights.len()).filter(|&row| weights[row] > 0.0).map(|row| (row, assignment.labels[row] as usize));
    let mut nearest: Vec<Option<usize>> = vec![None; task.shares.len()];
    for (row, cluster) in members() {
        if nearest[cluster].is_none_or(|best| assignment.costs[row] < assignment.costs[best]) {
            nearest[cluster] = Some(row);
        }
    }
    let mut nominees = proto::Nominees::default();
    for (row, cluster) in members() {
        let drawn = uniform(task.seed, row) < task.shares[cluster];
        if drawn || nearest[cluster] == Some(row) {
            nominees.rows.push(row as u32);
            nominees.clusters.push(cluster as u32);
            nominees.costs.push(assignment.costs[row]);
            nominees.weights.push(weights[row]);
            nominees.drawn.push(drawn);
        }
    }
    Ok(nominees)
}

fn describe(held: &Held, task: &proto::Describe) -> Result<Array2<f64>> {
    if !task.rows.is_sorted_by(|a, b| a < b)
        || task.rows.last().is_some_and(|&row| row as usize >= held.shard().policies.rows())
    {
        return Err(Refusal::malformed("rows must ascend and be in the shard"));
    }
    let mut evaluator = Evaluator::new(held, &task.features)?;
    let mut described = Array2::zeros((task.rows.len(), evaluator.count()));
    evaluator.visit(&task.rows, |tile| {
        for (lane, row) in tile.rows.iter().enumerate() {
            let mut values = described.row_mut(task.rows.partition_point(|other| other < row));
            values.iter_mut().zip(tile.features).for_each(|(value, lanes)| *value = lanes[lane]);
        }
    });
    Ok(described)
}

fn tally(held: &Held, task: &proto::Tally) -> Result<Array2<f64>> {
    let (mut evaluator, rows) = (Evaluator::new(held, &task.features)?, held.shard().policies.rows());
    if task.labels.len() != rows || task.labels.iter().any(|&label| label >= task.clusters) {
        return Err(Refusal::malformed("it needs a cluster for each row"));
    }
    let mut sums = Array2::zeros((task.clusters as usize, evaluator.count()));
    evaluator.visit(&held.shard().policies.all_rows(), |tile| {
        for (lane, &row) in tile.rows.iter().enumerate() {
            let mut sums = sums.row_mut(task.labels[row as usize] as usize);
            sums.iter_mut().zip(tile.features).for_each(|(sum, lanes)| *sum += lanes[lane]);
        }
    });
    Ok(sums)
}

fn merge(held: &Held) -> Result<proto::Merged> {
    held.savings()?;
    let (policies, mut kinds) = (&held.shard().policies, BTreeMap::new());
    for policy in (0..policies.rows()).map(|row| policies.get(row)) {
        let sum = kinds.entry(policy.kind()).or_insert(Policy { count: 0.0, amounts: Default::default(), ..policy });
        sum.count += policy.count;
        sum.amounts[0] += policy.count * policy.amounts[0];
    }
    Ok(proto::Merged { kinds: Some(Shard { policies: kinds.into_values().collect(), ..Shard::default() }.into()) })
}
