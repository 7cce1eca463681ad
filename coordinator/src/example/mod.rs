//! What `init` writes: a run file with generated data. It needs no stage of a run but the settings.

mod files;
mod library;
mod makeham;
mod policy;
mod sampler;
mod savings;
mod term;
mod unit_linked;

pub use files::Example;
