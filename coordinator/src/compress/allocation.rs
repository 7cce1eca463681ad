//! Shares the points between segments.

use super::Fitting;
use super::concurrent::concurrently;
use super::features::Kind;
use super::prepared::Embedded;
use super::weighing::ENOUGH_POINTS;
use crate::output::text::counted;
use crate::settings::Allocation;
use crate::{Error, Result};
use modelpoint_cluster::{Draw, Rows, plus_plus};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

/// How strongly each segment claims a further point.
pub(super) struct Claims {
    /// No segment gets more points than this.
    pub rows: Vec<usize>,
    /// A segment with `k` points claims `scale / (k + ½)^power`.
    curves: Vec<(f64, f64)>,
    /// The segments of each product, if every product is to get enough points to fit its own totals.
    products: Vec<Range<usize>>,
}

impl Claims {
    pub fn new(fitting: &Fitting, segments: &[Embedded], rule: Allocation) -> Result<Self> {
        let rows = segments.iter().map(|embedded| embedded.cloud.extent().0).collect();
        let curves = match rule {
            // Sainte-Laguë's rule, which makes points proportional.
            _ if segments.len() == 1 => vec![(1.0, 1.0)],
            Allocation::Reserves => segments.iter().map(|embedded| (reserve(fitting, embedded), 1.0)).collect(),
            Allocation::Error => by_error(fitting, segments)?,
        };
        let products = fitting.portfolio.products().filter(|_| rule == Allocation::Error).scan(0, |end, own| {
            *end += own.len();
            Some(*end - own.len()..*end)
        });
        Ok(Self { rows, curves, products: products.collect() })
    }

    /// Gives each segment one point, then each further point to the strongest claim: within each
    /// product first, where there are points enough, since a small product is judged by its own totals too.
    pub fn allocate(&self, budget: usize) -> Result<Vec<usize>> {
        if budget < self.rows.len() {
            return Err(Error::Input(format!(
                "{} cannot cover {}, because policies of different products or segments never share a point; \
                 raise [compress] points or segment by fewer columns",
                counted(budget, "point"),
                counted(self.rows.len(), "segment")
            )));
        }
        let mut points = vec![1; self.rows.len()];
        let spare = budget - points.len();
        let floor = (3 * spare / 4 / self.products.len().max(1)).min(ENOUGH_POINTS);
        for product in self.products.iter().filter(|_| 2 * floor >= ENOUGH_POINTS) {
            self.award(product.clone(), floor.saturating_sub(product.len()), &mut points);
        }
        self.award(0..points.len(), budget - points.iter().sum::<usize>(), &mut points);
        Ok(points)
    }

    fn award(&self, segments: Range<usize>, further: usize, points: &mut [usize]) {
        let bid = |segment: usize, points: usize| {
            let (scale, power) = self.curves[segment];
            // The bits of floats that are not negative have the floats' order.
            (points < self.rows[segment])
                .then(|| ((scale / libm::pow(points as f64 + 0.5, power)).abs().to_bits(), Reverse(segment)))
        };
        let mut bids: BinaryHeap<_> = segments.filter_map(|segment| bid(segment, points[segment])).collect();
        for _ in 0..further {
            let Some((_, Reverse(segment))) = bids.pop() else { break };
            points[segment] += 1;
            bids.extend(bid(segment, points[segment]));
        }
    }
}

/// The gross present values among a segment's features, if there are any.
fn gross_value(Embedded { cloud, features, .. }: &Embedded) -> Option<f64> {
    let values =
        features.headline().chain(features.of_kind(Kind::Flow).filter(|_| features.headline().next().is_none()));
    values.map(|at| cloud.summary.gross[at]).reduce(|a, b| a + b)
}

/// The sum of the model's own measure of size. Imported results have their present values, or the
/// policy count, instead.
fn reserve(fitting: &Fitting, embedded: &Embedded) -> f64 {
    let policies = embedded.cloud.shards.iter().map(|placed| &placed.shard.policies);
    match fitting.run.model(embedded.segment.key.product) {
        Some(model) => policies
            .flat_map(|own| own.count.iter().zip(&own.amounts[model.shape().reserve]))
            .map(|(count, amount)| count * amount.abs())
            .sum(),
        None => gross_value(embedded).unwrap_or_else(|| policies.flat_map(|own| &own.count).sum()),
    }
}

/// With `k` points, each of which stands for a `k`-th of an amount `A` and is off by a mean squared
/// distance `d(k)`, a total's squared error is about `A² d(k) / k`. A sample shows how `d` falls.
/// The claim is what one more point takes off that.
fn by_error(fitting: &Fitting, segments: &[Embedded]) -> Result<Vec<(f64, f64)>> {
    const SAMPLE: usize = 512;
    const CLUSTERS: usize = 16;
    let spreads = concurrently(segments.iter().collect(), fitting.width(), |embedded| {
        let (rows, weight) = embedded.cloud.extent();
        let sample = embedded.cloud.weighted_sample(Draw::of_size(
            SAMPLE,
            rows,
            weight.max(f64::MIN_POSITIVE),
            embedded.seed,
        ))?;
        let inertias = plus_plus(&sample.points, CLUSTERS, 3, embedded.seed);
        Ok(match inertias[..] {
            [(_, first), .., (_, last)] => {
                (first / weight, (libm::log(first / last) / libm::log(inertias.len() as f64)).clamp(0.25, 2.0))
            }
            _ => (0.0, 1.0),
        })
    })?;
    // Each product has a space of its own, so spreads compare only as shares of its widest.
    let mut widest = std::collections::HashMap::new();
    for (embedded, (spread, _)) in segments.iter().zip(&spreads) {
        let widest = widest.entry(embedded.segment.key.product).or_insert(f64::MIN_POSITIVE);
        *widest = spread.max(*widest);
    }
    let curve = |(embedded, &(spread, fall)): (&Embedded, &(f64, f64))| {
        let amount = gross_value(embedded).unwrap_or_else(|| reserve(fitting, embedded));
        (amount * amount * spread / widest[&embedded.segment.key.product] * (fall + 1.0), fall + 2.0)
    };
    Ok(segments.iter().zip(&spreads).map(curve).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn points_follow_shares_within_one_and_the_rows() {
        let allocate = |budget, rows: &[usize], shares: &[f64]| {
            Claims {
                rows: rows.to_vec(),
                curves: shares.iter().map(|&share| (share, 1.0)).collect(),
                products: Vec::new(),
            }
            .allocate(budget)
            .unwrap()
        };
        assert_eq!(allocate(100, &[900, 900, 900], &[6.0, 3.0, 1.0]), [60, 30, 10]);
        assert_eq!(allocate(20, &[3, 900, 900], &[100.0, 1.0, 0.0]), [3, 16, 1]);
        assert_eq!(allocate(1000, &[3, 4], &[1.0, 0.0]), [3, 4]);
    }

    #[test]
    fn a_small_product_gets_enough_points_where_there_are_many() {
        let claims = Claims { rows: vec![9000; 2], curves: vec![(99.0, 1.0), (1.0, 1.0)], products: vec![0..1, 1..2] };
        assert_eq!([100, 1000].map(|budget| claims.allocate(budget).unwrap()), [[99, 1], [750, 250]]);
    }
}
