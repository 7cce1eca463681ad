//! What a worker holds for a run, and its form on the wire.

use crate::wire::{from_json, required, to_json};
use crate::{Refusal, Result};
use modelpoint_actuarial::{AMOUNTS, Economy, Policies, Product, gather_column, narrow};
use modelpoint_proto as proto;
use std::sync::Arc;

/// The assumptions of a run.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Basis {
    /// Empty where results are imported and nothing is projected.
    pub products: Vec<Product>,
    /// Present if there are products.
    pub economy: Option<Economy>,
}

/// Policies of one product and segment.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Shard {
    /// Unique within a run.
    pub id: u32,
    /// A position in [`Basis::products`].
    pub product: Option<u32>,
    /// What a model reads.
    pub policies: Policies,
    /// Attributes and imported results, each for the whole row.
    pub extras: Vec<Vec<f64>>,
}

/// Policies, their extras, and the rows of them that are wanted.
pub type Part<'a> = (&'a Policies, &'a [Vec<f64>], &'a [u32]);

impl Shard {
    /// Gathers some rows of each part, which must ascend, with their extras.
    pub fn gather(id: u32, product: Option<u32>, parts: &[Part]) -> Self {
        let policies = Policies::gather(&parts.iter().map(|&(policies, _, rows)| (policies, rows)).collect::<Vec<_>>());
        let extra = |at: usize| gather_column(parts.iter().map(|&(_, extras, rows)| (&extras[at][..], rows)));
        let extras = (0..parts.first().map_or(0, |(_, extras, _)| extras.len())).map(extra).collect();
        Self { id, product, policies, extras }
    }

    /// Shows that a shard which a worker read for itself is the coordinator's.
    pub fn checksum(&self) -> Vec<u8> {
        blake3::hash(&prost::Message::encode_to_vec(&proto::Shard::from(self.clone()))).as_bytes().to_vec()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.policies.bytes() + 8 * self.extras.len() * self.policies.rows()
    }
}

/// Something that tasks need.
#[derive(Clone, Debug)]
pub enum Item {
    /// The assumptions.
    Basis(Arc<Basis>),
    /// Some policies.
    Shard(Arc<Shard>),
}

impl From<&Item> for proto::Item {
    fn from(item: &Item) -> Self {
        let kind = match item {
            Item::Basis(basis) => proto::item::Kind::Basis(basis.as_ref().into()),
            Item::Shard(shard) => proto::item::Kind::Shard(Shard::clone(shard).into()),
        };
        Self { kind: Some(kind) }
    }
}

impl TryFrom<proto::Item> for Item {
    type Error = Refusal;

    fn try_from(item: proto::Item) -> Result<Self> {
        Ok(match required(item.kind, "an item of a known kind")? {
            proto::item::Kind::Basis(basis) => Self::Basis(Arc::new(basis.try_into()?)),
            proto::item::Kind::Recipe(_) => return Err(Refusal::malformed("only the service follows a recipe")),
            proto::item::Kind::Shard(shard) => Self::Shard(Arc::new(shard.try_into()?)),
        })
    }
}

impl From<&Basis> for proto::Basis {
    fn from(basis: &Basis) -> Self {
        let economy = basis.economy.as_ref().map(|economy| match economy {
            Economy::Flat(rate) => proto::basis::Economy::FlatRate(*rate),
            Economy::Curve(curve) => proto::basis::Economy::Curve(to_json(curve)),
            Economy::Scenarios(rates) => proto::basis::Economy::Scenarios(rates.view().into()),
        });
        Self { products: basis.products.iter().map(to_json).collect(), economy }
    }
}

impl TryFrom<proto::Basis> for Basis {
    type Error = Refusal;

    fn try_from(basis: proto::Basis) -> Result<Self> {
        let economy = match basis.economy {
            None => None,
            Some(proto::basis::Economy::FlatRate(rate)) => Some(Economy::Flat(rate)),
            Some(proto::basis::Economy::Curve(curve)) => Some(Economy::Curve(from_json(&curve)?)),
            Some(proto::basis::Economy::Scenarios(rates)) => {
                Some(Economy::Scenarios(required(rates.into_array().filter(|rates| !rates.is_empty()), "scenarios")?))
            }
        };
        let products: Vec<Product> = basis.products.iter().map(|json| from_json(json)).collect::<Result<_>>()?;
        if products.iter().filter_map(Product::built_in).any(|model| model.mortality().tables.len() > 1024) {
            return Err(Refusal::malformed("a product has at most 1,024 mortality tables"));
        }
        Ok(Self { products, economy })
    }
}

impl From<Shard> for proto::Shard {
    fn from(Shard { id, product, policies, extras }: Shard) -> Self {
        let (column, wide) =
            (|values| proto::Column { values }, |own: Vec<i16>| own.into_iter().map(i32::from).collect());
        Self {
            id,
            product,
            life_table: wide(policies.life_table),
            age_at_entry: wide(policies.age_at_entry),
            duration_mth: wide(policies.duration_mth),
            policy_term: wide(policies.policy_term),
            policy_count: policies.count,
            amounts: policies.amounts.map(column).into(),
            extras: extras.into_iter().map(column).collect(),
            own_rates: policies.own_rates,
        }
    }
}

impl TryFrom<proto::Shard> for Shard {
    type Error = Refusal;

    fn try_from(shard: proto::Shard) -> Result<Self> {
        let proto::Shard { id, product, policy_count: count, own_rates, .. } = shard;
        let whole = [shard.life_table, shard.age_at_entry, shard.duration_mth, shard.policy_term];
        let [life_table, age_at_entry, duration_mth, policy_term] =
            whole.map(|own| own.iter().copied().map(narrow).collect());
        let values = |columns: Vec<proto::Column>| columns.into_iter().map(|column| column.values).collect::<Vec<_>>();
        let (mut amounts, extras) = (values(shard.amounts), values(shard.extras));
        amounts.resize(AMOUNTS.max(amounts.len()), Vec::new());
        // Among a row's further numbers, NaN is an empty cell.
        let finite = amounts.iter().chain(&extras).chain([&count]).flatten().all(|value| value.is_finite())
            && !own_rates.iter().any(|value| value.is_infinite());
        if !finite || extras.iter().any(|column| column.len() != count.len()) {
            return Err(Refusal::malformed("a shard's columns must be finite and of one length"));
        }
        let amounts = required(amounts.try_into().ok(), "no more amounts than a model reads")?;
        Ok(Self {
            id,
            product,
            policies: Policies { life_table, age_at_entry, duration_mth, policy_term, count, amounts, own_rates },
            extras,
        })
    }
}
