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
        }

        impl Product {
            /// The names of all models.
            pub const MODELS: &[&str] = &[$($name),*];

            /// The model's name.
            pub fn model_name(&self) -> &'static str {
                match self {
                    $(Self::$model(_) => $name,)*
                }
            }

            /// The model.
            pub fn model(&self) -> &dyn Model {
                match self {
                    $(Self::$model(model) => model.as_ref(),)*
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
