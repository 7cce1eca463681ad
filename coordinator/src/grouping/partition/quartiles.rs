//! The fixed grid of the method `naive`.

use modelpoint_actuarial::{Policies, Policy};
use std::collections::BTreeMap;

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
