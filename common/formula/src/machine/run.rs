//! Runs a program on one block of policies.

use super::block::{BLOCK, Register, Rows};
use super::kernels;
use super::program::{Action, Instruction, Program};
use super::turns::Turns;
use crate::bound::Bound;
use crate::limits::{KEYS, YEARS};
use crate::math::position;
use crate::scenario::Path;
use modelpoint_simd::{Lanes, Simd, Vector, WIDTH, WithSimd, dispatch};

/// The memory in which blocks are projected, one after another. Its size does not depend on their number.
#[derive(Default)]
pub struct Machine {
    registers: Vec<Register>,
    /// (time, series that is kept).
    history: Vec<Register>,
    /// Zero in the lanes that have no policy.
    pub(crate) counts: Register,
    turns: Turns,
    /// The fewest and the most periods in the block.
    shortest: i32,
    longest: i32,
}

/// Where a program books flows.
#[derive(Default)]
pub(crate) struct Books {
    /// (period, flow), times the policy counts.
    pub by_period: Vec<Vector>,
    pub flows: usize,
    /// The net cash flow of one policy in each lane.
    pub by_year: Vec<Register>,
}

/// What a program runs on.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub product: &'a Bound,
    pub program: &'a Program,
    pub rows: Rows<'a>,
    /// From 1 to [`BLOCK`] of the rows.
    pub block: &'a [u32],
    pub path: &'a Path,
    /// The program's broadcast values by step, and the first step.
    pub table: (&'a [f64], i32),
}

impl Machine {
    /// Does the part of a program that is the same on every path. Idle lanes repeat the last policy.
    pub(crate) fn start(&mut self, task: Task) {
        self.registers.resize(self.registers.len().max(task.program.registers), Register::default());
        self.counts = Register::default();
        self.counts
            .lanes_mut()
            .iter_mut()
            .zip(task.block)
            .for_each(|(lane, &row)| *lane = task.rows.counts[row as usize]);
        self.execute(task, &mut Books::default(), &task.program.once, 0..1, 1);
        let most = (YEARS * task.product.formulas().declared.step.per_year()) as f64;
        (self.shortest, self.longest) = dispatch(
            #[inline(always)]
            || range_of_periods(&self.registers[task.program.periods as usize], most),
        );
        let kept = task.program.kept * (self.longest as usize + 1);
        self.history.resize(self.history.len().max(kept), Register::default());
    }

    /// Does the rest, on one path.
    pub(crate) fn run(&mut self, task: Task, books: &mut Books) {
        for stage in &task.program.stages {
            self.execute(task, books, &stage.setup, 0..1, 1);
            let pass = &stage.pass;
            let all = if pass.direction > 0 { 0..self.longest + pass.lag + 1 } else { -pass.lag..self.longest + 1 };
            let from = pass.steady_from.clamp(all.start, all.end);
            let to = (self.shortest - pass.steady_margin).clamp(from, all.end);
            let mut parts = [(&pass.edge, all.start..from), (&pass.steady, from..to), (&pass.edge, to..all.end)];
            if pass.direction < 0 {
                parts.reverse();
            }
            dispatch(
                #[inline(always)]
                || self.turns.find(pass, &self.registers, all),
            );
            for (instructions, steps) in parts {
                self.execute(task, books, instructions, steps, pass.direction);
            }
        }
        self.execute(task, books, &task.program.finish, 0..1, 1);
    }

    pub(crate) fn output(&self, program: &Program, at: usize) -> &Register {
        &self.registers[program.outputs[at] as usize]
    }

    fn execute(
        &mut self,
        task: Task,
        books: &mut Books,
        instructions: &[Instruction],
        steps: std::ops::Range<i32>,
        direction: i32,
    ) {
        if !instructions.is_empty() && !steps.is_empty() {
            dispatch(Steps { machine: self, task, books, instructions, steps, direction });
        }
    }
}

struct Steps<'a> {
    machine: &'a mut Machine,
    task: Task<'a>,
    books: &'a mut Books,
    instructions: &'a [Instruction],
    steps: std::ops::Range<i32>,
    direction: i32,
}

