//! From the graph to instructions. A value is computed once for a block, once for a path, when a gate turns, or in
//! every step. One that is the same for all policies comes from a table.

use super::graph::{ALWAYS, CROSSING, Node, NodeId, Op};
use super::lower::{Booking, Lowered};
use super::registers::{Draft, Registers};
use crate::bound::Bound;
use crate::fault::{Checked, Fault};
use crate::formulas::{FormulaId, Shape};
use crate::limits::KEPT_SERIES;
use crate::machine::{Action, Gate, Instruction, Pass, Program, Stage, Tabulated};
use crate::operation::Binary;
use crate::schedule::{Slot, direction};
use foldhash::{HashMap, HashSet};
use std::collections::{BTreeMap, BTreeSet};

struct Emitter<'a> {
    product: &'a Bound,
    lowered: &'a Lowered<'a>,
    nodes: &'a [Node],
    /// The series whose every value is kept, each with its place.
    kept: BTreeMap<FormulaId, usize>,
    /// The formulas whose last value is kept, each with the node that reads it.
    carried: BTreeMap<FormulaId, NodeId>,
    registers: Registers,
    /// The position of each node in the program's table.
    tabulated: HashMap<NodeId, usize>,
    program: Program,
}

pub(super) fn emit(product: &Bound, lowered: &Lowered) -> Checked<Program> {
    let (kept, carried, registers, tabulated, program) = Default::default();
    let mut emitter =
        Emitter { product, lowered, nodes: &lowered.graph.nodes, kept, carried, registers, tabulated, program };
    emitter.find_state()?;
    emitter.program.periods = emitter.fixed(&[lowered.periods], &mut Vec::new())[0];
    for pass in 0..product.model.schedule.passes.len() as i32 {
        let mut setup = Vec::new();
        let pass = emitter.pass(pass, &mut setup);
        emitter.program.stages.extend(pass.map(|pass| Stage { setup, pass }));
    }
    let mut finish = Vec::new();
    let outputs = emitter.fixed(&lowered.outputs, &mut finish);
    let (registers, kept, dealt_by) = (emitter.registers.count(), emitter.kept.len(), lowered.dealt_by);
    Ok(Program { finish, outputs, registers, kept, dealt_by, ..emitter.program })
}

