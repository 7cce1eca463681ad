//! The base values of the groups that `report_by` names, as further totals of a pool.

use super::clustered::Clustered;
use crate::Result;
use crate::grouping::robustness::{Block, Member};
use crate::grouping::space::tally;
use crate::grouping::training::TrainingSet;
use crate::inputs::Groups;
use ndarray::{Array2, Axis};
use std::collections::BTreeMap;

/// How much an error in a group's total counts.
const IMPORTANCE: f64 = 0.1;

/// A group's figure over all segments of a pool.
#[derive(Default)]
struct Pooled {
    total: f64,
    /// Its position among the block's totals and its scale, if it is fitted.
    fitted: Option<(usize, f64)>,
}

/// Of the largest groups, as many as half the pool's points can keep.
pub(super) fn block(training: &TrainingSet, groups: &Groups, pool: &[Clustered], members: &[Member]) -> Result<Block> {
    let portfolio = training.portfolio;
    let headlines: Vec<_> = pool.iter().map(|segment| segment.targets.features.only_headline()).collect();
    // By group, and then by the figure's key.
    let mut pooled = BTreeMap::<u32, BTreeMap<_, Pooled>>::new();
    for (member, headline) in members.iter().zip(&headlines) {
        let segment = &portfolio.segments[member.segment];
        let labels: Vec<u32> = portfolio.rows_of(segment).map(|row| groups.of_row[row as usize]).collect();
        let sums = tally(
            training.pool,
            &portfolio.shards[segment.shards.clone()],
            &headline.groups,
            &labels,
            groups.names.len(),
        )?;
        for ((group, at), sum) in sums.indexed_iter().filter(|(_, sum)| **sum != 0.0) {
            pooled.entry(group as u32).or_default().entry(headline.keys[at]).or_default().total += sum;
        }
    }
    let gross = |figures: &BTreeMap<_, Pooled>| figures.values().map(|figure| figure.total.abs()).sum::<f64>();
    let mut largest: Vec<_> = pooled.values_mut().collect();
    largest.sort_by(|a, b| gross(b).total_cmp(&gross(a)));
    let (room, mut target) = (pool.iter().map(|segment| segment.clusters.len()).sum::<usize>() / 2, Vec::new());
    for figures in largest {
        if target.len() + figures.len() > room {
            break;
        }
        let least = 0.02 * gross(figures);
        for figure in figures.values_mut() {
            let scale = IMPORTANCE / figure.total.abs().max(least);
            figure.fitted = Some((target.len(), scale));
            target.push(figure.total * scale);
        }
    }
    let mut parts = Vec::new();
    for ((segment, member), headline) in pool.iter().zip(members).zip(&headlines) {
        let described = segment.observations.describe(&headline.groups, &segment.places())?;
        let mut own = Array2::zeros((member.candidates.len(), target.len()));
        for ((mut own, candidate), figures) in
            own.axis_iter_mut(Axis(0)).zip(&member.candidates).zip(described.outer_iter())
        {
            let group = pooled.get(&groups.of_row[candidate.shard.rows.at(candidate.row as usize) as usize]);
            for (key, figure) in headline.keys.iter().zip(figures) {
                if let Some((at, scale)) = group.and_then(|group| group.get(key)?.fitted) {
                    own[at] = figure * scale * candidate.scale;
                }
            }
        }
        parts.push(own);
    }
    Ok(Block { parts, target, unexplained: 0.0 })
}
