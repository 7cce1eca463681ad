//! Merges the savings policies that differ only in amount. That changes no result.

use crate::Result;
use crate::grouping::training::TrainingSet;
use crate::inputs::{Placed, Segment};
use crate::pool::malformed;
use modelpoint_actuarial::{Policies, Policy};
use modelpoint_proto::{Merge, reply, task};
use modelpoint_worker::Shard;
use std::collections::BTreeMap;

/// A segment as one shard, with a row for each kind of policy, in the order of [`Policy::kind`].
/// Its rows are none of the portfolio's.
pub(super) fn merged(training: &TrainingSet, segment: &Segment, id: u32) -> Result<Placed> {
    let (shards, mut kinds) = (&training.portfolio.shards[segment.shards.clone()], BTreeMap::new());
    training.pool.each(
        shards,
        |_| task::Kind::Merge(Merge {}),
        |_, reply| {
            let reply::Kind::Merged(merged) = reply else { return Err(malformed()) };
            let part = merged.kinds.and_then(|kinds| Shard::try_from(kinds).ok()).ok_or_else(malformed)?.policies;
            if !training.run.built_in(segment.key.product).is_some_and(|model| part.suit(model)) {
                return Err(malformed());
            }
            for policy in (0..part.rows()).map(|row| part.get(row)) {
                let sum =
                    kinds.entry(policy.kind()).or_insert(Policy { count: 0.0, amounts: Default::default(), ..policy });
                sum.count += policy.count;
                sum.amounts[0] += policy.amounts[0];
            }
            Ok(())
        },
    )?;
    let mean = |sum: Policy| Policy {
        amounts: sum.amounts.map(|total| if sum.count > 0.0 { total / sum.count } else { 0.0 }),
        ..sum
    };
    let policies: Policies = kinds.into_values().map(mean).collect();
    let rows = (0..policies.rows() as u32).collect();
    let shard = Shard { id, product: segment.key.product, policies, extras: Vec::new() };
    Ok(Placed::new(shard, shards[0].segment, rows))
}

/// The cluster of each of a segment's rows, from that of each kind.
pub(crate) fn spread(shards: &[Placed], kinds: &Policies, labels: &[u32]) -> Result<Vec<u32>> {
    let kinds: Vec<[i32; 4]> = (0..kinds.rows()).map(|row| kinds.get(row).kind()).collect();
    let label = |policy: Policy| Ok(labels[kinds.binary_search(&policy.kind()).map_err(|_| malformed())?]);
    let of_shard = |shard: &Shard| Vec::from_iter((0..shard.policies.rows()).map(|row| shard.policies.get(row)));
    let mut spread = Vec::new();
    for placed in shards {
        spread.extend(of_shard(&*placed.load()?).into_iter().map(label).collect::<Result<Vec<u32>>>()?);
    }
    Ok(spread)
}
