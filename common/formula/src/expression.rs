//! One expression over the columns of a row, as a run file has them.

use crate::bound::{Bound, Data};
use crate::check;
use crate::declared::{Cell, Column};
use crate::fault::{Error, Fault, Faults, SourceFile};
use crate::formulas::{FormulaId, Formulas};
use crate::limits::SOURCE_BYTES;
use crate::model::Model;
use crate::operation::NO_TEXT;
use crate::plain::Plain;
use crate::scenario::{Path, Stress};
use crate::schedule::Schedule;
use crate::syntax::{self, Operator, Term};
use crate::text_groups::TextGroup;
use crate::vocabulary::Vocabulary;

/// The name of the formula that holds the expression.
const VALUE: &str = "this_expression";

/// An expression whose names are columns. A cell is a number, as in a [`Product`](crate::Product).
#[derive(Debug)]
pub struct Expression {
    bound: Bound,
    formula: FormulaId,
}

/// Why a row has no value.
pub struct Lacking {
    /// In words.
    pub reason: String,
    /// Whether that is only an empty cell.
    pub is_empty: bool,
}

fn files(place: &str, text: &str, columns: &[(String, Option<Cell>)]) -> Vec<SourceFile> {
    let declare = |(name, cell): &(String, Option<Cell>)| match cell {
        Some(Cell::Text) => format!("policy text {name}\n"),
        Some(Cell::Date) => format!("policy date {name}\n"),
        _ => format!("policy {name}\n"),
    };
    let head =
        format!("step year\nperiods = 0\nresult no_figure = 0\n{}", columns.iter().map(declare).collect::<String>());
    // Every line is indented, so that the text cannot start a statement of its own.
    let body = format!("{VALUE} =\n  {}", text.replace('\r', "\n").replace('\n', "\n  "));
    vec![SourceFile { name: place.into(), text: head }, SourceFile { name: place.into(), text: body }]
}

fn checked(files: &[SourceFile], is_open: bool) -> Result<Formulas, Error> {
    syntax::parse(files).and_then(|tree| check::expression(&tree, is_open)).map_err(|faults| faults.render(files))
}

impl Expression {
    /// The columns that a text reads, each with what it must hold, if the text shows that.
    pub fn columns(place: &str, text: &str) -> Result<Vec<(String, Option<Cell>)>, Error> {
        if text.len() > SOURCE_BYTES {
            return Err(Error(format!("{place}: an expression has at most {SOURCE_BYTES} bytes")));
        }
        let (bare, mut columns) = (files(place, text, &[]), Vec::new());
        for (term, span) in &syntax::parse(&bare).map_err(|faults| faults.render(&bare))?.terms {
            match term {
                Term::Name(name) if name.text != "valuation_date" && !columns.contains(&(name.text.into(), None)) => {
                    columns.push((name.text.to_owned(), None))
                }
                Term::Index(..) | Term::Scenario(..) | Term::SumOver(..) => {
                    return Err(Faults::from(Fault::new(*span, "a row has no series")).render(&bare));
                }
                _ => {}
            }
        }
        let open = checked(&files(place, text, &columns), true)?;
        Ok(columns.into_iter().zip(check::inferred_cells(&open)).map(|((name, _), cell)| (name, cell)).collect())
    }

    /// Each column that a text compares with a text in quotes, and that text.
    #[doc(hidden)]
    pub fn compared_texts(text: &str) -> Vec<(String, String)> {
        let files = files("", text, &[]);
        let Ok(tree) = syntax::parse(&files) else { return Vec::new() };
        let compared = |(term, _): &(Term, _)| {
            let &Term::Binary(Operator::Equal | Operator::Unequal, a, b) = term else { return None };
            match [a, b].map(|side| &tree.terms[side].0) {
                [Term::Name(name), Term::Text(text)] | [Term::Text(text), Term::Name(name)] => {
                    Some((name.text.to_owned(), (*text).to_owned()))
                }
                _ => None,
            }
        };
        tree.terms.iter().filter_map(compared).collect()
    }

    /// `columns` are those, with every kind settled. The valuation date is the number yyyymmdd.
    pub fn new(place: &str, text: &str, columns: &[(String, Option<Cell>)], today: Option<u32>) -> Result<Self, Error> {
        let files = files(place, text, columns);
        let formulas = checked(&files, false)?;
        if formulas.declared.is_dated && today.is_none() {
            return Err(Error(format!("{place}: it reads valuation_date; give that at the top of the run file")));
        }
        let schedule = Schedule::new(&formulas).map_err(|fault| Error(fault.render(&files)))?;
        let formula = formulas.formulas.iter().position(|own| own.name == VALUE).expect("it was written above");
        let mut vocabulary = Vocabulary::default();
        let texts = formulas.texts.iter().map(|text| vocabulary.learn(text).max(NO_TEXT)).collect();
        let (model, data) = (Model { files, formulas, schedule }, Data { valuation_date: today, ..Data::default() });
        Ok(Self { bound: Bound { model, data, tables: Vec::new(), vocabulary, texts }, formula })
    }

    /// In the order of a row's cells.
    pub fn reads(&self) -> &[Column] {
        &self.bound.model.declared().columns
    }

    /// What it gives.
    pub fn gives(&self) -> Cell {
        let formulas = self.bound.formulas();
        formulas.types[formulas.formulas[self.formula].body].into()
    }

    /// The texts that it compares with each other.
    pub fn text_groups(&self) -> Vec<TextGroup> {
        self.bound.model.text_groups()
    }

    /// The number that stands for a text.
    pub fn code(&self, text: &str) -> f64 {
        self.bound.vocabulary.code(text)
    }

    /// The text of a code that the expression itself spells out.
    pub fn text(&self, code: f64) -> String {
        self.bound.vocabulary.text(code)
    }

    /// Its value for each row of `cells`, which lie end to end.
    pub fn values(&self, cells: &[f64], rows: usize) -> Vec<Result<f64, Lacking>> {
        let (stress, path, width) = (Stress::default(), Path::default(), self.reads().len());
        let value = |row: usize| match Plain::new(&self.bound, &cells[row * width..][..width], &stress, &path)
            .value(self.formula, 0)
        {
            Ok(value) if value.is_finite() => Ok(value + 0.0),
            Ok(_) => Err(Lacking { reason: "the result is too large".into(), is_empty: false }),
            Err(lack) => {
                let reason = lack.title.replace(&format!(", in `{VALUE}`"), "");
                Err(Lacking { is_empty: reason.starts_with("the cell of"), reason })
            }
        };
        (0..rows).map(value).collect()
    }
}
