//! A model that has passed its checks.

use crate::declared::Declared;
use crate::fault::{Error, Faults, SourceFile};
use crate::formulas::Formulas;
use crate::limits::SOURCE_BYTES;
use crate::schedule::Schedule;
use crate::text_groups::{self, TextGroup};
use crate::{check, syntax};

/// The formulas of one or more files, checked and ordered.
#[derive(Debug)]
pub struct Model {
    pub(crate) files: Vec<SourceFile>,
    pub(crate) formulas: Formulas,
    pub(crate) schedule: Schedule,
}

impl Model {
    /// Reads files that make one model together.
    pub fn new(files: Vec<SourceFile>) -> Result<Self, Error> {
        let last = files.last().ok_or_else(|| Error("a model needs a file".into()))?;
        let bytes: usize = files.iter().map(|file| file.text.len()).sum();
        if bytes > SOURCE_BYTES {
            let advice = "keep long lists of numbers in tables";
            return Err(Error(format!(
                "{}: the model has {bytes} bytes, and may have {SOURCE_BYTES}; {advice}",
                last.name
            )));
        }
        let read = || -> Result<_, Faults> {
            let formulas = check::check(&syntax::parse(&files)?)?;
            Ok((Schedule::new(&formulas)?, formulas))
        };
        let (schedule, formulas) = read().map_err(|faults| faults.render(&files))?;
        Ok(Self { files, formulas, schedule })
    }

    /// What it needs and gives.
    pub fn declared(&self) -> &Declared {
        &self.formulas.declared
    }

    /// The texts that it compares with each other.
    #[doc(hidden)]
    pub fn text_groups(&self) -> Vec<TextGroup> {
        text_groups::find(&self.formulas)
    }
}
