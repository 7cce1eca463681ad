//! Values as a graph, simplified while it grows. No simplification changes a digit of a result.

use crate::bound::Bound;
use crate::formulas::{FormulaId, Market};
use crate::operation::{Binary, Unary, select};
use crate::profile::Algebra;
use foldhash::HashMap;

/// A position in [`Graph::nodes`]. A node's operands come before it.
pub(super) type NodeId = usize;

/// The `changes` of a value that may differ in every step.
pub(super) const ALWAYS: u32 = u32::MAX;

/// The position of the gate that turns at every [`Graph::crossings`]. It is not the last bit of `changes`, so that no set
/// of gates is [`ALWAYS`]. The gates with a cycle come before it.
pub(super) const CROSSING: usize = 30;

/// The longest cycle of a gate, in periods.
const LONGEST_GATE: f64 = 64.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Op {
    /// The bits of a float.
    Constant(u64),
    Column(usize),
    /// The pass's step plus this.
    Time(i32),
    /// The same, taken only when the gate at this position turns.
    TimeAtTurn(usize, i32),
    /// At the time that is its operand.
    Market(Market),
    Unary(Unary),
    Binary(Binary),
    Select,
    Lookup {
        table: usize,
        column: usize,
    },
    /// What a stepped formula was one step ago. For a sum, that is the sum so far.
    Previous(FormulaId),
    /// A sum once its pass is over.
    Total(FormulaId),
    /// A series at the pass's step plus this.
    Load(FormulaId, i32),
    /// A series at the time that is its operand. In its own pass, it is known up to the step plus this.
    Gather(FormulaId, Option<i32>),
}

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub op: Op,
    pub operands: Vec<NodeId>,
    pub by_policy: bool,
    /// Whether it differs between paths, or must wait for a pass.
    pub by_path: bool,
    /// 0 if it is the same in every step, [`ALWAYS`], or else a bit for each gate at whose turns it may change.
    pub changes: u32,
}

/// `floor((terms + step + offset) / length)`, such as a policy year. It turns once in `length` steps.
/// With a length of zero, it is a comparison of that sum with zero, and turns only there.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Gate {
    /// Each with its sign.
    pub terms: Vec<(NodeId, f64)>,
    pub offset: i32,
    pub length: u32,
}

/// A comparison of the time with its start or its end, which is settled in the steps between them.
#[derive(Clone, Copy, Debug)]
pub(super) struct Settled {
    pub holds: bool,
    /// The first such step.
    pub from: i32,
    /// They end this far before the shortest policy's periods.
    pub margin: i32,
}

pub(super) struct Graph<'a> {
    product: &'a Bound,
    pub nodes: Vec<Node>,
    pub gates: Vec<Gate>,
    /// The comparisons of a policy's own time with a bound, such as `duration[t] == 0`.
    pub crossings: HashMap<NodeId, Gate>,
    pub settled: HashMap<NodeId, Settled>,
    /// The number of periods, once it has a node.
    pub periods: Option<NodeId>,
    known: HashMap<(Op, Vec<NodeId>), NodeId>,
}

impl<'a> Graph<'a> {
    pub fn new(product: &'a Bound) -> Self {
        let (nodes, gates, crossings, settled, periods, known) = Default::default();
        Self { product, nodes, gates, crossings, settled, periods, known }
    }

    pub fn constant(&mut self, value: f64) -> NodeId {
        self.node(Op::Constant(if value.is_nan() { f64::NAN } else { value }.to_bits()), Vec::new())
    }

    pub fn value(&self, node: NodeId) -> Option<f64> {
        if let Op::Constant(bits) = self.nodes[node].op { Some(f64::from_bits(bits)) } else { None }
    }

    pub fn offset(&self, node: NodeId) -> Option<i32> {
        if let Op::Time(offset) = self.nodes[node].op { Some(offset) } else { None }
    }

    pub fn binary(&mut self, operation: Binary, a: NodeId, b: NodeId) -> NodeId {
        self.make(Op::Binary(operation), &[a, b])
    }

    pub fn with_constant(&mut self, operation: Binary, a: NodeId, b: f64) -> NodeId {
        let b = self.constant(b);
        self.binary(operation, a, b)
    }

    pub fn select(&mut self, condition: NodeId, then: NodeId, otherwise: NodeId) -> NodeId {
        self.make(Op::Select, &[condition, then, otherwise])
    }

    pub fn make(&mut self, op: Op, operands: &[NodeId]) -> NodeId {
        let mut operands = operands.to_vec();
        if let Op::Binary(Binary::Add | Binary::Multiply | Binary::Equal) = op {
            operands.sort_by_key(|&operand| (self.value(operand).is_some(), self.offset(operand).is_none(), operand));
        }
        let simpler = self.folded(op, &operands).or_else(|| self.within_branches(op, &operands));
        let simpler = simpler.or_else(|| self.gated(op, &operands)).or_else(|| self.crossing(op, &operands));
        simpler.unwrap_or_else(|| self.node(op, operands))
    }

