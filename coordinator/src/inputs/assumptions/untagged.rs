//! Stresses, shocks and challenges that pass a model by, for want of a tag.

use super::stresses::Scenario;
use crate::inputs::files::Inputs;
use modelpoint_actuarial::Stress;
use modelpoint_actuarial::any_product::Reshaping;
use modelpoint_formula::Product;

struct Tag {
    name: &'static str,
    /// The starts of words that show, in the name of a table, an assumption or a flow, that a model has this risk.
    signs: &'static [&'static str],
    /// Further ones, which show it only in the name of a table.
    signs_in_tables: &'static [&'static str],
    /// The scenarios of the challenge that act on this tag alone.
    challenges: &'static [Reshaping],
    is_stressed: fn(&Stress) -> bool,
}

const TAGS: [Tag; 4] = [
    Tag {
        name: "mortality",
        signs: &["mortal", "qx"],
        signs_in_tables: &[],
        challenges: &[Reshaping::MortalitySlope, Reshaping::MortalityBands],
        is_stressed: |stress| stress.mortality.get() != 1.0 || stress.catastrophe.is_some_and(|rate| rate.get() != 0.0),
    },
    Tag {
        name: "lapse",
        signs: &["lapse"],
        signs_in_tables: &["surr", "withdraw", "persisten", "storno"],
        challenges: &[Reshaping::LapseSpikes],
        is_stressed: |stress| stress.lapse.get() != 1.0,
    },
    Tag {
        name: "expenses",
        signs: &["expense"],
        signs_in_tables: &[],
        challenges: &[],
        is_stressed: |stress| stress.expenses.get() != 1.0,
    },
    Tag {
        name: "inflation",
        signs: &["inflation"],
        signs_in_tables: &[],
        challenges: &[],
        is_stressed: |stress| stress.inflation.get() != 0.0,
    },
];

impl Tag {
    /// What a model has that looks as if it should bear this tag.
    fn candidate<'a>(&self, product: &'a Product) -> Option<&'a str> {
        let declared = product.declared();
        let shows = |name: &str, signs: &[&str]| {
            name.to_lowercase().split('_').any(|word| signs.iter().any(|sign| word.starts_with(sign)))
        };
        let tables = || declared.tables.iter().map(|own| own.name.as_str());
        let assumptions = declared.assumptions.iter().map(|own| own.name.as_str());
        let figures = declared.figures.iter().map(|own| own.name.as_str());
        let named = tables().chain(assumptions).chain(figures).find(|name| shows(name, self.signs));
        named.or_else(|| tables().find(|name| shows(name, self.signs_in_tables)))
    }
}

/// The standard tags on which a stress has a factor or a shift.
pub(crate) fn stressed_tags(stress: &Stress) -> Vec<&'static str> {
    TAGS.iter().filter(|tag| (tag.is_stressed)(stress)).map(|tag| tag.name).collect()
}

/// `products` come with their names. Under `has_capital`, every tag is shocked.
pub(super) fn look_for<'a>(
    products: impl Iterator<Item = (&'a String, &'a Product)>,
    scenarios: &[Scenario],
    has_capital: bool,
    inputs: &Inputs,
) {
    for (product, model) in products {
        for tag @ Tag { name, .. } in TAGS.iter().filter(|tag| !model.has_tag(tag.name)) {
            let stress = scenarios.iter().find(|scenario| (tag.is_stressed)(&scenario.stress));
            let shock =
                stress.map(|own| format!("the stress {:?}", own.name)).or(has_capital.then(|| "[solvency2]".into()));
            let Some((shock, candidate)) = shock.zip(tag.candidate(model)) else { continue };
            let doubt = format!("nothing in the model has the tag @{name}, so {shock} leaves `{candidate}` as it is");
            inputs
                .warnings
                .add(format!("products.{product}"), format!("{doubt}. Tag the statement that it should act on"));
        }
    }
}

/// Warns of each model that the challenge would pass by, wholly or for a risk that it seems to have.
pub(crate) fn warn_of_hollow_challenge<'a>(products: impl Iterator<Item = (&'a String, &'a Product)>, inputs: &Inputs) {
    for (product, model) in products {
        let challenged = || TAGS.iter().filter(|tag| !tag.challenges.is_empty());
        let has_no_tags = model.declared().tags.is_empty() && challenged().all(|tag| !model.has_tag(tag.name));
        let is_lacking = |tag: &&Tag| !model.has_tag(tag.name) && (has_no_tags || tag.candidate(model).is_some());
        let lacking: Vec<&Tag> = challenged().filter(is_lacking).collect();
        if lacking.is_empty() {
            continue;
        }
        let tags: Vec<String> = lacking.iter().map(|tag| format!("@{}", tag.name)).collect();
        let dropped: Vec<&str> = lacking.iter().flat_map(|tag| tag.challenges).map(|shape| shape.words().0).collect();
        let doubt = format!(
            "nothing in the model has the tag {}, so the challenge drops {} for it, and the points are not fitted to \
             such changes either. Tag the rates, or set [compress] challenge = false",
            tags.join(" or "),
            dropped.join(", ")
        );
        inputs.warnings.add(format!("products.{product}"), doubt);
    }
}
