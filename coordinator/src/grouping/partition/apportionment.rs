//! Shares the points between segments.

use crate::concurrent::concurrently;
use crate::grouping::kind::Kind;
use crate::grouping::space::EmbeddedSegment;
use crate::grouping::training::TrainingSet;
use crate::grouping::weights::ENOUGH_POINTS;
use crate::settings::Allocation;
use crate::text::counted;
use crate::{Error, Result};
use modelpoint_cluster::{Draw, Rows, plus_plus};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

/// How strongly each segment bids for a further point.
pub(crate) struct Apportionment {
    /// No segment gets more points than this.
    pub rows: Vec<usize>,
    curves: Vec<Curve>,
    /// The segments of each product, if every product is to get enough points to fit its own totals.
    products: Vec<Range<usize>>,
    /// The points that each segment needs to keep its own totals. Zero if the method does not try to.
    needs: Vec<usize>,
}

/// A segment with `k` points bids `scale / (k + ½)^power`.
#[derive(Clone, Copy)]
struct Curve {
    scale: f64,
    power: f64,
}

impl Curve {
    /// Sainte-Laguë's rule, which makes points proportional to `scale`.
    fn proportional(scale: f64) -> Self {
        Self { scale, power: 1.0 }
    }
}

/// The mean squared distance to one centre, and the power of the number of centres at which it falls.
struct Dispersion {
    spread: f64,
    fall: f64,
}

impl Apportionment {
    pub fn new(training: &TrainingSet, segments: &[EmbeddedSegment], rule: Allocation) -> Result<Self> {
        let rows = segments.iter().map(|embedded| embedded.observations.extent().0).collect();
        let curves = match rule {
            _ if segments.len() == 1 => vec![Curve::proportional(1.0)],
            Allocation::Reserves => segments
                .iter()
                .map(|embedded| reserve(training, embedded).map(Curve::proportional))
                .collect::<Result<_>>()?,
            Allocation::Error => by_error(training, segments)?,
        };
        let products = training.portfolio.products().filter(|_| rule == Allocation::Error).scan(0, |end, own| {
            *end += own.len();
            Some(*end - own.len()..*end)
        });
        let need = |embedded: &EmbeddedSegment| {
            embedded
                .targets
                .as_ref()
                .filter(|_| rule == Allocation::Error)
                .map_or(0, |own| own.features.points_needed())
        };
        Ok(Self { rows, curves, products: products.collect(), needs: segments.iter().map(need).collect() })
    }

    /// The fewest points with which every segment keeps its own totals.
    pub fn needed(&self) -> usize {
        self.needs.iter().zip(&self.rows).map(|(need, rows)| *need.min(rows)).sum()
    }

    /// What each segment gets whatever its size: its need if the budget allows, and up to three times that from
    /// nine tenths of the budget, for a basis that it was not fitted to.
    fn floors(&self, budget: usize) -> Vec<usize> {
        const PARTS: usize = 24;
        let at = |parts: usize| {
            self.needs.iter().zip(&self.rows).map(move |(need, &rows)| (need * parts / PARTS).clamp(1, rows.max(1)))
        };
        let fits = |parts: usize| at(parts).sum::<usize>() <= if parts > PARTS { 9 * budget / 10 } else { budget };
        at((0..=3 * PARTS).rev().find(|&parts| fits(parts)).unwrap_or(0)).collect()
    }

