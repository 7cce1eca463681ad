//! An interpreter whose registers hold a block of policies, so that choosing an instruction costs little beside
//! carrying it out. It gives the same bits on every instruction set.

mod block;
mod kernels;
mod program;
mod run;
mod tabulate;
mod turns;

pub(crate) use block::Register;
pub use block::{BLOCK, Rows};
pub(crate) use program::{Action, Arithmetic, Gate, Instruction, Pass, Program, Stage, Tabulated};
pub use run::Machine;
pub(crate) use run::{Books, Task};
pub(crate) use tabulate::Tabulation;
