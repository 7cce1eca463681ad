//! Terms with round brackets: the model's tables and functions, and the standard functions.

use super::builder::{Builder, Callable, Scope};
use crate::declared::Cell;
use crate::fault::{Checked, Fault, Span};
use crate::formulas::{Expr, ExprId};
use crate::limits::NESTING;
use crate::operation::{Binary, Unary, days_in_month};
use crate::syntax::{Name, TermId};

/// Each standard function, as it is called.
const STANDARD: [&str; 18] = [
    "abs(x)",
    "date(2025, 12, 31)",
    "day_of(date)",
    "empty(column)",
    "exp(x)",
    "floor(x)",
    "ln(x)",
    "max(a, b)",
    "min(a, b)",
    "mod(a, divisor)",
    "month_of(date)",
    "monthly(annual_rate)",
    "months_between(from, to)",
    "round(x)",
    "round_even(x)",
    "sqrt(x)",
    "sum(x[t])",
    "year_of(date)",
];

fn function_name(usage: &str) -> &str {
    usage.split('(').next().unwrap_or(usage)
}

fn ensure_count<'n>(name: Name, found: usize, wanted: impl ExactSizeIterator<Item = &'n str>) -> Checked<()> {
    if wanted.len() == found {
        return Ok(());
    }
    let title = format!("`{}` needs {} in its brackets, and has {found}", name.text, wanted.len());
    Err(Fault::new(name.span, title).help(format!("write `{}({})`", name.text, wanted.collect::<Vec<_>>().join(", "))))
}

impl<'a> Builder<'a> {
    pub fn call(
        &mut self,
        name: Name<'a>,
        arguments: &[TermId],
        column: Option<Name>,
        span: Span,
        scope: &Scope<'a>,
    ) -> Checked<ExprId> {
        let callable = self.callables.get(name.text).map(|(callable, _)| *callable);
        let inner = Scope { fixed_time: scope.fixed_time.filter(|_| name.text != "sum"), ..scope.clone() };
        let arguments = self.terms(arguments, &inner)?;
        let value = match callable {
            Some(Callable::Table(table)) => return self.lookup(name, table, arguments, column, span),
            Some(Callable::Function(parameters, body)) => self.expand(name, parameters, body, arguments, scope)?,
            None => self.standard(name, &arguments, span)?,
        };
        match column {
            Some(column) => Err(Fault::new(column.span, format!("`{}` is no table, and has no columns", name.text))),
            None => Ok(value),
        }
    }

    fn lookup(
        &mut self,
        name: Name,
        table: usize,
        keys: Vec<ExprId>,
        column: Option<Name>,
        span: Span,
    ) -> Checked<ExprId> {
        let layout = &self.model.declared.tables[table];
        ensure_count(name, keys.len(), layout.keys.iter().map(|key| key.name.as_str()))?;
        let names = || layout.columns.iter().map(|column| column.name.as_str());
        let listed = || format!("the table's columns are {}", names().collect::<Vec<_>>().join(", "));
        let column = match column {
            Some(Name { text, span }) => names()
                .position(|own| own == text)
                .ok_or_else(|| Fault::unknown(span, "column", text, names(), &listed()))?,
            None if layout.columns.len() == 1 => 0,
            None => {
                let title = format!("say which column, as in `{}(...).{}`", name.text, layout.columns[0].name);
                return Err(Fault::new(span, title).help(listed()));
            }
        };
        Ok(self.push(Expr::Lookup { table, column, keys }, span))
    }

