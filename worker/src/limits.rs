//! Bounds on a task, far above real use, so that a small request cannot claim all memory.

use crate::input::TaskInput;
use crate::{Refusal, Result};
use modelpoint_proto::{Features, Scenario, Space, features, task};

/// Numbers in one array: 1 GiB of doubles.
const MOST_CELLS: usize = 1 << 27;

fn within(what: &str, found: usize, most: usize) -> Result<()> {
    if found > most {
        Err(Refusal(format!("the request is too large: {found} {what}, where {most} is the limit")))
    } else {
        Ok(())
    }
}

fn paths(scenario: Option<&Scenario>) -> usize {
    scenario.map_or(0, |scenario| scenario.paths.len())
}

/// Gives the number of features.
fn features(groups: &[Features]) -> Result<usize> {
    let projected = groups.iter().flat_map(|group| match &group.kind {
        Some(features::Kind::Projected(projected)) => vec![paths(projected.scenario.as_ref())],
        Some(features::Kind::Capital(capital)) => capital
            .shocks
            .iter()
            .map(|shock| &shock.scenario)
            .chain([&capital.base])
            .map(|scenario| paths(scenario.as_ref()))
            .collect(),
        _ => Vec::new(),
    });
    within("projections", projected.clone().count(), 2048)?;
    within("paths", projected.sum(), 1 << 19)?;
    let count = groups.iter().map(|group| group.count().max(1)).sum();
    within("features", count, 20_000).map(|()| count)
}

fn space(space: Option<&Space>, rows: usize) -> Result<usize> {
    let Some(space) = space else { return Ok(0) };
    within("coordinates", rows * space.axes.as_ref().map_or(0, |axes| axes.rows as usize), 2 * MOST_CELLS)?;
    features(&space.features)
}

pub(crate) fn check(input: &TaskInput, task: &task::Kind) -> Result<()> {
    let rows = input.shard().policies.rows();
    let partition = match task {
        task::Kind::Project(task) => {
            return within(
                "paths",
                paths(task.scenario.as_ref()),
                if input.product()?.depends_on_path() { 1 << 14 } else { 1 << 20 },
            );
        }
        task::Kind::Summarise(task) => {
            return within(
                "features in a covariance",
                space(task.space.as_ref(), 0)? * usize::from(task.covariance),
                4096,
            );
        }
        task::Kind::Embed(task) => return space(task.space.as_ref(), rows).map(drop),
        task::Kind::Describe(task) => return within("cells", task.rows.len() * features(&task.features)?, MOST_CELLS),
        task::Kind::Tally(task) => {
            return within("cells", task.clusters as usize * features(&task.features)?, MOST_CELLS);
        }
        task::Kind::Condense(_) | task::Kind::Merge(_) => return Ok(()),
        task::Kind::Sample(task) => &task.partition,
        task::Kind::Assign(task) => &task.partition,
        task::Kind::Nominate(task) => &task.partition,
        task::Kind::Label(task) => &task.partition,
    };
    space(partition.as_ref().and_then(|partition| partition.space.as_ref()), rows).map(drop)
}
