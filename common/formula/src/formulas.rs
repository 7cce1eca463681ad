//! A model after its check: names are resolved, and functions and the axis are written out.

use crate::declared::{Cell, Declared, Timing};
use crate::fault::Span;
use crate::operation::{Binary, Unary};

/// A position in [`Formulas::terms`]. A term's operands come before it.
pub(crate) type ExprId = usize;

/// A position in [`Formulas::formulas`].
pub(crate) type FormulaId = usize;

/// The formula `periods`.
pub(crate) const PERIODS: FormulaId = 0;

#[derive(Clone, Debug)]
pub(crate) enum Expr {
    Number(f64),
    /// A position in [`Formulas::texts`].
    Text(usize),
    Date(f64),
    Column(usize),
    Assumption(usize),
    ValuationDate,
    Time,
    /// The economy at `t`.
    Market(Market),
    /// A formula with one value for the policy.
    Value(FormulaId),
    Series(FormulaId, When),
    Unary(Unary, ExprId),
    Binary(Binary, ExprId, ExprId),
    If(ExprId, ExprId, ExprId),
    Lookup {
        table: usize,
        column: usize,
        keys: Vec<ExprId>,
    },
    /// With the axis along which its shape may change, if the tag names one.
    Stressed(Risk, ExprId, Option<ExprId>),
    /// A date as the number yyyymmdd.
    Digits(ExprId),
    /// The argument of a function, which may be used many times and is computed once.
    Shared(ExprId),
    /// Has no value, for this reason, which follows the value of the term that is to blame.
    Missing(&'static str, ExprId),
    /// The argument of a function that is checked without being called.
    Unknown,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum When {
    /// `t` plus this.
    Shift(i32),
    At(ExprId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Market {
    /// The factor that discounts a flow of the period.
    Discount(Timing),
    Rate,
    /// A position in [`Declared::series`].
    Series(usize),
}

/// What a tag stresses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Risk {
    Mortality,
    Lapse,
    Expenses,
    Inflation,
    /// A position in [`Declared::tags`].
    Other(usize),
}

impl Risk {
    /// Those that every run knows, by their tags.
    pub const STANDARD: [(&str, Self); 4] = [
        ("mortality", Self::Mortality),
        ("lapse", Self::Lapse),
        ("expenses", Self::Expenses),
        ("inflation", Self::Inflation),
    ];
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    Value(Clock),
    /// With the formulas of its first and its last value.
    Series([Option<FormulaId>; 2]),
    /// The body, summed over the periods.
    Sum,
}

/// The time at which a single value is taken. It matters to a catastrophe, which lasts for twelve months.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Clock {
    Start,
    End,
    /// That of the formula that reads it.
    Reader,
}

#[derive(Clone, Debug)]
pub(crate) struct Formula {
    /// As messages and `explain` give it.
    pub name: String,
    pub span: Span,
    pub shape: Shape,
    pub body: ExprId,
    /// Whether the user wrote it under this name.
    pub is_named: bool,
}

/// A series with a present value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Flow {
    pub series: FormulaId,
    pub timing: Timing,
    /// A position in [`Declared::figures`].
    pub figure: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Type {
    Number,
    Text,
    Date,
}

#[derive(Debug, Default)]
pub(crate) struct Formulas {
    pub declared: Declared,
    pub terms: Vec<(Expr, Span)>,
    /// Of each term.
    pub types: Vec<Type>,
    pub formulas: Vec<Formula>,
    /// The texts in quotes.
    pub texts: Vec<String>,
    pub flows: Vec<Flow>,
    /// The formula of each of [`Declared::figures`].
    pub figures: Vec<FormulaId>,
    /// The formula of each of [`Declared::requirements`].
    pub requirements: Vec<FormulaId>,
    pub surrender_value: FormulaId,
}

impl Expr {
    /// The terms that it is made of. The formulas that it reads are not among them.
    pub fn operands(&self) -> Vec<ExprId> {
        match *self {
            Self::Series(_, When::At(a))
            | Self::Unary(_, a)
            | Self::Stressed(_, a, None)
            | Self::Digits(a)
            | Self::Shared(a)
            | Self::Missing(_, a) => vec![a],
            Self::Binary(_, a, b) | Self::Stressed(_, a, Some(b)) => vec![a, b],
            Self::If(a, b, c) => vec![a, b, c],
            Self::Lookup { ref keys, .. } => keys.clone(),
            _ => Vec::new(),
        }
    }
}

impl Formulas {
    pub fn term(&self, id: ExprId) -> &Expr {
        &self.terms[id].0
    }

    pub fn span(&self, id: ExprId) -> Span {
        self.terms[id].1
    }

    /// The first few columns of text, which sort policies into classes whose assumptions may move apart.
    pub fn classes(&self) -> impl Iterator<Item = usize> {
        let columns = &self.declared.columns;
        (0..columns.len()).filter(|&at| columns[at].cell == Cell::Text).take(4)
    }

    /// The term, if it is a plain number.
    pub fn number(&self, id: ExprId) -> Option<f64> {
        if let Expr::Number(number) = self.term(id) { Some(*number) } else { None }
    }

    /// The formulas of a series' first and last value, as far as they give what is read. Both do at `periods`,
    /// which may be 0. Such a read needs no other value of the series.
    pub fn end_values(&self, series: FormulaId, when: When) -> Option<[Option<FormulaId>; 2]> {
        let (Shape::Series(ends), When::At(time)) = (self.formulas[series].shape, when) else { return None };
        match (ends, self.term(time)) {
            ([first @ Some(_), _], Expr::Number(0.0)) => Some([first, None]),
            ([_, Some(_)], Expr::Value(PERIODS)) => Some(ends),
            _ => None,
        }
    }
}
