//! Resolves the run file's assumptions, once, into checked types with their tables in place.

mod curve;
mod economy;
mod keyed;
mod life_tables;
mod mortality;
mod premium_rates;
mod products;
mod scenario_file;
mod select_table;
mod stresses;

pub(crate) use curve::read as read_curve;
pub(crate) use economy::{Generator, Rates};
pub(crate) use stresses::Scenario;

use crate::Result;
use crate::error::{all, both};
use crate::inputs::Inputs;
use crate::settings::Settings;
use crate::solvency2::Solvency2;
use modelpoint_actuarial::Product;

#[derive(Default)]
pub(crate) struct Assumptions {
    pub products: Vec<Product>,
    pub rates: Option<Rates>,
    /// The name of each product.
    pub product_names: Vec<String>,
    /// The base and then the stresses. Empty if nothing is projected.
    pub scenarios: Vec<Scenario>,
    pub solvency2: Option<Solvency2>,
}

impl Assumptions {
    /// Reads the tables, and fills the defaults of products and stresses into `settings`.
    pub fn resolve(settings: &mut Settings, inputs: &Inputs) -> Result<Self> {
        let products = all(settings.products.iter_mut().map(|(name, keys)| products::resolve(name, keys, inputs)));
        let rates = settings.economy.as_ref().map(|economy| Rates::resolve(economy, settings.seed, inputs)).transpose();
        let ((products, rates), scenarios) = both(both(products, rates), stresses::resolve(settings))?;
        let product_names: Vec<String> = settings.products.keys().cloned().collect();
        let solvency2 =
            settings.solvency2.as_mut().map(|keys| Solvency2::resolve(keys, &product_names, inputs)).transpose()?;
        Ok(Self { products, rates, product_names, scenarios, solvency2 })
    }
}
