//! The files that make up a portfolio.

use crate::error::all;
use crate::inputs::Inputs;
use crate::settings::{FileRef, PortfolioSettings};
use crate::{Error, Result};
use modelpoint_tables::Source;
use rayon::prelude::*;
use std::path::Path;

/// The files of a folder that are taken.
const EXTENSIONS: [&str; 11] = ["csv", "tsv", "txt", "gz", "xlsx", "xlsm", "parquet", "rpt", "pro", "prn", "mpf"];

/// Opens the file, or each of a folder or a pattern, in the order of their names.
pub(super) fn open(settings: &PortfolioSettings, inputs: &Inputs, expected: &[&str]) -> Result<Vec<Source>> {
    if settings.path.is_empty() {
        return Err(Error::Input("the run file needs a [portfolio] with a path".into()));
    }
    let open = |path: String| inputs.table(&FileRef { path, ..settings.file() }, expected);
    all(paths(&settings.path, inputs)?.into_par_iter().map(open).collect::<Vec<_>>())
}

fn paths(path: &str, inputs: &Inputs) -> Result<Vec<String>> {
    let (located, (folder, name)) = (inputs.locate(path), path.rsplit_once(['/', '\\']).unwrap_or((".", path)));
    let list = |folder: &str, taken: &dyn Fn(&str) -> bool| {
        let names = inputs.locate(folder).list().map_err(|cause| Error::at(&located, cause))?;
        // Excel keeps a lock file beside an open workbook.
        let names = names.into_iter().filter(|name| !name.starts_with(['.', '~']) && taken(name));
        Ok::<Vec<String>, Error>(names.map(|name| format!("{}/{name}", folder.trim_end_matches('/'))).collect())
    };
    let known = |name: &str| {
        Path::new(name).extension().is_some_and(|own| EXTENSIONS.iter().any(|known| own.eq_ignore_ascii_case(known)))
    };
    let found = list(path, &known)?;
    if !found.is_empty() || !name.contains(['*', '?', '[']) || located.size().is_ok() {
        return Ok(if found.is_empty() { vec![path.to_owned()] } else { found });
    }
    let pattern = glob::Pattern::new(name).map_err(|cause| Error::at(&located, cause))?;
    let found = list(folder, &|name| {
        pattern.matches_with(name, glob::MatchOptions { case_sensitive: false, ..Default::default() })
    })?;
    if found.is_empty() { Err(Error::at(&located, "no file matches this pattern")) } else { Ok(found) }
}

/// A file's name without its folder and extensions.
pub(crate) fn stem(source: &Source) -> String {
    let name = source.origin().name.trim_end_matches(".gz");
    Path::new(name).file_stem().unwrap_or_default().display().to_string()
}
