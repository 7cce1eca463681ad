//! Sixteen numbers at a time, in memory and in registers.

use pulp::Simd;
use std::ops::{Add, AddAssign, Deref, DerefMut, Div, Mul, MulAssign, Sub};

/// The number of lanes. It is part of the numerical method: sums are kept lane by lane.
pub const WIDTH: usize = 16;

/// [`WIDTH`] numbers in memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Vector(pub [f64; WIDTH]);

impl Vector {
    /// Zero in every lane.
    pub const ZERO: Self = Self([0.0; WIDTH]);

    /// The same number in every lane.
    #[inline(always)]
    pub const fn splat(value: f64) -> Self {
        Self([value; WIDTH])
    }

    /// The sum of the lanes, from first to last.
    #[inline(always)]
    pub fn sum(&self) -> f64 {
        self.0.iter().fold(0.0, |sum, value| sum + value)
    }
}

impl Deref for Vector {
    type Target = [f64; WIDTH];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Vector {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

/// [`WIDTH`] numbers under arithmetic. The other operand may be lanes, a [`Vector`] or a number.
#[derive(Clone, Copy, Debug)]
pub struct Lanes<S> {
    simd: S,
    values: Vector,
}

/// What can stand beside [`Lanes`] in an operation.
pub trait Operand: Copy {
    /// The operand in every lane.
    fn vector(self) -> Vector;
}

impl Operand for f64 {
    #[inline(always)]
    fn vector(self) -> Vector {
        Vector::splat(self)
    }
}

impl Operand for Vector {
    #[inline(always)]
    fn vector(self) -> Vector {
        self
    }
}

impl<S: Simd> Operand for Lanes<S> {
    #[inline(always)]
    fn vector(self) -> Vector {
        self.values
    }
}

/// Applies one of pulp's operations to each register of `$lanes` and of the operands.
macro_rules! each_register {
    ($lanes:ident.$operation:ident($($operand:ident),*)) => {{
        let mut out = $lanes;
        $(let $operand = $operand.vector();
        let $operand = S::as_simd_f64s(&$operand.0).0;)*
        let registers = S::as_mut_simd_f64s(&mut out.values.0).0;
        let mut i = 0;
        while i < WIDTH / S::F64_LANES {
            registers[i] = $lanes.simd.$operation(registers[i], $($operand[i]),*);
            i += 1;
        }
        out
    }};
}

impl<S: Simd> Lanes<S> {
    /// Reads lanes from memory.
    #[inline(always)]
    pub fn load(simd: S, values: &Vector) -> Self {
        Self { simd, values: *values }
    }

    /// The same number in every lane.
    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self::load(simd, &Vector::splat(value))
    }

    /// The lanes as plain memory.
    #[inline(always)]
    pub fn store(self) -> Vector {
        self.values
    }

    /// `self × factor + addend`, rounded once.
    #[inline(always)]
    pub fn mul_add(self, factor: impl Operand, addend: impl Operand) -> Self {
        each_register!(self.mul_add_f64s(factor, addend))
    }

    /// Adds `self × factor` to a sum in memory.
    #[inline(always)]
    pub fn mul_add_to(self, factor: impl Operand, sum: &mut Vector) {
        *sum = self.mul_add(factor, *sum).values;
    }

    /// The larger in each lane. Neither may be NaN.
    #[inline(always)]
    pub fn max(self, other: impl Operand) -> Self {
        each_register!(self.max_f64s(other))
    }

    /// The smaller in each lane. Neither may be NaN.
    #[inline(always)]
    pub fn min(self, other: impl Operand) -> Self {
        each_register!(self.min_f64s(other))
    }

    /// 1 in each lane that is at least the other's, else 0.
    #[inline(always)]
    pub fn at_least(mut self, other: impl Operand) -> Self {
        let (simd, other) = (self.simd, other.vector());
        for (own, other) in S::as_mut_simd_f64s(&mut self.values.0).0.iter_mut().zip(S::as_simd_f64s(&other.0).0) {
            *own = simd.select_f64s(
                simd.greater_than_or_equal_f64s(*own, *other),
                simd.splat_f64s(1.0),
                simd.splat_f64s(0.0),
            );
        }
        self
    }

    /// The square root in each lane.
    #[inline(always)]
    pub fn sqrt(self) -> Self {
        each_register!(self.sqrt_f64s())
    }

    /// The absolute value in each lane.
    #[inline(always)]
    pub fn abs(self) -> Self {
        each_register!(self.abs_f64s())
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $operation:ident) => {
        impl<S: Simd, O: Operand> $name<O> for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: O) -> Self {
                each_register!(self.$operation(other))
            }
        }
    };
}

operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

impl<S: Simd> Sub<Lanes<S>> for f64 {
    type Output = Lanes<S>;

    #[inline(always)]
    fn sub(self, other: Lanes<S>) -> Lanes<S> {
        Lanes::splat(other.simd, self) - other
    }
}

impl<S: Simd, O: Operand> AddAssign<O> for Lanes<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: O) {
        *self = *self + other;
    }
}

impl<S: Simd, O: Operand> MulAssign<O> for Lanes<S> {
    #[inline(always)]
    fn mul_assign(&mut self, other: O) {
        *self = *self * other;
    }
}

impl<S: Simd> AddAssign<Lanes<S>> for Vector {
    #[inline(always)]
    fn add_assign(&mut self, other: Lanes<S>) {
        *self = (other + *self).values;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Level, WithSimd, dispatch};

    struct Formula(Vector, Vector);

    impl WithSimd for Formula {
        type Output = Vector;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> Vector {
            let (a, b) = (Lanes::load(simd, &self.0), Lanes::load(simd, &self.1));
            ((1.0 - a).mul_add(b, 0.1).abs() / (a.max(b) + 3.0) - a.min(0.5) * b).store()
        }
    }

    #[test]
    fn every_instruction_set_gives_the_bits_of_scalar_code() {
        let a = Vector(std::array::from_fn(|i| 0.1 * i as f64 - 0.33));
        let b = Vector(std::array::from_fn(|i| 1.7 / (i as f64 - 6.5)));
        let plain = Vector(std::array::from_fn(|i| {
            (1.0 - a[i]).mul_add(b[i], 0.1).abs() / (a[i].max(b[i]) + 3.0) - a[i].min(0.5) * b[i]
        }));
        for level in Level::available() {
            level.select();
            assert_eq!(dispatch(Formula(a, b)), plain, "{}", level.name());
        }
    }
}
