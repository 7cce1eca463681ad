//! Ward, PAM and the indices against kodama, scikit-learn and brute force.

use modelpoint_cluster::*;
use ndarray::{Array2, s};

fn scattered(rows: usize, seed: u64) -> Points {
    Points {
        coordinates: Array2::from_shape_fn((rows, 3), |(row, at)| uniform(seed, 3 * row + at) as f32),
        weights: vec![1.0; rows],
    }
}

/// The rows from which scikit-learn 1.9.1 gave the figures below.
fn fixed() -> Points {
    let value = |(i, j): (usize, usize)| {
        ((i * i * (7 + 4 * j) + i * (13 + j) + 29 * j) % 101) as f32 / 16.0 + (i % 4 * (j + 1)) as f32
    };
    Points { coordinates: Array2::from_shape_fn((200, 3), value), weights: vec![1.0; 200] }
}

fn assert_near(found: f64, expected: f64) {
    assert!((found / expected - 1.0).abs() < 1e-6, "{found} is not {expected}");
}

#[test]
fn unweighted_ward_agrees_with_kodama() {
    for seed in 0..10 {
        let points = scattered(60, seed);
        let distance = |a, b| {
            points
                .row(a)
                .iter()
                .zip(points.row(b))
                .map(|(&a, &b)| (f64::from(a) - f64::from(b)).powi(2))
                .sum::<f64>()
                .sqrt()
        };
        let mut condensed: Vec<f64> = (0..60).flat_map(|a| (a + 1..60).map(move |b| distance(a, b))).collect();
        let (theirs, ours) = (kodama::linkage(&mut condensed, 60, kodama::Method::Ward), ward(&points));
        let mut members: Vec<Vec<usize>> = (0..60).map(|row| vec![row]).collect();
        for (done, (step, merge)) in theirs.steps().iter().zip(&ours).enumerate() {
            assert_near((2.0 * merge.cost).sqrt(), step.dissimilarity);
            let mut merged = [members[step.cluster1].clone(), members[step.cluster2].clone()].concat();
            merged.sort_unstable();
            let labels = cut(&ours, 59 - done);
            assert_eq!((0..60).filter(|&row| labels[row] == labels[merged[0]]).collect::<Vec<_>>(), merged);
            members.push(merged);
        }
    }
}

#[test]
fn whole_weights_act_as_repeated_rows() {
    for seed in 0..10 {
        let weighted = Points { weights: (0..40).map(|row| (1 + row % 4) as f64).collect(), ..scattered(40, seed) };
        let copies: Vec<usize> = (0..40).chain((0..40).flat_map(|row| vec![row; row % 4])).collect();
        let (own, repeated) = (ward(&weighted), ward(&scattered(40, seed).select(&copies)));
        own.iter().zip(&repeated[copies.len() - 40..]).for_each(|(own, repeated)| assert_near(own.cost, repeated.cost));
        assert_eq!(cut(&own, 6), cut(&repeated, 6)[..40]);
    }
}

#[test]
fn ward_starts_k_means_on_a_summary_of_many_rows() {
    let mut points = scattered(5000, 1);
    points.coordinates.column_mut(1).indexed_iter_mut().for_each(|(row, value)| *value += 5.0 * (row % 4) as f32);
    assert_eq!(KMeans::new(4, 1).fit_from_ward(&points).unwrap().sums.members, [1250; 4]);
}

#[test]
fn lloyds_rounds_agree_with_scikit_learn() {
    let points = Points { weights: (0..200).map(|row| f64::from(1 + row % 5)).collect(), ..fixed() };
    for (rounds, inertia, centre) in [
        (1, 4009.88531587173, [0.7457627118644066, 2.58156779661017, 3.240466101694916]),
        (3, 3905.843095328239, [1.248456790123457, 2.574074074074074, 3.198302469135803]),
        (100, 3896.709254954775, [1.463598901098901, 2.517857142857142, 3.2946428571428568]),
    ] {
        let mut settings = KMeans::new(5, 0);
        (settings.rounds, settings.tolerance) = (rounds, 0.0);
        let fit = settings.lloyd(&points, points.coordinates.slice(s![..5, ..]).to_owned()).unwrap();
        assert_near(fit.sums.inertia(), inertia);
        fit.centres.row(0).iter().zip(centre).for_each(|(&found, expected)| assert_near(found.into(), expected));
    }
}

#[test]
fn indices_agree_with_scikit_learn() {
    let (points, labels): (_, Vec<u32>) = (fixed(), (0..200).map(|row| if row == 7 { 4 } else { row % 4 }).collect());
    let between = |labels: Vec<u32>, clusters| {
        indices::between_inertia(&ClusterSums::new(&points, &Assignment { labels, costs: vec![0.0; 200] }, clusters))
    };
    let (total, between) = (between((0..200).collect(), 200), between(labels.clone(), 5));
    assert_near(indices::calinski_harabasz(between, total - between, 5, 200).unwrap(), 98.65981996013588);
    for (power, expected) in [
        (2.0, 0.022253499551105595),
        (1.0, 0.02040867154312399),
        (3.0, 0.02210126001929597),
        (1.5, 0.022142252145802403),
    ] {
        assert_near(indices::silhouette(&points, &labels, Distance::minkowski(power).unwrap()).unwrap(), expected);
    }
    // With two coordinates: |(2 × 30 − 3 × 10) / (3 × 10 − 4 × 9)|.
    assert_near(indices::krzanowski_lai([30.0, 10.0, 9.0], 3, 2).unwrap(), 5.0);
}

#[test]
fn pam_is_within_a_percent_of_brute_force() {
    for seed in 0..60u64 {
        let (clusters, power) = (1 + seed as usize % 4, [1.0, 2.0, 3.0][seed as usize % 3]);
        let points = Points { weights: (0..14).map(|row| 0.2 + uniform(!seed, row)).collect(), ..scattered(14, seed) };
        let distance = |a, b| {
            points
                .row(a)
                .iter()
                .zip(points.row(b))
                .map(|(a, b)| f64::from(a - b).abs().powf(power))
                .sum::<f64>()
                .powf(1.0 / power)
        };
        let cost = |medoids: Vec<usize>| {
            (0..14)
                .map(|row| {
                    points.weights[row] * medoids.iter().map(|&medoid| distance(row, medoid)).fold(f64::MAX, f64::min)
                })
                .sum::<f64>()
        };
        let sets = (0u32..1 << 14).filter(|set| set.count_ones() as usize == clusters);
        let optimum =
            sets.map(|set| cost((0..14).filter(|row| set >> row & 1 == 1).collect())).fold(f64::MAX, f64::min);
        let (metric, medoids) =
            (Distance::minkowski(power).unwrap(), pam(&points, clusters, Distance::minkowski(power).unwrap(), seed));
        assert_near(
            points.score(points.select(&medoids).coordinates.view(), metric).unwrap().inertia(),
            cost(medoids.clone()),
        );
        assert!(cost(medoids) <= 1.01 * optimum, "seed {seed}");
    }
}

#[test]
fn more_samples_bring_clara_close_to_pam() {
    let points = scattered(1500, 4);
    let cost = |samples, sample_size| {
        let mut clara = Clara::new(8, 1);
        (clara.samples, clara.sample_size) = (samples, sample_size);
        clara.fit(&points).unwrap().sums.inertia()
    };
    assert!(cost(1, 1500) < cost(10, 200) && cost(10, 200) < cost(1, 200) && cost(10, 200) < 1.05 * cost(1, 1500));
}
