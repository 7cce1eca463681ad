//! The plain evaluator: one policy, each value when it is needed, just as the language is defined.
//!
//! It explains a policy, says why one has no value, and is the twin of the vector machine in the tests.

use crate::bound::Bound;
use crate::fault::{Fault, Span};
use crate::formulas::{Clock, Expr, ExprId, FormulaId, Formulas, Market, PERIODS, Risk, Shape, Type, When};
use crate::limits::{EXPLAINED_DEPTH, YEARS};
use crate::operation::{Binary, EMPTY_CELL, Unary};
use crate::profile::Numbers;
use crate::scenario::{HIGH_RECOVERY, Path, Stress};
use crate::stack::deeper;
use foldhash::HashMap;
use std::rc::Rc;

/// Why there is no value. Its title says in which formula and when.
pub(crate) type Lack = Rc<Fault>;

pub(crate) type Value = Result<f64, Lack>;

pub(crate) struct Plain<'a> {
    product: &'a Bound,
    model: &'a Formulas,
    cells: &'a [f64],
    stress: &'a Stress,
    path: &'a Path,
    /// `None` while the value is being computed.
    values: HashMap<(FormulaId, i32), Option<Value>>,
    shared: HashMap<(ExprId, i32), Value>,
    /// The formulas that are being computed, each with its time and the place that reads it.
    open: Vec<(FormulaId, i32, Span)>,
}

impl<'a> Plain<'a> {
    pub fn new(product: &'a Bound, cells: &'a [f64], stress: &'a Stress, path: &'a Path) -> Self {
        let (values, shared, open) = Default::default();
        Self { product, model: product.formulas(), cells, stress, path, values, shared, open }
    }

    pub fn periods(&mut self) -> Result<i32, Lack> {
        let (periods, most) = (self.value(PERIODS, 0)?, YEARS * self.model.declared.step.per_year());
        if periods.fract() != 0.0 || periods > most as f64 {
            let title = format!("`periods` is {periods}, and must be a whole number of at most {most}");
            return Err(Fault::new(self.model.formulas[PERIODS].span, title).into());
        }
        Ok(periods as i32)
    }

    /// A formula at a time within the projection. A single value is at time 0.
    pub fn value(&mut self, formula: FormulaId, t: i32) -> Value {
        self.read(formula, t, self.model.formulas[formula].span)
    }

    fn read(&mut self, formula: FormulaId, t: i32, place: Span) -> Value {
        match self.values.get(&(formula, t)) {
            Some(Some(known)) => return known.clone(),
            Some(None) => return Err(self.circle(formula, t, place)),
            None if self.open.len() > EXPLAINED_DEPTH => {
                return Err(self.lack(place, format!("more than {EXPLAINED_DEPTH} values wait for each other"), None));
            }
            None => {}
        }
        self.values.insert((formula, t), None);
        self.open.push((formula, t, place));
        let value = self.compute(formula, t);
        self.open.pop();
        self.values.insert((formula, t), Some(value.clone()));
        value
    }

    fn compute(&mut self, formula: FormulaId, t: i32) -> Value {
        let own = &self.model.formulas[formula];
        match own.shape {
            Shape::Series([Some(first), _]) if t == 0 => self.single(first, t, own.span),
            Shape::Series([_, Some(last)]) if t == self.periods()? => self.single(last, t, own.span),
            Shape::Sum => (0..self.periods()?).try_fold(0.0, |sum, t| {
                self.open.last_mut().expect("the sum is open").1 = t;
                Ok(sum + self.term(own.body, t)?)
            }),
            _ => self.term(own.body, t),
        }
    }

    fn single(&mut self, formula: FormulaId, t: i32, place: Span) -> Value {
        let time = match self.model.formulas[formula].shape {
            Shape::Value(Clock::Reader) => t,
            Shape::Value(Clock::End) => self.periods()?,
            _ => 0,
        };
        self.read(formula, time, place)
    }

    pub fn term(&mut self, id: ExprId, t: i32) -> Value {
        deeper(|| self.evaluate(id, t))
    }

