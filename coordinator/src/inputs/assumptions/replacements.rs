//! A stress's `replace`: other values for keys of the products and the economy.

use super::economy::Rates;
use super::products::{self, Extras};
use crate::inputs::files::Inputs;
use crate::settings::{Settings, parse, unknown};
use crate::{Error, Result};
use modelpoint_actuarial::{Curve, Economy, Interpolation, Mortality, Product, Stress};
use serde_json::{Map, Value};

const ECONOMY_KEYS: [&str; 3] = ["rate", "curve", "interpolation"];

/// They decide which policies there are, and what each one's premium and length is.
const FIXED_KEYS: [&str; 3] = ["model", "premium_rates", "horizon"];

type Keys = Map<String, Value>;

/// What one `replace` names.
#[derive(Default)]
struct Changes {
    /// By product's name.
    products: Keys,
    economy: Keys,
}

/// The run's products, and those that stand for them under some stress.
pub(super) struct Replacer<'a> {
    pub settings: &'a Settings,
    pub inputs: &'a Inputs,
    pub products: &'a mut [Product],
    pub extras: &'a mut [Extras],
    /// Each with the position of the product that it replaces.
    pub replacements: Vec<(usize, Product)>,
}

impl Changes {
    /// A key is written as in the run file, as in `products.term.lapse`. Whatever its start leaves plain may be left out.
    fn add(&mut self, key: &str, value: Value, settings: &Settings, place: &str) -> Result<()> {
        let is_product = |name: &str| settings.products.contains_key(name);
        let has_key = |name: &&String| settings.products[*name].get(key).is_some();
        let owners: Vec<String> = settings.products.keys().filter(has_key).cloned().collect();
        let (first, rest) = key.split_once('.').map_or((key, None), |(first, rest)| (first, Some(rest)));
        let within = |value: Value| {
            rest.map_or_else(
                || parse::<Keys>(value.clone(), place),
                |rest| Ok([(rest.to_owned(), value.clone())].into_iter().collect()),
            )
        };
        match first {
            "economy" => self.economy.extend(within(value)?),
            "products" => {
                for (key, value) in within(value)? {
                    let name = key.split('.').next().unwrap_or_default();
                    if !is_product(name) {
                        return Err(Error::at(
                            place,
                            unknown("product", name, settings.products.keys().map(String::as_str)),
                        ));
                    }
                    self.of_product(&key, value, place)?;
                }
            }
            _ if !owners.is_empty() && ECONOMY_KEYS.contains(&key) => {
                return Err(Error::at(place, format!("write economy.{key} or products.{}.{key}", owners[0])));
            }
            _ if !owners.is_empty() => {
                owners.iter().try_for_each(|name| self.of_product(&format!("{name}.{key}"), value.clone(), place))?
            }
            _ if is_product(first) => self.of_product(key, value, place)?,
            _ if ECONOMY_KEYS.contains(&key) => _ = self.economy.insert(key.into(), value),
            _ => {
                let keys =
                    settings.products.values().filter_map(Value::as_object).flat_map(Map::keys).map(String::as_str);
                return Err(Error::at(
                    place,
                    unknown("key", key, keys.chain(["products", "economy"]).chain(ECONOMY_KEYS)),
                ));
            }
        }
        Ok(())
    }

    /// `key` starts with the product's name.
    fn of_product(&mut self, key: &str, value: Value, place: &str) -> Result<()> {
        let (name, keys) = match key.split_once('.') {
            Some((name, key)) => (name, [(key.to_owned(), value)].into_iter().collect()),
            None => (key, parse::<Keys>(value, &format!("{place}.{key}"))?),
        };
        keys.into_iter().for_each(|(key, value)| self.products.entry(name).or_insert(Value::Null)[key] = value);
        Ok(())
    }
}

