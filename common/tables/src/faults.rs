//! Faults in cells, grouped so that a million of one kind read as one.

use crate::Origin;
use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

/// How many further lines a group lists.
const LISTED: usize = 3;

/// All the faults found so far.
#[derive(Clone, Debug, Default)]
pub struct Faults(Vec<(Arc<Origin>, Group)>);

/// Those of one file, as they pass between processes.
#[derive(Default, Serialize, Deserialize)]
pub struct FaultList(Vec<Group>);

impl FaultList {
    /// Takes faults that are all of one file.
    pub fn new(faults: Faults) -> Self {
        Self(faults.0.into_iter().map(|(_, group)| group).collect())
    }

    /// Gives them their file back.
    pub fn of(self, origin: &Arc<Origin>) -> Faults {
        Faults(self.0.into_iter().map(|group| (origin.clone(), group)).collect())
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Group {
    column: Option<usize>,
    kind: Cow<'static, str>,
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
            None => self
                .0
                .push((origin.clone(), Group { column, kind: kind.into(), message: message(), lines: vec![line] })),
        }
    }

    /// Appends the faults of later rows or other files.
    pub fn merge(&mut self, later: Self) {
        for (origin, other) in later.0 {
            match self.group(&origin, other.column, &other.kind) {
                Some(group) => group.lines.extend(other.lines),
                None => self.0.push((origin, other)),
            }
        }
    }

    /// Whether nothing is wrong.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Each fault of one file: its line, and a few words on it.
    pub fn of_file<'a>(&'a self, origin: &'a Origin) -> impl Iterator<Item = (u64, String)> {
        self.0.iter().filter(|(own, _)| own.name == origin.name).flat_map(|(origin, group)| {
            let subject = group.column.map_or("the row", |column| &origin.columns[column]);
            group.lines.iter().map(move |&line| (line, format!("{subject} {}", group.kind)))
        })
    }

    fn group(&mut self, origin: &Origin, column: Option<usize>, kind: &str) -> Option<&mut Group> {
        let mut alike = self.0.iter_mut().filter(|(_, group)| group.column == column && group.kind == kind);
        alike.find(|(own, _)| own.name == origin.name).map(|(_, group)| group)
    }
}

impl fmt::Display for Faults {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (index, (origin, group)) in self.0.iter().enumerate() {
            let unit = origin.format.line_word();
            if index > 0 {
                writeln!(f)?;
            }
            write!(f, "{}, {unit} {}", origin.name, group.lines[0])?;
            if let Some(column) = group.column {
                write!(f, ", column {:?}", origin.columns[column])?;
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
