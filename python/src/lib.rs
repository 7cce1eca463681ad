//! The compiled part of the Python package. modelpoint/_native.pyi describes it.

mod cluster;
mod errors;
mod folder;
mod running;
mod tables;
mod times;

use pyo3::prelude::*;
use std::ffi::OsString;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyfunction]
fn command_line(py: Python, words: Vec<OsString>) -> u8 {
    py.detach(|| modelpoint::run(words))
}

#[pyfunction]
fn probes() -> String {
    modelpoint_worker::wire::to_json(&modelpoint_actuarial::Stress::PROBES)
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::cluster::{Server, certificates};
    #[pymodule_export]
    use super::folder::PrivateFolder;
    #[pymodule_export]
    use super::running::Running;
    #[pymodule_export]
    use super::tables::{Table, store};
    #[pymodule_export]
    use super::{command_line, probes};
}
