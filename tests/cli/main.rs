//! The binary, end to end.

mod bad_input;
mod compress;
mod harness;
mod methods;
mod reference;
mod stochastic;
mod value;
mod workers;
