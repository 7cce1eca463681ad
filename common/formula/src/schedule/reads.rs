//! Which formula reads which, and at what time.

use crate::fault::Span;
use crate::formulas::{Expr, ExprId, FormulaId, Formulas, PERIODS, Shape, When};
use crate::operation::Binary;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    /// A series at `t` plus this.
    Shift(i32),
    /// A series at any other time. It is the start of a pass in this direction, or else this is 0.
    Loose(i32),
    /// A single value.
    Value,
    /// A series' own value at the start of a pass in this direction.
    End(i32),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Link {
    pub to: FormulaId,
    pub kind: Kind,
    /// Whether it is read whatever any condition says, and at the same time for every `t` if it is loose.
    pub is_certain: bool,
    pub span: Span,
}

impl Link {
    pub fn shift(&self) -> Option<i32> {
        if let Kind::Shift(shift) = self.kind { Some(shift) } else { None }
    }
}

/// What a formula's own terms read.
#[derive(Debug, Default)]
pub(super) struct Reads {
    pub links: Vec<Link>,
    pub market: bool,
    pub stress: bool,
}

pub(super) fn collect(model: &Formulas) -> Vec<Reads> {
    let mut is_timed = Vec::with_capacity(model.terms.len());
    for (term, _) in &model.terms {
        let own = matches!(term, Expr::Time | Expr::Series(_, When::Shift(_)));
        is_timed.push(own || term.operands().into_iter().any(|operand| is_timed[operand]));
    }
    let mut seen = vec![[usize::MAX; 2]; model.terms.len()];
    (0..model.formulas.len()).map(|formula| of_formula(model, formula, &is_timed, &mut seen)).collect()
}

/// `seen` has, for each term, the last formula that met it under a condition and under none.
fn of_formula(model: &Formulas, formula: FormulaId, is_timed: &[bool], seen: &mut [[FormulaId; 2]]) -> Reads {
    let (own, mut reads) = (&model.formulas[formula], Reads::default());
    let periods = |span| Link { to: PERIODS, kind: Kind::Value, is_certain: false, span };
    if let Shape::Series(ends) = own.shape {
        for (to, direction) in ends.into_iter().zip([1, -1]).filter_map(|(end, direction)| Some((end?, direction))) {
            reads.links.push(Link { to, kind: Kind::End(direction), is_certain: true, span: model.formulas[to].span });
        }
    }
    if matches!(own.shape, Shape::Sum | Shape::Series([_, Some(_)])) {
        reads.links.push(periods(own.span));
    }
    let mut open: Vec<(ExprId, bool)> = vec![(own.body, true)];
    while let Some((id, is_certain)) = open.pop() {
        if std::mem::replace(&mut seen[id][usize::from(is_certain)], formula) == formula {
            continue;
        }
        let (term, span) = (model.term(id), model.span(id));
        let link = |to, kind| Link { to, kind, is_certain, span };
        match *term {
            Expr::Market(_) => reads.market = true,
            Expr::Stressed(..) => reads.stress = true,
            Expr::Value(to) => reads.links.push(link(to, Kind::Value)),
            Expr::Series(to, when) if let Some(ends) = model.end_values(to, when) => {
                let is_certain = is_certain && ends.contains(&None);
                reads.links.extend(ends.into_iter().flatten().map(|end| Link { is_certain, ..link(end, Kind::Value) }))
            }
            Expr::Series(to, When::Shift(shift)) => {
                reads.links.extend([link(to, Kind::Shift(shift))].into_iter().chain((shift > 0).then(|| periods(span))))
            }
            Expr::Series(to, When::At(time)) => {
                let start = i32::from(model.number(time) == Some(0.0))
                    - i32::from(matches!(model.term(time), Expr::Value(PERIODS)));
                reads.links.push(Link { is_certain: is_certain && !is_timed[time], ..link(to, Kind::Loose(start)) });
                reads.links.extend((start != 1).then(|| periods(span)));
            }
            _ => {}
        }
        let branches = matches!(term, Expr::If(..) | Expr::Binary(Binary::And | Binary::Or, ..));
        let operands = term.operands().into_iter().enumerate();
        open.extend(operands.rev().map(|(at, operand)| (operand, is_certain && (at == 0 || !branches))));
    }
    reads
}
