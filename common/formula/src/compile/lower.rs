//! Writes the wanted formulas out as a graph, pass by pass.

use super::graph::{Graph, NodeId, Op};
use crate::bound::Bound;
use crate::fault::{Checked, Fault};
use crate::formulas::{Clock, Expr, ExprId, Flow, FormulaId, Formulas, PERIODS, Risk, Shape, When};
use crate::limits::TERMS;
use crate::operation::{Binary, Unary};
use crate::scenario::{HIGH_RECOVERY, Stress};
use crate::schedule::{Schedule, Slot, direction};
use crate::stack::deeper;
use foldhash::HashMap;

/// What a program is to give.
#[derive(Clone, Debug, Default)]
pub(crate) struct Wanted {
    /// Single values, for each policy.
    pub outputs: Vec<FormulaId>,
    /// Each flow's sum over the policies, by period.
    pub totals: bool,
    /// Each policy's net cash flow by year.
    pub years: bool,
    /// In place of all this: the periods, and the terms that say in which period a policy's year turns.
    pub deals: bool,
}

/// A flow's amount in the period `step + offset`. It is zero outside the policy's periods.
#[derive(Clone, Copy)]
pub(super) struct Booking {
    /// A position in [`Formulas::flows`].
    pub flow: usize,
    pub slot: Slot,
    pub amount: NodeId,
}

pub(super) struct Lowered<'a> {
    pub graph: Graph<'a>,
    pub periods: NodeId,
    pub outputs: Vec<NodeId>,
    /// By stepped formula: its value in a step of its pass. For a sum, that is the sum including the step.
    pub steps: HashMap<FormulaId, NodeId>,
    pub totals: Vec<Booking>,
    pub years: Vec<Booking>,
    /// The length of the gate by whose turns rows are dealt.
    pub dealt_by: u32,
}

impl Lowered<'_> {
    /// The graph that gives only the periods, and the position in the cycle of its first gate that is by policy.
    pub fn for_dealing(mut self) -> Self {
        let nodes = &self.graph.nodes;
        let usable = |terms: &[(NodeId, f64)]| {
            terms.iter().any(|(term, _)| nodes[*term].by_policy) && terms.iter().all(|(term, _)| !nodes[*term].by_path)
        };
        let gate = self.graph.gates.iter().find(|gate| usable(&gate.terms)).cloned();
        let mut position = self.graph.constant(0.0);
        for &(term, sign) in gate.iter().flat_map(|gate| &gate.terms) {
            position = self.graph.binary(if sign > 0.0 { Binary::Add } else { Binary::Subtract }, position, term);
        }
        let dealt_by = gate.map_or(1, |gate| gate.length);
        let phase = self.graph.with_constant(Binary::Mod, position, dealt_by.into());
        Self { outputs: vec![self.periods, phase], totals: Vec::new(), years: Vec::new(), dealt_by, ..self }
    }
}

struct Lowering<'a> {
    product: &'a Bound,
    model: &'a Formulas,
    schedule: &'a Schedule,
    stress: &'a Stress,
    graph: Graph<'a>,
    steps: HashMap<FormulaId, NodeId>,
    /// The pass that is being written. Those before it are over.
    pass: i32,
    /// The node of a term at a time, for the terms that many read.
    known: HashMap<(ExprId, NodeId), NodeId>,
    effort: usize,
}

pub(super) fn lower<'a>(product: &'a Bound, stress: &'a Stress, wanted: &Wanted) -> Checked<Lowered<'a>> {
    let (model, schedule, graph) = (product.formulas(), &product.model.schedule, Graph::new(product));
    let (steps, known) = Default::default();
    let mut lowering = Lowering { product, model, schedule, stress, graph, steps, pass: 0, known, effort: 0 };
    let start = lowering.graph.constant(0.0);
    let periods = lowering.single(PERIODS, start)?;
    lowering.graph.periods = Some(periods);

    let flows = model.flows.iter().filter(|_| wanted.totals || wanted.years);
    let needed =
        schedule.needed_by(wanted.outputs.iter().copied().chain(flows.clone().map(|flow| model.figures[flow.figure])));
    let mut bookings = Vec::new();
    for stepped in &schedule.passes {
        for &formula in stepped.iter().filter(|&&formula| needed[formula]) {
            lowering.step(formula)?;
            if let Some((at, flow)) = flows.clone().enumerate().find(|(_, flow)| model.figures[flow.figure] == formula)
            {
                bookings.push(lowering.booking(at, flow)?);
            }
        }
        lowering.pass += 1;
        lowering.known.clear();
    }
    let outputs = wanted.outputs.iter().map(|&formula| lowering.single(formula, start)).collect::<Checked<_>>()?;
    let is_net = |booking: &&Booking| model.declared.figures[model.flows[booking.flow].figure].role.sign() != 0.0;
    let years = bookings.iter().filter(is_net).filter(|_| wanted.years).copied().collect();
    bookings.retain(|_| wanted.totals);
    Ok(Lowered { graph: lowering.graph, periods, outputs, steps: lowering.steps, totals: bookings, years, dealt_by: 1 })
}

