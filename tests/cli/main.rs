//! The binary, end to end.

mod audit;
mod bad_input;
mod compress;
mod faults;
mod files;
mod harness;
mod methods;
mod pitfalls;
mod protocol;
mod reference;
mod s3;
mod security;
mod solvency2;
mod stochastic;
mod value;
mod workers;
