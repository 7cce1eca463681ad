//! Moves a run's files from where they were written aside into the output folder: all of them, or none.

use super::unfinished;
use modelpoint_worker::storage::Location;
use std::time::SystemTime;
use std::{fs, io};

/// The outputs that may be folders of parts.
const IN_PARTS: [&str; 2] = ["membership", "present_values"];

/// How the name ends of an earlier output that has been moved aside.
pub(super) const REPLACED: &str = ".replaced";

/// The folder of parts that a file of ours is in, given its path from the output folder.
pub(super) fn folder_of_part(path: &str) -> Option<&str> {
    let (folder, name) = path.split_once('/')?;
    (IN_PARTS.contains(&folder) && name.starts_with("part-") && !name.contains(['/', '\\'])).then_some(folder)
}

/// The files in an output folder, and the parts below it, by their paths from it.
pub(super) fn contents(folder: &Location) -> io::Result<Vec<String>> {
    let mut paths = folder.list()?;
    for inner in IN_PARTS {
        let below = folder.join(inner).list()?.into_iter().map(|name| format!("{inner}/{name}"));
        paths.extend(below.filter(|path| folder_of_part(path).is_some()));
    }
    Ok(paths)
}

/// When the newest of those was written, if there are any.
pub(super) fn last_written(folder: &Location) -> io::Result<Option<SystemTime>> {
    let mut newest = folder.last_written()?;
    for inner in IN_PARTS {
        newest = newest.max(folder.join(inner).last_written()?);
    }
    Ok(newest)
}

fn rename(from: &Location, to: &Location) -> io::Result<()> {
    if let Location::Local(folder) = to.parent() {
        fs::create_dir_all(folder)?;
    }
    from.rename(to)
}

/// The last of the `names` vouches for the others. Its old file leaves first and its new one arrives last, so it never
/// vouches for a mix. The `stale` files leave too, and so does every earlier part from a folder that gets new ones.
pub(super) fn move_in(aside: &Location, folder: &Location, names: &[String], stale: &[String]) -> io::Result<()> {
    let (mut leaving, _undisturbed) = (contents(folder)?, unfinished::leftovers());
    let renewed: Vec<&str> =
        IN_PARTS.into_iter().filter(|&own| names.iter().any(|name| folder_of_part(name) == Some(own))).collect();
    leaving.retain(|path| match folder_of_part(path) {
        Some(inner) if renewed.contains(&inner) => true,
        _ => names.contains(path) || stale.contains(path),
    });
    leaving.sort_by_key(|path| Some(path) != names.last());
    let leaving = leaving.iter().map(|path| (folder.join(path), aside.join(&format!("{path}{REPLACED}"))));
    let moves: Vec<_> = leaving.chain(names.iter().map(|name| (aside.join(name), folder.join(name)))).collect();
    let mut moved = Ok(());
    for (done, (from, to)) in moves.iter().enumerate() {
        if let Err(cause) = rename(from, to) {
            moves[..done].iter().rev().try_for_each(|(from, to)| to.rename(from))?;
            moved = Err(io::Error::other(format!("{to}: {cause}")));
            break;
        }
    }
    if let Location::Local(folder) = folder {
        // Only an empty one goes.
        let emptied = |own: &&str| renewed.contains(own) || stale.iter().any(|path| folder_of_part(path) == Some(own));
        IN_PARTS.into_iter().filter(emptied).for_each(|inner| drop(fs::remove_dir(folder.join(inner))));
    }
    moved
}

/// Removes what is left aside. After a failure, what was replaced may be all that is left of the earlier outputs.
pub(super) fn clear(aside: &Location, has_moved: bool) {
    let leftovers =
        contents(aside).unwrap_or_default().into_iter().filter(|name| has_moved || !name.ends_with(REPLACED));
    leftovers.for_each(|name| drop(aside.join(&name).remove()));
}
