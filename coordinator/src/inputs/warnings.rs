//! What is allowed in the inputs, and is probably not what was meant.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::Mutex;

/// Each with whether the user has been told of it.
#[derive(Default)]
pub(crate) struct Warnings(Mutex<BTreeMap<String, bool>>);

impl Warnings {
    /// `place` is the key or the file.
    pub fn add(&self, place: impl Display, doubt: impl Display) {
        self.0.lock().expect("no panic holds this lock").entry(format!("{place}: {doubt}")).or_default();
    }

    pub fn all(&self) -> Vec<String> {
        self.0.lock().expect("no panic holds this lock").keys().cloned().collect()
    }

    /// Those that no earlier call gave.
    pub fn untold(&self) -> Vec<String> {
        let mut all = self.0.lock().expect("no panic holds this lock");
        all.iter_mut()
            .filter_map(|(words, is_told)| (!std::mem::replace(is_told, true)).then(|| words.clone()))
            .collect()
    }
}
