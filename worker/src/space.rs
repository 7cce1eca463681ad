//! From features to the weighted points that are clustered. `Space` in tasks.proto has the formulas.

use crate::cached::Embedding;
use crate::features::{Evaluator, Tile};
use crate::input::TaskInput;
use crate::wire::{Summary, required};
use crate::{Refusal, Result};
use modelpoint_cluster::{Moments, Points, tiles, uniform};
use modelpoint_proto::{Space, Summarise};
use modelpoint_simd::{Lanes, Simd, Vector, WithSimd, dispatch};
use ndarray::Array2;

pub(crate) fn embed(input: &TaskInput, space: &Space) -> Result<Embedding> {
    let evaluator = Evaluator::new(input, &space.features)?;
    let mut units = Units::new(space, evaluator.count())?;
    let fits = |axes: &ndarray::ArrayView2<f64>| [axes.ncols(), space.offsets.len()] == [evaluator.count(); 2];
    let axes =
        required(space.axes.as_ref().and_then(|axes| axes.view()).filter(fits), "axes and offsets for each feature")?;
    let (rows, dimension) = (input.shard().policies.rows(), axes.nrows());
    let axes = required(axes.to_slice(), "axes")?;
    let (mut coordinates, mut weights) = (vec![0.0; rows * dimension], vec![0.0; rows]);
    let mut placed = vec![Vector::ZERO; dimension];
    evaluator.visit(&input.shard().policies.all_rows(), |tile| {
        dispatch(Place { units: &mut units, tile, axes: Some((axes, &mut placed)) });
        for (lane, &row) in tile.rows.iter().enumerate() {
            weights[row as usize] = units.weights[lane];
            let point = &mut coordinates[row as usize * dimension..][..dimension];
            point.iter_mut().zip(&placed).for_each(|(coordinate, lanes)| *coordinate = lanes[lane] as f32);
        }
    })?;
    if !coordinates.iter().fold(true, |all, coordinate| all & (coordinate.abs() < 1e18)) {
        return Err(Refusal("a policy's features are too large to cluster".into()));
    }
    let summary = units.summary(Moments { weight: weights.iter().sum(), ..Moments::default() });
    let coordinates = Array2::from_shape_vec((rows, dimension), coordinates).expect("a point for each row");
    Ok(Embedding { points: Points { coordinates, weights }, summary })
}

pub(crate) fn summarise(input: &TaskInput, task: &Summarise) -> Result<Summary> {
    let space = required(task.space.as_ref(), "a space")?;
    let evaluator = Evaluator::new(input, &space.features)?;
    let mut units = Units::new(space, evaluator.count())?;
    let mut moments = Moments::new(evaluator.count(), task.covariance);
    // Drawn rather than counted off, because a file may repeat a pattern.
    let drawn = |row: &u32| *row == 0 || uniform(input.shard().id.into(), *row as usize) * f64::from(task.stride) < 1.0;
    let rows: Vec<u32> = (0..input.shard().policies.rows() as u32).filter(drawn).collect();
    let mut row = vec![0.0; evaluator.count()];
    evaluator.visit(&rows, |tile| {
        dispatch(Place { units: &mut units, tile, axes: None });
        for lane in 0..tile.rows.len() {
            row.iter_mut().zip(&units.values).for_each(|(value, lanes)| *value = lanes[lane]);
            moments.add(&row, units.weights[lane]);
        }
    })?;
    Ok(units.summary(moments))
}

/// The latest tile's unit values and weights, and the sums of all tiles so far.
struct Units<'a> {
    space: &'a Space,
    values: Vec<Vector>,
    weights: Vector,
    totals: Vec<Vector>,
    gross: Vec<Vector>,
}

impl<'a> Units<'a> {
    fn new(space: &'a Space, features: usize) -> Result<Self> {
        if [space.size_factors.len(), space.per_size.len()] != [features; 2] {
            return Err(Refusal::malformed("a space needs a size factor and a unit for each feature"));
        }
        let zeros = || vec![Vector::ZERO; features];
        Ok(Self { space, values: zeros(), weights: Vector::ZERO, totals: zeros(), gross: zeros() })
    }

    fn summary(&self, moments: Moments) -> Summary {
        let sums = |lanes: &[Vector]| lanes.iter().map(Vector::sum).collect();
        Summary { totals: sums(&self.totals), gross: sums(&self.gross), moments }
    }
}

struct Place<'a, 'b> {
    units: &'a mut Units<'b>,
    tile: &'a Tile<'a>,
    /// The axes, and where the coordinates go. With them, the offsets are taken off.
    axes: Option<(&'a [f64], &'a mut [Vector])>,
}

impl WithSimd for Place<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (space, features, units) = (self.units.space, self.tile.features, self.units);
        let mut size = Lanes::splat(simd, 0.0);
        for (at, feature) in features.iter().enumerate() {
            let feature = Lanes::load(simd, feature);
            units.totals[at] += feature;
            units.gross[at] += feature.abs();
            size = feature.abs().mul_add(space.size_factors[at], size);
        }
        let (per_size, per_policy) = (reciprocal(size.store()), reciprocal(self.tile.counts));
        units.weights = if space.weigh_by_size { size.store() } else { self.tile.counts };
        for (at, feature) in features.iter().enumerate() {
            let offset = if self.axes.is_some() { space.offsets[at] } else { 0.0 };
            let divisor = if space.per_size[at] { &per_size } else { &per_policy };
            units.values[at] = (Lanes::load(simd, feature) * *divisor - offset).store();
        }
        if let Some((axes, coordinates)) = self.axes {
            tiles::multiply(simd, axes, false, &units.values, coordinates);
        }
    }
}

/// Zero for a row that has no size, which then has no weight either.
#[inline(always)]
fn reciprocal(mut lanes: Vector) -> Vector {
    for value in lanes.iter_mut() {
        *value = if *value > 1e-290 { 1.0 / *value } else { 0.0 };
    }
    lanes
}