    /// Gives each segment its floor, then each further point to the highest bid: within each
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
        let mut points = self.floors(budget);
        let spare = budget - points.iter().sum::<usize>();
        let floor = (3 * spare / 4 / self.products.len().max(1)).min(ENOUGH_POINTS);
        for product in self.products.iter().filter(|_| 2 * floor >= ENOUGH_POINTS) {
            self.award(product.clone(), floor.saturating_sub(points[product.clone()].iter().sum()), &mut points);
        }
        self.award(0..points.len(), budget - points.iter().sum::<usize>(), &mut points);
        Ok(points)
    }

    fn award(&self, segments: Range<usize>, further: usize, points: &mut [usize]) {
        let bid = |segment: usize, points: usize| {
            let Curve { scale, power } = self.curves[segment];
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
fn gross_value(EmbeddedSegment { observations, features, .. }: &EmbeddedSegment) -> Option<f64> {
    let values =
        features.headline().chain(features.of_kind(Kind::Flow).filter(|_| features.headline().next().is_none()));
    values.map(|at| observations.summary.gross[at]).reduce(|a, b| a + b)
}

/// The sum of the model's own measure of size. Imported results and formulas have their present values, or the
/// policy count, instead.
fn reserve(training: &TrainingSet, embedded: &EmbeddedSegment) -> Result<f64> {
    let model = training.run.built_in(embedded.segment.key.product);
    if let (None, Some(value)) = (model, gross_value(embedded)) {
        return Ok(value);
    }
    embedded.observations.shards.iter().try_fold(0.0, |sum, placed| {
        let policies = &placed.load()?.policies;
        let amount = |row: usize| model.map_or(1.0, |model| policies.amounts[model.shape().reserve][row].abs());
        Ok((0..policies.rows()).fold(sum, |sum, row| sum + policies.count[row] * amount(row)))
    })
}

/// With `k` points, each of which stands for a `k`-th of an amount `A` and is off by a mean squared
/// distance `d(k)`, a total's squared error is about `A² d(k) / k`. A sample shows how `d` falls.
/// The bid is what one more point takes off that.
fn by_error(training: &TrainingSet, segments: &[EmbeddedSegment]) -> Result<Vec<Curve>> {
    const SAMPLE: usize = 512;
    const CLUSTERS: usize = 16;
    let spreads = concurrently(segments.iter().collect(), training.width(), |embedded| {
        let (rows, weight) = embedded.observations.extent();
        let sample = embedded.observations.weighted_sample(Draw::of_size(
            SAMPLE,
            rows,
            weight.max(f64::MIN_POSITIVE),
            embedded.seed,
        ))?;
        let inertias = plus_plus(&sample.points, CLUSTERS, 3, embedded.seed);
        Ok(match inertias[..] {
            [(_, first), .., (_, last)] => {
                let fall = libm::log(first / last) / libm::log(inertias.len() as f64);
                Dispersion { spread: first / weight, fall: fall.clamp(0.25, 2.0) }
            }
            _ => Dispersion { spread: 0.0, fall: 1.0 },
        })
    })?;
    // Each product has a space of its own, so spreads compare only as shares of its widest.
    let mut widest = std::collections::HashMap::new();
    for (embedded, Dispersion { spread, .. }) in segments.iter().zip(&spreads) {
        let widest = widest.entry(embedded.segment.key.product).or_insert(f64::MIN_POSITIVE);
        *widest = spread.max(*widest);
    }
    let curve = |(embedded, &Dispersion { spread, fall }): (&EmbeddedSegment, &Dispersion)| {
        let amount = gross_value(embedded).map_or_else(|| reserve(training, embedded), Ok)?;
        let scale = amount * amount * spread / widest[&embedded.segment.key.product] * (fall + 1.0);
        Ok(Curve { scale, power: fall + 2.0 })
    };
    segments.iter().zip(&spreads).map(curve).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn points_follow_shares_within_one_and_the_rows() {
        let allocate = |budget, rows: &[usize], shares: &[f64]| {
            Apportionment {
                rows: rows.to_vec(),
                curves: shares.iter().map(|&share| Curve::proportional(share)).collect(),
                products: Vec::new(),
                needs: vec![0; rows.len()],
            }
            .allocate(budget)
            .unwrap()
        };
        assert_eq!(allocate(100, &[900, 900, 900], &[6.0, 3.0, 1.0]), [60, 30, 10]);
        assert_eq!(allocate(20, &[3, 900, 900], &[100.0, 1.0, 0.0]), [3, 16, 1]);
        assert_eq!(allocate(1000, &[3, 4], &[1.0, 0.0]), [3, 4]);
    }

    #[test]
    fn a_small_segment_gets_what_it_needs() {
        let curves = [1e6, 1.0, 1.0].map(Curve::proportional).into();
        let shares = Apportionment { rows: vec![9000, 9000, 5], curves, products: Vec::new(), needs: vec![8; 3] };
        assert_eq!(shares.needed(), 21);
        assert_eq!([9, 21, 100].map(|budget| shares.allocate(budget).unwrap()), [[3, 3, 3], [8, 8, 5], [71, 24, 5]]);
    }

    #[test]
    fn a_small_product_gets_enough_points_where_there_are_many() {
        let shares = Apportionment {
            rows: vec![9000; 2],
            curves: [99.0, 1.0].map(Curve::proportional).into(),
            products: vec![0..1, 1..2],
            needs: vec![0; 2],
        };
        assert_eq!([100, 1000].map(|budget| shares.allocate(budget).unwrap()), [[99, 1], [750, 250]]);
    }
}
