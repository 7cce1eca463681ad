//! The product models, one to a file.

pub mod savings;
pub mod term;
pub mod unit_linked;

use crate::Model;
use serde::{Deserialize, Serialize};

macro_rules! register {
    ($($name:literal => $module:ident::$model:ident),* $(,)?) => {
        /// A model with its assumptions.
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum Product {
            $(#[doc = concat!("`model = \"", $name, "\"`")]
            #[serde(rename = $name)]
            $model(Box<$module::$model>),)*
            /// `model = "NAME.model"`
            #[serde(rename = "formulas")]
            Formulas(modelpoint_formula::Product),
        }

        impl Product {
            /// The names of the built-in models.
            pub const MODELS: &[&str] = &[$($name),*];

            /// The model's name.
            pub fn model_name(&self) -> &'static str {
                match self {
                    $(Self::$model(_) => $name,)*
                    Self::Formulas(_) => "formulas",
                }
            }

            /// The model, if it is built in.
            pub fn built_in(&self) -> Option<&dyn Model> {
                match self {
                    $(Self::$model(model) => Some(model.as_ref()),)*
                    Self::Formulas(_) => None,
                }
            }
        }
    };
}

register! {
    "savings" => savings::Savings,
    "term" => term::Term,
    "unit_linked" => unit_linked::UnitLinked,
}

impl Product {
    /// The built-in model.
    ///
    /// # Panics
    /// If the product is written as formulas.
    pub fn model(&self) -> &dyn Model {
        self.built_in().expect("the product is a built-in one")
    }

    /// Its formulas and their data, unless it is built in.
    pub fn formulas(&self) -> Option<&modelpoint_formula::Product> {
        if let Self::Formulas(formulas) = self { Some(formulas) } else { None }
    }
}
