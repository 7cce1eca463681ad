//! What the compiler hands to the machine.

use crate::formulas::Market;
use crate::limits::KEYS;
use crate::operation::{Binary, Unary};

#[derive(Debug, Default)]
pub(crate) struct Program {
    /// For each block, whatever the path.
    pub once: Vec<Instruction>,
    /// For each block and path, as is `finish`.
    pub stages: Vec<Stage>,
    pub finish: Vec<Instruction>,
    /// The values that are the same for all policies. Operands come first.
    pub table: Vec<Tabulated>,
    /// The positions there of those that instructions read.
    pub broadcast: Vec<usize>,
    /// The register of the number of periods.
    pub periods: u32,
    pub outputs: Vec<u32>,
    pub registers: usize,
    /// How many series are kept for all periods.
    pub kept: usize,
    /// For a program that deals rows: the number of phases that its second output has.
    pub dealt_by: u32,
}

#[derive(Debug)]
pub(crate) struct Stage {
    pub setup: Vec<Instruction>,
    pub pass: Pass,
}

/// A run through the periods.
#[derive(Debug, Default)]
pub(crate) struct Pass {
    pub direction: i32,
    /// How many steps it goes on for the formulas that lag.
    pub lag: i32,
    pub gates: Vec<Gate>,
    /// One step, anywhere.
    pub edge: Vec<Instruction>,
    /// One step, from `steady_from` until `steady_margin` before the shortest policy's periods.
    pub steady: Vec<Instruction>,
    pub steady_from: i32,
    pub steady_margin: i32,
}

/// It turns where `floor((terms + step + offset) / length)` changes in any lane or, if the length is zero, the sign of that sum.
#[derive(Debug)]
pub(crate) struct Gate {
    pub bit: u32,
    /// Registers, each with its sign.
    pub terms: Vec<(u32, f64)>,
    pub offset: i32,
    pub length: u32,
}

#[derive(Debug)]
pub(crate) struct Tabulated {
    pub action: Action,
    pub operands: Vec<usize>,
    pub by_path: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Instruction {
    pub action: Action,
    pub result: u32,
    pub operands: [u32; KEYS],
    pub count: u8,
}

impl Instruction {
    pub fn new(action: Action, result: u32, operands: &[u32]) -> Self {
        let mut own = [0; KEYS];
        own[..operands.len()].copy_from_slice(operands);
        Self { action, result, operands: own, count: operands.len() as u8 }
    }
}

/// An `offset` is added to the step to give a time.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Action {
    Fill(f64),
    Column(usize),
    /// A position in [`Program::broadcast`].
    Broadcast(usize),
    /// Only in the table.
    Time(i32),
    Market(Market),
    Copy,
    Unary(Unary),
    Binary(Binary),
    DivideBy(f64),
    /// `(a first b) second c`, rounded twice.
    Fused(Arithmetic, Arithmetic),
    Select,
    /// Compares the first two operands, and selects from the other two.
    SelectIf(Binary),
    Lookup {
        table: u32,
        column: u32,
    },
    Load {
        series: u32,
        offset: i32,
    },
    Store {
        series: u32,
        offset: i32,
    },
    Gather {
        series: u32,
        known_to: Option<i32>,
    },
    /// Adds to a flow's total for the period.
    Book {
        flow: u32,
        offset: i32,
    },
    /// The same for the product of two operands.
    BookProduct {
        flow: u32,
        offset: i32,
    },
    /// Adds to each policy's net cash flow for the year.
    BookYear {
        is_inflow: bool,
        offset: i32,
    },
    /// Skips instructions unless one of some gates has turned.
    Unless {
        turned: u32,
        skip: u32,
    },
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Arithmetic {
    Add,
    Subtract,
    SubtractFrom,
    Multiply,
}
