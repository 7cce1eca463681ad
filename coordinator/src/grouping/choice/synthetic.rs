//! Points that are no row of the portfolio: averages, barycentres and their proxies.

use super::classes::{in_class, leading_classes};
use super::group::{Group, Point};
use crate::Result;
use crate::grouping::features::field;
use crate::grouping::method::Method;
use crate::grouping::space::{EmbeddedSegment, spread, tally};
use crate::grouping::training::TrainingSet;
use crate::pool::malformed;
use crate::settings::{Representative, Weighting};
use modelpoint_actuarial::products::savings::Savings;
use modelpoint_actuarial::{AMOUNTS, Exits, MAX_TERM, Model, NO_TERM, Policies, Policy, Product};
use modelpoint_cluster::nearest;
use modelpoint_portfolio::{PAID_UP_YEARS, Synthetic};
use modelpoint_proto::field::Name;
use modelpoint_proto::{Features, PolicyCount, features};
use ndarray::{Array2, ArrayView1};

const AVERAGED: [Name; 4] = [Name::AgeAtEntry, Name::DurationMth, Name::PolicyTerm, Name::Sex];

/// `labels` are those of the observations.
pub(super) fn synthetic(
    training: &TrainingSet,
    method: &Method,
    embedded: &EmbeddedSegment,
    labels: Vec<u32>,
    clusters: usize,
) -> Result<Group> {
    let EmbeddedSegment { segment, observations, .. } = embedded;
    let (shards, kinds) =
        (&training.portfolio.shards[segment.shards.clone()], &observations.shards[0].load()?.policies);
    let product = &training.run.assumptions.products[segment.key.product.expect("the method suits the run") as usize];
    let own_labels = if method.merges() { spread(shards, kinds, &labels)? } else { labels.clone() };

    let by_reserve = method.weights == Weighting::Reserve;
    let sums =
        (0..AMOUNTS).map(|at| field(Name::Amount, at, false)).chain(AVERAGED.map(|name| field(name, 0, by_reserve)));
    // A premium term is weighted as the other terms are, though a policy holds it among its amounts.
    let weighs_premium_term = by_reserve && matches!(product, Product::Term(_));
    let sums = sums.chain(weighs_premium_term.then(|| field(Name::Amount, PAID_UP_YEARS, by_reserve)));
    let sums: Vec<Features> = [features::Kind::PolicyCount(PolicyCount {})]
        .into_iter()
        .chain(sums)
        .map(|kind| Features { kind: Some(kind) })
        .collect();
    let sums = tally(training.pool, shards, &sums, &own_labels, clusters)?;

    let classes = leading_classes(product.model(), shards, &own_labels, clusters, by_reserve)?;
    let mut points: Vec<Option<Point>> = vec![None; clusters];
    let mut unseen = own_labels.iter();
    for placed in shards {
        let policies = &placed.load()?.policies;
        for ((at, row), &label) in placed.rows.iter().enumerate().zip(&mut unseen) {
            let point = points[label as usize].get_or_insert_with(|| {
                let mut first = policies.get(at);
                first.life_table = in_class(product.model().mortality(), first.life_table, classes[label as usize]);
                let policy = average(product.model(), first, sums.row(label as usize), by_reserve);
                Point { row, weight: policy.count, members: 0, synthetic: Some(Synthetic { policy, exits: None }) }
            });
            point.members += 1;
        }
    }
    let mut points: Vec<Point> = points.into_iter().collect::<Option<_>>().ok_or_else(malformed)?;
    if let (Product::Savings(savings), Representative::Barycentre | Representative::Proxy) =
        (product, method.representative)
    {
        let barycentres = barycentres(savings, kinds, &labels, clusters, by_reserve);
        let proxies = (method.representative == Representative::Proxy).then(|| proxies(savings, kinds, &barycentres));
        for (at, (made, exits)) in
            points.iter_mut().filter_map(|point| point.synthetic.as_mut()).zip(barycentres).enumerate()
        {
            match &proxies {
                Some(proxies) => {
                    made.policy = Policy { count: made.policy.count, amounts: made.policy.amounts, ..proxies[at] }
                }
                None => made.exits = Some(exits),
            }
        }
    }
    Ok(Group { points, labels: own_labels })
}

