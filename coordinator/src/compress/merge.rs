//! Merges the savings policies that differ only in amount. That changes no result.

use super::Fitting;
use crate::Result;
use crate::pool::malformed;
use crate::portfolio::{Placed, Segment};
use modelpoint_actuarial::{Policies, Policy};
use modelpoint_proto::{Merge, reply, task};
use modelpoint_worker::Shard;
use std::collections::BTreeMap;
use std::sync::Arc;

/// A segment as one shard, with a row for each kind of policy, in the order of [`Policy::kind`].
/// Its rows are none of the portfolio's.
pub(super) fn merged(fitting: &Fitting, segment: &Segment, id: u32) -> Result<Placed> {
    let (shards, mut kinds) = (&fitting.portfolio.shards[segment.shards.clone()], BTreeMap::new());
    fitting.pool.each(
        shards,
        |_| task::Kind::Merge(Merge {}),
        |_, reply| {
            let reply::Kind::Merged(merged) = reply else { return Err(malformed()) };
            let part = merged.kinds.and_then(|kinds| Shard::try_from(kinds).ok()).ok_or_else(malformed)?.policies;
            if !fitting.run.model(segment.key.product).is_some_and(|model| part.suit(model)) {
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
    Ok(Placed::new(Arc::new(shard), shards[0].segment, rows, &fitting.run.assumptions.products))
}

/// The cluster of each of a segment's rows, from that of each kind.
pub(super) fn spread(shards: &[Placed], kinds: &Policies, labels: &[u32]) -> Result<Vec<u32>> {
    let kinds: Vec<[i32; 4]> = (0..kinds.rows()).map(|row| kinds.get(row).kind()).collect();
    let rows = shards.iter().flat_map(|placed| (0..placed.rows.len()).map(|row| placed.shard.policies.get(row)));
    rows.map(|policy| Ok(labels[kinds.binary_search(&policy.kind()).map_err(|_| malformed())?])).collect()
}

/// Goffard and Guerrault's baseline: a cluster for each seniority and quartile of attained age.
/// Where that needs more than `points`, neighbouring seniorities share one.
pub(super) fn quartiles(kinds: &Policies, points: usize) -> Vec<u32> {
    let kinds: Vec<Policy> = (0..kinds.rows()).map(|row| kinds.get(row)).collect();
    let age = |policy: &Policy| policy.age_at_entry + policy.completed_years();
    let mut ages = BTreeMap::new();
    kinds.iter().for_each(|policy| *ages.entry(age(policy)).or_insert(0.0) += policy.count);
    let (classes, total, mut younger) = (points.min(4), ages.values().sum::<f64>().max(f64::MIN_POSITIVE), 0.0);
    for count in ages.values_mut() {
        (*count, younger) = ((classes as f64 * younger / total).floor().min(classes as f64 - 1.0), younger + *count);
    }
    let mut seniorities: Vec<i32> = kinds.iter().map(Policy::completed_years).collect();
    seniorities.sort_unstable();
    seniorities.dedup();
    let band = |policy: &Policy| {
        seniorities.partition_point(|&y| y < policy.completed_years()) * seniorities.len().min(points / classes)
            / seniorities.len()
    };
    let cells: Vec<usize> = kinds.iter().map(|policy| band(policy) * classes + ages[&age(policy)] as usize).collect();
    let mut used = cells.clone();
    used.sort_unstable();
    used.dedup();
    cells.iter().map(|cell| used.partition_point(|other| other < cell) as u32).collect()
}
