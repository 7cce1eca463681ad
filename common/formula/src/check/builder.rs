//! A model while it is being built, and the names that it has so far.

use crate::fault::{Checked, Fault, Span};
use crate::formulas::{Clock, Expr, ExprId, Formula, FormulaId, Formulas, Shape, When};
use crate::limits::{TERMS, UNROLLED_FORMULAS};
use crate::operation::{Binary, Unary};
use crate::syntax::{Name, Term, TermId, Tree};
use crate::vocabulary::as_compared;
use foldhash::HashMap;
use std::collections::BTreeMap;

/// What a name stands for: one formula, or one for each place on the axis.
#[derive(Clone, Copy)]
pub(super) struct Symbol {
    pub first: FormulaId,
    pub is_series: bool,
    pub on_axis: bool,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub(super) enum Callable<'a> {
    Table(usize),
    Function(&'a [Name<'a>], TermId),
}

pub(super) struct Axis<'a> {
    pub name: Name<'a>,
    pub places: &'a [TermId],
}

/// What the names `t`, the axis and the parameters mean where a term stands.
#[derive(Clone, Default)]
pub(super) struct Scope<'a> {
    /// Present in the first or last value of a series.
    pub fixed_time: Option<ExprId>,
    pub place: Option<usize>,
    pub parameters: Vec<(&'a str, ExprId)>,
}

pub(super) struct Builder<'a> {
    pub tree: &'a Tree<'a>,
    pub model: Formulas,
    pub symbols: BTreeMap<String, Symbol>,
    pub callables: BTreeMap<&'a str, (Callable<'a>, Span)>,
    pub axis: Option<Axis<'a>>,
    /// The functions that are being written out, outermost first.
    pub calling: Vec<&'a str>,
    /// The name of the formula that is being built.
    pub owner: String,
    /// For each term, where it first depends on `t`.
    timed: Vec<Option<Span>>,
    texts: HashMap<String, usize>,
    /// The statement `surrender_value = ...`.
    pub surrender_value: Option<FormulaId>,
    /// Terms that were asked for, whether or not they folded away.
    pub effort: usize,
    /// Whether it describes a whole row, and so may read its policy count.
    pub is_row: bool,
}

impl<'a> Builder<'a> {
    pub fn new(tree: &'a Tree<'a>) -> Self {
        let (model, symbols, callables, axis, calling, owner, timed, texts, effort) = Default::default();
        Self {
            tree,
            model,
            symbols,
            callables,
            axis,
            calling,
            owner,
            timed,
            texts,
            effort,
            surrender_value: None,
            is_row: false,
        }
    }

    pub fn timed(&self, term: ExprId) -> Option<Span> {
        self.timed[term]
    }

    /// Adds a term. What plain numbers decide is decided here, so that a place on the axis is known.
    pub fn push(&mut self, term: Expr, span: Span) -> ExprId {
        let number = |id: ExprId| self.model.number(id);
        let folded = match term {
            Expr::Unary(operation, a) => number(a).map(|a| operation.apply(a)),
            Expr::Binary(Binary::And, a, _) if number(a) == Some(0.0) => Some(0.0),
            Expr::Binary(Binary::Equal, a, b)
                if let (Expr::Text(a), Expr::Text(b)) = (self.model.term(a), self.model.term(b)) =>
            {
                Some(f64::from(a == b))
            }
            Expr::Binary(Binary::Months, ..) => None,
            Expr::Binary(operation, a, b) => number(a).zip(number(b)).map(|(a, b)| operation.apply(a, b)),
            Expr::If(condition, then, otherwise) if let Some(truth) = number(condition) => {
                return if truth == 0.0 { otherwise } else { then };
            }
            _ => None,
        };
        let term = folded.filter(|value| value.is_finite()).map_or(term, Expr::Number);
        self.timed.push(match term {
            Expr::Time | Expr::Market(_) | Expr::Series(_, When::Shift(_)) => Some(span),
            _ => term.operands().into_iter().find_map(|operand| self.timed[operand]),
        });
        self.model.terms.push((term, span));
        self.effort += 1;
        self.model.terms.len() - 1
    }

    pub fn number(&mut self, value: f64, span: Span) -> ExprId {
        self.push(Expr::Number(value), span)
    }

