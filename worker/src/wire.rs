//! Partial statistics to and from their messages.

use crate::{Refusal, Result};
use modelpoint_cluster::{ClusterSums, Draw, Moments, Outlier, Points, Sample};
use modelpoint_proto as proto;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Assumptions as the protocol carries them.
pub fn to_json(assumptions: &impl Serialize) -> String {
    serde_json::to_string(assumptions).expect("assumptions are plain data")
}

pub(crate) fn from_json<T: DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json).map_err(|cause| Refusal::malformed(&cause.to_string()))
}

pub(crate) fn required<T>(field: Option<T>, what: &str) -> Result<T> {
    field.ok_or_else(|| Refusal::malformed(&format!("it needs {what}")))
}

/// The message for a draw.
pub fn draw_message(Draw { per_row, per_weight, per_cost, seed }: Draw) -> proto::Draw {
    proto::Draw { per_row, per_weight, per_cost, seed }
}

pub(crate) fn draw(proto::Draw { per_row, per_weight, per_cost, seed }: proto::Draw) -> Draw {
    Draw { per_row, per_weight, per_cost, seed }
}

pub(crate) fn sample_message(Sample { rows, points }: Sample) -> proto::Drawn {
    proto::Drawn { rows, coordinates: Some(points.coordinates.into()), weights: points.weights }
}

/// The sample in a reply, if it is whole.
pub fn sample(proto::Drawn { rows, coordinates, weights }: proto::Drawn) -> Option<Sample> {
    let coordinates = coordinates?.into_array().filter(|points| [rows.len(), weights.len()] == [points.nrows(); 2])?;
    Some(Sample { rows, points: Points { coordinates, weights } })
}

/// The reply for some sums.
pub fn sums_message(ClusterSums { members, weights, costs, sums, outliers }: ClusterSums) -> proto::Sums {
    let outlier_costs = outliers.iter().map(|outlier| outlier.cost).collect();
    let (rows, columns) = (outliers.len() as u32, sums.ncols() as u32);
    let values = outliers.into_iter().flat_map(|outlier| outlier.coordinates).collect();
    let outliers = Some(proto::Coordinates { rows, columns, values });
    proto::Sums { members, weights, costs, sums: Some(sums.into()), outlier_costs, outliers }
}

/// The sums in a reply, if they have the shape (cluster, coordinate) that was asked for.
pub fn sums(message: proto::Sums, shape: (usize, usize)) -> Option<ClusterSums> {
    let proto::Sums { members, weights, costs, sums, outlier_costs, outliers } = message;
    let (sums, outliers) = (sums?.into_array()?, outliers?.into_array()?);
    let whole = sums.dim() == shape
        && outliers.ncols() == shape.1
        && [members.len(), weights.len(), costs.len()] == [shape.0; 3];
    let outliers = outlier_costs
        .into_iter()
        .zip(outliers.outer_iter())
        .map(|(cost, row)| Outlier { cost, coordinates: row.to_vec() });
    whole.then(|| ClusterSums { members, weights, costs, sums, outliers: outliers.collect() })
}

/// Sums of features over some rows.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Summary {
    /// By feature.
    pub totals: Vec<f64>,
    /// Sums of absolute values.
    pub gross: Vec<f64>,
    /// Of the features per unit of size or per policy.
    pub moments: Moments,
}

impl Summary {
    /// Adds the sums of later rows. The default value is the sum of none.
    pub fn merge(&mut self, later: Self) {
        for (own, later) in [(&mut self.totals, later.totals), (&mut self.gross, later.gross)] {
            own.resize(later.len(), 0.0);
            own.iter_mut().zip(later).for_each(|(own, later)| *own += later);
        }
        self.moments.merge(later.moments);
    }
}

impl From<Summary> for proto::Summary {
    fn from(Summary { totals, gross, moments }: Summary) -> Self {
        let Moments { weight, sums, squares, lows, highs, products } = moments;
        Self { totals, gross, weight, sums, squares, lows, highs, products }
    }
}

impl From<proto::Summary> for Summary {
    fn from(proto::Summary { totals, gross, weight, sums, squares, lows, highs, products }: proto::Summary) -> Self {
        Self { totals, gross, moments: Moments { weight, sums, squares, lows, highs, products } }
    }
}