impl Emitter<'_> {
    fn slot(&self, formula: FormulaId) -> Slot {
        self.product.model.schedule.plans[formula].slot.expect("a stepped formula has a slot")
    }

    /// Finds what must be remembered from step to step for the sake of the outputs.
    fn find_state(&mut self) -> Checked<()> {
        let Lowered { outputs, totals, years, steps, .. } = self.lowered;
        let mut open: Vec<NodeId> =
            outputs.iter().copied().chain(totals.iter().chain(years).map(|own| own.amount)).collect();
        let mut is_live = vec![false; self.nodes.len()];
        while let Some(id) = open.pop() {
            if std::mem::replace(&mut is_live[id], true) {
                continue;
            }
            open.extend(&self.nodes[id].operands);
            let (Op::Previous(formula) | Op::Total(formula) | Op::Load(formula, _) | Op::Gather(formula, _)) =
                self.nodes[id].op
            else {
                continue;
            };
            open.push(steps[&formula]);
            match self.nodes[id].op {
                Op::Previous(_) => _ = self.carried.insert(formula, id),
                Op::Total(_) => {}
                _ => {
                    let place = self.kept.len();
                    self.kept.entry(formula).or_insert(place);
                }
            }
            if self.kept.len() > KEPT_SERIES {
                let title = format!("more than {KEPT_SERIES} series would have to be kept for all periods");
                let fault = Fault::new(self.product.formulas().formulas[formula].span, title);
                return Err(fault.help("sum along the axis within the cycle, and read that sum later"));
            }
        }
        Ok(())
    }

    /// The nodes that `roots` are made of, as far as `follow` names operands, in the order of the graph.
    fn closure(
        roots: impl IntoIterator<Item = NodeId>,
        follow: impl Fn(NodeId) -> Option<Vec<NodeId>>,
    ) -> BTreeSet<NodeId> {
        let (mut found, mut open) = (BTreeSet::new(), Vec::from_iter(roots));
        while let Some(id) = open.pop() {
            if !found.contains(&id)
                && let Some(operands) = follow(id)
            {
                found.insert(id);
                open.extend(operands);
            }
        }
        found
    }

    /// The registers of nodes that are the same in every step. Those that depend on the path are computed in `late`.
    fn fixed(&mut self, wanted: &[NodeId], late: &mut Vec<Instruction>) -> Vec<u32> {
        let is_new = |id: NodeId| self.registers.of(id).is_none();
        for id in Self::closure(wanted.iter().copied(), |id| is_new(id).then(|| self.nodes[id].operands.clone())) {
            if let Op::Total(formula) = self.nodes[id].op {
                self.registers.alias(id, self.carried[&formula]);
                continue;
            }
            let draft = self.draft(id, self.nodes[id].operands.clone());
            let list = if self.nodes[id].by_path { &mut *late } else { &mut self.program.once };
            list.push(self.registers.pin_draft(draft));
        }
        wanted.iter().map(|&id| self.registers.of(id).expect("it was just given one")).collect()
    }

    fn draft(&mut self, id: NodeId, mut operands: Vec<NodeId>) -> Draft {
        let node = &self.nodes[id];
        let divisor = operands.get(1).and_then(|&operand| self.lowered.graph.value(operand));
        let action = match node.op {
            _ if is_uniform(node) => {
                operands.clear();
                Action::Broadcast(self.tabulate(id))
            }
            Op::Constant(bits) => Action::Fill(f64::from_bits(bits)),
            Op::Column(column) => Action::Column(column),
            Op::Market(market) => Action::Market(market),
            Op::Unary(operation) => Action::Unary(operation),
            Op::Binary(Binary::Divide)
                if let Some(divisor) = divisor.filter(|by| (1e-20..1e20).contains(&by.abs())) =>
            {
                operands.truncate(1);
                Action::DivideBy(divisor)
            }
            Op::Binary(operation) => Action::Binary(operation),
            Op::Select => Action::Select,
            Op::Lookup { table, column } => Action::Lookup { table: table as u32, column: column as u32 },
            Op::Load(formula, offset) => Action::Load { series: self.kept[&formula] as u32, offset },
            Op::Gather(formula, known_to) => Action::Gather { series: self.kept[&formula] as u32, known_to },
            Op::Time(_) | Op::TimeAtTurn(..) | Op::Previous(_) | Op::Total(_) => {
                unreachable!("these are tabulated, or stay in a register")
            }
        };
        Draft { action, result: Some(id), operands, changes: node.changes }
    }

    /// Adds a node that is the same for all policies to the table, and gives its position among those that are read.
    fn tabulate(&mut self, wanted: NodeId) -> usize {
        let is_new = |id: NodeId| !self.tabulated.contains_key(&id);
        for id in Self::closure([wanted], |id| is_new(id).then(|| self.nodes[id].operands.clone())) {
            let Node { op, ref operands, by_path, .. } = self.nodes[id];
            let action = match op {
                Op::Constant(bits) => Action::Fill(f64::from_bits(bits)),
                Op::Time(offset) | Op::TimeAtTurn(_, offset) => Action::Time(offset),
                Op::Market(market) => Action::Market(market),
                Op::Unary(operation) => Action::Unary(operation),
                Op::Binary(operation) => Action::Binary(operation),
                Op::Lookup { table, column } => Action::Lookup { table: table as u32, column: column as u32 },
                _ => Action::Select,
            };
            let operands = operands.iter().map(|operand| self.tabulated[operand]).collect();
            self.tabulated.insert(id, self.program.table.len());
            self.program.table.push(Tabulated { action, operands, by_path });
        }
        let (read, position) = (&mut self.program.broadcast, self.tabulated[&wanted]);
        read.iter().position(|&known| known == position).unwrap_or_else(|| {
            read.push(position);
            read.len() - 1
        })
    }

    fn pass(&mut self, pass: i32, setup: &mut Vec<Instruction>) -> Option<Pass> {
        let Lowered { steps, totals, years, graph, .. } = self.lowered;
        let model = self.product.formulas();
        // Each thing that a step must do, with the node that it is done to.
        let mut effects: Vec<(Action, NodeId, Slot)> = Vec::new();
        for (&formula, &series) in &self.kept {
            let slot = self.slot(formula);
            effects.push((Action::Store { series: series as u32, offset: slot.offset() }, steps[&formula], slot));
        }
        for &Booking { flow, slot, amount } in totals {
            effects.push((Action::Book { flow: flow as u32, offset: slot.offset() }, amount, slot));
        }
        for &Booking { flow, slot, amount } in years {
            let is_inflow = model.declared.figures[model.flows[flow].figure].role.sign() > 0.0;
            effects.push((Action::BookYear { is_inflow, offset: slot.offset() }, amount, slot));
        }
        effects.retain(|(.., slot)| slot.pass == pass);
        let carried: Vec<(FormulaId, NodeId)> = self
            .carried
            .iter()
            .map(|(&formula, &node)| (formula, node))
            .filter(|(formula, _)| self.slot(*formula).pass == pass)
            .collect();
        let slots =
            effects.iter().map(|(.., slot)| *slot).chain(carried.iter().map(|(formula, _)| self.slot(*formula)));
        let lag = slots.map(|slot| slot.lag).max()?;
        for &(formula, node) in &carried {
            // A series is never read before its first step, so only a sum needs its zero.
            let draft = Draft { action: Action::Fill(0.0), result: Some(node), operands: Vec::new(), changes: 0 };
            let instruction = self.registers.pin_draft(draft);
            setup.extend((model.formulas[formula].shape == Shape::Sum).then_some(instruction));
        }

        let updates: Vec<(NodeId, NodeId)> = carried.iter().map(|(formula, node)| (*node, steps[formula])).collect();
        let mut own = Pass { direction: direction(pass), lag, steady_from: 0, steady_margin: 0, ..Pass::default() };
        let (mut turns, mut crossings) = (0, BTreeSet::new());
        for is_steady in [false, true] {
            let (drafts, updates) = self.step(&effects, &updates, is_steady.then_some(&mut own));
            turns |= drafts
                .iter()
                .map(|draft| draft.changes)
                .filter(|&changes| changes != ALWAYS)
                .fold(0, |all, own| all | own);
            crossings
                .extend(drafts.iter().filter_map(|draft| draft.result).filter(|id| graph.crossings.contains_key(id)));
            let inputs = drafts.iter().flat_map(|draft| &draft.operands).chain(updates.iter().map(|(_, next)| next));
            self.fixed(&inputs.copied().filter(|&id| self.nodes[id].changes == 0).collect::<Vec<_>>(), setup);
            *if is_steady { &mut own.steady } else { &mut own.edge } = self.registers.allocate(drafts, &updates);
        }
        let cycles = graph.gates.iter().enumerate().filter(|(at, _)| turns >> at & 1 == 1);
        for (at, gate) in cycles.chain(crossings.iter().map(|id| (CROSSING, &graph.crossings[id]))) {
            let (terms, signs): (Vec<NodeId>, Vec<f64>) = gate.terms.iter().copied().unzip();
            let terms = self.fixed(&terms, setup).into_iter().zip(signs).collect();
            own.gates.push(Gate { bit: 1 << at, terms, offset: gate.offset, length: gate.length });
        }
        Some(own)
    }

    /// What one step does, and the node that each carried one becomes. In the `steady` steps of a pass, comparisons
    /// with the start and the end are settled, and its bounds are narrowed to where they are.
    fn step(
        &mut self,
        effects: &[(Action, NodeId, Slot)],
        updates: &[(NodeId, NodeId)],
        steady: Option<&mut Pass>,
    ) -> (Vec<Draft>, Vec<(NodeId, NodeId)>) {
        let (nodes, settled, is_steady) = (self.nodes, &self.lowered.graph.settled, steady.is_some());
        let relied_on = std::cell::RefCell::new(HashSet::default());
        let resolve = |mut id: NodeId| {
            while let (true, Op::Select) = (is_steady, nodes[id].op)
                && let Some(known) = settled.get(&nodes[id].operands[0])
            {
                relied_on.borrow_mut().insert(nodes[id].operands[0]);
                id = nodes[id].operands[if known.holds { 1 } else { 2 }];
            }
            id
        };
        let operands = |id: NodeId| nodes[id].operands.iter().map(|&operand| resolve(operand)).collect::<Vec<_>>();
        let follow = |id: NodeId| match &nodes[id] {
            Node { changes: 0, .. } | Node { op: Op::Previous(_), .. } => None,
            node => Some(if is_uniform(node) { Vec::new() } else { operands(id) }),
        };
        let roots = effects.iter().map(|(_, node, _)| *node).chain(updates.iter().map(|(_, next)| *next));
        // An effect stands where its node does, so that what was written after a series finds it stored.
        let mut drafts = Vec::new();
        for id in Self::closure(roots.map(resolve), follow) {
            drafts.push(((id, false), self.draft(id, operands(id))));
        }
        for &(action, node, _) in effects {
            drafts.push(((node, true), Draft { action, result: None, operands: vec![resolve(node)], changes: ALWAYS }));
        }
        drafts.sort_by_key(|(place, draft)| (draft.changes.count_ones(), draft.changes, *place));
        let updates = updates.iter().map(|&(node, next)| (node, resolve(next))).collect();
        if let Some(pass) = steady {
            for known in relied_on.take().iter().map(|condition| settled[condition]) {
                (pass.steady_from, pass.steady_margin) =
                    (pass.steady_from.max(known.from), pass.steady_margin.max(known.margin));
            }
        }
        (drafts.into_iter().map(|(_, draft)| draft).collect(), updates)
    }
}

/// Whether it changes with time, and is the same for every policy.
fn is_uniform(node: &Node) -> bool {
    !node.by_policy && node.changes != 0
}
