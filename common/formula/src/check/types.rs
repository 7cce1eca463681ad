//! Finds out which terms are numbers, texts and dates, and refuses a mixture.

use crate::declared::Cell;
use crate::fault::{Checked, Fault, Faults};
use crate::formulas::{Expr, ExprId, Formulas, PERIODS, Shape, Type, When};
use crate::operation::{Binary, Unary};
use petgraph::unionfind::UnionFind;

/// Sets of terms that have one type, with that type once it is known.
struct Types<'a> {
    model: &'a Formulas,
    sets: UnionFind<ExprId>,
    known: Vec<Option<Type>>,
}

fn words(kind: Type) -> &'static str {
    match kind {
        Type::Number => "a number",
        Type::Text => "a text",
        Type::Date => "a date",
    }
}

fn of_header(is_text: bool) -> Type {
    if is_text { Type::Text } else { Type::Number }
}

pub(super) fn check(model: &mut Formulas) -> Result<(), Faults> {
    let terms = 0..model.terms.len();
    let known = terms.clone().map(|term| own_type(model, term)).collect();
    let (mut types, mut faults) = (Types { model, sets: UnionFind::new(terms.len()), known }, Faults::default());
    terms.clone().for_each(|term| _ = faults.note(types.link(term)));
    for formula in &model.formulas {
        let Shape::Series(ends) = formula.shape else { continue };
        ends.iter().flatten().for_each(|&end| _ = faults.note(types.unite(formula.body, model.formulas[end].body)));
    }
    terms.clone().for_each(|term| _ = faults.note(types.operands(term)));
    let sums = (0..model.formulas.len()).filter(|&at| model.formulas[at].shape == Shape::Sum);
    let numbers = model.figures.iter().chain(&model.requirements).copied().chain([model.surrender_value, PERIODS]);
    for formula in numbers.chain(sums) {
        faults.note(types.expect(model.formulas[formula].body, Type::Number));
    }
    faults.finish()?;
    model.types = terms.map(|term| types.of(term).unwrap_or(Type::Number)).collect();
    for (term, _) in &mut model.terms {
        if let Expr::Binary(operation @ Binary::Equal, a, _) = term
            && model.types[*a] == Type::Text
        {
            *operation = Binary::SameText;
        }
    }
    Ok(())
}

/// What each column must hold, as far as its uses show. Where they disagree, [`check`] will say so.
pub(crate) fn inferred_cells(model: &Formulas) -> Vec<Option<Cell>> {
    let (terms, column) = (0..model.terms.len(), |term: ExprId| match *model.term(term) {
        Expr::Column(at) => Some(at),
        _ => None,
    });
    let known = terms.clone().map(|term| own_type(model, term).filter(|_| column(term).is_none())).collect();
    let mut types = Types { model, sets: UnionFind::new(terms.len()), known };
    terms.clone().for_each(|term| _ = types.link(term));
    terms.clone().for_each(|term| _ = types.operands(term));
    let mut cells = vec![None; model.declared.columns.len()];
    terms.for_each(|term| _ = column(term).map(|at| cells[at] = types.of(term).map(Cell::from)));
    cells
}

impl From<Type> for Cell {
    fn from(kind: Type) -> Self {
        match kind {
            Type::Number => Self::Number,
            Type::Text => Self::Text,
            Type::Date => Self::Date,
        }
    }
}

/// `None` where a term has the type of another.
fn own_type(model: &Formulas, term: ExprId) -> Option<Type> {
    Some(match *model.term(term) {
        Expr::Text(_) => Type::Text,
        Expr::Date(_) | Expr::ValuationDate => Type::Date,
        Expr::Column(at) => match model.declared.columns[at].cell {
            Cell::Number => Type::Number,
            Cell::Text => Type::Text,
            Cell::Date => Type::Date,
        },
        Expr::Lookup { table, column, .. } => of_header(model.declared.tables[table].columns[column].is_text),
        Expr::Value(formula) if model.formulas[formula].shape == Shape::Sum => Type::Number,
        Expr::Binary(Binary::Min | Binary::Max, ..) => return None,
        Expr::Value(_) | Expr::Series(..) | Expr::If(..) | Expr::Shared(_) | Expr::Missing(..) | Expr::Unknown => {
            return None;
        }
        _ => Type::Number,
    })
}

