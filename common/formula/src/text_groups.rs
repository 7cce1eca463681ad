//! Which texts of a model meet which: its columns, its texts in quotes, and the cells of its tables.

use crate::formulas::{Expr, ExprId, Formulas, Type};
use crate::operation::Binary;
use petgraph::unionfind::UnionFind;
use std::collections::{BTreeMap, BTreeSet};

/// Texts that a model compares with each other, so that they must be spelt alike.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TextGroup {
    /// Positions among the model's policy columns.
    pub columns: BTreeSet<usize>,
    /// The texts in quotes.
    pub literals: BTreeSet<String>,
    /// The same, for each formula that has any.
    pub literals_by_formula: Vec<BTreeSet<String>>,
    /// The keys in which they are looked up.
    pub table_keys: BTreeSet<TableColumn>,
    /// The columns of tables that give some of them.
    pub table_values: BTreeSet<TableColumn>,
}

/// A key or a column of a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TableColumn {
    /// A position among the model's tables.
    pub table: usize,
    /// A position among that table's keys and then its columns.
    pub position: usize,
}

pub(crate) fn find(formulas: &Formulas) -> Vec<TextGroup> {
    let sets = linked_terms(formulas);
    let mut groups = BTreeMap::<usize, TextGroup>::new();
    for (id, (term, _)) in formulas.terms.iter().enumerate() {
        if let Expr::Lookup { table, keys, .. } = term {
            for (position, &key) in keys.iter().enumerate().filter(|(_, key)| formulas.types[**key] == Type::Text) {
                groups.entry(sets.find(key)).or_default().table_keys.insert(TableColumn { table: *table, position });
            }
        }
        if formulas.types[id] != Type::Text {
            continue;
        }
        let group = groups.entry(sets.find(id)).or_default();
        match *term {
            Expr::Column(column) => {
                group.columns.insert(column);
            }
            Expr::Text(text) => {
                group.literals.insert(formulas.texts[text].clone());
            }
            Expr::Lookup { table, column, ref keys } => {
                group.table_values.insert(TableColumn { table, position: keys.len() + column });
            }
            _ => {}
        }
    }
    for formula in &formulas.formulas {
        let mut by_group = BTreeMap::<usize, BTreeSet<String>>::new();
        for (term, text) in literals_in(formulas, formula.body) {
            by_group.entry(sets.find(term)).or_default().insert(text.to_owned());
        }
        for (group, literals) in by_group {
            groups.entry(group).or_default().literals_by_formula.push(literals);
        }
    }
    groups.into_values().collect()
}

/// The texts in quotes that stand in a term itself, and not in the formulas that it reads.
fn literals_in(formulas: &Formulas, root: ExprId) -> Vec<(ExprId, &str)> {
    let mut literals = Vec::new();
    let mut waiting = vec![root];
    let mut visited = BTreeSet::new();
    while let Some(term) = waiting.pop() {
        if !visited.insert(term) {
            continue;
        }
        if let Expr::Text(text) = *formulas.term(term) {
            literals.push((term, formulas.texts[text].as_str()));
        }
        waiting.extend(formulas.term(term).operands());
    }
    literals
}

/// Joins each term of text with those whose value it hands on, and with those that it is compared with.
fn linked_terms(formulas: &Formulas) -> UnionFind<usize> {
    let mut sets = UnionFind::new(formulas.terms.len());
    let mut first_lookups = BTreeMap::new();
    for (id, (term, _)) in formulas.terms.iter().enumerate() {
        if let Expr::Binary(Binary::SameText, left, right) = *term {
            sets.union(left, right);
        }
        if formulas.types[id] != Type::Text {
            continue;
        }
        let sources = match *term {
            Expr::Value(read) | Expr::Series(read, _) => formulas.statements(read),
            Expr::Shared(inner) => vec![inner],
            Expr::If(_, then, otherwise) => vec![then, otherwise],
            Expr::Lookup { table, column, .. } => vec![*first_lookups.entry((table, column)).or_insert(id)],
            _ => Vec::new(),
        };
        for source in sources {
            sets.union(id, source);
        }
    }
    sets
}
