//! Every formula of a policy.

use super::sheet::Sheet;
use crate::{Error, Result};
use modelpoint_actuarial::Policies;
use modelpoint_actuarial::any_product::Scenario;
use modelpoint_formula::{Product, Role, Shown};

/// `who` names the policy in an error.
pub(super) fn sheet(
    product: &Product,
    policies: &Policies,
    row: usize,
    scenario: Scenario,
    weights: &[f64],
    who: &str,
) -> Result<Sheet> {
    let (declared, count, Scenario { outlook, paths, stress }) = (product.declared(), policies.count[row], scenario);
    let cells = &policies.own_rates[row * declared.columns.len()..][..declared.columns.len()];
    let periods = product.deal(policies.cells(), &[row as u32]).map_or(0, |dealt| dealt.longest);
    let summed = declared.figures.iter().filter(|figure| ![Role::Net, Role::Result].contains(&figure.role)).count();
    if paths.is_empty() {
        return Err(Error::at("--path", "the economy has no such path"));
    }
    Sheet::mean(
        weights,
        paths.iter().map(|&path| {
            let path =
                outlook.periods(product, &[path], periods, stress).map_err(|cause| Error::at("economy", cause))?;
            let explained = product
                .explain(cells, &stress.on_formulas(product), &path[0])
                .map_err(|cause| Error::at(who, cause))?;
            let times = ("t".to_owned(), (0..=periods).map(|t| Shown::Number(t as f64)).collect());
            let figures = declared
                .figures
                .iter()
                .zip(explained.figures)
                .map(|(figure, value)| (figure.name.clone(), count * value));
            let figures = [("policy_count".into(), count)]
                .into_iter()
                .chain(figures)
                .map(|(name, value)| (name, Shown::Number(value)));
            let series = [times].into_iter().chain(explained.series).collect();
            Ok(Sheet { values: explained.values, series, summed, figures: figures.collect() })
        }),
    )
}
