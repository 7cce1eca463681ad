//! The folder that holds a process's frames and results.

use pyo3::prelude::*;
use std::path::PathBuf;

/// If the process is killed, the next one that makes such a folder clears this one away.
#[pyclass]
pub struct PrivateFolder {
    #[pyo3(get)]
    path: PathBuf,
    folder: Option<modelpoint_coordinator::PrivateFolder>,
}

#[pymethods]
impl PrivateFolder {
    #[new]
    fn new(parent: PathBuf) -> PyResult<Self> {
        let folder = modelpoint_coordinator::PrivateFolder::temporary(&parent)?;
        Ok(Self { path: folder.path().to_owned(), folder: Some(folder) })
    }

    fn remove(&mut self) {
        drop(self.folder.take());
    }
}
