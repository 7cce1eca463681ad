//! How far a column of the portfolio explains the imported results.

use ndarray::{Array2, Axis};

/// A column's values are cut into at most this many classes of equal size.
const CLASSES: usize = 16;

/// The results of a sample of rows per unit of their size, as ranks from -1/2 to 1/2 within each figure.
pub(super) struct Responses(Array2<f64>);

/// Equal values share a rank.
fn ranks(values: &[f64]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let rank = |value: &f64| sorted.partition_point(|own| own < value) + sorted.partition_point(|own| own <= value);
    values.iter().map(|value| rank(value) as f64 / (2 * values.len()) as f64 - 0.5).collect()
}

/// The correlation of the ranks of two lists.
pub(super) fn rank_correlation(a: &[f64], b: &[f64]) -> f64 {
    let (a, b) = (ranks(a), ranks(b));
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    dot(&a, &b) / (dot(&a, &a) * dot(&b, &b)).sqrt().max(1e-300)
}

impl Responses {
    /// Takes (row, figure), and each row's segment. What the segment explains is taken out.
    pub fn new(mut units: Array2<f64>, segments: &[u32]) -> Self {
        for mut figure in units.columns_mut() {
            let ranks = ranks(&figure.to_vec());
            let means = class_means(segments, &ranks);
            figure.iter_mut().zip(ranks.iter().zip(means)).for_each(|(own, (rank, mean))| *own = rank - mean);
        }
        Self(units)
    }

    /// The largest share of a figure's variance that lies between the classes of a column, beyond what chance gives.
    pub fn explained_by(&self, values: &[f64], is_code: bool) -> f64 {
        let class = |rank: f64| ((rank + 0.5) * CLASSES as f64) as u32;
        let classes: Vec<u32> = if is_code {
            values.iter().map(|&code| code as u32).collect()
        } else {
            ranks(values).into_iter().map(class).collect()
        };
        let count = classes.iter().collect::<std::collections::BTreeSet<_>>().len() as f64;
        // Chance explains about one row's share for each class, give or take the root of twice their number.
        let by_chance = (count + 5.0 * (2.0 * count).sqrt()) / values.len() as f64;
        let share = |figure: ndarray::ArrayView1<f64>| {
            let squares = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>();
            squares(&class_means(&classes, &figure.to_vec())) / squares(&figure.to_vec()).max(1e-300)
        };
        (self.0.axis_iter(Axis(1)).map(share).fold(0.0, f64::max) - by_chance).max(0.0)
    }
}

/// For each value, the mean of those in its class.
fn class_means(classes: &[u32], values: &[f64]) -> Vec<f64> {
    let mut sums = vec![(0.0, 0.0); classes.iter().max().map_or(0, |&last| last as usize + 1)];
    for (&class, value) in classes.iter().zip(values) {
        sums[class as usize] = (sums[class as usize].0 + value, sums[class as usize].1 + 1.0);
    }
    classes.iter().map(|&class| sums[class as usize].0 / sums[class as usize].1).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use modelpoint_cluster::uniform;

    #[test]
    fn only_a_column_that_moves_the_results_explains_them() {
        let column = |seed: u64| (0..2000).map(|row| uniform(seed, row)).collect::<Vec<_>>();
        let (age, noise, segments): (_, _, Vec<u32>) = (column(1), column(2), (0..2000).map(|row| row % 2).collect());
        let units = Array2::from_shape_fn((2000, 1), |(row, _)| (age[row] - 0.5).powi(2) + f64::from(segments[row]));
        let responses = Responses::new(units, &segments);
        assert!(responses.explained_by(&age, false) > 0.9);
        assert_eq!(responses.explained_by(&noise, false), 0.0);
        assert_eq!(responses.explained_by(&segments.iter().map(|&own| own.into()).collect::<Vec<_>>(), true), 0.0);
    }
}