impl Lowering<'_> {
    fn slot(&self, formula: FormulaId) -> Slot {
        self.schedule.plans[formula].slot.expect("a stepped formula has a slot")
    }

    fn periods(&self) -> NodeId {
        self.graph.periods.expect("`periods` reads nothing that needs it")
    }

    fn step(&mut self, formula: FormulaId) -> Checked<()> {
        let time = self.graph.make(Op::Time(self.slot(formula).offset()), &[]);
        let mut value = self.written_out(formula, time)?;
        if self.model.formulas[formula].shape == Shape::Sum {
            let (so_far, amount) = (self.graph.make(Op::Previous(formula), &[]), self.within_periods(value, time));
            value = self.graph.binary(Binary::Add, so_far, amount);
        }
        self.steps.insert(formula, value);
        if self.schedule.plans[formula].is_read_loosely {
            // What reads it from here on sees one more of its values.
            self.known.clear();
        }
        Ok(())
    }

    fn booking(&mut self, at: usize, flow: &Flow) -> Checked<Booking> {
        let slot = self.slot(self.model.figures[flow.figure]);
        let time = self.graph.make(Op::Time(slot.offset()), &[]);
        let amount = self.series(flow.series, time)?;
        Ok(Booking { flow: at, slot, amount: self.within_periods(amount, time) })
    }

    fn within_periods(&mut self, amount: NodeId, time: NodeId) -> NodeId {
        let (zero, ended) = (self.graph.constant(0.0), self.graph.binary(Binary::AtMost, self.periods(), time));
        let amount = self.graph.select(ended, zero, amount);
        if self.graph.offset(time) == Some(0) {
            return amount;
        }
        let early = self.graph.binary(Binary::Less, time, zero);
        self.graph.select(early, zero, amount)
    }

    /// A formula's own statements at a time.
    fn written_out(&mut self, formula: FormulaId, time: NodeId) -> Checked<NodeId> {
        let own = &self.model.formulas[formula];
        let Shape::Series([first, last]) = own.shape else { return self.remembered(own.body, time) };
        if let (Some(first), Some(0.0)) = (first, self.graph.value(time)) {
            return self.single(first, time);
        }
        let mut value = self.remembered(own.body, time)?;
        if let Some(last) = last {
            let (is_last, end) = (self.graph.binary(Binary::Equal, time, self.periods()), self.single(last, time)?);
            value = self.graph.select(is_last, end, value);
        }
        first.map_or(Ok(value), |first| self.with_first(first, value, time))
    }

    fn with_first(&mut self, first: FormulaId, later: NodeId, time: NodeId) -> Checked<NodeId> {
        let (is_first, start) = (self.graph.with_constant(Binary::Equal, time, 0.0), self.single(first, time)?);
        Ok(self.graph.select(is_first, start, later))
    }

    fn single(&mut self, formula: FormulaId, time: NodeId) -> Checked<NodeId> {
        let time = match self.model.formulas[formula].shape {
            Shape::Sum => return Ok(self.graph.make(Op::Total(formula), &[])),
            Shape::Value(Clock::Reader) => time,
            Shape::Value(Clock::End) => self.periods(),
            _ => self.graph.constant(0.0),
        };
        self.written_out(formula, time)
    }

    /// A series at a time that is within the projection, or else whose value nothing uses.
    fn series(&mut self, formula: FormulaId, time: NodeId) -> Checked<NodeId> {
        if !self.schedule.plans[formula].is_stepped {
            return self.written_out(formula, time);
        }
        let (slot, latest) = (self.slot(formula), self.steps.get(&formula).copied());
        let (is_running, direction) = (slot.pass == self.pass, direction(slot.pass));
        let Some(offset) = self.graph.offset(time) else {
            let known_to = slot.offset() - if latest.is_some() { 0 } else { direction };
            return Ok(self.graph.make(Op::Gather(formula, is_running.then_some(known_to)), &[time]));
        };
        Ok(match (is_running.then_some(direction * (slot.offset() - offset)), latest) {
            (None | Some(2..), _) => self.graph.make(Op::Load(formula, offset), &[]),
            (Some(1), _) => self.graph.make(Op::Previous(formula), &[]),
            (Some(0), Some(latest)) => latest,
            _ => self.graph.constant(f64::NAN),
        })
    }

    /// A series at any time. Outside the projection it has no value.
    fn read(&mut self, series: FormulaId, when: When, now: NodeId) -> Checked<NodeId> {
        let (time, [mut early, mut late]) = match when {
            When::Shift(shift) => (self.graph.with_constant(Binary::Add, now, shift.into()), [shift < 0, shift > 0]),
            When::At(time) => (self.term(time, now)?, [true; 2]),
        };
        match self.model.end_values(series, when) {
            Some([Some(first), Some(last)]) => {
                return self.single(last, time).and_then(|last| self.with_first(first, last, time));
            }
            Some([Some(end), None] | [None, Some(end)]) => return self.single(end, time),
            _ => {}
        }
        if self.graph.value(time) == Some(0.0) || Some(time) == self.graph.periods {
            (early, late) = (false, false);
        }
        let (nothing, zero) = (self.graph.constant(f64::NAN), self.graph.constant(0.0));
        if self.graph.value(time).is_some_and(|time| time < 0.0) {
            return Ok(nothing);
        }
        let (mut value, mut guards) = (self.series(series, time)?, Vec::new());
        guards.extend(early.then(|| self.graph.binary(Binary::Less, time, zero)));
        guards.extend(late.then(|| self.graph.binary(Binary::Less, self.periods(), time)));
        if early && late && self.graph.offset(time).is_none() {
            let whole = self.graph.make(Op::Unary(Unary::Floor), &[time]);
            guards.push(self.graph.binary(Binary::Less, whole, time));
        }
        for is_outside in guards {
            value = self.graph.select(is_outside, nothing, value);
        }
        Ok(value)
    }

    fn remembered(&mut self, term: ExprId, time: NodeId) -> Checked<NodeId> {
        if let Some(&node) = self.known.get(&(term, time)) {
            return Ok(node);
        }
        let node = self.term(term, time)?;
        self.known.insert((term, time), node);
        Ok(node)
    }

    fn term(&mut self, term: ExprId, time: NodeId) -> Checked<NodeId> {
        self.effort += 1;
        if self.effort > 10 * TERMS || self.graph.nodes.len() > TERMS {
            let fault =
                Fault::new(self.model.span(term), format!("the model compiles to more than {TERMS} operations"));
            return Err(fault.help("a formula counts once for each time at which it is read"));
        }
        deeper(|| self.translate(term, time))
    }

    fn translate(&mut self, id: ExprId, time: NodeId) -> Checked<NodeId> {
        let (product, term) = (self.product, self.model.term(id));
        let op = match *term {
            Expr::Number(number) | Expr::Date(number) => return Ok(self.graph.constant(number)),
            Expr::Text(text) => return Ok(self.graph.constant(product.texts[text])),
            Expr::Assumption(assumption) => return Ok(self.graph.constant(product.data.assumptions[assumption])),
            Expr::ValuationDate => return Ok(self.graph.constant(product.data.valuation_date.unwrap_or(0).into())),
            Expr::Missing(..) | Expr::Unknown => return Ok(self.graph.constant(f64::NAN)),
            Expr::Time => return Ok(time),
            Expr::Market(market) => return Ok(self.graph.make(Op::Market(market), &[time])),
            Expr::Value(formula) => return self.single(formula, time),
            Expr::Series(series, when) => return self.read(series, when, time),
            Expr::Digits(date) => return self.term(date, time),
            Expr::Shared(inner) => return self.remembered(inner, time),
            Expr::Stressed(risk, inner, axis) => {
                let (value, shape) = (self.term(inner, time)?, self.shape(risk, axis, time)?);
                return Ok(self.stressed(risk, value, shape, time));
            }
            Expr::Column(column) => Op::Column(column),
            Expr::Unary(operation, _) => Op::Unary(operation),
            Expr::Binary(operation, ..) => Op::Binary(operation),
            Expr::If(..) => Op::Select,
            Expr::Lookup { table, column, .. } => Op::Lookup { table, column },
        };
        let operands =
            term.operands().into_iter().map(|operand| self.term(operand, time)).collect::<Checked<Vec<_>>>()?;
        Ok(self.graph.make(op, &operands))
    }

    /// The factor from a change of shape. A tag without an axis runs along the projection's years.
    fn shape(&mut self, risk: Risk, axis: Option<ExprId>, time: NodeId) -> Checked<NodeId> {
        let Some(shape) = self.stress.reshape(risk) else { return Ok(self.graph.constant(1.0)) };
        let place = match axis {
            Some(axis) => self.term(axis, time)?,
            None => self.graph.with_constant(Binary::Divide, time, self.model.declared.step.per_year() as f64),
        };
        let (graph, codes) = (&mut self.graph, self.model.classes());
        let (whole, zero) = (graph.make(Op::Unary(Unary::Floor), &[place]), graph.constant(0.0));
        let lacks = graph.make(Op::Unary(Unary::Lacks), &[whole]);
        let codes: Vec<NodeId> = codes.map(|column| graph.make(Op::Column(column), &[])).collect();
        let (place, class) = (graph.select(lacks, zero, whole), shape.class(graph, &codes));
        Ok(shape.factor(graph, place, class))
    }

    fn stressed(&mut self, risk: Risk, value: NodeId, shape: NodeId, time: NodeId) -> NodeId {
        let (stress, graph) = (self.stress, &mut self.graph);
        let rate = match risk {
            Risk::Expenses => return graph.with_constant(Binary::Multiply, value, stress.expenses),
            Risk::Inflation => return graph.with_constant(Binary::Add, value, stress.inflation),
            Risk::Other(tag) => {
                let [early, later] =
                    stress.of_tag(tag).map(|factor| graph.with_constant(Binary::Multiply, shape, factor));
                let is_early = graph.with_constant(Binary::Less, time, self.model.declared.step.per_year() as f64);
                let factor = if early == later { later } else { graph.select(is_early, early, later) };
                let scaled = graph.binary(Binary::Multiply, value, factor);
                let Some(rise) = stress.persistency_rise_of(tag) else { return scaled };
                let one = graph.constant(1.0);
                let persistency = graph.binary(Binary::Subtract, one, value);
                let persistency = graph.with_constant(Binary::Max, persistency, 0.0);
                let fall = graph.with_constant(Binary::Multiply, persistency, rise);
                let lowered = graph.binary(Binary::Subtract, value, fall);
                let is_low = graph.with_constant(Binary::Less, value, HIGH_RECOVERY);
                return graph.select(is_low, scaled, lowered);
            }
            Risk::Lapse => {
                let factor = graph.with_constant(Binary::Multiply, shape, stress.lapse);
                let scaled = graph.binary(Binary::Multiply, value, factor);
                let least = stress.lapse_fall_limit.map(|limit| graph.with_constant(Binary::Subtract, value, limit));
                least.map_or(scaled, |least| graph.binary(Binary::Max, scaled, least))
            }
            Risk::Mortality => {
                let factor = graph.with_constant(Binary::Multiply, shape, stress.mortality);
                let usual = if graph.value(factor) == Some(1.0) {
                    value
                } else {
                    graph.binary(Binary::Mortality, value, factor)
                };
                let raised = graph.with_constant(Binary::Add, usual, stress.catastrophe);
                let is_early = graph.with_constant(Binary::Less, time, self.model.declared.step.per_year() as f64);
                if raised == usual { usual } else { graph.select(is_early, raised, usual) }
            }
        };
        graph.with_constant(Binary::Min, rate, 1.0)
    }
}
