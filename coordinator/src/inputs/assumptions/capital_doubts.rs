//! Defaults that would make a product's Solvency II figures wrong without a word.

use super::shocks::Module;
use crate::inputs::files::Inputs;
use modelpoint_formula::{INCEPTION_TAGS, Product, Role};

/// An outflow with one of these in its name pays those who leave, and one with the others does not.
const SURRENDER_WORDS: [&str; 2] = ["surrender", "lapse"];
const COST_WORDS: [&str; 3] = ["expense", "commission", "clawback"];

/// Warns if a model pays on surrender, and its mass lapse would pay nothing.
pub(super) fn look_for_surrenders(name: &str, model: &Product, inputs: &Inputs) {
    if model.states_surrender_value() {
        return;
    }
    let has_any = |flow: &str, words: &[&str]| words.iter().any(|word| flow.to_lowercase().contains(word));
    let outflows = model.declared().figures.iter().filter(|figure| figure.role == Role::Outflow);
    let named = outflows.map(|figure| figure.name.as_str()).filter(|flow| has_any(flow, &SURRENDER_WORDS));
    let mut payments = named.chain(model.flows_paying_on_lapse()).filter(|flow| !has_any(flow, &COST_WORDS));
    if let Some(figure) = payments.next() {
        let flow = figure.strip_prefix("pv_").unwrap_or(figure);
        let doubt = format!(
            "the model pays `{flow}` on lapse and has no surrender_value, so its mass lapse pays nothing. \
             Add `surrender_value = ...`, or `surrender_value = 0` if that is meant"
        );
        inputs.warnings.add(format!("products.{name}"), doubt);
    }
}

/// Warns if a model covers disability, and its product does not say whether that is health or life business.
pub(super) fn look_for_health(name: &str, model: &Product, module: Option<Module>, inputs: &Inputs) {
    let is_of_disability = |tag: &&String| INCEPTION_TAGS.contains(&tag.as_str()) || *tag == "recovery";
    let Some(tag) = model.declared().tags.iter().find(is_of_disability).filter(|_| module.is_none()) else { return };
    let doubt = format!(
        "the model has the tag @{tag}, and is shocked as life business. Set module = \"health\" for income \
         protection or long-term care, or else module = \"life\""
    );
    inputs.warnings.add(format!("products.{name}"), doubt);
}
