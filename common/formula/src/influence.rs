//! Which tables and assumptions a model's tags move, which flows its lapses pay, and which figures follow the path.
//!
//! These questions are answered from the formulas alone, by walking from a figure down to what it is made of.

use crate::declared::Role;
use crate::formulas::{Expr, ExprId, FormulaId, Formulas, Market, PERIODS, Risk, Shape, When};
use crate::operation::{Binary, Unary};
use crate::product::Product;
use std::collections::HashSet;

/// How the figures use a table or an assumption.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Uses {
    /// Somewhere a factor on one of the tags is as good as a factor on it.
    pub under_a_tag: bool,
    /// Somewhere none of the tags reaches it.
    pub beyond_the_tags: bool,
}

/// What a term moves with.
#[derive(Default)]
struct Drivers {
    rises_with_lapses: bool,
    falls_with_lapses: bool,
    recursions: Vec<RecursionRead>,
}

/// A recursion that a term reads at `t` plus `shift`, and whether the term rises with it.
struct RecursionRead {
    formula: FormulaId,
    shift: i32,
    rises: bool,
}

impl Product {
    /// The name of each assumption and table, with how the figures use it. Only the `tags` that are given count.
    #[doc(hidden)]
    pub fn uses_of_inputs(&self, tags: &[&str]) -> Vec<(&str, Uses)> {
        let formulas = self.bound.formulas();
        let declared = &formulas.declared;
        let mut uses = vec![Uses::default(); declared.assumptions.len() + declared.tables.len()];
        let roots = formulas.figures.iter().chain(&[PERIODS]);
        let mut waiting: Vec<(ExprId, bool)> = roots.map(|&root| (formulas.formulas[root].body, false)).collect();
        let mut visited = HashSet::new();
        while let Some((term, is_under_a_tag)) = waiting.pop() {
            if !visited.insert((term, is_under_a_tag)) {
                continue;
            }
            let input = match *formulas.term(term) {
                Expr::Assumption(assumption) => Some(assumption),
                Expr::Lookup { table, .. } => Some(declared.assumptions.len() + table),
                _ => None,
            };
            if let Some(input) = input {
                uses[input].under_a_tag |= is_under_a_tag;
                uses[input].beyond_the_tags |= !is_under_a_tag;
            }
            let is_tagged = match *formulas.term(term) {
                Expr::Stressed(risk, ..) => tags.contains(&formulas.tag(risk)),
                _ => false,
            };
            let scaled = formulas.scaled_parts(term);
            for part in formulas.parts(term) {
                waiting.push((part, (is_under_a_tag || is_tagged) && scaled.contains(&part)));
            }
        }
        let assumptions = declared.assumptions.iter().map(|assumption| assumption.name.as_str());
        let tables = declared.tables.iter().map(|table| table.name.as_str());
        assumptions.chain(tables).zip(uses).collect()
    }

    /// Whether the model says what a mass lapse pays, if only that it pays nothing.
    #[doc(hidden)]
    pub fn states_surrender_value(&self) -> bool {
        let formulas = self.bound.formulas();
        let formula = &formulas.formulas[formulas.surrender_value];
        formula.is_named || formulas.number(formula.body).is_none()
    }

    /// The names of the flows that seem to pay those who lapse, other than expenses. Such an outflow rises with its
    /// period's lapse rate or with the fall in the policies in force, and such an inflow has one taken off it.
    #[doc(hidden)]
    pub fn flows_paying_on_lapse(&self) -> Vec<&str> {
        let formulas = self.bound.formulas();
        let mut names = Vec::new();
        for flow in &formulas.flows {
            let figure = &formulas.declared.figures[flow.figure];
            let body = formulas.formulas[flow.series].body;
            let payment = match (figure.role, formulas.term(body)) {
                (Role::Outflow, _) => body,
                (Role::Inflow, Expr::Binary(Binary::Subtract, _, deduction)) => *deduction,
                _ => continue,
            };
            if formulas.pays_on_lapse(payment) {
                names.push(figure.name.as_str());
            }
        }
        names
    }

    /// For each figure, whether the path does more to it than discount it. Only then can it hold an option.
    #[doc(hidden)]
    pub fn figures_on_path(&self) -> Vec<bool> {
        let formulas = self.bound.formulas();
        let figures = &formulas.declared.figures;
        let mut on_path = vec![false; figures.len()];
        for flow in &formulas.flows {
            on_path[flow.figure] = self.bound.model.schedule.plans[flow.series].reads_market;
        }
        let is_cash_on_path =
            figures.iter().zip(&on_path).any(|(figure, &is_on_path)| figure.role < Role::Net && is_on_path);
        for (at, figure) in figures.iter().enumerate() {
            match figure.role {
                Role::Net => on_path[at] = is_cash_on_path,
                Role::Result => on_path[at] = formulas.reads_rates_or_series(formulas.figures[at]),
                _ => {}
            }
        }
        on_path
    }
}

impl Formulas {
    fn tag(&self, risk: Risk) -> &str {
        match risk {
            Risk::Other(tag) => &self.declared.tags[tag],
            _ => Risk::STANDARD.iter().find(|(_, standard)| *standard == risk).map_or("", |(name, _)| name),
        }
    }

