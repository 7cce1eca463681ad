//! A run's errors as the package's exceptions.

use modelpoint_coordinator::Error;
use pyo3::PyErr;

pyo3::import_exception!(modelpoint._errors, InputError);
pyo3::import_exception!(modelpoint._errors, RunError);

pub fn raised(error: impl Into<Error>) -> PyErr {
    match error.into() {
        Error::Input(message) => InputError::new_err(message),
        error => failed(error),
    }
}

pub fn failed(cause: impl std::fmt::Display) -> PyErr {
    RunError::new_err(cause.to_string())
}
