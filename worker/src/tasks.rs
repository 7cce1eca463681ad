//! What each task does.

use crate::cached::{Assigned, Condensed, Embedding};
use crate::features::Evaluator;
use crate::input::TaskInput;
use crate::space;
use crate::wire::{self, required};
use crate::{Refusal, Result, Shard};
use modelpoint_actuarial::Policy;
use modelpoint_actuarial::analytic::RateBounds;
use modelpoint_actuarial::any_product::Scenario;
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

/// Whether a task can do without its shard, once that has its coordinates.
pub(crate) fn needs_only_coordinates(task: &task::Kind) -> bool {
    matches!(task, task::Kind::Sample(_) | task::Kind::Assign(_) | task::Kind::Nominate(_) | task::Kind::Label(_))
}

pub(crate) fn run(input: &TaskInput, task: &task::Kind) -> Result<reply::Kind> {
    Ok(match task {
        task::Kind::Project(task) => reply::Kind::Projection(project(input, task)?),
        task::Kind::Condense(task) => {
            let Condensed(coefficients, crossing) = &*condense(input, task)?;
            let mut few = if crossing.len() <= FEW_ROWS { crossing.clone() } else { Vec::new() };
            few.sort_unstable();
            let (coefficients, crossing) = (coefficients.0.clone(), crossing.len() as u32);
            reply::Kind::Condensed(proto::Condensed { coefficients, crossing, few })
        }
        task::Kind::Summarise(task) => reply::Kind::Summary(space::summarise(input, task)?.into()),
        task::Kind::Embed(task) => reply::Kind::Summary(embedding(input, task.space.as_ref())?.summary.clone().into()),
        task::Kind::Sample(task) => reply::Kind::Drawn(sample(input, task)?),
        task::Kind::Assign(task) => reply::Kind::Sums(assign(input, task)?),
        task::Kind::Nominate(task) => reply::Kind::Nominees(nominate(input, task)?),
        task::Kind::Describe(task) => reply::Kind::Described(describe(input, task)?.into()),
        task::Kind::Tally(task) => reply::Kind::Tallied(tally(input, task)?.into()),
        task::Kind::Merge(_) => reply::Kind::Merged(merge(input)?),
        task::Kind::Label(task) => {
            let clusters = Division::new(input, task.partition.as_ref())?.assignment()?.0.labels.clone();
            reply::Kind::Labels(proto::Labels { clusters })
        }
    })
}

fn project(input: &TaskInput, task: &proto::Project) -> Result<proto::Projection> {
    let policies = &input.shard().policies;
    let proto::Scenario { stress, paths } = required(task.scenario.as_ref(), "a scenario")?;
    let rows = match task.rate_bounds.clone() {
        rate_bounds @ Some(_) => {
            // The rows were condensed for all paths, whatever their weights.
            let mut plain: modelpoint_actuarial::Stress = wire::from_json(stress)?;
            plain.weights.clear();
            condense(input, &proto::Condense { stress: wire::to_json(&plain), rate_bounds })?.1.clone()
        }
        None => policies.all_rows(),
    };
    let scenario = Scenario { outlook: input.outlook()?, paths, stress: &wire::from_json(stress)? };
    let totals = input.product_under(scenario.stress)?.totals(policies, &rows, scenario, task.per_policy)?;
    Ok(proto::Projection {
        by_path: Some(totals.by_path.into()),
        by_year: Some(totals.by_year.into()),
        by_policy: totals.by_policy.map(Into::into),
    })
}

/// Kept, because each block of paths asks again which rows the coefficients leave out.
fn condense(input: &TaskInput, task: &proto::Condense) -> Result<Arc<Condensed>> {
    input.derived.condensed.get(task, || {
        let stress = wire::from_json(&task.stress)?;
        let (model, policies) =
            (required(input.product_under(&stress)?.built_in(), "a built-in product")?, &input.shard().policies);
        let cover = |bounds: &ArrayView2<f64>| bounds.ncols() == 2 && bounds.nrows() >= policies.years(&model.shape());
        let bounds = task.rate_bounds.as_ref().and_then(|bounds| bounds.view()).filter(cover);
        let bounds = required(bounds, "bounds on the rates of every year")?;
        let bounds = RateBounds(bounds.outer_iter().map(|year| [year[0], year[1]]).collect());
        let (coefficients, crossing) =
            model.analytic().map_err(Refusal::malformed)?.condense(policies, &stress, &bounds);
        Ok(Condensed(coefficients, crossing))
    })
}