    fn evaluate(&mut self, id: ExprId, t: i32) -> Value {
        let (product, span) = (self.product, self.model.span(id));
        let (value, complaint): (f64, &dyn Fn(&Self) -> String) = match *self.model.term(id) {
            Expr::Number(number) | Expr::Date(number) => return Ok(number),
            Expr::Text(text) => return Ok(product.texts[text]),
            Expr::Assumption(assumption) => return Ok(product.data.assumptions[assumption]),
            Expr::ValuationDate => return Ok(product.data.valuation_date.unwrap_or(0).into()),
            Expr::Time => return Ok(t.into()),
            Expr::Value(formula) => return self.single(formula, t, span),
            Expr::Series(series, when) => return self.series(series, when, t, span),
            Expr::Digits(date) => return self.term(date, t),
            Expr::Shared(inner) => return self.share(inner, t),
            Expr::Stressed(risk, inner, axis) => {
                let (value, shape) = (self.term(inner, t)?, self.shape(risk, axis, t));
                return Ok(self.stressed(risk, value, shape, t));
            }
            Expr::Lookup { table, column, ref keys } => return self.lookup(table, column, keys, t, span),
            Expr::If(condition, then, otherwise) => {
                let taken = if self.term(condition, t)? == 0.0 { otherwise } else { then };
                return self.term(taken, t);
            }
            Expr::Unary(Unary::Lacks, column) => return Ok(self.term(column, t).is_err().into()),
            Expr::Column(column) => (self.cells[column], &move |own| {
                format!("the cell of `{}` is empty", own.model.declared.columns[column].name)
            }),
            Expr::Market(market) => (self.path.at(product, market, t.into()), &move |own| own.market_lacks(market, t)),
            Expr::Unary(operation, a) => {
                let a = self.term(a, t)?;
                (operation.apply(a), &move |_| operation.complaint(a))
            }
            Expr::Binary(operation, a, b) => {
                let a = self.term(a, t)?;
                let is_decided = matches!((operation, a == 0.0), (Binary::And, true) | (Binary::Or, false));
                let b = if is_decided { a } else { self.term(b, t)? };
                (operation.apply(a, b), &move |_| operation.complaint(a, b))
            }
            Expr::Missing(reason, blamed) => {
                let value = self.term(blamed, t)?;
                (f64::NAN, &move |own| format!("{} {reason}", own.spelled(blamed, value)))
            }
            Expr::Unknown => unreachable!("no formula calls the function"),
        };
        if value.is_nan() { Err(self.lack(span, complaint(self), None)) } else { Ok(value) }
    }

    fn share(&mut self, term: ExprId, t: i32) -> Value {
        if let Some(known) = self.shared.get(&(term, t)) {
            return known.clone();
        }
        let value = self.term(term, t);
        self.shared.insert((term, t), value.clone());
        value
    }

    fn series(&mut self, series: FormulaId, when: When, t: i32, span: Span) -> Value {
        let time = match when {
            When::Shift(shift) => (t + shift).into(),
            When::At(time) => self.term(time, t)?,
        };
        let is_safe = time == 0.0 || matches!(when, When::Shift(..=0)) && time > 0.0;
        if is_safe || time > 0.0 && time.fract() == 0.0 && time <= self.periods()?.into() {
            return self.read(series, time as i32, span);
        }
        let name = &self.model.formulas[series].name;
        let (bound, end) =
            if time < 0.0 { ("start at 0".into(), "0") } else { (format!("end at {}", self.periods()?), "periods") };
        if time.fract() != 0.0 {
            return Err(self.lack(span, format!("`{name}` is read at time {time}, which is no whole number"), None));
        }
        let reader = self.open.last().map_or(name, |(reader, ..)| &self.model.formulas[*reader].name);
        let help =
            matches!(when, When::Shift(_)).then(|| format!("add `{reader}[{end}] = ...`, or guard the read with `if`"));
        Err(self.lack(span, format!("`{name}` is read at time {time}, and its times {bound}"), help))
    }

    /// The factor from a change of shape. A tag without an axis runs along the projection's years.
    fn shape(&mut self, risk: Risk, axis: Option<ExprId>, t: i32) -> f64 {
        let Some(shape) = self.stress.reshape(risk) else { return 1.0 };
        let year = f64::from(t) / self.model.declared.step.per_year() as f64;
        let codes: Vec<f64> = self.model.classes().map(|column| self.cells[column]).collect();
        shape.at(axis.map_or(year, |axis| self.term(axis, t).unwrap_or(0.0)), shape.class(&mut Numbers, &codes))
    }

