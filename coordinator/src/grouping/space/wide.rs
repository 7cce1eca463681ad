//! The principal axes of more features than a covariance matrix suits. They come from a sample of the rows themselves.

use crate::Result;
use crate::inputs::Placed;
use crate::pool::{Pool, malformed};
use modelpoint_cluster::basis::{directions, products};
use modelpoint_cluster::{Moments, uniform};
use modelpoint_proto::{Describe, Features, PolicyCount, Space, features, reply, task};
use ndarray::{Array2, aview1};

/// From this many features on.
pub(super) const WIDE: usize = 600;

const ROWS: usize = 1024;

/// The directions among which the axes are found.
const DIRECTIONS: usize = 128;

pub(super) struct WideSample {
    /// Unit values, (row, feature).
    units: Array2<f64>,
    weights: Vec<f64>,
    /// Without products.
    pub moments: Moments,
}

impl WideSample {
    /// `Space` in tasks.proto has the formulas. The weights are the sizes.
    pub fn new(pool: &Pool, shards: &[Placed], space: &Space) -> Result<Self> {
        let share = ROWS as f64 / shards.iter().map(|placed| placed.rows.len()).sum::<usize>() as f64;
        let features =
            [&space.features[..], &[Features { kind: Some(features::Kind::PolicyCount(PolicyCount {})) }]].concat();
        let task = |placed: &Placed| {
            let rows = (0..placed.rows.len() as u32).filter(|&row| uniform(placed.id.into(), row as usize) < share);
            task::Kind::Describe(Describe { features: features.clone(), rows: rows.collect() })
        };
        let width = space.per_size.len();
        let mut sample =
            Self { units: Array2::zeros((0, width)), weights: Vec::new(), moments: Moments::new(width, false) };
        pool.each(shards, task, |_, reply| match reply {
            reply::Kind::Described(rows) if rows.columns as usize == width + 1 => {
                rows.values.chunks_exact(width + 1).try_for_each(|row| sample.add(&row[..width], row[width], space))
            }
            _ => Err(malformed()),
        })?;
        Ok(sample)
    }

    fn add(&mut self, features: &[f64], count: f64, space: &Space) -> Result<()> {
        let size: f64 = features.iter().zip(&space.size_factors).map(|(feature, factor)| feature.abs() * factor).sum();
        let unit = |(feature, &per_size): (&f64, &bool)| {
            Some(if per_size { size } else { count })
                .filter(|&divisor| divisor > 1e-290)
                .map_or(0.0, |divisor| feature / divisor)
        };
        let units: Vec<f64> = features.iter().zip(&space.per_size).map(unit).collect();
        self.moments.add(&units, size);
        self.weights.push(size);
        self.units.push_row(aview1(&units)).map_err(|_| malformed())
    }

    /// As [`Moments::principal_axes`].
    pub fn principal_axes(&self, scales: &[f64], most: usize, lost: f64) -> Array2<f64> {
        let centred = Array2::from_shape_fn(self.units.dim(), |(row, at)| {
            (self.units[[row, at]] - self.moments.mean(at)) * scales[at]
        });
        let weighted = Array2::from_shape_fn(centred.dim(), |(row, at)| centred[[row, at]] * self.weights[row].sqrt());
        let directions = directions(weighted.view(), DIRECTIONS, 0);
        let mut moments = Moments::new(directions.nrows(), true);
        for (row, &weight) in products(centred.view(), directions.view()).outer_iter().zip(&self.weights) {
            moments.add(&row.to_vec(), weight);
        }
        let axes = moments.principal_axes(&vec![1.0; directions.nrows()], most, lost);
        products(axes.view(), directions.t().as_standard_layout().view()) * aview1(scales)
    }
}
