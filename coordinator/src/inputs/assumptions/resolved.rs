//! All the assumptions of a run.

use super::curve::CurveSource;
use super::economy::{ONE_ECONOMY, Rates};
use super::metrics::Metrics;
use super::options::{PathUse, path_uses};
use super::products::{self, Extras};
use super::replacements::Replacer;
use super::solvency2::{Solvency2, tags};
use super::stresses;
use super::stresses::Scenario;
use super::{series, slips, untagged};
use crate::error::{all, both};
use crate::inputs::files::Inputs;
use crate::settings::{EconomySettings, Settings, unknown};
use crate::{Error, Result};
use modelpoint_actuarial::Product;
use modelpoint_portfolio::COLUMNS;
use std::sync::Arc;

#[derive(Default)]
pub(crate) struct Assumptions {
    pub products: Vec<Product>,
    /// What stands for some of them under a stress. Their positions follow those of the products.
    pub replacements: Vec<Product>,
    /// By product.
    pub extras: Vec<Extras>,
    /// By product.
    pub path_uses: Vec<PathUse>,
    pub rates: Option<Rates>,
    /// The name of each product.
    pub product_names: Vec<String>,
    pub metrics: Arc<Metrics>,
    /// The tags of the models' own, which stresses may name.
    pub tags: Vec<String>,
    /// The base and then the stresses. Empty if nothing is projected.
    pub scenarios: Vec<Scenario>,
    pub solvency2: Option<Solvency2>,
}

impl Assumptions {
    /// Reads the tables, and fills the defaults of products and stresses into `settings`.
    pub fn resolve(settings: &mut Settings, inputs: &Inputs) -> Result<Self> {
        let (mut written, product_names) =
            (settings.products.clone(), Vec::from_iter(settings.products.keys().cloned()));
        let mut extras = Vec::new();
        let resolve = |(name, keys): (&String, _)| {
            products::resolve(name, keys, settings, inputs, None).map(|(product, own)| (extras.push(own), product).1)
        };
        let products = all(written.iter_mut().map(resolve));
        settings.products = written;
        let rates = settings.economy.as_ref().map(|economy| Rates::resolve(economy, settings.seed, inputs)).transpose();
        // A stress may name the tags of models, so it is judged only once they are all known.
        let has_formulas =
            || settings.products.values().any(|keys| Product::MODELS.iter().all(|model| keys["model"] != *model));
        let scenarios = match &products {
            Ok(products) => stresses::resolve(settings, &tags(products)),
            Err(_) if has_formulas() => Ok(Vec::new()),
            Err(_) => stresses::resolve(settings, &[]),
        };
        let ((mut products, rates), mut scenarios) = both(both(products, rates), scenarios)?;
        ensure_used(settings, &products)?;
        series::ensure_known(settings, &products, &scenarios)?;
        let mut replacer =
            Replacer { settings, inputs, products: &mut products, extras: &mut extras, replacements: Vec::new() };
        for ((at, written), scenario) in settings.stresses.iter().enumerate().zip(scenarios.iter_mut().skip(1)) {
            let place = format!("stresses[{at}].replace");
            written.get("replace").map_or(Ok(()), |keys| replacer.apply(keys.clone(), &place, &mut scenario.stress))?;
        }
        let replacements = replacer.finish()?;
        let no_source = CurveSource::default();
        let source = rates.as_ref().map_or(&no_source, Rates::source);
        source.check_date("economy", settings.valuation_date, inputs);
        let solvency2 = Solvency2::resolve(settings, &products, &extras, source, inputs)?;
        let path_uses = path_uses(settings, &products)?;
        slips::look_for(settings, &products, inputs);
        let models = product_names.iter().zip(&products).filter_map(|(name, own)| Some((name, own.formulas()?)));
        untagged::look_for(models, &scenarios, solvency2.is_some(), inputs);
        let metrics = Arc::new(Metrics::new(&products, &product_names)?);
        Ok(Self {
            tags: tags(&products),
            products,
            replacements,
            extras,
            path_uses,
            rates,
            product_names,
            metrics,
            scenarios,
            solvency2,
        })
    }

    /// The products and then their replacements.
    pub fn all_products(&self) -> impl Iterator<Item = &Product> {
        self.products.iter().chain(&self.replacements)
    }

    /// The names of the products to which the paths mean this.
    pub fn names_with(&self, wanted: PathUse) -> Vec<&str> {
        let products = self.product_names.iter().zip(&self.path_uses);
        products.filter(|(_, path_use)| **path_use == wanted).map(|(name, _)| name.as_str()).collect()
    }

    /// The positions among the run's metrics of a product's figures that can have a time value.
    pub fn metrics_with_options(&self, product: u32) -> Vec<usize> {
        let figures = self.metrics.of(Some(product)).iter().map(|figure| figure.at);
        match self.path_uses[product as usize] {
            PathUse::Options => figures.collect(),
            PathUse::Discounting => {
                let on_path = self.products[product as usize].figures_on_path();
                figures.zip(on_path).filter(|(_, is_on_path)| *is_on_path).map(|(at, _)| at).collect()
            }
            PathUse::InitialCurve => Vec::new(),
        }
    }

    /// One of the products or their replacements.
    pub fn product(&self, at: u32) -> &Product {
        self.products.get(at as usize).unwrap_or_else(|| &self.replacements[at as usize - self.products.len()])
    }
}

/// Refuses a setting that no product would heed.
fn ensure_used(settings: &Settings, products: &[Product]) -> Result<()> {
    let models = || products.iter().filter_map(Product::formulas).map(|product| product.declared());
    let columns =
        COLUMNS.iter().copied().chain(models().flat_map(|model| &model.columns).map(|column| column.name.as_str()));
    if let Some(key) = settings.portfolio.columns.keys().find(|key| columns.clone().all(|column| column != *key)) {
        return Err(Error::at("portfolio.columns", unknown("key", key, columns)));
    }
    let has_term = products.iter().any(|product| matches!(product, Product::Term(_)));
    if settings.portfolio.premium_per.is_some() && !has_term && models().next().is_some() {
        return Err(Error::at("portfolio.premium_per", "formulas read the premium as it stands; divide it there"));
    }
    let has_series =
        |economy: &EconomySettings| economy.scenarios.is_some() && (economy.rate.is_some() || economy.curve.is_some());
    if settings.economy.as_ref().is_some_and(has_series)
        && settings.path_results.is_empty()
        && models().all(|model| model.series.is_empty())
    {
        let advice = "scenarios stand beside a rate or a curve only for the `scenario` series of a model";
        return Err(Error::at("economy", format!("{ONE_ECONOMY}; {advice}")));
    }
    Ok(())
}
