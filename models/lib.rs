//! The `.model` files of this folder, so that an installed program can write them out.

macro_rules! library {
    ($($name:literal)*) => {
        /// The text of the model `NAME.model`.
        pub fn text(name: &str) -> Option<&'static str> {
            match name {
                $($name => Some(include_str!(concat!($name, ".model"))),)*
                _ => None,
            }
        }
    };
}

library! {
    "annuity" "cash_value" "endowment" "guaranteed_savings" "income_protection"
    "term_assurance" "unit_linked_endowment" "variable_annuity" "whole_life"
}