impl WithSimd for Steps<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { machine, task, books, instructions, steps, direction } = self;
        let Machine { registers, history, counts, turns, longest, .. } = machine;
        let (registers, (table, first_step)) = (&mut registers[..], task.table);
        let (broadcast, kept) = (task.program.broadcast.len(), task.program.kept);
        let per_year = task.product.formulas().declared.step.per_year() as u32;
        let period = |time: i32| (0..*longest).contains(&time).then_some(time as usize);
        for done in 0..steps.end - steps.start {
            let step = if direction > 0 { steps.start + done } else { steps.end - 1 - done };
            let turned = if done == 0 { u32::MAX } else { turns.at(step) };
            let mut rest = instructions;
            while let [instruction, later @ ..] = rest {
                rest = later;
                let (result, first) = (instruction.result as usize, instruction.operands[0] as usize);
                match instruction.action {
                    Action::Unless { turned: gates, skip } => {
                        rest = &rest[if turned & gates == 0 { skip as usize } else { 0 }..]
                    }
                    Action::Binary(operation) => kernels::binary(simd, registers, instruction, operation),
                    Action::Fused(first, second) => kernels::fused(simd, registers, instruction, first, second),
                    Action::Unary(operation) => kernels::unary(simd, registers, instruction, operation),
                    Action::DivideBy(divisor) => kernels::divide_by(simd, registers, instruction, divisor),
                    Action::Select => kernels::choose(registers, instruction),
                    Action::SelectIf(comparison) => kernels::choose_if(registers, instruction, comparison),
                    Action::Fill(value) => registers[result] = Register::splat(value),
                    Action::Broadcast(at) => {
                        registers[result] = Register::splat(table[(step - first_step) as usize * broadcast + at])
                    }
                    Action::Copy => {
                        for part in 0..BLOCK / WIDTH {
                            registers[result].0[part] = registers[first].0[part];
                        }
                    }
                    Action::Lookup { table, column } => {
                        let keys: [_; KEYS] =
                            std::array::from_fn(|at| registers[instruction.operands[at] as usize].lanes());
                        let found = task.product.tables[table as usize]
                            .get_lanes(column as usize, &keys[..instruction.count.into()]);
                        *registers[result].lanes_mut() = found;
                    }
                    Action::Load { series, offset } => {
                        let time = (step + offset).clamp(0, *longest) as usize;
                        registers[result] = history[time * kept + series as usize];
                    }
                    Action::Store { series, offset } if (0..=*longest).contains(&(step + offset)) => {
                        history[(step + offset) as usize * kept + series as usize] = registers[first];
                    }
                    Action::Book { flow, offset } if let Some(period) = period(step + offset) => {
                        let mut sum = Lanes::load(simd, &books.by_period[period * books.flows + flow as usize]);
                        for (amounts, counts) in registers[first].0.iter().zip(&counts.0) {
                            sum = Lanes::load(simd, amounts).mul_add(*counts, sum);
                        }
                        books.by_period[period * books.flows + flow as usize] = sum.store();
                    }
                    Action::BookProduct { flow, offset } if let Some(period) = period(step + offset) => {
                        let (a, b) = (&registers[first].0, &registers[instruction.operands[1] as usize].0);
                        let mut sum = Lanes::load(simd, &books.by_period[period * books.flows + flow as usize]);
                        for part in 0..BLOCK / WIDTH {
                            sum = (Lanes::load(simd, &a[part]) * b[part]).mul_add(counts.0[part], sum);
                        }
                        books.by_period[period * books.flows + flow as usize] = sum.store();
                    }
                    Action::BookYear { is_inflow, offset } => {
                        let year = period(step + offset)
                            .and_then(|period| books.by_year.get_mut((period as u32 / per_year) as usize));
                        for (sum, amounts) in year.into_iter().flat_map(|year| &mut year.0).zip(&registers[first].0) {
                            Lanes::load(simd, amounts).mul_add_to(if is_inflow { 1.0 } else { -1.0 }, sum);
                        }
                    }
                    Action::Column(column) => read_column(&mut registers[result], &task, column),
                    Action::Market(market) => {
                        *registers[result].lanes_mut() =
                            registers[first].lanes().map(|time| task.path.at(task.product, market, time));
                    }
                    Action::Gather { series, known_to } => {
                        let known = match known_to {
                            Some(offset) if direction > 0 => 0..=(step + offset).min(*longest),
                            Some(offset) => (step + offset).max(0)..=*longest,
                            None => 0..=*longest,
                        };
                        registers[result] = gather(&history[series as usize..], kept, &registers[first], known);
                    }
                    // Outside the block's periods there is nothing to keep.
                    Action::Store { .. } | Action::Book { .. } | Action::BookProduct { .. } => {}
                    Action::Time(_) => unreachable!("the time is tabulated"),
                }
            }
        }
    }
}

/// The fewest and the most. A lane with no number from 0 to `most` has none.
#[inline(always)]
fn range_of_periods(periods: &Register, most: f64) -> (i32, i32) {
    let (mut shortest, mut longest) = (i32::MAX, 0);
    for &own in periods.lanes() {
        let own = position(if (0.0..=most).contains(&own) { own.floor() } else { 0.0 }) as i32;
        (shortest, longest) = (shortest.min(own), longest.max(own));
    }
    (shortest, longest)
}

fn read_column(register: &mut Register, task: &Task, column: usize) {
    let width = task.product.formulas().declared.columns.len();
    let (own, idle) = register.lanes_mut().split_at_mut(task.block.len());
    own.iter_mut().zip(task.block).for_each(|(lane, &row)| *lane = task.rows.cells[row as usize * width + column]);
    idle.fill(own[own.len() - 1]);
}

/// Each lane's value at its own time, from a series whose values lie `stride` apart.
fn gather(series: &[Register], stride: usize, times: &Register, known: std::ops::RangeInclusive<i32>) -> Register {
    let mut values = Register::splat(f64::NAN);
    for (lane, (value, &time)) in values.lanes_mut().iter_mut().zip(times.lanes()).enumerate() {
        if f64::from(time as i32) == time && known.contains(&(time as i32)) {
            *value = series[time as usize * stride].lanes()[lane];
        }
    }
    values
}
