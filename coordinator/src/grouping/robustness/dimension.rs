//! One column of a portfolio as places on a line, and how alike it makes two rows.

use crate::inputs::{ByShard, MOST_CODES};
use modelpoint_reading::shards::{Axis, PLACES, Scale};

/// The length over which a function stays smooth, in standard deviations of its column.
const LENGTH: f64 = 4.0;

/// The share of the kernel that is over a fifth of that length, for bands and kinks.
const ROUGH: f64 = 0.1;

pub(super) struct Dimension {
    pub values: ByShard,
    pub axis: Axis,
}

impl Dimension {
    fn new(values: ByShard, scale: Scale, by_gap: Vec<f64>) -> Self {
        Self { axis: Axis { figure: values.figure, is_share: false, scale, by_gap }, values }
    }

    pub fn of_codes(codes: ByShard, weight: f64) -> Self {
        Self::new(codes, Scale::Codes, (0..=MOST_CODES).map(|gap| if gap == 0 { 1.0 } else { 1.0 - weight }).collect())
    }

    /// The `studied` values give the scale. `None` if they are all alike.
    pub fn of_numbers(values: ByShard, studied: &[f64], weight: f64) -> Option<Self> {
        let mut sorted: Vec<f64> = studied.iter().copied().filter(|value| !value.is_nan()).collect();
        sorted.sort_by(f64::total_cmp);
        let quantile = |share: f64| sorted.get((share * sorted.len() as f64) as usize).copied();
        let (low, middle, high) = (quantile(0.001)?, quantile(0.5)?, quantile(0.999)?);
        // A long tail, or a code such as 9999, would leave most rows in a few places.
        let stretch = Some(quantile(0.75)? - low).filter(|&bulk| bulk > 0.0 && high - low > 5.0 * bulk);
        // Whole numbers keep a place each.
        let is_whole =
            stretch.is_none() && high - low < (PLACES / 2) as f64 && sorted.iter().all(|value| value.fract() == 0.0);
        let step = if is_whole { 1.0 } else { Scale::along(high, low, stretch) / (PLACES / 2) as f64 };
        let scale = Scale::Line { low, middle, stretch, step };
        let places: Vec<f64> = sorted.iter().map(|&value| scale.place(value).into()).collect();
        let mean = places.iter().sum::<f64>() / places.len() as f64;
        let deviation = (places.iter().map(|place| (place - mean).powi(2)).sum::<f64>() / places.len() as f64).sqrt();
        let factor = |gap: usize| {
            let near = |length: f64| libm::exp(-0.5 * (gap as f64 / (length * deviation)).powi(2));
            1.0 - weight + weight * ((1.0 - ROUGH) * near(LENGTH) + ROUGH * near(LENGTH / 5.0))
        };
        (high > low && deviation > 0.0).then(|| Self::new(values, scale, (0..PLACES).map(factor).collect()))
    }

    /// The same, of its values per unit of a row's size.
    pub fn of_shares(mut self) -> Self {
        self.axis.is_share = true;
        self
    }
}
