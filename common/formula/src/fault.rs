//! What is wrong with a model, shown at its place in the source.

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// The most faults that one error lists.
const LISTED: usize = 10;

/// A `.model` file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SourceFile {
    /// What messages call it.
    pub name: String,
    /// Its content.
    pub text: String,
}

/// Why a model or its data cannot be used. It says what to change.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub String);

/// Some bytes of one of a model's files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub file: usize,
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn to(self, last: Self) -> Self {
        Self { end: last.end.max(self.start), ..self }
    }

    fn range(self) -> Range<usize> {
        self.start..self.end
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fault {
    pub title: String,
    /// The first is the place of the fault. Each has its label.
    places: Vec<(Span, String)>,
    help: Option<String>,
}

pub(crate) type Checked<T> = Result<T, Fault>;

impl Fault {
    pub fn new(span: Span, title: impl Into<String>) -> Self {
        Self { title: title.into(), places: vec![(span, String::new())], help: None }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    pub fn also(mut self, span: Span, label: impl Into<String>) -> Self {
        self.places.push((span, label.into()));
        self
    }

    /// A name that stands for nothing, with the nearest that does, or else with `advice`.
    pub fn unknown<'a>(span: Span, what: &str, name: &str, known: impl Iterator<Item = &'a str>, advice: &str) -> Self {
        let lower = name.to_lowercase();
        let candidates = known.filter(|other| other.len().abs_diff(name.len()) <= 3 && name.len() <= 100);
        let nearest = candidates.map(|other| (strsim::osa_distance(&lower, &other.to_lowercase()), other)).min();
        let help = match nearest.filter(|(distance, _)| *distance <= name.len().div_ceil(3).min(3)) {
            Some((_, nearest)) => format!("did you mean `{nearest}`?"),
            None => advice.to_owned(),
        };
        Self::new(span, format!("unknown {what} `{name}`")).help(help)
    }

    /// The title, and below it the source with carets.
    pub fn render(&self, files: &[SourceFile]) -> String {
        let mut group = annotate_snippets::Group::with_title(Level::ERROR.no_name().primary_title(&self.title));
        let mut shown = Vec::new();
        for (Span { file, .. }, _) in &self.places {
            if shown.contains(file) {
                continue;
            }
            shown.push(*file);
            let marks = self.places.iter().enumerate().filter(|(_, (span, _))| span.file == *file);
            let marks = marks.map(|(at, (span, label))| {
                let kind = if at == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
                kind.span(span.range()).label((!label.is_empty()).then_some(label))
            });
            group = group.element(Snippet::source(&files[*file].text).path(&files[*file].name).annotations(marks));
        }
        if let Some(help) = &self.help {
            group = group.element(Level::HELP.message(help));
        }
        Renderer::plain().render(&[group])
    }
}

/// Faults that were found together.
#[derive(Debug, Default)]
pub(crate) struct Faults(Vec<Fault>);

impl Faults {
    pub fn note<T>(&mut self, result: Checked<T>) -> Option<T> {
        // A formula along the axis has the same fault at each place.
        let is_new = |known: &[Fault], fault: &Fault| {
            known.iter().all(|other| (other.places[0].0, &other.help) != (fault.places[0].0, &fault.help))
        };
        result.map_err(|fault| (!self.is_full() && is_new(&self.0, &fault)).then(|| self.0.push(fault))).ok()
    }

    pub fn any(&self) -> bool {
        !self.0.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.0.len() == LISTED
    }

    pub fn finish(self) -> Result<(), Self> {
        if self.any() { Err(self) } else { Ok(()) }
    }

    pub fn render(&self, files: &[SourceFile]) -> Error {
        Error(self.0.iter().map(|fault| fault.render(files)).collect::<Vec<_>>().join("\n\nerror: "))
    }
}

impl From<Fault> for Faults {
    fn from(fault: Fault) -> Self {
        Self(vec![fault])
    }
}
