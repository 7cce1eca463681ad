//! The files that make up a portfolio.

use crate::error::all;
use crate::inputs::content::unreadable;
use crate::inputs::files::{Inputs, open_with};
use crate::settings::PortfolioSettings;
use crate::{Error, Result};
use modelpoint_reading::files::{Addition, Draft};
use modelpoint_tables::quoted;
use modelpoint_worker::storage::Location;
use rayon::prelude::*;
use std::path::Path;

/// The files of a folder that are taken.
const EXTENSIONS: [&str; 11] = ["csv", "tsv", "txt", "gz", "xlsx", "xlsm", "parquet", "rpt", "pro", "prn", "mpf"];

/// Bounds a folder that is linked into itself.
const DEEPEST: usize = 16;

/// What a walk through a folder finds, by paths as the run file would give them.
#[derive(Default)]
struct Found {
    taken: Vec<String>,
    skipped: Vec<String>,
    /// Those of the skipped that are folders with tables in them.
    doubtful: Vec<String>,
}

/// Opens the file, or each of a folder or a pattern, in the order of their names.
pub(super) fn open(settings: &PortfolioSettings, inputs: &Inputs, expected: &[&str]) -> Result<Vec<Draft>> {
    if settings.path.is_empty() {
        return Err(Error::Input("the run file needs a [portfolio] with a path".into()));
    }
    let (found, options) = (find(&settings.path, inputs)?, settings.options()?.expecting(expected));
    let open = |path: &String| {
        let mut draft = inputs.draft(path, |name, content, notes| open_with(name, content, notes, &options))?;
        let below = path.strip_prefix(settings.path.trim_end_matches('/')).and_then(|rest| rest.rsplit_once('/'));
        for (column, value) in below.into_iter().flat_map(|(folders, _)| folders.split('/')).filter_map(partition) {
            if draft.source.find(&column)?.is_none() {
                draft.add(Addition::Constant { name: column, text: value })?;
            }
        }
        Ok(draft)
    };
    let drafts = all(found.taken.par_iter().map(open).collect::<Vec<_>>())?;
    if !found.skipped.is_empty() {
        inputs.note(&drafts[0].source.origin().name, format!("skipped beside it: {}", quoted(&found.skipped)));
    }
    if !found.doubtful.is_empty() {
        let doubt =
            format!("the tables in {} are not read; only a subfolder named column=value is", quoted(&found.doubtful));
        inputs.warnings.add(inputs.locate(&settings.path), doubt);
    }
    Ok(drafts)
}

/// The column and the value in a folder's name, as Hive and Spark write it.
fn partition(folder: &str) -> Option<(String, String)> {
    let decoded = |text: &str| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
    let (column, value) = folder.split_once('=').filter(|(column, _)| !column.is_empty())?;
    Some((
        decoded(column),
        if ["__HIVE_DEFAULT_PARTITION__", "NULL"].contains(&value) { String::new() } else { decoded(value) },
    ))
}

/// Excel keeps a lock file beside an open workbook, and Spark its marks and unfinished parts.
fn is_hidden(name: &str) -> bool {
    name.starts_with(['.', '~']) || name.starts_with('_') && !name.contains(['.', '='])
}

fn is_table(name: &str) -> bool {
    let extension = Path::new(name).extension();
    // Hive's own files are named as in 000000_0.
    let is_hives = extension.is_none() && name.starts_with("00") && name.contains('_');
    let is_known =
        |own: &std::ffi::OsStr| EXTENSIONS.iter().chain(&["parq"]).any(|known| own.eq_ignore_ascii_case(known));
    !is_hidden(name) && (is_hives || extension.is_some_and(is_known))
}

impl Found {
    fn walk(&mut self, folder: &str, inputs: &Inputs, depth: usize) -> std::io::Result<()> {
        let (located, path) = (inputs.locate(folder), |name: &str| format!("{}/{name}", folder.trim_end_matches('/')));
        for name in located.list()? {
            if is_table(&name) { &mut self.taken } else { &mut self.skipped }.push(path(&name));
        }
        for name in located.folders()? {
            if partition(&name).is_some() && !is_hidden(&name) && depth < DEEPEST {
                self.walk(&path(&name), inputs, depth + 1)?;
                continue;
            }
            let files = located.join(&name).list()?;
            let has_policies =
                !is_hidden(&name) && files.iter().any(|own| is_table(own)) && !files.contains(&"run.json".into());
            self.doubtful.extend(has_policies.then(|| path(&name)));
            self.skipped.push(path(&name) + "/");
        }
        Ok(())
    }
}

fn find(path: &str, inputs: &Inputs) -> Result<Found> {
    let (located, (folder, name)) = (inputs.locate(path), path.rsplit_once(['/', '\\']).unwrap_or((".", path)));
    let mut found = Found::default();
    // One named object needs no right to list its bucket. An empty one may be the mark of a folder.
    if matches!(located, Location::S3(..)) && located.size().is_ok_and(|size| size > 0) {
        return Ok(Found { taken: vec![path.to_owned()], ..found });
    }
    found.walk(path, inputs, 0).map_err(|cause| unreadable(&located, cause, false))?;
    if !found.taken.is_empty() {
        return Ok(found);
    }
    if !found.skipped.is_empty() {
        return Err(Error::at(&located, format!("the folder has no table, only {}", quoted(&found.skipped))));
    }
    if !name.contains(['*', '?', '[']) || located.size().is_ok() {
        return Ok(Found { taken: vec![path.to_owned()], ..found });
    }
    let pattern = glob::Pattern::new(name).map_err(|cause| Error::at(&located, cause))?;
    let options = glob::MatchOptions { case_sensitive: false, ..Default::default() };
    let names = inputs.locate(folder).list().map_err(|cause| unreadable(&located, cause, false))?.into_iter();
    let names = names.filter(|name| !name.starts_with(['.', '~']) && pattern.matches_with(name, options));
    found.taken = names.map(|name| format!("{}/{name}", folder.trim_end_matches('/'))).collect();
    if found.taken.is_empty() { Err(Error::at(&located, "no file matches this pattern")) } else { Ok(found) }
}
