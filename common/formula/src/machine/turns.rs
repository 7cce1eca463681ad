//! Which gates turn in which steps, for one block.

use super::block::{BLOCK, Register};
use super::program::{Gate, Pass};
use crate::math::position;
use std::ops::Range;

#[derive(Default)]
pub(super) struct Turns {
    first_step: i32,
    /// A bit for each gate that turns in some lane.
    by_step: Vec<u32>,
}

impl Turns {
    #[inline(always)]
    pub fn find(&mut self, pass: &Pass, registers: &[Register], steps: Range<i32>) {
        self.first_step = steps.start;
        self.by_step.clear();
        self.by_step.resize(steps.len(), 0);
        for gate in &pass.gates {
            // Going backward, a value changes one step sooner.
            let first = steps.start + gate.offset + i32::from(pass.direction < 0);
            match (sums(gate, registers, first), gate.length) {
                (None, _) => self.mark(gate, 0, 1, usize::MAX),
                (Some(sums), 0) => distinct(&sums).for_each(|sum| self.mark_crossing(gate, -sum)),
                (Some(sums), length) => {
                    let phases = phases(&sums, length);
                    for phase in (0..length as usize).filter(|phase| phases >> phase & 1 == 1) {
                        self.mark(gate, phase, length as usize, usize::MAX);
                    }
                }
            }
        }
    }

    #[inline(always)]
    pub fn at(&self, step: i32) -> u32 {
        self.by_step.get((step - self.first_step) as usize).copied().unwrap_or(0)
    }

    fn mark(&mut self, gate: &Gate, first: usize, stride: usize, count: usize) {
        self.by_step.iter_mut().skip(first).step_by(stride).take(count).for_each(|bits| *bits |= gate.bit);
    }

    /// The sign changes on reaching zero, and on leaving it.
    fn mark_crossing(&mut self, gate: &Gate, zero: i32) {
        self.mark(gate, zero.max(0) as usize, 1, (zero + 2).clamp(0, 2) as usize);
    }
}

/// The gate's terms plus a number, in each lane, if all are small and whole.
#[inline(always)]
fn sums(gate: &Gate, registers: &[Register], first: i32) -> Option<[i32; BLOCK]> {
    let (mut sums, mut is_whole) = ([first; BLOCK], true);
    for &(register, sign) in &gate.terms {
        for (sum, &term) in sums.iter_mut().zip(registers[register as usize].lanes()) {
            let whole = position(sign * term) as i16;
            (*sum, is_whole) = (*sum + i32::from(whole), is_whole & (f64::from(whole) == sign * term));
        }
    }
    is_whole.then_some(sums)
}

/// A bit for each step, of the first `length`, that takes some sum to a multiple of that length.
#[inline(always)]
fn phases(sums: &[i32; BLOCK], length: u32) -> u64 {
    // Vectors divide floats, and no whole numbers.
    let (length, mut all) = (f64::from(length), 0);
    for &sum in sums {
        let sum = f64::from(sum);
        all |= 1 << position((sum / length).ceil() * length - sum);
    }
    all
}

/// Neighbouring lanes are mostly alike.
fn distinct(sums: &[i32]) -> impl Iterator<Item = i32> {
    sums.chunk_by(|a, b| a == b).map(|run| run[0])
}
