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
    count: usize,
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
            Some(group) => group.extend(&[line], 1),
            None => self.0.push(Group {
                origin: origin.clone(),
                column,
                kind,
                message: message(),
                lines: vec![line],
                count: 1,
            }),
        }
    }

    /// Appends the faults of later rows or other files.
    pub fn merge(&mut self, later: Self) {
        for other in later.0 {
            match self.group(&other.origin, other.column, other.kind) {
                Some(group) => group.extend(&other.lines, other.count),
                None => self.0.push(other),
            }
        }
    }

    /// Whether nothing is wrong.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// An error, unless there are no faults.
    pub fn into_result(self) -> Result<()> {
        if self.is_empty() { Ok(()) } else { Err(Error::Cells(self)) }
    }

    fn group(&mut self, origin: &Origin, column: Option<usize>, kind: &str) -> Option<&mut Group> {
        self.0.iter_mut().find(|group| group.column == column && group.kind == kind && group.origin.name == origin.name)
    }
}

impl Group {
    fn extend(&mut self, lines: &[u64], count: usize) {
        let room = (LISTED + 1).saturating_sub(self.lines.len());
        self.lines.extend(lines.iter().take(room));
        self.count += count;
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
            let lines: Vec<_> = group.lines[1..].iter().map(u64::to_string).collect();
            let lines = lines.join(", ");
            match group.count - 1 {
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
