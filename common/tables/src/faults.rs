//! Faults in cells, grouped so that a million of one kind read as one.

use crate::{Error, Origin, Result};
use std::fmt;
use std::sync::Arc;

/// How many further lines a group lists.
const LISTED: usize = 3;

/// All the faults found so far.
#[derive(Clone, Debug, Default)]
pub struct Faults(Vec<Group>);

#[derive(Clone, Debug)]
struct Group {
    origin: Arc<Origin>,
    column: Option<usize>,
    kind: &'static str,
    /// Describes the first occurrence.
    message: String,
    lines: Vec<u64>,
}

impl Faults {
    /// Records a fault. `kind` groups it with others; `message` is asked only of a group's first.
    pub fn add(
        &mut self,
        origin: &Arc<Origin>,
        line: u64,
        column: Option<usize>,
        kind: &'static str,
        message: impl FnOnce() -> String,
    ) {
        match self.group(origin, column, kind) {
            Some(group) => group.lines.push(line),
            None => self.0.push(Group { origin: origin.clone(), column, kind, message: message(), lines: vec![line] }),
        }
    }

    /// Appends the faults of later rows or other files.
    pub fn merge(&mut self, later: Self) {
        for other in later.0 {
            match self.group(&other.origin, other.column, other.kind) {
                Some(group) => group.lines.extend(other.lines),
                None => self.0.push(other),
            }
        }
    }

    /// Whether nothing is wrong.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Each fault of one file: its line, and a few words on it.
    pub fn of_file<'a>(&'a self, origin: &'a Origin) -> impl Iterator<Item = (u64, String)> {
        self.0.iter().filter(|group| group.origin.name == origin.name).flat_map(|group| {
            let subject = group.column.map_or("the row", |column| &group.origin.columns[column]);
            group.lines.iter().map(move |&line| (line, format!("{subject} {}", group.kind)))
        })
    }

    /// An error, unless there are no faults.
    pub fn into_result(self) -> Result<()> {
        if self.is_empty() { Ok(()) } else { Err(Error::Cells(self)) }
    }

    fn group(&mut self, origin: &Origin, column: Option<usize>, kind: &str) -> Option<&mut Group> {
        self.0.iter_mut().find(|group| group.column == column && group.kind == kind && group.origin.name == origin.name)
    }
}

impl fmt::Display for Faults {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (index, group) in self.0.iter().enumerate() {
            let unit = group.origin.format.line_word();
            if index > 0 {
                writeln!(f)?;
            }
            write!(f, "{}, {unit} {}", group.origin.name, group.lines[0])?;
            if let Some(column) = group.column {
                write!(f, ", column {:?}", group.origin.columns[column])?;
            }
            write!(f, ": {}", group.message)?;
            let lines: Vec<_> = group.lines[1..].iter().take(LISTED).map(u64::to_string).collect();
            let lines = lines.join(", ");
            match group.lines.len() - 1 {
                0 => {}
                1 => write!(f, "\n  1 more row has this fault ({unit} {lines}).")?,
                more => {
                    let rest = if more > LISTED { ", ..." } else { "" };
                    write!(f, "\n  {more} more rows have this fault ({unit}s {lines}{rest}).")?;
                }
            }
        }
        Ok(())
    }
}
