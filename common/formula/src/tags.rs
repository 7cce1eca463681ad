//! What a model's standard tags cover, for warnings.

use crate::formulas::{Expr, Risk};
use crate::plain::Plain;
use crate::product::Product;
use crate::scenario::{Path, Stress};

impl Product {
    /// Whether it has one of the tags `mortality`, `lapse`, `expenses` and `inflation`.
    #[doc(hidden)]
    pub fn has_tag(&self, tag: &str) -> bool {
        let risk = Risk::STANDARD.iter().find(|(name, _)| *name == tag).map(|(_, risk)| *risk);
        self.bound
            .formulas()
            .terms
            .iter()
            .any(|(term, _)| matches!(term, Expr::Stressed(own, ..) if Some(*own) == risk))
    }

    /// Whether a policy starts with a rate above 1, which its tag then caps: of mortality, and of lapse.
    #[doc(hidden)]
    pub fn starts_capped(&self, cells: &[f64]) -> [bool; 2] {
        let (stress, path) = (Stress::default(), Path::default());
        let mut plain = Plain::new(&self.bound, cells, &stress, &path);
        [Risk::Mortality, Risk::Lapse].map(|risk| {
            self.bound.formulas().terms.iter().any(|(term, _)| match *term {
                Expr::Stressed(own, rate, _) if own == risk => plain.term(rate, 0).is_ok_and(|rate| rate > 1.0),
                _ => false,
            })
        })
    }
}