impl Replacer<'_> {
    /// Reads what is replaced, and makes it part of the stress.
    pub fn apply(&mut self, written: Value, place: &str, stress: &mut Stress) -> Result<()> {
        let mut changes = Changes::default();
        for (key, value) in parse::<Keys>(written, place)? {
            changes.add(&key, value, self.settings, place)?;
        }
        for (at, (name, keys)) in self.settings.products.iter().enumerate() {
            let Some(changed) = changes.products.get(name).and_then(Value::as_object) else { continue };
            let product = self.product(name, keys.clone(), changed, at).map_err(|error| Error::at(place, error))?;
            let is_other = |(key, value): &(&String, &Value)| match (keys[key].as_f64(), value.as_f64()) {
                (Some(before), Some(after)) => before != after,
                _ => keys[key] != **value,
            };
            self.extras[at].replaced_keys.extend(changed.iter().filter(is_other).map(|(key, _)| key.clone()));
            stress.replaced.push((at as u32, (self.products.len() + self.replacements.len()) as u32));
            self.replacements.push((at, product));
        }
        if !changes.economy.is_empty() {
            stress.shocked_curve = Some(self.curve(changes.economy, place)?);
        }
        Ok(())
    }

    fn product(&self, name: &str, mut keys: Value, changed: &Keys, at: usize) -> Result<Product> {
        keys.as_object_mut().into_iter().for_each(|keys| keys.retain(|_, value| !value.is_null()));
        for (key, value) in changed {
            if FIXED_KEYS.contains(&key.as_str()) && (key == "model" || self.products[at].built_in().is_some()) {
                return Err(Error::Input(format!(
                    "{key} is settled when the portfolio is read; validate the points under another run file"
                )));
            }
            // One sex's table, or one charge, leaves the others as they are.
            let has_parts =
                |value: &Value| value.is_object() && value.get("path").is_none() && value.get("by").is_none();
            match value.as_object().filter(|_| has_parts(value) && has_parts(&keys[key])) {
                Some(parts) => parts.iter().for_each(|(part, value)| keys[key][part] = value.clone()),
                None => keys[key] = value.clone(),
            }
        }
        let (product, extras) =
            products::resolve(name, &mut keys, self.settings, self.inputs, Some(&self.products[at]))?;
        if extras.classes.is_some() && extras.classes != self.extras[at].classes {
            return Err(Error::Input(
                "its mortality must go by the base's column and values, in their order, or by none".into(),
            ));
        }
        Ok(product)
    }

    fn curve(&self, mut keys: Keys, place: &str) -> Result<Curve> {
        if let Some(key) = keys.keys().find(|key| !ECONOMY_KEYS.contains(&key.as_str())) {
            return Err(Error::at(
                place,
                format!("of the economy, a stress can replace the rate or the curve, and not {key:?}"),
            ));
        }
        if let Some(interpolation) =
            self.settings.economy.as_ref().and_then(|own| own.interpolation).filter(|_| keys.contains_key("curve"))
        {
            keys.entry("interpolation").or_insert(serde_json::json!(interpolation));
        }
        let rates =
            Rates::resolve(&parse(keys.into(), place)?, 0, self.inputs).map_err(|error| Error::at(place, error))?;
        match rates.without_generating().into_owned() {
            Economy::Curve(curve) => Ok(curve),
            Economy::Flat(rate) => {
                Curve::new(vec![(1000, rate)], Interpolation::LogLinear).map_err(|cause| Error::at(place, cause))
            }
            Economy::Scenarios(_) => unreachable!("the keys name no scenarios"),
        }
    }

    /// Gives each built-in product and its replacements tables by the same sexes and years of birth, since a policy
    /// has one position among them.
    pub fn finish(mut self) -> Result<Vec<Product>> {
        for (at, (product, name)) in self.products.iter_mut().zip(self.settings.products.keys()).enumerate() {
            let others = self.replacements.iter_mut().filter(|(own, _)| *own == at).map(|(_, other)| other);
            let endings = &mut self.extras[at].endings;
            let mut all: Vec<&mut Mortality> = [product].into_iter().chain(others).filter_map(mortality).collect();
            let (by_sex, generations) =
                (all.iter().any(|own| own.by_sex()), all.iter().find_map(|own| own.generations));
            if all.iter().any(|own| own.generations.is_some() && own.generations != generations) {
                return Err(Error::at(
                    format!("products.{name}"),
                    "a stress's mortality must cover the same years of birth",
                ));
            }
            let classes = all.iter().map(|own| own.classes()).max().unwrap_or(1);
            all.iter_mut().for_each(|own| **own = own.spread(classes, by_sex, generations));
            if let Some(tables) = all.first().map(|base| base.tables.len()).filter(|&tables| tables != endings.len()) {
                *endings = (0..tables).map(|table| endings[table * endings.len() / tables].clone()).collect();
            }
        }
        Ok(self.replacements.into_iter().map(|(_, product)| product).collect())
    }
}

fn mortality(product: &mut Product) -> Option<&mut Mortality> {
    match product {
        Product::Term(own) => Some(&mut own.mortality),
        Product::Savings(own) => Some(&mut own.mortality),
        Product::UnitLinked(own) => Some(&mut own.mortality),
        _ => None,
    }
}
