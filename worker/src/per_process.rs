//! State that a forked process must not take over.

use std::sync::OnceLock;

/// A static value of which each process has its own.
///
/// A forked process inherits its parent's memory without the threads, so an inherited runtime never answers and an
/// inherited lock may never be released. The parent's value is therefore left untouched, and a new one is linked to it.
#[derive(Default)]
pub struct PerProcess<T>(OnceLock<Box<Entry<T>>>);

struct Entry<T> {
    process: u32,
    value: T,
    descendants: PerProcess<T>,
}

impl<T: Default> PerProcess<T> {
    /// One that no process has used yet.
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    /// The value of the calling process, which starts as the default.
    pub fn get(&self) -> &T {
        self.of_process(std::process::id())
    }

    fn of_process(&self, process: u32) -> &T {
        let entry = self.0.get_or_init(|| Box::new(Entry { process, value: T::default(), descendants: Self::new() }));
        if entry.process == process { &entry.value } else { entry.descendants.of_process(process) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Mutex;

    #[test]
    fn a_child_does_not_meet_a_lock_that_its_parent_holds() {
        let counts = PerProcess::<Mutex<u32>>::new();
        let mut held_by_parent = counts.of_process(1).lock().unwrap();
        *held_by_parent = 7;
        *counts.of_process(2).try_lock().unwrap() += 1;
        assert_eq!(*counts.of_process(2).try_lock().unwrap(), 1);
        assert!(counts.of_process(1).try_lock().is_err());
    }
}