    /// The formula that a term reads, if it reads one.
    fn read_by(&self, term: ExprId) -> Option<FormulaId> {
        match *self.term(term) {
            Expr::Value(formula) | Expr::Series(formula, _) => Some(formula),
            _ => None,
        }
    }

    /// The body of the formula that a term reads, unless that is a recursion, whose value builds up over time.
    fn plain_body(&self, term: ExprId) -> Option<ExprId> {
        let formula = &self.formulas[self.read_by(term)?];
        let is_recursion = matches!(formula.shape, Shape::Series(ends) if ends != [None; 2]);
        (!is_recursion).then_some(formula.body)
    }

    /// All that a term is made of: its operands, and the statements of any formula that it reads.
    fn parts(&self, term: ExprId) -> Vec<ExprId> {
        let mut parts = self.term(term).operands();
        if let Some(formula) = self.read_by(term) {
            parts.extend(self.statements(formula));
        }
        parts
    }

    /// The body of a formula, and those of its first and last periods if it has them.
    pub(crate) fn statements(&self, formula: FormulaId) -> Vec<ExprId> {
        let formula = &self.formulas[formula];
        let mut bodies = vec![formula.body];
        if let Shape::Series(ends) = formula.shape {
            bodies.extend(ends.into_iter().flatten().map(|end| self.formulas[end].body));
        }
        bodies
    }

    /// Those of its parts on which a factor on the term can be taken to act. That is not so of `rate` in `1 + rate`.
    fn scaled_parts(&self, term: ExprId) -> Vec<ExprId> {
        match *self.term(term) {
            Expr::Binary(Binary::Add | Binary::Subtract, left, right)
                if self.number(left).is_some() || self.number(right).is_some() =>
            {
                Vec::new()
            }
            Expr::Binary(
                Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Min | Binary::Max,
                left,
                right,
            )
            | Expr::If(_, left, right) => vec![left, right],
            Expr::Binary(Binary::Divide, part, _)
            | Expr::Unary(Unary::Negate | Unary::Monthly, part)
            | Expr::Stressed(_, part, _)
            | Expr::Shared(part) => vec![part],
            _ => self.plain_body(term).into_iter().collect(),
        }
    }

    /// Whether a formula reads more of the economy than its discount factors, as every present value does.
    fn reads_rates_or_series(&self, formula: FormulaId) -> bool {
        let mut waiting = vec![self.formulas[formula].body];
        let mut visited = HashSet::new();
        while let Some(term) = waiting.pop() {
            if matches!(self.term(term), Expr::Market(Market::Rate | Market::Series(_))) {
                return true;
            }
            if visited.insert(term) {
                waiting.extend(self.parts(term));
            }
        }
        false
    }

    fn pays_on_lapse(&self, payment: ExprId) -> bool {
        let Drivers { rises_with_lapses, falls_with_lapses, recursions } = self.drivers(payment);
        // As in `lives[t] - lives[t + 1]`. Where the lapses are then taken off, only the other exits are paid.
        let is_fall_in_force = |earlier: &RecursionRead| {
            let is_later =
                |later: &RecursionRead| later.formula == earlier.formula && later.shift > earlier.shift && !later.rises;
            earlier.rises
                && recursions.iter().any(is_later)
                && self.drivers(self.formulas[earlier.formula].body).falls_with_lapses
        };
        rises_with_lapses || !falls_with_lapses && recursions.iter().any(is_fall_in_force)
    }

    /// It takes every factor to be above zero, and looks into no recursion.
    fn drivers(&self, root: ExprId) -> Drivers {
        let mut drivers = Drivers::default();
        let mut waiting = vec![(root, true)];
        let mut visited = HashSet::new();
        while let Some((term, rises)) = waiting.pop() {
            if !visited.insert((term, rises)) {
                continue;
            }
            match *self.term(term) {
                Expr::Stressed(Risk::Lapse, ..) if rises => drivers.rises_with_lapses = true,
                Expr::Stressed(Risk::Lapse, ..) => drivers.falls_with_lapses = true,
                Expr::Stressed(Risk::Expenses, ..) => {}
                Expr::Series(formula, When::Shift(shift)) if self.plain_body(term).is_none() => {
                    drivers.recursions.push(RecursionRead { formula, shift, rises });
                }
                Expr::Binary(Binary::Subtract | Binary::Divide, left, right) => {
                    waiting.extend([(left, rises), (right, !rises)]);
                }
                Expr::Binary(Binary::Add | Binary::Multiply | Binary::Min | Binary::Max, left, right)
                | Expr::If(_, left, right) => waiting.extend([(left, rises), (right, rises)]),
                Expr::Unary(Unary::Negate, part) => waiting.push((part, !rises)),
                Expr::Binary(Binary::Power, part, _)
                | Expr::Unary(Unary::Monthly | Unary::Exp | Unary::Ln | Unary::Sqrt, part)
                | Expr::Stressed(_, part, _)
                | Expr::Shared(part) => waiting.push((part, rises)),
                _ => waiting.extend(self.plain_body(term).map(|body| (body, rises))),
            }
        }
        drivers
    }
}
