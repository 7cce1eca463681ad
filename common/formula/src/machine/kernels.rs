//! The instructions that only compute, each as a loop without a branch. All of it is inlined into the interpreter.

use super::block::{BLOCK, Register};
use super::program::{Arithmetic, Instruction};
use crate::math;
use crate::operation::{Binary, Unary, select};
use modelpoint_simd::{Lanes, Simd, WIDTH};

/// Sets the result to a function of the first operands, lane by lane. The result may be one of them.
macro_rules! lanes {
    ($registers:ident, $instruction:ident, |$($name:ident),+| $value:expr) => {{
        let [$($name),+, ..] = $instruction.operands;
        $(let $name = $registers[$name as usize].lanes();)+
        let mut result = [0.0; BLOCK];
        for lane in 0..BLOCK {
            $(let $name = $name[lane];)+
            result[lane] = $value;
        }
        *$registers[$instruction.result as usize].lanes_mut() = result;
    }};
}

/// The same for a function of whole vectors.
macro_rules! vectors {
    ($simd:ident, $registers:ident, $instruction:ident, |$($name:ident),+| $value:expr) => {{
        let [$($name),+, ..] = $instruction.operands;
        for part in 0..BLOCK / WIDTH {
            $(let $name = Lanes::load($simd, &$registers[$name as usize].0[part]);)+
            $registers[$instruction.result as usize].0[part] = $value.store();
        }
    }};
}

#[inline(always)]
pub(super) fn unary<S: Simd>(simd: S, registers: &mut [Register], instruction: &Instruction, operation: Unary) {
    macro_rules! each {
        ($($name:ident)*) => {
            match operation {
                Unary::Monthly => monthly(simd, registers, instruction),
                $(Unary::$name => lanes!(registers, instruction, |a| Unary::$name.apply(a)),)*
            }
        };
    }
    each!(Negate Not Abs Floor Round RoundEven Exp Ln Sqrt Lacks);
}

/// Takes logarithms only if some lane needs them.
#[inline(always)]
fn monthly<S: Simd>(simd: S, registers: &mut [Register], instruction: &Instruction) {
    let annual = &registers[instruction.operands[0] as usize];
    let (mut sums, mut rates) = ([Lanes::splat(simd, 0.0); BLOCK / WIDTH], Register::default());
    for &term in math::MONTHLY_SERIES.iter().rev() {
        for (sum, annual) in sums.iter_mut().zip(&annual.0) {
            *sum = sum.mul_add(*annual, term);
        }
    }
    for ((rate, sum), annual) in rates.0.iter_mut().zip(sums).zip(&annual.0) {
        *rate = (sum * *annual).store();
    }
    let (annual, mut any_large) = (annual.lanes(), false);
    for &own in annual {
        any_large |= !math::is_small_rate(own) & !own.is_nan();
    }
    if any_large {
        for (rate, &own) in rates.lanes_mut().iter_mut().zip(annual) {
            let large = math::monthly_of_large(own);
            *rate = if math::is_small_rate(own) { *rate } else { large };
        }
    }
    registers[instruction.result as usize] = rates;
}

#[inline(always)]
pub(super) fn binary<S: Simd>(simd: S, registers: &mut [Register], instruction: &Instruction, operation: Binary) {
    macro_rules! each {
        ($($name:ident)*) => {
            match operation {
                Binary::Add => vectors!(simd, registers, instruction, |a, b| a + b),
                Binary::Subtract => vectors!(simd, registers, instruction, |a, b| a - b),
                Binary::Multiply => vectors!(simd, registers, instruction, |a, b| a * b),
                Binary::Power => power(registers, instruction),
                Binary::Months => one_by_one(registers, instruction, operation),
                $(Binary::$name => lanes!(registers, instruction, |a, b| Binary::$name.apply(a, b)),)*
            }
        };
    }
    each!(Divide Min Max Mod Less AtMost Equal SameText And Or Mortality);
}

#[inline(never)]
fn one_by_one(registers: &mut [Register], instruction: &Instruction, operation: Binary) {
    lanes!(registers, instruction, |a, b| operation.apply(a, b));
}

/// Takes only the kinds of power that some lane needs.
#[inline(always)]
fn power(registers: &mut [Register], instruction: &Instruction) {
    let [bases, exponents] = [0, 1].map(|at| registers[instruction.operands[at] as usize].lanes());
    let (mut any_whole, mut any_real, mut powers) = (false, false, [f64::NAN; BLOCK]);
    for exponent in exponents {
        any_whole |= math::is_whole_exponent(*exponent);
        any_real |= !math::is_whole_exponent(*exponent) & !exponent.is_nan();
    }
    if any_real {
        for lane in 0..BLOCK {
            powers[lane] = math::real_power(bases[lane], exponents[lane]);
        }
    }
    if any_whole {
        let whole = math::whole_powers(bases, exponents);
        for lane in 0..BLOCK {
            powers[lane] = if math::is_whole_exponent(exponents[lane]) { whole[lane] } else { powers[lane] };
        }
    }
    *registers[instruction.result as usize].lanes_mut() = powers;
}

/// The correctly rounded quotient without a division: algorithm 1 of Brisebarre, Muller and Raina, "Accelerating
/// correctly rounded floating-point division when the divisor is known in advance", 2004.
#[inline(always)]
pub(super) fn divide_by<S: Simd>(simd: S, registers: &mut [Register], instruction: &Instruction, divisor: f64) {
    let reciprocal = 1.0 / divisor;
    vectors!(simd, registers, instruction, |a| (a * reciprocal)
        .mul_add(-divisor, a)
        .mul_add(reciprocal, a * reciprocal));
}

#[inline(always)]
pub(super) fn fused<S: Simd>(
    simd: S,
    registers: &mut [Register],
    instruction: &Instruction,
    first: Arithmetic,
    second: Arithmetic,
) {
    macro_rules! then {
        ($first:tt) => {
            match second {
                Arithmetic::Add => vectors!(simd, registers, instruction, |a, b, c| (a $first b) + c),
                Arithmetic::Subtract => vectors!(simd, registers, instruction, |a, b, c| (a $first b) - c),
                Arithmetic::SubtractFrom => vectors!(simd, registers, instruction, |a, b, c| c - (a $first b)),
                Arithmetic::Multiply => vectors!(simd, registers, instruction, |a, b, c| (a $first b) * c),
            }
        };
    }
    match first {
        Arithmetic::Add => then!(+),
        Arithmetic::Multiply => then!(*),
        _ => then!(-),
    }
}

#[inline(always)]
pub(super) fn choose(registers: &mut [Register], instruction: &Instruction) {
    lanes!(registers, instruction, |condition, then, otherwise| select(condition, then, otherwise));
}

#[inline(always)]
pub(super) fn choose_if(registers: &mut [Register], instruction: &Instruction, comparison: Binary) {
    macro_rules! by {
        ($holds:tt) => {
            lanes!(registers, instruction, |a, b, then, otherwise| {
                let chosen = if a $holds b { then } else { otherwise };
                if a.is_nan() | b.is_nan() { f64::NAN } else { chosen }
            })
        };
    }
    match comparison {
        Binary::Less => by!(<),
        Binary::AtMost => by!(<=),
        _ => by!(==),
    }
}
