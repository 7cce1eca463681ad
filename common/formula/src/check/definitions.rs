//! Gives each formula its body, and makes the figures of flows and results.

use super::builder::{Builder, Callable, Scope, Symbol};
use super::declarations::{Pending, SURRENDER_VALUE};
use crate::declared::{Figure, INCEPTION_TAGS, Role, Timing};
use crate::fault::{Checked, Fault, Faults, Span};
use crate::formulas::{Clock, Expr, ExprId, Flow, FormulaId, Market, PERIODS, Risk, Shape, When};
use crate::operation::{Binary, Unary};
use crate::syntax::{Definition, Name, Purpose, Statement, Tag, TermId};

/// Names that outputs give to something else.
const TAKEN_IN_OUTPUTS: [&str; 5] = ["pv_net_cf", "bel", "scenario", "path", "policy_id"];

/// Keys of a stress that mean something else.
const TAKEN_IN_STRESSES: [&str; 10] = [
    "name",
    "use",
    "rates",
    "catastrophe",
    "lapse_fall_limit",
    "shocked_curve",
    "factors",
    "replace",
    "replaced",
    "reshaping",
];

/// A figure, its formula, and the series that it is the present value of.
type Output = (Figure, FormulaId, Option<(FormulaId, Timing)>);

impl<'a> Builder<'a> {
    pub fn define(&mut self, pending: &[Pending<'a>]) -> Result<(), Faults> {
        let mut faults = Faults::default();
        self.figures(pending, &mut faults);
        self.standard_names();
        for waiting in pending {
            faults.note(match waiting {
                Pending::Input(formula, term, tags) => self.input(*formula, term, tags),
                Pending::Formula(symbol, parts) => self.formula(*symbol, *parts),
            });
            self.ensure_room(self.model.terms.last().map_or(Span::default(), |(_, span)| *span))?;
        }
        for statement in &self.tree.statements {
            faults.note(match statement {
                Statement::Require(condition, message) => self.requirement(*condition, message),
                Statement::Function { name, .. } => self.uncalled(*name),
                _ => continue,
            });
            self.ensure_room(self.model.terms.last().map_or(Span::default(), |(_, span)| *span))?;
        }
        faults.finish()?;
        self.follow_readers();
        Ok(())
    }

    /// Makes a name known, unless the model has its own use for it.
    fn offer(&mut self, name: &str, first: FormulaId) {
        let formula = &self.model.formulas[first];
        let is_series = matches!(formula.shape, Shape::Series(_));
        self.symbols.entry(name.into()).or_insert(Symbol { first, is_series, on_axis: false, span: formula.span });
    }

    fn standard_names(&mut self) {
        let span = Span::default();
        let standard = [
            ("discount", Shape::Series([None; 2]), Expr::Market(Market::Discount(Timing::Start))),
            ("rate", Shape::Series([None; 2]), Expr::Market(Market::Rate)),
        ];
        for (name, shape, term) in standard {
            let body = self.push(term, span);
            let formula = self.hidden(name.into(), span, shape, body);
            self.offer(name, formula);
        }
        let column = self.symbols.get(SURRENDER_VALUE).filter(|symbol| !symbol.is_series && !symbol.on_axis);
        let given = self.surrender_value.or(column.map(|symbol| symbol.first));
        given.into_iter().for_each(|formula| self.offer(SURRENDER_VALUE, formula));
        let nothing = self.number(0.0, span);
        self.model.surrender_value =
            given.unwrap_or_else(|| self.hidden(SURRENDER_VALUE.into(), span, Shape::Value(Clock::Start), nothing));
    }

    fn figures(&mut self, pending: &[Pending<'a>], faults: &mut Faults) {
        let mut outputs = Vec::<Output>::new();
        for waiting in pending {
            let Pending::Formula(symbol, parts) = waiting else { continue };
            let output = self.output(*symbol, parts, &outputs);
            outputs.extend(faults.note(output).flatten());
        }
        let span = Span::default();
        if outputs.is_empty() && !faults.any() {
            let fault = Fault::new(span, "the model gives no figure");
            faults.note::<()>(Err(fault.help("add a flow, as in `outflow claims[t] at end = ...`")));
        }
        outputs.sort_by_key(|(figure, ..)| figure.role);
        let mut net = self.number(0.0, span);
        for (Figure { role, .. }, formula, _) in outputs.iter().filter(|(figure, ..)| figure.role < Role::Net) {
            let value = self.push(Expr::Value(*formula), self.model.formulas[*formula].span);
            net = self.binary(if *role == Role::Inflow { Binary::Add } else { Binary::Subtract }, net, value, span);
        }
        let bel = self.unary(Unary::Negate, net, span);
        let [net, _] = [("pv_net_cf", net), ("bel", bel)].map(|(name, body)| {
            let formula = self.hidden(name.into(), span, Shape::Value(Clock::Start), body);
            self.offer(name, formula);
            formula
        });
        outputs.push((Figure { name: "pv_net_cf".into(), role: Role::Net }, net, None));
        outputs.sort_by_key(|(figure, ..)| figure.role);
        for (at, (figure, formula, flow)) in outputs.into_iter().enumerate() {
            self.offer(&figure.name, formula);
            self.model.flows.extend(flow.map(|(series, timing)| Flow { series, timing, figure: at }));
            self.model.declared.figures.push(figure);
            self.model.figures.push(formula);
        }
    }

    fn output(&mut self, symbol: Symbol, parts: &[Option<&Definition>], known: &[Output]) -> Checked<Option<Output>> {
        let mut marked = parts.iter().flatten().filter(|part| part.purpose != Purpose::Working);
        let Some(&&Definition { purpose, name: Name { text, span }, .. }) = marked.next() else { return Ok(None) };
        if let Some(other) = marked.find(|other| other.purpose != purpose) {
            let fault = Fault::new(other.name.span, format!("`{text}` is given two directions or timings"));
            return Err(fault.also(span, "the other").help("make it two flows"));
        }
        let fault = |title: &str, help: String| Err(Fault::new(span, title).help(help));
        let name = if purpose == Purpose::Result { text.into() } else { format!("pv_{text}") };
        if TAKEN_IN_OUTPUTS.contains(&name.as_str()) || known.iter().any(|(figure, ..)| figure.name == name) {
            return fault(&format!("the outputs have a `{name}` already"), "choose another name".into());
        }
        Ok(Some(match purpose {
            _ if symbol.on_axis => {
                return fault("a figure cannot run along the axis", "use `sum(... over ...)`".into());
            }
            Purpose::Flow(sign, timing) if symbol.is_series => {
                let amount = self.push(Expr::Series(symbol.first, When::Shift(0)), span);
                let discount = self.push(Expr::Market(Market::Discount(timing)), span);
                let body = self.binary(Binary::Multiply, amount, discount, span);
                let role = [Role::Outflow, Role::Memo, Role::Inflow][(sign + 1) as usize];
                let formula = self.hidden(name.clone(), span, Shape::Sum, body);
                (Figure { name, role }, formula, Some((symbol.first, timing)))
            }
            Purpose::Flow(..) => return fault("a flow is a series", format!("write `{text}[t]`")),
            _ if symbol.is_series => {
                return fault("a result is one number", "take the series at a time, or make it a `memo`".into());
            }
            _ => (Figure { name, role: Role::Result }, symbol.first, None),
        }))
    }

    fn input(&mut self, formula: FormulaId, term: &Expr, tags: &[Tag<'a>]) -> Checked<()> {
        self.owner = self.model.formulas[formula].name.clone();
        let body = self.push(term.clone(), self.model.formulas[formula].span);
        self.model.formulas[formula].body = self.tagged(body, tags, &Scope::default())?;
        Ok(())
    }

    fn formula(&mut self, symbol: Symbol, [each, first, last]: [Option<&'a Definition<'a>>; 3]) -> Checked<()> {
        let Some(each) = each else {
            let name = first.or(last).expect("a name comes from a statement").name;
            let fault = Fault::new(name.span, format!("`{}` has only its ends", name.text));
            return Err(fault.help(format!("add `{}[t] = ...` for the other times", name.text)));
        };
        for place in self.places(symbol.on_axis) {
            let (formula, scope) = (symbol.first + place.unwrap_or(0), Scope { place, ..Scope::default() });
            self.owner = self.model.formulas[formula].name.clone();
            let mut body = self.statement(each, &scope)?;
            if formula == PERIODS {
                // A policy past its end has no periods left.
                let none = self.number(0.0, each.name.span);
                body = self.binary(Binary::Max, none, body, self.model.span(body));
            }
            if symbol.is_series {
                let ends = [self.end(first, Clock::Start, &scope)?, self.end(last, Clock::End, &scope)?];
                self.model.formulas[formula].shape = Shape::Series(ends);
            } else if let Some(span) = self.timed(body) {
                let name = each.name.text;
                let fault = Fault::new(span, format!("`{name}` is one value, and this depends on `t`"));
                return Err(fault.help(format!("write `{name}[t] = ...`, read a fixed time, or take a `sum(...)`")));
            }
            (self.model.formulas[formula].body, self.model.formulas[formula].span) = (body, each.name.span);
        }
        Ok(())
    }

    fn end(&mut self, end: Option<&'a Definition<'a>>, clock: Clock, scope: &Scope<'a>) -> Checked<Option<FormulaId>> {
        let Some(end) = end else { return Ok(None) };
        let (time, label) =
            if clock == Clock::Start { (Expr::Number(0.0), "0") } else { (Expr::Value(PERIODS), "periods") };
        let scope = Scope { fixed_time: Some(self.push(time, end.name.span)), ..scope.clone() };
        let body = self.statement(end, &scope)?;
        Ok(Some(self.hidden(format!("{}[{label}]", self.owner), end.name.span, Shape::Value(clock), body)))
    }

    fn statement(&mut self, definition: &'a Definition<'a>, scope: &Scope<'a>) -> Checked<ExprId> {
        let body = self.term(definition.body, scope)?;
        self.tagged(body, &definition.tags, scope)
    }

    fn tagged(&mut self, mut body: ExprId, tags: &[Tag<'a>], scope: &Scope<'a>) -> Checked<ExprId> {
        for &Tag { name, axis } in tags {
            let axis = axis.map(|axis| self.term(axis, scope)).transpose()?;
            let risk = self.risk(name)?;
            body = self.push(Expr::Stressed(risk, body, axis), name.span);
        }
        Ok(body)
    }

    fn risk(&mut self, Name { text, span }: Name) -> Checked<Risk> {
        if TAKEN_IN_STRESSES.contains(&text) {
            return Err(
                Fault::new(span, format!("`{text}` means something else in a stress")).help("choose another tag")
            );
        }
        // A slip would make a tag of its own, which the regulation's shocks would pass by.
        let near = Risk::STANDARD.iter().find(|(name, _)| strsim::osa_distance(name, &text.to_lowercase()) <= 1);
        let tags = &mut self.model.declared.tags;
        match near {
            Some((name, risk)) if *name == text => Ok(*risk),
            Some((name, _)) => Err(Fault::new(span, format!("no `{name}` stress would act on `@{text}`"))
                .help(format!("write `@{name}`, or choose a tag that is less like it"))),
            None => Ok(Risk::Other(tags.iter().position(|tag| tag == text).unwrap_or_else(|| {
                tags.push(text.into());
                tags.len() - 1
            }))),
        }
    }

    fn requirement(&mut self, condition: TermId, message: &str) -> Checked<()> {
        let span = self.tree.terms[condition].1;
        self.owner = "require".into();
        let mut body = self.term(condition, &Scope::default())?;
        if self.timed(body).is_some() {
            let fails = self.unary(Unary::Not, body, span);
            let failures = self.sum(fails, span);
            body = self.unary(Unary::Not, failures, span);
        }
        let formula = self.hidden("require".into(), span, Shape::Value(Clock::Start), body);
        self.model.requirements.push(formula);
        self.model.declared.requirements.push(message.into());
        Ok(())
    }

    /// Checks a function as it stands, whether or not a formula calls it.
    fn uncalled(&mut self, name: Name<'a>) -> Checked<()> {
        let Callable::Function(parameters, body) = self.callables[name.text].0 else { return Ok(()) };
        let arguments = parameters.iter().map(|parameter| self.push(Expr::Unknown, parameter.span)).collect();
        let scope = Scope { place: self.axis.as_ref().map(|_| 0), ..Scope::default() };
        self.expand(name, parameters, body, arguments, &scope).map(drop)
    }

    /// Lets each single value that is made of a mortality rate take the time of its reader.
    fn follow_readers(&mut self) {
        let model = &mut self.model;
        let mut users = vec![Vec::new(); model.terms.len()];
        let mut owners = vec![Vec::new(); model.terms.len()];
        let mut reached = Vec::new();
        for (at, formula) in model.formulas.iter().enumerate() {
            if formula.is_named && formula.shape == Shape::Value(Clock::Start) {
                owners[formula.body].push(at);
            }
        }
        for (at, (term, _)) in model.terms.iter().enumerate() {
            term.operands().into_iter().for_each(|operand| users[operand].push(at));
            match *term {
                Expr::Stressed(Risk::Mortality, ..) => reached.push(at),
                Expr::Stressed(Risk::Other(tag), ..) if INCEPTION_TAGS.contains(&&*model.declared.tags[tag]) => {
                    reached.push(at)
                }
                Expr::Value(read) if owners[model.formulas[read].body].contains(&read) => {
                    users[model.formulas[read].body].push(at)
                }
                _ => {}
            }
        }
        while let Some(term) = reached.pop() {
            owners[term].drain(..).for_each(|formula| model.formulas[formula].shape = Shape::Value(Clock::Reader));
            reached.append(&mut users[term]);
        }
    }
}
