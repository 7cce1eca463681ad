//! Finds the files that an output folder's record names, wherever the archive has been moved to.

use super::lock::resolved;
use super::moves::contents;
use super::record::{RECORD, Record};
use crate::inputs::Fingerprint;
use modelpoint_worker::storage::Location;
use std::path::{Component, Path, PathBuf};

/// The names of the files that commands write, or how they start.
const OUR_FILES: &[&str] = &[
    "model_points",
    "membership.",
    "membership/",
    "validation",
    "control_totals.csv",
    "totals.csv",
    "totals_by.csv",
    "cashflows.csv",
    "present_values.csv",
    "present_values/",
    "monte_carlo.csv",
    "paths.csv",
    "solvency2",
    "martingale",
    "svensson.csv",
    "scenarios.csv",
    "scenarios_as_given.",
    "weights.csv",
    "reconciliation.csv",
    "compare.csv",
    "compare_errors.csv",
    "sweep.csv",
    "set_aside.csv",
    "report.",
];

/// The way from a folder to a file, if both are on this machine's disks.
pub(crate) fn way(folder: &Path, file: &Path) -> Option<String> {
    let (Location::Local(folder), Location::Local(file)) = (Location::from(folder), Location::from(file)) else {
        return None;
    };
    // The file itself may be a link, and its inputs are found beside the link.
    let (from, to) =
        (resolved(&folder), resolved(&std::path::absolute(&file).ok()?.with_file_name("")).join(file.file_name()?));
    let shared = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
    let way: PathBuf =
        from.components().skip(shared).map(|_| Component::ParentDir).chain(to.components().skip(shared)).collect();
    (shared > 0).then(|| way.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/"))
}

/// Where such a way leads.
pub(crate) fn follow(folder: &Location, way: &str) -> Location {
    let Location::Local(folder) = folder else { return folder.join(way) };
    let step = |path: PathBuf, part: &str| {
        if part == ".." { path.parent().unwrap_or(&path).to_owned() } else { path.join(part) }
    };
    Location::Local(way.split('/').fold(resolved(folder), step))
}

impl Record {
    /// The run file that belongs to the copy in `folder`. A record that has no way to it has its hash, by which it is
    /// looked for in and above the folder, before the place where it once was.
    pub fn run_file_from(&self, folder: &Location) -> Location {
        if let Some(way) = &self.run_file_from_here {
            return follow(folder, way);
        }
        let name = Path::new(&self.run_file_location).file_name().unwrap_or_default().to_string_lossy();
        let is_it =
            |found: &Location| found.read().is_ok_and(|text| Fingerprint::of("", &text).blake3 == self.run_file.blake3);
        let mut nearby = ["", "../", "../../"].into_iter().map(|up| follow(folder, &format!("{up}{name}")));
        nearby.find(is_it).unwrap_or_else(|| Path::new(&self.run_file_location).into())
    }

    /// The files in the folder that are named as ours are, and that it does not vouch for.
    pub fn unlisted(&self, folder: &Location, inputs: &[Location]) -> Vec<String> {
        let is_input = |name: &str| {
            folder
                .join(name)
                .canonical()
                .is_ok_and(|path| inputs.iter().any(|own| own.canonical().is_ok_and(|own| own == path)))
        };
        let mut names = contents(folder).unwrap_or_default();
        names.retain(|name| OUR_FILES.iter().any(|own| name.starts_with(own)) && name != RECORD);
        names.retain(|name| self.outputs.iter().all(|output| output.path != *name) && !is_input(name));
        names.sort();
        names
    }
}
