//! From text to statements. Nothing here knows what a name stands for.

mod expressions;
mod statements;
mod tokens;
mod tree;

pub(crate) use statements::parse;
pub(crate) use tree::{Definition, Header, Name, Operator, Purpose, Statement, Tag, Term, TermId, Tree};