fn embedding(input: &TaskInput, space: Option<&Space>) -> Result<Arc<Embedding>> {
    let space = required(space, "a space")?;
    let embed =
        || if input.is_evicted { Err(Refusal::malformed("it needs its shard")) } else { space::embed(input, space) };
    input.derived.embedding.get(space, embed)
}

/// A shard's points, and centres to divide them among.
struct Division<'a> {
    input: &'a TaskInput,
    partition: &'a Partition,
    embedding: Arc<Embedding>,
}

impl<'a> Division<'a> {
    fn new(input: &'a TaskInput, partition: Option<&'a Partition>) -> Result<Self> {
        let partition = required(partition, "a partition")?;
        Ok(Self { input, partition, embedding: embedding(input, partition.space.as_ref())? })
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

    fn assignment(&self) -> Result<Arc<Assigned>> {
        self.input.derived.assignment.get(self.partition, || self.assign(self.points()).map(Assigned))
    }

    fn draw(&self, draw: proto::Draw) -> Result<modelpoint_cluster::Sample> {
        let none = Array2::zeros((0, 0));
        let centres = if draw.per_cost > 0.0 { self.centres()? } else { none.view() };
        Ok(wire::draw(draw).take(self.points(), centres))
    }
}

fn sample(input: &TaskInput, task: &proto::Sample) -> Result<proto::Drawn> {
    Ok(wire::sample_message(Division::new(input, task.partition.as_ref())?.draw(required(task.draw, "a draw")?)?))
}

fn assign(input: &TaskInput, task: &proto::Assign) -> Result<proto::Sums> {
    let division = Division::new(input, task.partition.as_ref())?;
    let clusters = division.centres()?.nrows();
    Ok(wire::sums_message(match task.batch {
        None => ClusterSums::new(division.points(), &division.assignment()?.0, clusters),
        Some(draw) => {
            let batch = division.draw(draw)?.points;
            ClusterSums::new(&batch, &division.assign(&batch)?, clusters)
        }
    }))
}

fn nominate(input: &TaskInput, task: &proto::Nominate) -> Result<proto::Nominees> {
    let division = Division::new(input, task.partition.as_ref())?;
    if task.shares.len() != division.centres()?.nrows() {
        return Err(Refusal::malformed("it needs a share for each cluster"));
    }
    let (assignment, weights) = (&division.assignment()?.0, &division.points().weights);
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

fn describe(input: &TaskInput, task: &proto::Describe) -> Result<Array2<f64>> {
    if !task.rows.is_sorted_by(|a, b| a < b)
        || task.rows.last().is_some_and(|&row| row as usize >= input.shard().policies.rows())
    {
        return Err(Refusal::malformed("rows must ascend and be in the shard"));
    }
    let evaluator = Evaluator::new(input, &task.features)?;
    let mut described = Array2::zeros((task.rows.len(), evaluator.count()));
    evaluator.visit(&task.rows, |tile| {
        for (lane, row) in tile.rows.iter().enumerate() {
            let mut values = described.row_mut(task.rows.partition_point(|other| other < row));
            values.iter_mut().zip(tile.features).for_each(|(value, lanes)| *value = lanes[lane]);
        }
    })?;
    Ok(described)
}

fn tally(input: &TaskInput, task: &proto::Tally) -> Result<Array2<f64>> {
    let (evaluator, rows) = (Evaluator::new(input, &task.features)?, input.shard().policies.rows());
    if task.labels.len() != rows || task.labels.iter().any(|&label| label >= task.clusters) {
        return Err(Refusal::malformed("it needs a cluster for each row"));
    }
    let mut sums = Array2::zeros((task.clusters as usize, evaluator.count()));
    evaluator.visit(&input.shard().policies.all_rows(), |tile| {
        for (lane, &row) in tile.rows.iter().enumerate() {
            let mut sums = sums.row_mut(task.labels[row as usize] as usize);
            sums.iter_mut().zip(tile.features).for_each(|(sum, lanes)| *sum += lanes[lane]);
        }
    })?;
    Ok(sums)
}

fn merge(input: &TaskInput) -> Result<proto::Merged> {
    input.savings()?;
    let (policies, mut kinds) = (&input.shard().policies, BTreeMap::new());
    for policy in (0..policies.rows()).map(|row| policies.get(row)) {
        let sum = kinds.entry(policy.kind()).or_insert(Policy { count: 0.0, amounts: Default::default(), ..policy });
        sum.count += policy.count;
        sum.amounts[0] += policy.count * policy.amounts[0];
    }
    Ok(proto::Merged { kinds: Some(Shard { policies: kinds.into_values().collect(), ..Shard::default() }.into()) })
}