    fn folded(&mut self, op: Op, operands: &[NodeId]) -> Option<NodeId> {
        let values: Vec<Option<f64>> = operands.iter().map(|&operand| self.value(operand)).collect();
        if is_strict(op) && values.iter().flatten().any(|value| value.is_nan()) {
            return Some(self.constant(f64::NAN));
        }
        let all = values.iter().copied().collect::<Option<Vec<f64>>>();
        if let Some(value) = all.and_then(|values| apply(self.product, op, &values)) {
            return Some(self.constant(value));
        }
        let offset = operands.first().and_then(|&first| self.offset(first));
        match (op, &values[..]) {
            (Op::Select, [Some(condition), ..]) if condition.is_nan() => Some(operands[0]),
            (Op::Select, [Some(condition), ..]) => Some(operands[if *condition == 0.0 { 2 } else { 1 }]),
            (Op::Binary(Binary::Add | Binary::Subtract), [_, Some(0.0)])
            | (Op::Binary(Binary::Multiply), [_, Some(1.0)]) => Some(operands[0]),
            (Op::Binary(sign @ (Binary::Add | Binary::Subtract)), [_, Some(shift)]) => {
                let moved = sign.apply(offset?.into(), *shift);
                (moved.fract() == 0.0 && moved.abs() < 1e6).then(|| self.node(Op::Time(moved as i32), Vec::new()))
            }
            _ => None,
        }
    }

    /// `f(if c then a else b)` as `if c then f(a) else f(b)`, where only `c` may change in any step. So the monthly
    /// rate of a guarded annual one is still computed once a year.
    fn within_branches(&mut self, op: Op, operands: &[NodeId]) -> Option<NodeId> {
        let is_restless = |node: NodeId| self.nodes[node].changes >> CROSSING != 0;
        let mut restless = (0..operands.len()).filter(|&at| is_restless(operands[at]));
        let at = restless.next().filter(|_| restless.next().is_none() && is_strict(op))?;
        let Node { op: Op::Select, operands: choice, .. } = &self.nodes[operands[at]] else { return None };
        let &[condition, then, otherwise] = &choice[..] else { return None };
        if is_restless(then) || is_restless(otherwise) {
            return None;
        }
        let [then, otherwise] =
            [then, otherwise].map(|branch| self.make(op, &[&operands[..at], &[branch], &operands[at + 1..]].concat()));
        Some(self.select(condition, then, otherwise))
    }

    fn node(&mut self, op: Op, operands: Vec<NodeId>) -> NodeId {
        let key = (op, operands);
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let (by_policy, by_path, changes) = match op {
            Op::Column(_) => (true, false, 0),
            Op::Time(_) => (false, false, ALWAYS),
            Op::TimeAtTurn(gate, _) => (false, false, 1 << gate),
            Op::Market(_) => (self.nodes[key.1[0]].changes == 0, true, 0),
            Op::Total(_) | Op::Gather(_, None) => (true, true, 0),
            Op::Previous(_) | Op::Load(..) | Op::Gather(..) => (true, true, ALWAYS),
            _ => (false, false, 0),
        };
        let mut node = Node { op, operands: key.1.clone(), by_policy, by_path, changes };
        for operand in key.1.iter().map(|&operand| &self.nodes[operand]) {
            node.by_policy |= operand.by_policy;
            node.by_path |= operand.by_path;
            node.changes |= operand.changes;
        }
        let id = self.nodes.len();
        self.settled.extend(self.settle(&node).map(|settled| (id, settled)));
        self.nodes.push(node);
        self.known.insert(key, id);
        id
    }

    /// A gate's own value, written so that it is computed only when the gate turns.
    fn gated(&mut self, op: Op, operands: &[NodeId]) -> Option<NodeId> {
        let gate = self.gate(op, operands)?;
        let at = self.gates.iter().position(|known| *known == gate).unwrap_or(self.gates.len());
        if at == CROSSING {
            return None;
        }
        let sum = self.sum_at_turns(at, &gate);
        let quotient = self.with_constant(Binary::Divide, sum, gate.length.into());
        self.gates.extend((at == self.gates.len()).then_some(gate));
        Some(self.node(op, vec![quotient]))
    }

