//! Projects many policies and sums their flows.

use crate::{COMPONENTS, Ledger, METRICS, Metric, Model, Paths, Policies, Stress};
use modelpoint_simd::{Simd, WithSimd, dispatch};
use ndarray::Array2;

/// The sums of a projection.
#[derive(Clone, Debug, PartialEq)]
pub struct Totals {
    /// Present values, (path, metric).
    pub by_path: Array2<f64>,
    /// Undiscounted flows summed over the paths, (projection year, component).
    pub by_year: Array2<f64>,
    /// Each row's present values as the mean over the paths, (metric of the model, row), if asked.
    pub by_policy: Option<Array2<f64>>,
}

/// Projects `policies`, which must [suit](Policies::suit) the model, on paths as long as they run.
pub fn project(model: &dyn Model, policies: &Policies, stress: &Stress, paths: &Paths, per_policy: bool) -> Totals {
    project_rows(model, policies, &policies.all_rows(), stress, paths, per_policy)
}

/// The same for some of the rows.
pub fn project_rows(
    model: &dyn Model,
    policies: &Policies,
    rows: &[u32],
    stress: &Stress,
    paths: &Paths,
    per_policy: bool,
) -> Totals {
    let shape = model.shape();
    let (mut projector, mut ledger) = (model.projector(stress, paths), Ledger::for_totals(&shape, paths));
    let mut by_policy = per_policy.then(|| Array2::zeros((shape.metrics.len(), policies.rows())));
    policies.visit_blocks(&shape, rows, |block| {
        projector.project(block, &mut ledger);
        if let Some(values) = &mut by_policy {
            dispatch(Scatter { ledger: &ledger, metrics: shape.metrics, rows: block.rows(), values });
        }
    });
    let by_year =
        Array2::from_shape_fn((ledger.by_year.len(), COMPONENTS), |(year, at)| ledger.by_year[year][at].sum());
    let mut by_path = present_values(&ledger, paths);
    settle_net(&mut by_path);
    Totals { by_path, by_year, by_policy }
}

/// Fills in the net present value of each path, (path, metric), from its components.
pub(crate) fn settle_net(by_path: &mut Array2<f64>) {
    for mut values in by_path.rows_mut() {
        values[Metric::NetCashFlow as usize] = Metric::net(|component| values[component]);
    }
}

fn present_values(ledger: &Ledger, paths: &Paths) -> Array2<f64> {
    if !ledger.by_path.is_empty() {
        return Array2::from_shape_fn((paths.count(), METRICS), |(path, metric)| ledger.by_path[path][metric].sum());
    }
    let by_month: Vec<_> = ledger.by_month.iter().map(|flows| flows.map(|flow| flow.sum())).collect();
    let mut by_path = Array2::zeros((paths.count(), METRICS));
    for (path, mut values) in by_path.rows_mut().into_iter().enumerate() {
        for (flows, discount) in by_month.iter().zip(paths.monthly_discounts(path)) {
            values.iter_mut().zip(flows).for_each(|(value, flow)| *value += flow * discount);
        }
    }
    by_path
}

/// Copies a block's present values to its rows.
struct Scatter<'a> {
    ledger: &'a Ledger,
    metrics: &'a [Metric],
    rows: &'a [u32],
    values: &'a mut Array2<f64>,
}

impl WithSimd for Scatter<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (at, &metric) in self.metrics.iter().enumerate() {
            let lanes = self.ledger.present_value(simd, metric).store();
            self.rows.iter().zip(lanes.0).for_each(|(&row, value)| self.values[[at, row as usize]] = value);
        }
    }
}
