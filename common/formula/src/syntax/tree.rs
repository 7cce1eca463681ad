//! A model as it is written.

use crate::declared::{Cell, Conversion, Reading, Step, Timing};
use crate::fault::Span;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
}

/// A position in [`Tree::terms`].
pub(crate) type TermId = usize;

#[derive(Default)]
pub(crate) struct Tree<'a> {
    pub statements: Vec<Statement<'a>>,
    pub terms: Vec<(Term<'a>, Span)>,
}

pub(crate) enum Term<'a> {
    Number(f64),
    Text(&'a str),
    Name(Name<'a>),
    /// `x[t]`, `x[t, z]` or `x[z]`.
    Index(Name<'a>, Vec<TermId>),
    /// `f(a, b)`, with the `.column` that may follow.
    Call(Name<'a>, Vec<TermId>, Option<Name<'a>>),
    /// `scenario(name)[time]`.
    Scenario(TermId, TermId),
    /// `sum(x over z)`.
    SumOver(TermId, Name<'a>),
    Negate(TermId),
    Not(TermId),
    Binary(Operator, TermId, TermId),
    If(TermId, TermId, TermId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Or,
    And,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

pub(crate) enum Statement<'a> {
    Step(Step, Span),
    /// Each column with the axis that it runs along, if it does.
    Policy(Cell, Vec<(Name<'a>, Option<Name<'a>>)>, Vec<Tag<'a>>),
    Assumption(Name<'a>, Option<f64>, Vec<Tag<'a>>),
    Table {
        name: Name<'a>,
        keys: Vec<Header<'a>>,
        columns: Vec<Header<'a>>,
    },
    Scenario(Conversion, Vec<Name<'a>>),
    /// Its places are numbers or texts.
    Axis(Name<'a>, Vec<TermId>),
    Function {
        name: Name<'a>,
        parameters: Vec<Name<'a>>,
        body: TermId,
    },
    Require(TermId, &'a str),
    Definition(Definition<'a>),
}

/// A key or a column of a table.
pub(crate) struct Header<'a> {
    pub name: Name<'a>,
    pub is_text: bool,
    pub reading: Reading,
}

pub(crate) struct Definition<'a> {
    pub purpose: Purpose,
    pub name: Name<'a>,
    /// What stands in the brackets on the left.
    pub indices: Vec<TermId>,
    pub body: TermId,
    pub tags: Vec<Tag<'a>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Working,
    Result,
    /// With its sign in the net cash flow, which is 0 for a memo.
    Flow(i8, Timing),
}

pub(crate) struct Tag<'a> {
    pub name: Name<'a>,
    pub axis: Option<TermId>,
}