    fn gate(&self, op: Op, operands: &[NodeId]) -> Option<Gate> {
        let (Op::Unary(Unary::Floor), &[quotient]) = (op, operands) else { return None };
        let Node { op: Op::Binary(Binary::Divide), operands, changes: ALWAYS, .. } = &self.nodes[quotient] else {
            return None;
        };
        let length =
            self.value(operands[1]).filter(|length| length.fract() == 0.0 && (2.0..=LONGEST_GATE).contains(length))?;
        Some(Gate { length: length as u32, ..self.as_time(operands[0])? })
    }

    /// A comparison, written so that it is computed only in the steps where it may change.
    fn crossing(&mut self, op: Op, operands: &[NodeId]) -> Option<NodeId> {
        let Op::Binary(Binary::Less | Binary::AtMost | Binary::Equal) = op else { return None };
        let fixed = operands.iter().position(|&operand| self.nodes[operand].changes == 0)?;
        let (bound, mut gate) = (operands[fixed], self.as_time(operands[1 - fixed])?);
        let is_settled = gate.terms.is_empty() && Some(bound) == self.periods;
        if is_settled || operands.iter().all(|&operand| !self.nodes[operand].by_policy) {
            return None;
        }
        let mut operands = operands.to_vec();
        operands[1 - fixed] = self.sum_at_turns(CROSSING, &gate);
        gate.terms.push((bound, -1.0));
        let comparison = self.node(op, operands);
        self.crossings.insert(comparison, gate);
        Some(comparison)
    }

    /// Reads a node as the time plus terms that do not change.
    fn as_time(&self, sum: NodeId) -> Option<Gate> {
        let (mut terms, mut sum) = (Vec::new(), &self.nodes[sum]);
        let is_fixed = |node: NodeId| self.nodes[node].changes == 0;
        while terms.len() < 8 {
            let (term, rest) = match (sum.op, &sum.operands[..]) {
                (Op::Time(offset), _) => return Some(Gate { terms, offset, length: 0 }),
                (Op::Binary(Binary::Add), &[a, b]) if is_fixed(a) => ((a, 1.0), b),
                (Op::Binary(Binary::Add), &[a, b]) if is_fixed(b) => ((b, 1.0), a),
                (Op::Binary(Binary::Subtract), &[a, b]) if is_fixed(b) => ((b, -1.0), a),
                _ => return None,
            };
            terms.push(term);
            sum = &self.nodes[rest];
        }
        None
    }

    /// That sum again, from the time at which the gate at a position last turned.
    fn sum_at_turns(&mut self, at: usize, gate: &Gate) -> NodeId {
        let time = self.node(Op::TimeAtTurn(at, gate.offset), Vec::new());
        let add = |sum, &(term, sign): &(NodeId, f64)| {
            self.binary(if sign > 0.0 { Binary::Add } else { Binary::Subtract }, sum, term)
        };
        gate.terms.iter().rev().fold(time, add)
    }

    fn settle(&self, node: &Node) -> Option<Settled> {
        let (Op::Binary(operation @ (Binary::Less | Binary::AtMost | Binary::Equal)), &[a, b]) =
            (node.op, &node.operands[..])
        else {
            return None;
        };
        let (offset, bound, time_is_first) = match (self.offset(a), self.offset(b)) {
            (Some(offset), None) => (offset, b, true),
            (None, Some(offset)) => (offset, a, false),
            _ => return None,
        };
        let is_start = self.value(bound).is_some_and(|start| start == 0.0 || start == 1.0);
        let holds = operation != Binary::Equal && time_is_first != is_start;
        match self.value(bound) {
            Some(start) if is_start => Some(Settled { holds, from: start as i32 + 1 - offset, margin: i32::MIN }),
            _ => (Some(bound) == self.periods).then_some(Settled { holds, from: i32::MIN, margin: offset }),
        }
    }
}

impl Algebra for Graph<'_> {
    type Value = NodeId;

    fn number(&mut self, number: f64) -> NodeId {
        self.constant(number)
    }

    fn apply(&mut self, operation: Binary, a: NodeId, b: NodeId) -> NodeId {
        self.binary(operation, a, b)
    }
}

/// Whether it lacks a value as soon as any operand does.
fn is_strict(op: Op) -> bool {
    match op {
        Op::Unary(Unary::Lacks) | Op::Binary(Binary::And | Binary::Or) => false,
        _ => matches!(op, Op::Unary(_) | Op::Binary(_) | Op::Lookup { .. }),
    }
}

/// The value of an operation that needs nothing but its operands.
fn apply(product: &Bound, op: Op, operands: &[f64]) -> Option<f64> {
    Some(match op {
        Op::Unary(operation) => operation.apply(operands[0]),
        Op::Binary(operation) => operation.apply(operands[0], operands[1]),
        Op::Select => select(operands[0], operands[1], operands[2]),
        Op::Lookup { table, column } => product.tables[table].get(column, operands),
        _ => return None,
    })
}
