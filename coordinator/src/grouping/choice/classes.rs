//! The class of a made-up policy, where mortality goes by a column such as the smoker status.

use crate::Result;
use crate::inputs::Placed;
use modelpoint_actuarial::{Model, Mortality};

fn tables_per_class(mortality: &Mortality) -> usize {
    mortality.tables.len() / mortality.classes()
}

/// The position among the classes of a policy with this table.
pub(crate) fn class_of(mortality: &Mortality, life_table: i32) -> usize {
    life_table as usize / tables_per_class(mortality)
}

/// The table of a class, for the sex and generation of `life_table`.
pub(super) fn in_class(mortality: &Mortality, life_table: i32, class: usize) -> i32 {
    let tables = tables_per_class(mortality);
    (class * tables + life_table as usize % tables) as i32
}

/// The class with the most weight in each cluster. `labels` has the cluster of each row of the shards.
pub(super) fn leading_classes(
    model: &dyn Model,
    shards: &[Placed],
    labels: &[u32],
    clusters: usize,
    by_reserve: bool,
) -> Result<Vec<usize>> {
    let mortality = model.mortality();
    if mortality.classes() == 1 {
        return Ok(vec![0; clusters]);
    }
    let reserve = model.shape().reserve;
    // By cluster and class. A class that has no member is `None`, and so loses even to one without weight.
    let mut weights = vec![vec![None::<f64>; mortality.classes()]; clusters];
    let mut labels = labels.iter();
    for placed in shards {
        let policies = &placed.load()?.policies;
        for (row, &label) in (0..policies.rows()).zip(&mut labels) {
            let policy = policies.get(row);
            let weight = if by_reserve { policy.count * policy.amounts[reserve].abs() } else { policy.count };
            *weights[label as usize][class_of(mortality, policy.life_table)].get_or_insert(0.0) += weight;
        }
    }
    let heaviest = |by_class: &Vec<Option<f64>>| {
        (0..by_class.len()).fold(0, |best, class| if by_class[class] > by_class[best] { class } else { best })
    };
    Ok(weights.iter().map(heaviest).collect())
}
