//! Resolves the run file's assumptions, once, into checked types with their tables in place.

mod economy;
mod keyed;
mod mortality;
mod premium_rates;
mod products;
mod stresses;

pub(crate) use stresses::Scenario;

use crate::Result;
use crate::error::{all, both};
use crate::inputs::Inputs;
use crate::settings::Settings;
use modelpoint_worker::Basis;
use std::sync::Arc;

pub(crate) struct Assumptions {
    /// What the workers get.
    pub basis: Arc<Basis>,
    /// The name of each product of the basis.
    pub product_names: Vec<String>,
    /// The base and then the stresses. Empty if nothing is projected.
    pub scenarios: Vec<Scenario>,
}

impl Assumptions {
    /// Reads the tables, and fills the defaults of products and stresses into `settings`.
    pub fn resolve(settings: &mut Settings, inputs: &Inputs) -> Result<Self> {
        let products = all(settings.products.iter_mut().map(|(name, keys)| products::resolve(name, keys, inputs)));
        let economy = settings.economy.as_ref().map(|economy| economy::resolve(economy, inputs)).transpose();
        let ((products, economy), scenarios) = both(both(products, economy), stresses::resolve(settings))?;
        let product_names = settings.products.keys().cloned().collect();
        Ok(Self { basis: Arc::new(Basis { products, economy }), product_names, scenarios })
    }
}
