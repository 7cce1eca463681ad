//! Unit-linked policies like those of Kuzminskaya's table 4.1, with premiums priced by equivalence.

use super::policy::{Policy, cents};
use super::sampler::{Sampler, pick_at};
use crate::settings::merge;
use modelpoint_actuarial::products::unit_linked::UnitLinked;
use modelpoint_actuarial::{self as actuarial, Mortality};
use serde_json::{Value, json};

/// Policies by decade of age at entry, from 15.
const AGES: [f64; 5] = [400.0, 400.0, 600.0, 300.0, 300.0];
/// Policies by term: 5, 10, ... years.
const TERMS: [f64; 9] = [305.0, 362.0, 375.0, 288.0, 250.0, 162.0, 113.0, 90.0, 55.0];
const SUMS_ASSURED: [f64; 8] = [80e3, 100e3, 120e3, 150e3, 180e3, 200e3, 220e3, 250e3];

/// Her two premium modes, each with both death benefits.
pub(super) const PRODUCTS: [&str; 4] = ["regular_sum", "regular_max", "single_sum", "single_max"];

/// The run file's tables for the products, with the assumptions of her tables 4.2 to 4.4.
pub(super) fn assumptions() -> String {
    let product = |name: &str| {
        let (mode, benefit) = name.split_once('_').expect("a mode and a benefit");
        let own =
            if mode == "regular" { include_str!("regular_premium.toml") } else { include_str!("single_premium.toml") };
        let common = include_str!("unit_linked.toml");
        format!(
            "[products.{name}]\nmodel = \"unit_linked\"\npremium_mode = \"{mode}\"\ndeath_benefit = \"{benefit}\"\n{common}{own}"
        )
    };
    PRODUCTS.map(product).join("\n")
}

/// The products as the run file will give them.
pub(super) fn products(mortality: &Mortality) -> [UnitLinked; 4] {
    let mut written = merge(&assumptions(), &[], &[]).expect("the example is sound");
    PRODUCTS.map(|name| {
        let mut keys: Value = written["products"][name].take();
        keys["mortality"] = json!(mortality);
        keys.as_object_mut().map(|keys| keys.shift_remove("model"));
        serde_json::from_value(keys).expect("the example is sound")
    })
}

pub(super) fn policy(sampler: &mut Sampler, products: &[UnitLinked; 4]) -> Policy {
    // Older entrants take shorter terms. A Gaussian copula does that and keeps both distributions.
    let quantile = |normal: f64| (1.0 + libm::erf(normal / std::f64::consts::SQRT_2)) / 2.0;
    let (older, noise) = (sampler.normal(0.0, 1.0), sampler.normal(0.0, 1.0));
    let age_at_entry = 15 + 10 * pick_at(&AGES, quantile(older)) as i32 + sampler.between(0, 9);
    let policy_term = 5 + 5 * pick_at(&TERMS, quantile(0.6 * noise - 0.8 * older)) as i32;
    let (which, female, sum_assured) =
        (sampler.between(0, 3) as usize, sampler.female(), SUMS_ASSURED[sampler.between(0, 7) as usize]);
    let product = &products[which];
    let fund = |premium: f64, years: i32| {
        let policy = actuarial::Policy {
            life_table: female.into(),
            age_at_entry,
            amounts: [sum_assured, premium, 0.0],
            ..Default::default()
        };
        (0..years).fold(0.0, |fund, y| product.closing_fund(&policy, y, fund, product.guaranteed_rate.get()))
    };
    // At the guaranteed rate, the premium takes the fund to the sum assured at maturity. While the
    // fund stays below that sum it is linear in the premium, so two small premiums give the line.
    let (without, with_one) = (fund(0.0, policy_term), fund(1.0, policy_term));
    let premium = cents((sum_assured - without) / (with_one - without));
    let years = sampler.between(0, 15.min(policy_term - 1));
    Policy {
        product: PRODUCTS[which],
        age_at_entry,
        female,
        policy_term: Some(policy_term),
        duration_mth: 12 * years,
        sum_assured: Some(sum_assured),
        premium: Some(premium),
        fund_value: Some(cents(fund(premium, years))),
        ..Policy::default()
    }
}
