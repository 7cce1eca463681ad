//! Keys whose values are allowed, and look like percentages where decimals are meant.

use crate::inputs::files::Inputs;
use crate::settings::Settings;
use modelpoint_actuarial::Product;
use serde_json::{Value, json};

/// Keys of the built-in products, each with the most that is usual.
const PRODUCTS: &[(&str, f64)] = &[
    ("initial_commission", 3.0),
    ("renewal_commission", 0.5),
    ("inflation", 0.2),
    ("guaranteed_rate", 0.2),
    ("initial_yield", 0.2),
    ("fee", 0.2),
    ("mortality_experience", 10.0),
    ("initial_expense_rate", 3.0),
    ("renewal_expense_rate", 0.9),
    ("charges.alpha_sum_assured", 0.5),
    ("charges.alpha_premium", 3.0),
    ("charges.beta", 0.1),
    ("charges.gamma", 0.9),
    ("dynamic_lapse.threshold", 0.2),
];
const ECONOMY: &[(&str, f64)] =
    &[("rate", 0.2), ("hull_white.rate", 0.2), ("hull_white.volatility", 0.1), ("hull_white.mean_reversion", 2.5)];
const STRESSES: &[(&str, f64)] = &[
    ("mortality", 9.9),
    ("lapse", 9.9),
    ("expenses", 9.9),
    ("rates", 0.2),
    ("inflation", 0.2),
    ("catastrophe", 0.1),
    ("replace.rate", 0.2),
];
const SOLVENCY2: &[(&str, f64)] = &[
    ("mortality", 0.99),
    ("expense", 0.99),
    ("expense_inflation", 0.2),
    ("lapse_up", 3.0),
    ("disability", 0.99),
    ("disability_first_year", 0.99),
    ("revision", 0.99),
    ("catastrophe", 0.1),
    ("rates_up_least", 0.2),
    ("risk_margin.cost_of_capital", 0.5),
    ("risk_margin_2027.cost_of_capital", 0.5),
];

/// How many times its default a model's own assumption may be, where that default is a fraction.
const TIMES_THE_DEFAULT: f64 = 30.0;

pub(super) fn look_for(settings: &Settings, products: &[Product], inputs: &Inputs) {
    let examine = |place: &str, keys: &Value, limits: &[(&str, f64)]| {
        for (key, most) in limits {
            let value = key.split('.').fold(keys, |value, part| &value[part]);
            let mut numbers =
                value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter().filter_map(Value::as_f64);
            if let Some(number) = numbers.find(|number| number.abs() > *most) {
                let (shown, meant) = (format!("{:.0}", 100.0 * number), format!("{:.10}", number / 100.0));
                inputs.warnings.add(
                    format!("{place}.{key}"),
                    format!(
                        "{number} means {shown}%. For {number}%, write {}",
                        meant.trim_end_matches('0').trim_end_matches('.')
                    ),
                );
            }
        }
    };
    for ((name, keys), product) in settings.products.iter().zip(products) {
        let own = product.formulas().map(|formulas| {
            let defaults =
                formulas.declared().assumptions.iter().filter_map(|own| Some((own.name.as_str(), own.default?.abs())));
            defaults
                .filter(|(_, default)| *default > 0.0 && *default <= 1.0)
                .map(|(key, default)| (key, TIMES_THE_DEFAULT * default.max(0.02)))
                .collect::<Vec<_>>()
        });
        examine(&format!("products.{name}"), keys, own.as_deref().unwrap_or(PRODUCTS));
    }
    examine("economy", &json!(settings.economy), ECONOMY);
    examine("solvency2", &json!(settings.solvency2), SOLVENCY2);
    settings
        .stresses
        .iter()
        .enumerate()
        .for_each(|(at, keys)| examine(&format!("stresses[{at}]"), &json!(keys), STRESSES));
}
