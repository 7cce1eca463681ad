//! The figures of all the products of a run, as one list. Figures of one name add up across products.

use crate::{Error, Result};
use modelpoint_actuarial::any_product::{Figure, Role};
use modelpoint_actuarial::{Metric, Product};

/// The position of `pv_net_cf`.
pub(crate) const NET: usize = Metric::NetCashFlow as usize;

/// One of a product's figures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Given {
    /// Its position in the run's list.
    pub at: usize,
    /// Its position in what workers send for the product.
    pub slot: usize,
    pub role: Role,
}

impl Given {
    /// Whether it is a profit, which is a balance of the flows and follows them closely.
    pub fn is_earnings(self) -> bool {
        is_earnings(self.at)
    }
}

fn is_earnings(at: usize) -> bool {
    at == Metric::Profit as usize || at == Metric::Distributable as usize
}

/// The built-in metrics come first, whether or not a product gives them.
#[derive(Debug)]
pub(crate) struct Metrics {
    all: Vec<Figure>,
    /// Those that some product gives, in the order of the outputs.
    given: Vec<usize>,
    by_product: Vec<Vec<Given>>,
}

impl Default for Metrics {
    fn default() -> Self {
        Self { all: Metric::ALL.map(Figure::from).into(), given: Vec::new(), by_product: Vec::new() }
    }
}

impl Metrics {
    pub fn new(products: &[Product], names: &[String]) -> Result<Self> {
        let mut metrics = Self::default();
        for (product, name) in products.iter().zip(names) {
            let own = product.figures().into_iter().map(|(slot, figure)| metrics.add(slot, figure, names, name));
            let own = own.collect::<Result<_>>()?;
            metrics.by_product.push(own);
        }
        if products.iter().all(|product| product.built_in().is_some()) {
            metrics.given.sort_unstable();
        }
        metrics.given.sort_by_key(|&at| metrics.all[at].role);
        Ok(metrics)
    }

    fn add(&mut self, slot: usize, figure: Figure, names: &[String], product: &str) -> Result<Given> {
        let (at, role) =
            (self.all.iter().position(|known| known.name == figure.name).unwrap_or(self.all.len()), figure.role);
        match self.by_product.iter().position(|own| own.iter().any(|given| given.at == at)) {
            Some(other) if self.all[at].role.sign() != role.sign() => {
                let kind = |role: Role| ["an outflow", "no cash flow", "an inflow"][(role.sign() + 1.0) as usize];
                let (here, there) = (kind(role), kind(self.all[at].role));
                let cause =
                    format!("{} is {here} here, and {there} of product {:?}; rename one", figure.name, names[other]);
                return Err(Error::at(format!("products.{product}"), cause));
            }
            Some(_) => {}
            None => {
                self.all.resize(self.all.len().max(at + 1), figure.clone());
                self.all[at] = figure;
                self.given.push(at);
            }
        }
        Ok(Given { at, slot, role })
    }

    /// The length of a list of figures.
    pub fn width(&self) -> usize {
        self.all.len()
    }

    /// The positions of those that some product gives.
    pub fn given(&self) -> &[usize] {
        &self.given
    }

    /// The figures of a segment's or a shard's product, in its own order.
    pub fn of(&self, product: Option<u32>) -> &[Given] {
        product.map_or(&[], |product| &self.by_product[product as usize])
    }

    /// Those of a product's figures that have a role.
    pub fn with_role(&self, product: Option<u32>, role: Role) -> Vec<Given> {
        self.of(product).iter().copied().filter(|given| given.role == role).collect()
    }

    pub fn name(&self, at: usize) -> &str {
        &self.all[at].name
    }

    pub fn role(&self, at: usize) -> Role {
        self.all[at].role
    }

    /// The name, position and sign of each figure that is given. The best estimate follows the net present value,
    /// whose negative it is.
    pub fn named(&self) -> Vec<(&str, usize, f64)> {
        self.name_each(self.given.iter().copied())
    }

    /// The same for one product.
    pub fn named_of(&self, product: Option<u32>) -> Vec<(&str, usize, f64)> {
        self.name_each(self.of(product).iter().map(|given| given.at))
    }

    fn name_each(&self, places: impl Iterator<Item = usize>) -> Vec<(&str, usize, f64)> {
        places
            .flat_map(|at| [Some((self.name(at), at, 1.0)), (at == NET).then_some(("bel", at, -1.0))])
            .flatten()
            .collect()
    }

    /// The sum of a list's flows, each as `part` takes it.
    fn sum<'a>(&self, figures: impl IntoIterator<Item = &'a f64>, part: impl Fn(Role, f64) -> f64) -> f64 {
        let flows = self.all.iter().zip(figures).filter(|(figure, _)| figure.role < Role::Net);
        flows.fold(0.0, |sum, (figure, &amount)| sum + part(figure.role, amount))
    }

    /// Inflows less outflows.
    pub fn net<'a>(&self, figures: impl IntoIterator<Item = &'a f64>) -> f64 {
        self.sum(figures, |role, amount| role.sign() * amount)
    }

    /// The inflows, or the outflows.
    pub fn side<'a>(&self, figures: impl IntoIterator<Item = &'a f64>, side: Role) -> f64 {
        self.sum(figures, |role, amount| if role == side { amount } else { 0.0 })
    }

    /// The absolute amounts that the net cash flow balances.
    pub fn gross<'a>(&self, figures: impl IntoIterator<Item = &'a f64>) -> f64 {
        self.sum(figures, |_, amount| amount.abs())
    }

    /// What one figure of a list is made of: the gross amounts if it balances them, or else itself.
    pub fn gross_of(&self, figures: &[f64], at: usize) -> f64 {
        let is_balance = at == NET || is_earnings(at) && self.role(at) > Role::Net;
        if is_balance { self.gross(figures) } else { figures[at].abs() }
    }
}
