//! The promises of each release: what it stored still opens, and its coordinator is still served.

mod first;
mod second;

use super::shared;
use crate::harness::{Scratch, finish};
use std::path::{Path, PathBuf};
use std::process::Command;

/// A copy of the run files, inputs, output folders and checkpoints under a folder of `released`.
fn archive(folder: &str) -> Scratch {
    fn copy(from: &Path, to: &Path) {
        std::fs::create_dir_all(to).unwrap();
        for entry in from.read_dir().unwrap().map(Result::unwrap) {
            match entry.path().is_dir() {
                true => copy(&entry.path(), &to.join(entry.file_name())),
                false => std::fs::write(to.join(entry.file_name()), std::fs::read(entry.path()).unwrap()).unwrap(),
            }
        }
    }
    let scratch = Scratch::new();
    copy(shared(&format!("released/{folder}")).as_ref(), &scratch.path(""));
    scratch
}

/// The folder of a release's source and binary.
fn checkout(release: &str) -> PathBuf {
    let releases = std::env::var_os("MODELPOINT_TEST_RELEASED").expect("MODELPOINT_TEST_RELEASED names a folder");
    Path::new(&releases).join(release)
}

/// Runs a release's binary, which must succeed.
#[track_caller]
fn run_released(release: &str, scratch: &Scratch, arguments: &str) {
    let mut command = Command::new(checkout(release).join("modelpoint"));
    let finished = finish(command.env_clear().current_dir(scratch.path("")).args(arguments.split_whitespace()));
    assert_eq!(finished.status, 0, "{arguments}\n{}{}", finished.stdout, finished.stderr);
}
