//! What a task works on.

use crate::cached::Derived;
use crate::wire::required;
use crate::{Basis, Refusal, Result, Shard};
use modelpoint_actuarial::any_product::Outlook;
use modelpoint_actuarial::products::savings::Savings;
use modelpoint_actuarial::{Product, Stress};
use std::sync::Arc;

/// A shard, with the basis of its run.
pub(crate) struct TaskInput {
    pub basis: Arc<Basis>,
    /// Without rows if it was evicted, and the task needs only its coordinates.
    pub shard: Arc<Shard>,
    pub is_evicted: bool,
    pub derived: Arc<Derived>,
}

impl TaskInput {
    pub fn shard(&self) -> &Shard {
        &self.shard
    }

    /// The shard's product, if it has one and suits it.
    pub fn product(&self) -> Result<&Product> {
        self.product_under(&Stress::BASE)
    }

    /// The same, or what a stress replaces it by.
    pub fn product_under(&self, stress: &Stress) -> Result<&Product> {
        let product =
            self.shard().product.and_then(|product| self.basis.products.get(stress.product(product) as usize));
        let product = required(product, "a shard with a product")?;
        let suits = product.suits(&self.shard().policies);
        suits.then_some(product).ok_or_else(|| Refusal::malformed("the shard does not suit its product"))
    }

    /// The same, if it is the savings model.
    pub fn savings(&self) -> Result<&Savings> {
        match self.product()? {
            Product::Savings(savings) => Ok(savings),
            _ => Err(Refusal::malformed("it needs a shard of savings policies")),
        }
    }

    pub fn outlook(&self) -> Result<Outlook<'_>> {
        Ok(Outlook::new(required(self.basis.economy.as_ref(), "an economy")?, &self.basis.products))
    }
}
