//! Which products can hold options, and which are valued on the initial curve because they hold none.

use crate::settings::{Methods, OnInitialCurve, Settings, unknown};
use crate::{Error, Result};
use modelpoint_actuarial::Product;
use modelpoint_actuarial::any_product::Role;

/// What the paths of a stochastic economy mean to a product.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PathUse {
    /// Its cash flows depend on the path, so its mean less its certainty-equivalent value is a time value.
    Options,
    /// The paths only discount its cash flows, so that difference is sampling error. A memo or a result may still
    /// follow the path.
    Discounting,
    /// It is valued on the certainty-equivalent path, which has the initial curve.
    InitialCurve,
}

/// That of each product.
pub(super) fn path_uses(settings: &Settings, products: &[Product]) -> Result<Vec<PathUse>> {
    let choice = settings.economy.as_ref().and_then(|economy| economy.on_initial_curve.as_ref());
    if let Some(OnInitialCurve::Named(names)) = choice
        && let Some(name) = names.iter().find(|name| !settings.products.contains_key(*name))
    {
        let known = settings.products.keys().map(String::as_str);
        return Err(Error::at("economy.on_initial_curve", unknown("product", name, known)));
    }
    let path_use = |(name, product): (&String, &Product)| {
        let on_path = product.figures_on_path();
        let mut figures = product.figures().into_iter().zip(&on_path);
        let has_options = figures.any(|((_, figure), &is_on_path)| figure.role == Role::Net && is_on_path);
        match choice {
            Some(OnInitialCurve::Named(names)) if names.contains(name) => PathUse::InitialCurve,
            _ if has_options || settings.methods == Methods::FIRST => PathUse::Options,
            Some(OnInitialCurve::WithoutOptions(true)) if !on_path.contains(&true) => PathUse::InitialCurve,
            _ => PathUse::Discounting,
        }
    };
    Ok(settings.products.keys().zip(products).map(path_use).collect())
}
