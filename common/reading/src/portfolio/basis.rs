//! The assumptions that policies are checked against.

use crate::Json;
use crate::engine::Entry;
use modelpoint_actuarial::any_product::Outlook;
use modelpoint_actuarial::{Curve, Economy, Policies, Product, Stress};
use modelpoint_formula::Path;
use ndarray::Array2;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct Products(pub Json<Vec<Product>>);

impl Entry for Products {
    const NAME: &str = "products";
}

/// The economy on which formulas are tried before the run.
#[derive(Clone, Serialize, Deserialize)]
#[serde(into = "Rates", try_from = "Rates")]
pub struct Interest(pub Economy);

impl Entry for Interest {
    const NAME: &str = "interest";
}

#[derive(Serialize, Deserialize)]
enum Rates {
    Flat(f64),
    Curve(Json<Curve>),
    Scenarios((usize, usize), Vec<f64>),
}

impl From<Interest> for Rates {
    fn from(Interest(economy): Interest) -> Self {
        match economy {
            Economy::Flat(rate) => Self::Flat(rate),
            Economy::Curve(curve) => Self::Curve(Json(curve)),
            Economy::Scenarios(rates) => Self::Scenarios(rates.dim(), rates.into_iter().collect()),
        }
    }
}

impl TryFrom<Rates> for Interest {
    type Error = ndarray::ShapeError;

    fn try_from(rates: Rates) -> Result<Self, Self::Error> {
        Ok(Self(match rates {
            Rates::Flat(rate) => Economy::Flat(rate),
            Rates::Curve(curve) => Economy::Curve(curve.0),
            Rates::Scenarios(shape, rates) => Economy::Scenarios(Array2::from_shape_vec(shape, rates)?),
        }))
    }
}

/// Those of some rows that lack a figure under the base on the economy's first path, and that path. What is wrong with
/// the economy itself is told elsewhere.
pub(crate) fn unsound(
    product: &modelpoint_formula::Product,
    policies: &Policies,
    rows: &[u32],
    outlook: Outlook,
) -> Option<(Vec<u32>, Path)> {
    let dealt = product.deal(policies.cells(), rows).ok()?;
    let path = outlook.periods(product, &[0], dealt.longest, &Stress::BASE).ok()?.pop()?;
    Some((product.unsound(policies.cells(), &dealt, path.clone()).ok()?, path))
}