/// A cluster's mean policy, from its sums of the count, the amounts, [`AVERAGED`] and any paid-up years. Ages and
/// terms are rounded, and the sex is the majority's. A cluster without weight keeps its `first` member's.
fn average(model: &dyn Model, first: Policy, sums: ArrayView1<f64>, by_reserve: bool) -> Policy {
    let (shape, count) = (model.shape(), sums[0]);
    let amounts = std::array::from_fn(|at| if count > 0.0 { sums[1 + at] / count } else { first.amounts[at] });
    let (weight, first) =
        (if by_reserve { sums[1 + shape.reserve].abs() } else { count }, Policy { count, amounts, ..first });
    if weight <= 0.0 {
        return first;
    }
    let [age, months, term, sex] = std::array::from_fn(|at| sums[1 + AMOUNTS + at] / weight);
    // Rounding must not end a policy that is in force on average.
    let (duration_mth, term) = (
        months.round() as i32,
        if months < 12.0 * term { term.round().max((months.round() / 12.0).floor() + 1.0) } else { term.round() }
            as i32,
    );
    let policy_term = if term >= MAX_TERM && shape.horizon.is_some() { NO_TERM } else { term.min(MAX_TERM) };
    // Rounding the attained age, and not both of its parts, halves the error in it.
    let attained = age + months / 12.0 - f64::from(duration_mth) / 12.0;
    let life_table = model.mortality().table_like(first.life_table, usize::from(sex > 0.5));
    let mut policy = Policy { life_table, age_at_entry: attained.round() as i32, duration_mth, policy_term, ..first };
    if let Some(paid_up_years) = sums.get(1 + AMOUNTS + AVERAGED.len()) {
        policy.amounts[PAID_UP_YEARS] = paid_up_years / weight;
    }
    policy
}

/// Each cluster's mean exits: the paper's equation 3.9.
fn barycentres(savings: &Savings, kinds: &Policies, labels: &[u32], clusters: usize, by_reserve: bool) -> Vec<Exits> {
    // A cluster without any weight gets the plain mean.
    let weight = |kind: Policy| (kind.count * if by_reserve { kind.amounts[0] } else { 1.0 }).max(1e-200);
    let (mut totals, mut barycentres) = (vec![0.0; clusters], vec![Exits::default(); clusters]);
    let members = || labels.iter().enumerate().map(|(row, &label)| (kinds.get(row), label as usize));
    members().for_each(|(kind, cluster)| totals[cluster] += weight(kind));
    members()
        .for_each(|(kind, cluster)| barycentres[cluster].add(weight(kind) / totals[cluster], &savings.exits(&kind)));
    barycentres
}

/// For each barycentre, the feasible policy whose exit probabilities are nearest. Feasible are the
/// segment's own kinds, and every age and seniority up to its greatest, with its tables and terms.
fn proxies(savings: &Savings, kinds: &Policies, barycentres: &[Exits]) -> Vec<Policy> {
    let mut feasible: Vec<Policy> = (0..kinds.rows()).map(|row| kinds.get(row)).collect();
    let oldest = feasible.iter().map(|kind| kind.age_at_entry + kind.completed_years()).max().unwrap_or(0);
    let seniority = feasible.iter().map(Policy::completed_years).max().unwrap_or(0);
    let contracts: std::collections::BTreeSet<(i32, i32)> =
        feasible.iter().map(|kind| (kind.life_table, kind.policy_term)).collect();
    for (life_table, policy_term) in contracts {
        let policies = (0..=seniority.min(policy_term - 1)).flat_map(|y| {
            (0..=oldest - y).map(move |age_at_entry| Policy {
                life_table,
                age_at_entry,
                duration_mth: 12 * y,
                policy_term,
                ..Policy::default()
            })
        });
        feasible.extend(policies.filter(|policy| {
            policy.age_at_entry <= modelpoint_actuarial::MAX_AGE
                && savings.mortality.first_gap(policy, savings.shape().policy_years(policy)).is_none()
        }));
    }
    let matrix = |exits: &mut dyn Iterator<Item = Exits>| {
        let values: Vec<f32> = exits.flat_map(|exits| exits.probabilities()).map(|exit| exit as f32).collect();
        let columns = savings.horizon.years() + 1;
        Array2::from_shape_vec((values.len() / columns, columns), values).expect("a probability for each year")
    };
    let candidates = matrix(&mut feasible.iter().map(|policy| savings.exits(policy)));
    nearest(matrix(&mut barycentres.iter().cloned()).view(), candidates.view())
        .labels
        .into_iter()
        .map(|at| feasible[at as usize])
        .collect()
}