    /// A function's body, with the arguments in place of its parameters.
    pub fn expand(
        &mut self,
        name: Name<'a>,
        parameters: &[Name<'a>],
        body: TermId,
        arguments: Vec<ExprId>,
        scope: &Scope<'a>,
    ) -> Checked<ExprId> {
        ensure_count(name, arguments.len(), parameters.iter().map(|parameter| parameter.text))?;
        if let Some(start) = self.calling.iter().position(|outer| *outer == name.text) {
            let title = format!("a function calls itself: {} -> {}", self.calling[start..].join(" -> "), name.text);
            return Err(Fault::new(name.span, title).help("write a recursion as a series, with `x[t - 1]`"));
        }
        if self.calling.len() == NESTING {
            return Err(Fault::new(name.span, format!("functions call each other more than {NESTING} deep")));
        }
        let bound =
            parameters.iter().zip(arguments).map(|(parameter, argument)| (parameter.text, self.share(argument)));
        let scope = Scope { parameters: bound.collect(), ..scope.clone() };
        self.calling.push(name.text);
        let value = self.term(body, &scope);
        self.calling.pop();
        value
    }

    fn standard(&mut self, name: Name, arguments: &[ExprId], span: Span) -> Checked<ExprId> {
        let rounding = if name.text == "round" { Unary::Round } else { Unary::RoundEven };
        Ok(match (name.text, arguments) {
            ("abs", &[x]) => self.unary(Unary::Abs, x, span),
            ("floor", &[x]) => self.unary(Unary::Floor, x, span),
            ("exp", &[x]) => self.unary(Unary::Exp, x, span),
            ("ln", &[x]) => self.unary(Unary::Ln, x, span),
            ("sqrt", &[x]) => self.unary(Unary::Sqrt, x, span),
            ("monthly", &[x]) => self.unary(Unary::Monthly, x, span),
            ("round" | "round_even", &[x]) => self.unary(rounding, x, span),
            ("round" | "round_even", &[x, decimals]) => self.round_to(rounding, x, decimals, span),
            ("mod", &[a, b]) => self.binary(Binary::Mod, a, b, span),
            ("min" | "max", &[first, ref others @ ..]) if !others.is_empty() => {
                let operation = if name.text == "min" { Binary::Min } else { Binary::Max };
                others.iter().fold(first, |a, &b| self.binary(operation, a, b, span))
            }
            ("sum", &[term]) => self.sum(term, span),
            ("months_between", &[from, to]) => self.binary(Binary::Months, from, to, span),
            ("year_of", &[date]) => self.digits(date, 1e4, 1e4, span),
            ("month_of", &[date]) => self.digits(date, 100.0, 100.0, span),
            ("day_of", &[date]) => self.digits(date, 1.0, 100.0, span),
            ("date", &[year, month, day]) => self.date([year, month, day], span)?,
            ("empty", &[column]) => self.empty(column, span)?,
            (text, _) => {
                return Err(match STANDARD.into_iter().find(|usage| function_name(usage) == text) {
                    Some(usage) => Fault::new(span, format!("`{text}` does not take these arguments"))
                        .help(format!("write, for example, `{usage}`")),
                    None if self.symbols.contains_key(text) => {
                        Fault::new(name.span, format!("`{text}` is no table or function"))
                            .help(format!("read a series as `{text}[t]`, and write `*` to multiply"))
                    }
                    None => {
                        let known = STANDARD.into_iter().map(function_name).chain(self.callables.keys().copied());
                        let advice = format!("declare it, as in `table {text}(age) -> rate`");
                        Fault::unknown(name.span, "table or function", text, known, &advice)
                    }
                });
            }
        })
    }

    /// Rounds to so many decimals. A float holds 100 exactly and 0.01 not, so only whole powers of ten are used.
    fn round_to(&mut self, rounding: Unary, value: ExprId, decimals: ExprId, span: Span) -> ExprId {
        let decimals = self.share(decimals);
        let parts_of_one = self.whole_power_of_ten(decimals, span);
        let mut scaled = self.binary(Binary::Multiply, value, parts_of_one, span);
        let whole_digits = self.unary(Unary::Negate, decimals, span);
        let step = self.whole_power_of_ten(whole_digits, span);
        if self.model.number(step) != Some(1.0) {
            scaled = self.binary(Binary::Divide, scaled, step, span);
        }
        let rounded = self.unary(rounding, scaled, span);
        let in_parts = self.binary(Binary::Multiply, rounded, step, span);
        self.binary(Binary::Divide, in_parts, parts_of_one, span)
    }

    /// Ten to the power of `exponent`, or 1 if that is negative.
    fn whole_power_of_ten(&mut self, exponent: ExprId, span: Span) -> ExprId {
        let zero = self.number(0.0, span);
        let ten = self.number(10.0, span);
        let exponent = self.binary(Binary::Max, exponent, zero, span);
        let power = self.binary(Binary::Power, ten, exponent, span);
        self.share(power)
    }

    /// A part of yyyymmdd.
    fn digits(&mut self, date: ExprId, unit: f64, count: f64, span: Span) -> ExprId {
        let (digits, unit, count) =
            (self.push(Expr::Digits(date), span), self.number(unit, span), self.number(count, span));
        let units = self.binary(Binary::Divide, digits, unit, span);
        let whole = self.unary(Unary::Floor, units, span);
        self.binary(Binary::Mod, whole, count, span)
    }

    fn date(&mut self, parts: [ExprId; 3], span: Span) -> Checked<ExprId> {
        let whole = |part| self.model.number(part).filter(|number| number.fract() == 0.0).map(|number| number as i32);
        match parts.map(whole) {
            [Some(year @ 1..=9999), Some(month @ 1..=12), Some(day @ 1..)] if day <= days_in_month(year, month) => {
                Ok(self.push(Expr::Date((10_000 * year + 100 * month + day).into()), span))
            }
            _ => {
                Err(Fault::new(span, "this is no day of the calendar")
                    .help("write plain numbers: `date(2025, 12, 31)`"))
            }
        }
    }

    fn empty(&mut self, column: ExprId, span: Span) -> Checked<ExprId> {
        let mut read = match *self.model.term(column) {
            Expr::Value(formula) if self.model.formulas[formula].is_named => self.model.formulas[formula].body,
            _ => column,
        };
        while let Expr::Stressed(_, inner, _) = *self.model.term(read) {
            read = inner;
        }
        match *self.model.term(read) {
            Expr::Column(at) if self.model.declared.columns[at].cell != Cell::Text => {
                Ok(self.unary(Unary::Lacks, read, span))
            }
            Expr::Unknown => Ok(read),
            _ => Err(Fault::new(span, "`empty` takes a policy's column of numbers or dates")
                .help("compare a text with \"\"")),
        }
    }
}
