//! The binary, end to end.

mod bad_input;
mod compress;
mod faults;
mod harness;
mod methods;
mod protocol;
mod reference;
mod s3;
mod security;
mod stochastic;
mod value;
mod workers;
