//! Stresses and shocks that pass a model by, for want of a tag.

use super::stresses::Scenario;
use crate::inputs::files::Inputs;
use modelpoint_actuarial::Stress;
use modelpoint_formula::Product;

struct Tag {
    name: &'static str,
    /// The start of a word that shows, in the name of a table, an assumption or a flow, that a model has this risk.
    sign: &'static str,
    is_stressed: fn(&Stress) -> bool,
}

const TAGS: [Tag; 4] = [
    Tag {
        name: "mortality",
        sign: "mortal",
        is_stressed: |own| own.mortality.get() != 1.0 || own.catastrophe.is_some_and(|rate| rate.get() != 0.0),
    },
    Tag { name: "lapse", sign: "lapse", is_stressed: |own| own.lapse.get() != 1.0 },
    Tag { name: "expenses", sign: "expense", is_stressed: |own| own.expenses.get() != 1.0 },
    Tag { name: "inflation", sign: "inflation", is_stressed: |own| own.inflation.get() != 0.0 },
];

impl Tag {
    /// What a model has that looks as if it should bear this tag.
    fn candidate<'a>(&self, product: &'a Product) -> Option<&'a str> {
        let declared = product.declared();
        let tables = declared.tables.iter().map(|own| &own.name);
        let names = tables.chain(declared.assumptions.iter().map(|own| &own.name));
        let mut names = names.chain(declared.figures.iter().map(|own| &own.name)).map(String::as_str);
        names.find(|name| name.to_lowercase().split('_').any(|word| word.starts_with(self.sign)))
    }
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
