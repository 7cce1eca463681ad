//! Decides when each formula is computed.
//!
//! Only a series that is part of a cycle, and a sum, must be stepped through time. Each gets a pass: even ones run
//! forward and odd ones backward. Within its pass it may lag, so that it can read ahead of another. Every other
//! formula is a function of those, and is computed wherever it is read.

mod components;
mod cycles;
mod reads;

use crate::fault::{Checked, Fault};
use crate::formulas::{FormulaId, Formulas, PERIODS, Shape};
use crate::limits::{ORDERING_STEPS, PASSES, SHIFT};
use components::components;
use cycles::Cycle;
use reads::{Link, Reads};

/// The direction of time in a pass.
pub(crate) fn direction(pass: i32) -> i32 {
    if pass % 2 == 0 { 1 } else { -1 }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Slot {
    pub pass: i32,
    /// How many steps it is behind the pass.
    pub lag: i32,
}

impl Slot {
    /// What is added to the pass's step to give the time that is computed.
    pub fn offset(self) -> i32 {
        -direction(self.pass) * self.lag
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    /// The last pass that must be over, or -1.
    pub after: i32,
    /// The pass that computes it, or in step with which it can be computed.
    pub slot: Option<Slot>,
    pub is_stepped: bool,
    /// Whether its own cycle reads it at a time that is no shift of `t`.
    pub is_read_loosely: bool,
    pub reads_market: bool,
    pub is_stressed: bool,
}

#[derive(Debug)]
pub(crate) struct Schedule {
    /// By formula.
    pub plans: Vec<Plan>,
    /// The stepped formulas of each pass, in the order in which a step computes them.
    pub passes: Vec<Vec<FormulaId>>,
    reads: Vec<Reads>,
}

const UNPLANNED: Plan =
    Plan { after: -1, slot: None, is_stepped: false, is_read_loosely: false, reads_market: false, is_stressed: false };

impl Schedule {
    pub fn new(model: &Formulas) -> Checked<Self> {
        let reads = reads::collect(model);
        let mut schedule = Self { plans: vec![UNPLANNED; reads.len()], passes: Vec::new(), reads };
        let mut steps_left = ORDERING_STEPS;
        let edges =
            schedule.reads.iter().enumerate().flat_map(|(from, own)| own.links.iter().map(move |link| (from, link.to)));
        for members in components(schedule.reads.len(), edges.collect()) {
            match members[..] {
                [single] if schedule.reads[single].links.iter().all(|link| link.to != single) => {
                    schedule.place(model, single)?
                }
                _ => schedule.place_cycle(model, Cycle::new(model, &schedule.reads, members, &mut steps_left)?)?,
            }
        }
        schedule.ensure_known_at_reading(model)?;
        Ok(schedule)
    }

    /// What a formula's reads demand, leaving out those that `is_inner`.
    fn demands(&self, formulas: &[FormulaId], is_inner: impl Fn(FormulaId) -> bool) -> (Plan, i32) {
        let (mut plan, mut alongside) = (UNPLANNED, -1);
        for reads in formulas.iter().map(|&formula| &self.reads[formula]) {
            plan.reads_market |= reads.market;
            plan.is_stressed |= reads.stress;
            for link in reads.links.iter().filter(|link| !is_inner(link.to)) {
                let read = self.plans[link.to];
                let pass = read.slot.map_or(-1, |slot| slot.pass);
                plan.after = plan.after.max(read.after).max(if link.shift().is_some() { -1 } else { pass });
                alongside = alongside.max(pass);
                plan.reads_market |= read.reads_market;
                plan.is_stressed |= read.is_stressed;
            }
        }
        (plan, alongside)
    }

    /// The least lag that lets a formula read what is already planned for a pass.
    fn lag(&self, formula: FormulaId, pass: i32) -> i32 {
        let needed = |link: &Link| {
            let slot = self.plans[link.to].slot.filter(|slot| slot.pass == pass)?;
            Some(slot.lag + direction(pass) * link.shift()?)
        };
        self.reads[formula].links.iter().filter_map(needed).fold(0, i32::max)
    }

    fn place(&mut self, model: &Formulas, formula: FormulaId) -> Checked<()> {
        let (mut plan, alongside) = self.demands(&[formula], |_| false);
        if model.formulas[formula].shape == Shape::Sum {
            let pass = earliest(plan.after, alongside, 1);
            return self.step(model, formula, plan, Slot { pass, lag: self.lag(formula, pass) });
        }
        plan.slot = (alongside > plan.after).then(|| Slot { pass: alongside, lag: self.lag(formula, alongside) });
        self.plans[formula] = plan;
        Ok(())
    }

    fn place_cycle(&mut self, model: &Formulas, mut cycle: Cycle) -> Checked<()> {
        let (plan, alongside) = self.demands(&cycle.members, |formula| cycle.has(formula));
        let pass = earliest(plan.after, alongside, cycle.direction);
        let least: Vec<i32> = cycle.members.iter().map(|&member| self.lag(member, pass)).collect();
        for (member, lag) in cycle.order(model, &least)? {
            let plan = Plan { is_read_loosely: cycle.reads_loosely(member), ..plan };
            match model.formulas[member].shape {
                Shape::Series(_) => self.step(model, member, plan, Slot { pass, lag })?,
                _ => self.plans[member] = Plan { after: pass, ..plan },
            }
        }
        Ok(())
    }

    fn step(&mut self, model: &Formulas, formula: FormulaId, plan: Plan, slot: Slot) -> Checked<()> {
        let span = model.formulas[formula].span;
        if slot.pass >= PASSES {
            let title = format!("this needs more than {} passes through the periods in one direction", PASSES / 2);
            return Err(Fault::new(span, title).help("fewer sums and fixed times can feed into each other"));
        }
        if slot.lag > SHIFT {
            return Err(Fault::new(span, format!("this looks more than {SHIFT} periods ahead")));
        }
        self.passes.resize(self.passes.len().max(slot.pass as usize + 1), Vec::new());
        self.passes[slot.pass as usize].push(formula);
        self.plans[formula] = Plan { slot: Some(slot), is_stepped: true, ..plan };
        Ok(())
    }

    /// A row's length and its soundness are settled when it is read, for every scenario alike.
    fn ensure_known_at_reading(&self, model: &Formulas) -> Checked<()> {
        let fault = |formula: FormulaId, what: &str| {
            let (name, span) = (&model.formulas[formula].name, model.formulas[formula].span);
            let advice = "it is settled when a row is read; use the policy's columns, assumptions and tables";
            Err(Fault::new(span, format!("`{name}` cannot depend on {what}")).help(advice))
        };
        match (self.plans[PERIODS], model.requirements.iter().find(|&&own| self.plans[own].reads_market)) {
            (Plan { after: 0.., .. }, _) => fault(PERIODS, "a series that recurs"),
            (Plan { reads_market: true, .. }, _) => fault(PERIODS, "the economy"),
            (Plan { is_stressed: true, .. }, _) => fault(PERIODS, "what a tag stresses"),
            (_, Some(&requirement)) => fault(requirement, "the economy"),
            _ => Ok(()),
        }
    }

    /// For each formula, whether any of `wanted` needs it.
    pub fn needed_by(&self, wanted: impl Iterator<Item = FormulaId>) -> Vec<bool> {
        let (mut needed, mut open) = (vec![false; self.plans.len()], wanted.collect::<Vec<_>>());
        while let Some(formula) = open.pop() {
            if !std::mem::replace(&mut needed[formula], true) {
                open.extend(self.reads[formula].links.iter().map(|link| link.to));
            }
        }
        needed
    }
}

/// The first pass of a direction that comes after one pass, and no sooner than another.
fn earliest(after: i32, alongside: i32, wanted: i32) -> i32 {
    let pass = (after + 1).max(alongside);
    pass + i32::from(direction(pass) != wanted)
}
