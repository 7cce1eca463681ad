//! From written terms to resolved ones.

use super::builder::{Builder, Scope, Symbol};
use crate::fault::{Checked, Fault, Span};
use crate::formulas::{Expr, ExprId, FormulaId, Shape, When};
use crate::limits::SHIFT;
use crate::operation::{Binary, Unary};
use crate::stack::deeper;
use crate::syntax::{Name, Operator, Term, TermId};

const OFF_AXIS: &str = "is no place on the axis";

impl<'a> Builder<'a> {
    pub fn term(&mut self, id: TermId, scope: &Scope<'a>) -> Checked<ExprId> {
        let (term, span) = &self.tree.terms[id];
        self.effort += usize::from(matches!(term, Term::Name(_) | Term::Call(..)));
        self.ensure_room(*span)?;
        deeper(|| self.resolve(term, *span, scope))
    }

    pub fn terms(&mut self, ids: &[TermId], scope: &Scope<'a>) -> Checked<Vec<ExprId>> {
        ids.iter().map(|&id| self.term(id, scope)).collect()
    }

    fn resolve(&mut self, term: &'a Term<'a>, span: Span, scope: &Scope<'a>) -> Checked<ExprId> {
        let term = match *term {
            Term::Number(number) => Expr::Number(number),
            Term::Text(text) => return Ok(self.text(text, span)),
            Term::Name(name) => return self.name(name, scope),
            Term::Index(name, ref indices) => return self.indexed(name, indices, span, scope),
            Term::Call(name, ref arguments, column) => return self.call(name, arguments, column, span, scope),
            Term::Scenario(chosen, time) => return self.scenario(chosen, time, span, scope),
            Term::SumOver(term, axis) => return self.sum_over(term, axis, span, scope),
            Term::Negate(a) => Expr::Unary(Unary::Negate, self.term(a, scope)?),
            Term::Not(a) => Expr::Unary(Unary::Not, self.term(a, scope)?),
            Term::If(a, b, c) => Expr::If(self.term(a, scope)?, self.term(b, scope)?, self.term(c, scope)?),
            Term::Binary(operator, a, b) => {
                let (a, b) = (self.term(a, scope)?, self.term(b, scope)?);
                match operator {
                    Operator::Or => Expr::Binary(Binary::Or, a, b),
                    Operator::And => Expr::Binary(Binary::And, a, b),
                    Operator::Equal => Expr::Binary(Binary::Equal, a, b),
                    Operator::Unequal => Expr::Unary(Unary::Not, self.binary(Binary::Equal, a, b, span)),
                    Operator::Less => Expr::Binary(Binary::Less, a, b),
                    Operator::AtMost => Expr::Binary(Binary::AtMost, a, b),
                    Operator::Greater => Expr::Binary(Binary::Less, b, a),
                    Operator::AtLeast => Expr::Binary(Binary::AtMost, b, a),
                    Operator::Add => Expr::Binary(Binary::Add, a, b),
                    Operator::Subtract => Expr::Binary(Binary::Subtract, a, b),
                    Operator::Multiply => Expr::Binary(Binary::Multiply, a, b),
                    Operator::Divide => Expr::Binary(Binary::Divide, a, b),
                    Operator::Power => Expr::Binary(Binary::Power, a, b),
                }
            }
        };
        Ok(self.push(term, span))
    }

    fn name(&mut self, name: Name<'a>, scope: &Scope<'a>) -> Checked<ExprId> {
        let Name { text, span } = name;
        if let Some((_, argument)) = scope.parameters.iter().find(|(parameter, _)| *parameter == text) {
            return Ok(*argument);
        }
        match (text, scope.place) {
            ("t", _) => Ok(scope.fixed_time.unwrap_or_else(|| self.push(Expr::Time, span))),
            (_, Some(place)) if self.is_axis(text) => self.place(place),
            _ if self.is_axis(text) => Err(Fault::new(span, format!("the axis `{text}` has no place here"))
                .help(format!("put `{text}` in the brackets on the left, or write `sum(... over {text})`"))),
            ("valuation_date", _) if !self.symbols.contains_key(text) => {
                self.model.declared.is_dated = true;
                Ok(self.push(Expr::ValuationDate, span))
            }
            _ => self.indexed(name, &[], span, scope),
        }
    }

    fn place(&mut self, place: usize) -> Checked<ExprId> {
        self.term(self.axis.as_ref().expect("a place is on the axis").places[place], &Scope::default())
    }

    pub fn symbol(&self, Name { text, span }: Name, scope: &Scope<'a>) -> Checked<Symbol> {
        let parameters = || scope.parameters.iter().map(|(parameter, _)| *parameter);
        if parameters().any(|parameter| parameter == text) {
            let fault = Fault::new(span, format!("the parameter `{text}` is one value"));
            return Err(fault.help(format!("write `{text}` here, and pass a series as `x[t]`")));
        }
        self.symbols.get(text).copied().ok_or_else(|| match text {
            "policy_count" => Fault::new(span, "a model describes one policy, and cannot read `policy_count`")
                .help("leave it out: the engine multiplies every figure by it"),
            _ if self.callables.contains_key(text) => {
                Fault::new(span, format!("`{text}` is a table or a function")).help(format!("write `{text}(...)`"))
            }
            _ => {
                let known = self.symbols.keys().map(String::as_str).chain(parameters().map(|name| -> &str { name }));
                let advice = format!("define it, or declare it as `policy {text}` or `assumption {text}`");
                Fault::unknown(span, "name", text, known, &advice)
            }
        })
    }