    fn stressed(&self, risk: Risk, value: f64, shape: f64, t: i32) -> f64 {
        let stress = self.stress;
        let is_early = (t as usize) < self.model.declared.step.per_year();
        match risk {
            Risk::Mortality if value >= 1.0 => 1.0,
            Risk::Mortality => {
                (value * (shape * stress.mortality) + if is_early { stress.catastrophe } else { 0.0 }).min(1.0)
            }
            Risk::Lapse => (value * (shape * stress.lapse))
                .max(stress.lapse_fall_limit.map_or(f64::NEG_INFINITY, |limit| value - limit))
                .min(1.0),
            Risk::Expenses => value * stress.expenses,
            Risk::Inflation => value + stress.inflation,
            Risk::Other(tag) => match stress.persistency_rise_of(tag) {
                Some(rise) if value >= HIGH_RECOVERY => value - (1.0 - value).max(0.0) * rise,
                _ => value * (shape * stress.of_tag(tag)[usize::from(!is_early)]),
            },
        }
    }

    fn lookup(&mut self, table: usize, column: usize, terms: &[ExprId], t: i32, span: Span) -> Value {
        let keys: Vec<f64> = terms.iter().map(|&key| self.term(key, t)).collect::<Result<_, _>>()?;
        let (rows, layout) = (&self.product.tables[table], &self.model.declared.tables[table]);
        let value = rows.get(column, &keys);
        if !value.is_nan() {
            return Ok(value);
        }
        let named = layout.keys.iter().zip(terms).zip(&keys);
        let named: Vec<String> =
            named.map(|((key, &term), &value)| format!("{} = {}", key.name, self.spelled(term, value))).collect();
        let (name, named) = (&layout.name, named.join(", "));
        Err(if rows.has_row(&keys) {
            let title = format!("the table `{name}` has an empty `{}` for {named}", layout.columns[column].name);
            self.lack(span, title, Some("fill the cell, or guard the lookup with `if`".into()))
        } else {
            let help = "add the row, guard the lookup with `if`, or mark a key `clamp`, `band`, `linear` or `extend`";
            self.lack(span, format!("the table `{name}` has no row for {named}"), Some(help.into()))
        })
    }

    fn market_lacks(&self, market: Market, t: i32) -> String {
        match market {
            Market::Series(series) => {
                format!("the scenarios have no `{}` for period {t}", self.model.declared.series[series].name)
            }
            _ => format!("the economy has no rate for period {t}"),
        }
    }

    fn spelled(&self, term: ExprId, value: f64) -> String {
        match self.model.types[term] {
            Type::Text if value == EMPTY_CELL => "an empty cell".into(),
            Type::Text => format!("{:?}", self.product.vocabulary.text(value)),
            _ => value.to_string(),
        }
    }

    fn circle(&self, formula: FormulaId, t: i32, place: Span) -> Lack {
        let start = self.open.iter().rposition(|open| (open.0, open.1) == (formula, t)).unwrap_or(0);
        let name = |&(formula, t, _): &(FormulaId, i32, Span)| match &self.model.formulas[formula] {
            own if matches!(own.shape, Shape::Series(_)) => format!("{}[{t}]", own.name),
            own => own.name.clone(),
        };
        let mut names: Vec<String> = self.open[start..].iter().chain(&[(formula, t, place)]).map(name).collect();
        if names.len() > 12 {
            names.splice(6..names.len() - 6, ["...".into()]);
        }
        self.lack(place, format!("a value depends on itself: {}", names.join(" -> ")), None)
    }

    /// Names the innermost formula that computes something, where a column or the economy only gives it.
    fn lack(&self, mut span: Span, what: String, help: Option<String>) -> Lack {
        let is_input = |formula: FormulaId| {
            let mut term = self.model.term(self.model.formulas[formula].body);
            while let Expr::Stressed(_, inner, _) = term {
                term = self.model.term(*inner);
            }
            matches!(term, Expr::Column(_) | Expr::Market(_))
        };
        let mut open = &self.open[..];
        if let [outer @ .., (formula, _, place)] = open
            && is_input(*formula)
        {
            (open, span) = (outer, *place);
        }
        let timed =
            |(formula, ..): &&(FormulaId, i32, Span)| !matches!(self.model.formulas[*formula].shape, Shape::Value(_));
        let formula =
            open.last().map_or(String::new(), |(own, ..)| format!(", in `{}`", self.model.formulas[*own].name));
        let time = open.iter().rfind(timed).map_or(String::new(), |(_, t, _)| format!(" at t = {t}"));
        let fault = Fault::new(span, format!("{what}{formula}{time}"));
        Rc::new(help.into_iter().fold(fault, Fault::help))
    }
}