impl Types<'_> {
    fn of(&self, term: ExprId) -> Option<Type> {
        self.known[self.sets.find(term)]
    }

    fn unite(&mut self, a: ExprId, b: ExprId) -> Checked<()> {
        let (first, second) = (self.of(a), self.of(b));
        if let Some((first, second)) = first.zip(second).filter(|(first, second)| first != second) {
            let fault =
                Fault::new(self.model.span(b), format!("this is {}, and goes with {}", words(second), words(first)));
            let advice = "`policy text`, `policy date` and `text` in a table say what a column holds";
            return Err(fault.also(self.model.span(a), words(first)).help(advice));
        }
        self.sets.union(a, b);
        self.known[self.sets.find(a)] = first.or(second);
        Ok(())
    }

    /// Passes a type on to the terms that only hand a value on.
    fn link(&mut self, term: ExprId) -> Checked<()> {
        match *self.model.term(term) {
            Expr::Value(read) | Expr::Series(read, _) if self.model.formulas[read].shape != Shape::Sum => {
                self.unite(term, self.model.formulas[read].body)
            }
            Expr::Shared(inner) => self.unite(term, inner),
            Expr::If(_, a, b) | Expr::Binary(Binary::Min | Binary::Max, a, b) => {
                self.unite(a, b).and_then(|()| self.unite(term, a))
            }
            _ => Ok(()),
        }
    }

    fn expect(&mut self, term: ExprId, wanted: Type) -> Checked<()> {
        let found = *self.known[self.sets.find(term)].get_or_insert(wanted);
        if found == wanted {
            return Ok(());
        }
        let fault =
            Fault::new(self.model.span(term), format!("this is {}, where {} is needed", words(found), words(wanted)));
        Err(fault.help(match (found, wanted) {
            (Type::Date, _) => "take `year_of`, `month_of` or `day_of` it, or the `months_between` two",
            (_, Type::Date) => "declare the column with `policy date`",
            (Type::Text, _) => "a text can be compared with `==`, or be a key that the table marks `text`; a date is written `date(2020, 1, 31)`",
            _ => "declare the column with `policy text`, or write the text in quotes",
        }))
    }

    fn operands(&mut self, term: ExprId) -> Checked<()> {
        let model = self.model;
        match *model.term(term) {
            Expr::Binary(Binary::Equal, a, b) => self.unite(a, b),
            Expr::Binary(Binary::Less | Binary::AtMost | Binary::Min | Binary::Max, a, b) => {
                self.unite(a, b)?;
                if matches!(self.of(a), None | Some(Type::Date)) { Ok(()) } else { self.expect(a, Type::Number) }
            }
            Expr::Binary(Binary::Months, a, b) => self.expect(a, Type::Date).and(self.expect(b, Type::Date)),
            Expr::Binary(_, a, b) | Expr::Stressed(_, a, Some(b)) => {
                self.expect(a, Type::Number).and(self.expect(b, Type::Number))
            }
            Expr::Digits(date) => self.expect(date, Type::Date),
            Expr::Unary(Unary::Lacks, _) => Ok(()),
            Expr::Unary(_, a) | Expr::If(a, ..) | Expr::Stressed(_, a, None) | Expr::Series(_, When::At(a)) => {
                self.expect(a, Type::Number)
            }
            Expr::Lookup { table, ref keys, .. } => {
                let mut keys = keys.iter().zip(&model.declared.tables[table].keys);
                keys.try_for_each(|(&key, header)| self.expect(key, of_header(header.is_text)))
            }
            _ => Ok(()),
        }
    }
}
