//! Fuses instructions, and gives their values registers: as few as will do, so that a step stays in the first cache.

use super::graph::{ALWAYS, NodeId};
use crate::machine::{Action, Arithmetic, Instruction};
use crate::operation::Binary;
use foldhash::HashMap;

/// An instruction whose values are still nodes.
pub(super) struct Draft {
    pub action: Action,
    pub result: Option<NodeId>,
    pub operands: Vec<NodeId>,
    pub changes: u32,
}

#[derive(Default)]
pub(super) struct Registers {
    /// The nodes that have a register to themselves.
    pinned: HashMap<NodeId, u32>,
    /// The registers that steps use for what they forget.
    spare: Vec<u32>,
    count: u32,
}

impl Registers {
    pub fn count(&self) -> usize {
        self.count as usize
    }

    pub fn of(&self, node: NodeId) -> Option<u32> {
        self.pinned.get(&node).copied()
    }

    pub fn alias(&mut self, node: NodeId, same: NodeId) {
        self.pinned.insert(node, self.pinned[&same]);
    }

    /// The instruction for a draft whose operands are pinned. Its result is pinned too.
    pub fn pin_draft(&mut self, draft: Draft) -> Instruction {
        let operands: Vec<u32> = draft.operands.iter().map(|operand| self.pinned[operand]).collect();
        self.pinned.extend(draft.result.map(|node| (node, self.count)));
        self.count += 1;
        Instruction::new(draft.action, self.count - 1, &operands)
    }

    fn take(&mut self, free: &mut Vec<u32>) -> u32 {
        free.pop().unwrap_or_else(|| {
            self.spare.push(self.count);
            self.count += 1;
            self.count - 1
        })
    }

    /// The instructions of a step, whose drafts come gate by gate. At its end, the first node of each of the
    /// `updates` has the value of the second.
    pub fn allocate(&mut self, drafts: Vec<Draft>, updates: &[(NodeId, NodeId)]) -> Vec<Instruction> {
        let drafts = fuse(drafts, updates);
        let mut last_use = HashMap::default();
        for (at, draft) in drafts.iter().enumerate() {
            last_use.extend(draft.operands.iter().map(|&operand| (operand, at)));
        }
        last_use.extend(updates.iter().map(|&(_, next)| (next, usize::MAX)));
        let carried_as: HashMap<NodeId, NodeId> = updates.iter().map(|&(carried, next)| (next, carried)).collect();

        let (mut free, mut own, mut passing) = (self.spare.clone(), HashMap::default(), HashMap::default());
        let mut instructions = Vec::new();
        for (at, draft) in drafts.iter().enumerate() {
            if draft.changes != ALWAYS && (at == 0 || drafts[at - 1].changes != draft.changes) {
                let skip = drafts[at..].iter().take_while(|later| later.changes == draft.changes).count() as u32;
                instructions.push(Instruction::new(Action::Unless { turned: draft.changes, skip }, 0, &[]));
            }
            let register =
                |node: &NodeId| own.get(node).or(self.pinned.get(node)).copied().expect("operands come first");
            let operands: Vec<u32> = draft.operands.iter().map(register).collect();
            let done = draft.operands.iter().filter(|operand| last_use[*operand] == at);
            free.extend(done.filter_map(|operand| passing.remove(operand)));
            let mut result = 0;
            if let Some(node) = draft.result {
                // What a gate holds must last until it turns again. Anything else may replace what it will become.
                let is_done_with = |carried: &&NodeId| {
                    draft.changes == ALWAYS && last_use.get(*carried).is_none_or(|&last| last <= at)
                };
                result = match carried_as.get(&node).filter(is_done_with) {
                    Some(carried) => self.pinned[carried],
                    None if draft.changes == ALWAYS => *passing.entry(node).or_insert(self.take(&mut free)),
                    None => self.take(&mut free),
                };
                own.insert(node, result);
            }
            instructions.push(Instruction::new(draft.action, result, &operands));
        }

        let mut copies = Vec::new();
        for (carried, next) in updates {
            let (to, mut from) = (self.pinned[carried], own.get(next).copied().unwrap_or_else(|| self.pinned[next]));
            if from != to && updates.iter().any(|(other, _)| other == next) {
                // Its own update may come first.
                let saved = self.take(&mut free);
                instructions.push(Instruction::new(Action::Copy, saved, &[std::mem::replace(&mut from, saved)]));
            }
            copies.extend((from != to).then(|| Instruction::new(Action::Copy, to, &[from])));
        }
        instructions.extend(copies);
        instructions
    }
}

fn arithmetic(action: Action) -> Option<Arithmetic> {
    match action {
        Action::Binary(Binary::Add) => Some(Arithmetic::Add),
        Action::Binary(Binary::Subtract) => Some(Arithmetic::Subtract),
        Action::Binary(Binary::Multiply) => Some(Arithmetic::Multiply),
        _ => None,
    }
}

/// Joins an operation to the only one that uses it, which saves storing and loading its value.
fn fuse(drafts: Vec<Draft>, updates: &[(NodeId, NodeId)]) -> Vec<Draft> {
    let mut uses = HashMap::<NodeId, usize>::default();
    for operand in drafts.iter().flat_map(|draft| &draft.operands).chain(updates.iter().map(|(_, next)| next)) {
        *uses.entry(*operand).or_default() += 1;
    }
    let (mut fused, mut places) = (Vec::<Option<Draft>>::new(), HashMap::<NodeId, usize>::default());
    for mut draft in drafts {
        for side in 0..draft.operands.len().min(2) {
            let Some(&place) = places.get(&draft.operands[side]).filter(|_| uses[&draft.operands[side]] == 1) else {
                continue;
            };
            let Some(inner) = fused[place].as_ref().filter(|inner| inner.changes == draft.changes) else { continue };
            let action = match (arithmetic(inner.action), arithmetic(draft.action), inner.action, draft.action) {
                (Some(first), Some(Arithmetic::Subtract), ..) if side == 1 => {
                    Action::Fused(first, Arithmetic::SubtractFrom)
                }
                (Some(first), Some(second), ..) => Action::Fused(first, second),
                (Some(Arithmetic::Multiply), _, _, Action::Book { flow, offset }) => {
                    Action::BookProduct { flow, offset }
                }
                (
                    _,
                    _,
                    Action::Binary(comparison @ (Binary::Less | Binary::AtMost | Binary::Equal)),
                    Action::Select,
                ) if side == 0 => Action::SelectIf(comparison),
                _ => continue,
            };
            draft.operands.remove(side);
            (draft.action, draft.operands) = (action, [&inner.operands[..], &draft.operands].concat());
            fused[place] = None;
            break;
        }
        places.extend(draft.result.map(|node| (node, fused.len())));
        fused.push(Some(draft));
    }
    fused.into_iter().flatten().collect()
}
