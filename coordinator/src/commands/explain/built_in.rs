//! The periods of a policy under a built-in model, for the whole row.

use super::sheet::Sheet;
use crate::{Error, Result};
use modelpoint_actuarial::any_product::Scenario;
use modelpoint_actuarial::{Metric, Model, Period, Policy};
use modelpoint_formula::Shown;

pub(super) fn sheet(model: &dyn Model, policy: &Policy, scenario: Scenario, weights: &[f64]) -> Result<Sheet> {
    let (shape, Scenario { outlook, paths, stress }) = (model.shape(), scenario);
    let paths = outlook.paths(paths, shape.years(policy.duration_mth, policy.policy_term), stress);
    let paths = paths.map_err(|cause| Error::at("--path", cause))?;
    Sheet::mean(
        weights,
        (0..paths.count()).map(|path| {
            let periods = model.explain(policy, stress, &paths, path);
            let rows: Vec<_> =
                periods.iter().map(|period| figures(period, policy.age_at_entry, shape.metrics)).collect();
            let names = rows.first().map_or(vec!["month"], |row| row.iter().map(|(name, _)| *name).collect());
            let column =
                |(at, name): (usize, &str)| (name.into(), rows.iter().map(|row| Shown::Number(row[at].1)).collect());
            Ok(Sheet {
                series: names.into_iter().enumerate().map(column).collect(),
                summed: shape.metrics.len(),
                ..Sheet::default()
            })
        }),
    )
}

fn figures(period: &Period, age_at_entry: i32, metrics: &[Metric]) -> Vec<(&'static str, f64)> {
    let state = [
        ("month", period.month as f64),
        ("policy_year", period.policy_year.into()),
        ("age", (age_at_entry + period.policy_year).into()),
    ];
    let decrements = [("in_force", period.in_force), ("dying", period.deaths), ("lapsing", period.lapses)];
    let flows = period.flows.iter().map(|flow| (flow.metric.flow_name(), flow.amount));
    // A model lists the flows at a period's start before those at its end.
    let ends = [("discount_first_flow", period.flows.first()), ("discount_last_flow", period.flows.last())];
    let discounts = ends.map(|(name, flow)| (name, flow.map_or(1.0, |flow| flow.discount)));
    let values = metrics.iter().map(|&metric| (metric.name(), period.present_value(metric)));
    let own = state.into_iter().chain(decrements).chain(period.details.iter().copied());
    own.chain(flows).chain(discounts).chain(values).collect()
}
