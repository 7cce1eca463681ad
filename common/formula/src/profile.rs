//! A factor that varies along an axis, such as the age or the policy year.

use crate::operation::Binary;

/// No factor is lower.
pub(crate) const LEAST_FACTOR: f64 = 0.05;

/// At the whole number `x` below a place on the axis, the factor is 1 plus the sum of its parts.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Profile(pub Vec<Part>);

/// One part of a [`Profile`]. Each but the slope is `height` times a pattern from -1 to 1, or from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(missing_docs, reason = "each variant's doc has its formula")]
pub enum Part {
    /// `per_step × (x - pivot)`
    Slope { per_step: f64, pivot: f64 },
    /// A triangle wave, with `frequency` cycles for each step.
    Wave { height: f64, frequency: f64, phase: f64 },
    /// The fraction of `x (a x + b)`, which jumps about from each step to the next.
    Noise { height: f64, a: f64, b: f64 },
    /// `height` in the first `width` of every `period` steps, counted from `first`.
    Bands { height: f64, first: f64, width: f64, period: f64 },
}

/// Numbers, or the nodes that will compute them.
pub(crate) trait Algebra {
    type Value: Copy;

    fn number(&mut self, number: f64) -> Self::Value;

    fn apply(&mut self, operation: Binary, a: Self::Value, b: Self::Value) -> Self::Value;

    /// Applies operations in turn, each with a number.
    fn chain(&mut self, value: Self::Value, steps: &[(Binary, f64)]) -> Self::Value {
        steps.iter().fold(value, |value, &(operation, number)| {
            let number = self.number(number);
            self.apply(operation, value, number)
        })
    }
}

pub(crate) struct Numbers;

impl Algebra for Numbers {
    type Value = f64;

    fn number(&mut self, number: f64) -> f64 {
        number
    }

    fn apply(&mut self, operation: Binary, a: f64, b: f64) -> f64 {
        operation.apply(a, b)
    }
}

impl Profile {
    /// The factor at a place on the axis.
    pub fn at(&self, place: f64) -> f64 {
        self.factor(&mut Numbers, place.floor())
    }

    pub(crate) fn factor<A: Algebra>(&self, algebra: &mut A, x: A::Value) -> A::Value {
        use Binary::{Add, Less, Max, Mod, Multiply, Subtract};
        let mut sum = algebra.number(1.0);
        for part in &self.0 {
            let own = match *part {
                Part::Slope { per_step, pivot } => algebra.chain(x, &[(Subtract, pivot), (Multiply, per_step)]),
                Part::Wave { height, frequency, phase } => {
                    let saw = algebra.chain(x, &[(Multiply, frequency), (Add, phase), (Mod, 1.0), (Subtract, 0.5)]);
                    let mirrored = algebra.chain(saw, &[(Multiply, -1.0)]);
                    let triangle = algebra.apply(Max, saw, mirrored);
                    algebra.chain(triangle, &[(Multiply, 4.0 * height), (Subtract, height)])
                }
                Part::Noise { height, a, b } => {
                    let line = algebra.chain(x, &[(Multiply, a), (Add, b)]);
                    let square = algebra.apply(Multiply, x, line);
                    algebra.chain(square, &[(Mod, 1.0), (Multiply, 2.0 * height), (Subtract, height)])
                }
                Part::Bands { height, first, width, period } => {
                    algebra.chain(x, &[(Subtract, first), (Mod, period), (Less, width), (Multiply, height)])
                }
            };
            sum = algebra.apply(Add, sum, own);
        }
        algebra.chain(sum, &[(Max, LEAST_FACTOR)])
    }
}

/// How an assumption changes its shape.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reshape {
    /// The factor for every policy.
    pub profile: Profile,
    /// A further one, whose departure from 1 is times the policy's class. That is from -1 to 1 for each of its texts.
    pub by_class: Profile,
    /// Decides the class of each text.
    pub salt: f64,
}

impl Reshape {
    /// Whether it changes nothing.
    pub fn is_none(&self) -> bool {
        self.profile.0.is_empty() && self.by_class.0.is_empty()
    }

    /// The factor at a place on the axis, for a policy of a class.
    pub fn at(&self, place: f64, class: f64) -> f64 {
        self.factor(&mut Numbers, place.floor(), class)
    }

    pub(crate) fn factor<A: Algebra>(&self, algebra: &mut A, x: A::Value, class: A::Value) -> A::Value {
        let common = self.profile.factor(algebra, x);
        if self.by_class.0.is_empty() {
            return common;
        }
        let own = self.by_class.factor(algebra, x);
        let departure = algebra.chain(own, &[(Binary::Subtract, 1.0)]);
        let scaled = algebra.apply(Binary::Multiply, class, departure);
        let own = algebra.chain(scaled, &[(Binary::Add, 1.0), (Binary::Max, LEAST_FACTOR)]);
        algebra.apply(Binary::Multiply, common, own)
    }

    /// A policy's class, from the codes of its texts.
    pub(crate) fn class<A: Algebra>(&self, algebra: &mut A, codes: &[A::Value]) -> A::Value {
        use Binary::{Add, Mod, Multiply, Subtract};
        let (mut class, height) = (algebra.number(0.0), 1.0 / (codes.len() as f64).sqrt());
        for (&code, column) in codes.iter().zip(1..) {
            let steps = [
                (Mod, 1009.0),
                (Multiply, self.salt * f64::from(column)),
                (Mod, 1.0),
                (Multiply, 2.0 * height),
                (Subtract, height),
            ];
            let own = algebra.chain(code, &steps);
            class = algebra.apply(Add, class, own);
        }
        class
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_part_has_its_pattern() {
        let at = |part: Part| [0.0, 1.0, 2.5, 3.0, 4.0].map(|place| Profile(vec![part]).at(place));
        assert_eq!(at(Part::Slope { per_step: 0.5, pivot: 3.0 }), [0.05, 0.05, 0.5, 1.0, 1.5]);
        assert_eq!(at(Part::Wave { height: 0.5, frequency: 0.25, phase: 0.0 }), [1.5, 1.0, 0.5, 1.0, 1.5]);
        assert_eq!(at(Part::Noise { height: 0.5, a: 0.125, b: 0.0 }), [0.5, 0.625, 1.0, 0.625, 0.5]);
        assert_eq!(at(Part::Bands { height: 1.0, first: 1.0, width: 2.0, period: 3.0 }), [1.0, 2.0, 2.0, 1.0, 2.0]);
    }
}