    fn indexed(&mut self, name: Name<'a>, indices: &[TermId], span: Span, scope: &Scope<'a>) -> Checked<ExprId> {
        let symbol = self.symbol(name, scope)?;
        let axis = self.axis.as_ref().filter(|_| symbol.on_axis).map(|axis| axis.name.text);
        let wanted: Vec<&str> = symbol.is_series.then_some("t").into_iter().chain(axis).collect();
        if indices.len() != wanted.len() {
            let (text, kind) = (name.text, if symbol.is_series { "a series" } else { "one value for the policy" });
            let brackets = if wanted.is_empty() { String::new() } else { format!("[{}]", wanted.join(", ")) };
            let along = if symbol.on_axis { " at each place on the axis" } else { "" };
            return Err(
                Fault::new(span, format!("`{text}` is {kind}{along}")).help(format!("write `{text}{brackets}`"))
            );
        }
        let indices = self.terms(indices, scope)?;
        let when = symbol.is_series.then(|| self.when(indices[0])).transpose()?;
        let read = |formula: FormulaId| when.map_or(Expr::Value(formula), |when| Expr::Series(formula, when));
        let Some(&place) = indices.last().filter(|_| symbol.on_axis) else {
            return Ok(self.push(read(symbol.first), span));
        };
        let places = &self.axis.as_ref().expect("a formula runs along it").places;
        if let (Some(number), Term::Number(first)) = (self.model.number(place), &self.tree.terms[places[0]].0) {
            let at = number - first;
            let is_on = at.fract() == 0.0 && (0.0..places.len() as f64).contains(&at);
            return Ok(
                self.push(if is_on { read(symbol.first + at as usize) } else { Expr::Missing(OFF_AXIS, place) }, span)
            );
        }
        let cases = (0..places.len()).map(|at| Ok((self.place(at)?, read(symbol.first + at))));
        let cases = cases.collect::<Checked<_>>()?;
        Ok(self.choose(place, cases, OFF_AXIS, span))
    }

    /// The case whose label equals `chosen`.
    fn choose(&mut self, chosen: ExprId, cases: Vec<(ExprId, Expr)>, lack: &'static str, span: Span) -> ExprId {
        let chosen = self.share(chosen);
        let mut rest = self.push(Expr::Missing(lack, chosen), span);
        for (label, case) in cases.into_iter().rev() {
            let (matches, case) = (self.binary(Binary::Equal, chosen, label, span), self.push(case, span));
            rest = self.push(Expr::If(matches, case, rest), span);
        }
        rest
    }

    /// The term, in a form that can be used many times.
    pub fn share(&mut self, term: ExprId) -> ExprId {
        if self.model.term(term).operands().is_empty() {
            term
        } else {
            self.push(Expr::Shared(term), self.model.span(term))
        }
    }

    fn scenario(&mut self, chosen: TermId, time: TermId, span: Span, scope: &Scope<'a>) -> Checked<ExprId> {
        let names: Vec<String> = self.model.declared.series.iter().map(|series| series.name.clone()).collect();
        if names.is_empty() {
            let fault = Fault::new(span, "there is no scenario series to choose from");
            return Err(fault.help("declare them, as in `scenario return equity, bonds`"));
        }
        let (chosen, time) = (self.term(chosen, scope)?, self.term(time, scope)?);
        let when = self.when(time)?;
        let cases = names.iter().map(|name| (self.text(name, span), Expr::Series(self.symbols[name].first, when)));
        let cases = cases.collect();
        Ok(self.choose(chosen, cases, "is no series that a `scenario` statement declares", span))
    }

    fn when(&self, time: ExprId) -> Checked<When> {
        let (mut term, mut shift) = (time, 0.0);
        let shift = loop {
            match *self.model.term(term) {
                Expr::Time => break shift,
                Expr::Shared(inner) => term = inner,
                Expr::Binary(Binary::Add, a, b) if let Some(more) = self.model.number(b) => {
                    (term, shift) = (a, shift + more)
                }
                Expr::Binary(Binary::Add, a, b) if let Some(more) = self.model.number(a) => {
                    (term, shift) = (b, shift + more)
                }
                Expr::Binary(Binary::Subtract, a, b) if let Some(less) = self.model.number(b) => {
                    (term, shift) = (a, shift - less)
                }
                _ => return Ok(When::At(time)),
            }
        };
        if shift.fract() != 0.0 || shift.abs() > SHIFT.into() {
            return Err(Fault::new(
                self.model.span(time),
                format!("a shift is a whole number of at most {SHIFT} periods"),
            ));
        }
        Ok(When::Shift(shift as i32))
    }

    /// The sum of a term over the periods.
    pub fn sum(&mut self, term: ExprId, span: Span) -> ExprId {
        let formula = self.hidden(self.owner.clone(), span, Shape::Sum, term);
        self.push(Expr::Value(formula), span)
    }

    fn sum_over(&mut self, term: TermId, axis: Name, span: Span, scope: &Scope<'a>) -> Checked<ExprId> {
        self.ensure_axis(axis)?;
        let mut sum = None;
        for place in self.places(true) {
            let own = self.term(term, &Scope { place, ..scope.clone() })?;
            sum = Some(sum.map_or(own, |sum| self.binary(Binary::Add, sum, own, span)));
        }
        Ok(sum.expect("an axis has a place"))
    }
}