    pub fn text(&mut self, text: &str, span: Span) -> ExprId {
        let text = text.trim();
        let at = *self.texts.entry(as_compared(text).to_owned()).or_insert_with(|| {
            self.model.texts.push(text.to_owned());
            self.model.texts.len() - 1
        });
        self.push(Expr::Text(at), span)
    }

    pub fn unary(&mut self, operation: Unary, a: ExprId, span: Span) -> ExprId {
        self.push(Expr::Unary(operation, a), span)
    }

    pub fn binary(&mut self, operation: Binary, a: ExprId, b: ExprId, span: Span) -> ExprId {
        self.push(Expr::Binary(operation, a, b), span)
    }

    pub fn ensure_room(&self, span: Span) -> Checked<()> {
        let title = match () {
            () if self.effort > TERMS => format!("the model has more than {TERMS} terms"),
            () if self.model.formulas.len() > UNROLLED_FORMULAS => {
                format!("the model has more than {UNROLLED_FORMULAS} formulas")
            }
            () => return Ok(()),
        };
        Err(Fault::new(span, title).help("a function counts once for each call, and the axis once for each place"))
    }

    /// Adds a formula that has no name of its own.
    pub fn hidden(&mut self, name: String, span: Span, shape: Shape, body: ExprId) -> FormulaId {
        self.model.formulas.push(Formula { name, span, shape, body, is_named: false });
        self.model.formulas.len() - 1
    }

    /// Adds the formulas of a name. Their bodies come later.
    pub fn reserve(&mut self, name: Name, is_series: bool, on_axis: bool) -> Checked<Symbol> {
        let symbol = Symbol { first: self.model.formulas.len(), is_series, on_axis, span: name.span };
        let shape = if is_series { Shape::Series([None; 2]) } else { Shape::Value(Clock::Start) };
        for place in self.places(on_axis) {
            let label = place.map_or(name.text.into(), |place| format!("{}({})", name.text, self.place_name(place)));
            self.model.formulas.push(Formula { name: label, span: name.span, shape, body: 0, is_named: true });
        }
        self.ensure_room(name.span).map(|()| symbol)
    }

    /// The same, and makes the name known.
    pub fn introduce(&mut self, name: Name, is_series: bool, on_axis: bool) -> Checked<Symbol> {
        if name.text == "t" {
            return Err(Fault::new(name.span, "`t` is the time").help("choose another name"));
        }
        let axis = self.axis.as_ref().filter(|axis| axis.name.text == name.text).map(|axis| axis.name.span);
        if let Some(earlier) = self.symbols.get(name.text).map(|symbol| symbol.span).or(axis) {
            return Err(twice(name, earlier));
        }
        let symbol = self.reserve(name, is_series, on_axis)?;
        self.symbols.insert(name.text.into(), symbol);
        Ok(symbol)
    }

    /// Each place on the axis, or else just `None`.
    pub fn places(&self, on_axis: bool) -> Vec<Option<usize>> {
        match self.axis.as_ref().filter(|_| on_axis) {
            Some(axis) => (0..axis.places.len()).map(Some).collect(),
            None => vec![None],
        }
    }

    pub fn place_name(&self, place: usize) -> String {
        match self.axis.as_ref().map(|axis| &self.tree.terms[axis.places[place]].0) {
            Some(Term::Number(number)) => number.to_string(),
            Some(Term::Text(text)) => text.trim().into(),
            _ => unreachable!("the places of an axis are numbers or texts"),
        }
    }

    pub fn is_axis(&self, name: &str) -> bool {
        self.axis.as_ref().is_some_and(|axis| axis.name.text == name)
    }

    pub fn ensure_axis(&self, name: Name) -> Checked<()> {
        if self.is_axis(name.text) {
            return Ok(());
        }
        let advice = format!("declare it, as in `axis {} = 1 to 60`", name.text);
        Err(Fault::unknown(name.span, "axis", name.text, self.axis.iter().map(|axis| axis.name.text), &advice))
    }
}

pub(super) fn twice(name: Name, earlier: Span) -> Fault {
    let fault = Fault::new(name.span, format!("`{}` is defined twice", name.text));
    fault.also(earlier, "here too").help("remove or rename one of them")
}
