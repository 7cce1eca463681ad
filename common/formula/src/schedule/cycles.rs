//! Gives formulas that read each other a direction in time, their lags and their order, or prints why there is none.
//!
//! A read at `t + k` needs its reader to lag `k` steps more, and to come later within a step if that is just enough.
//! With `n` above the number of formulas, both say that the reader's `n × lag + rank` is at least `n × k + 1`
//! higher. These are longest paths, which Bellman and Ford's method finds unless a cycle does not go back in time.

use super::components::components;
use super::reads::{Kind, Link, Reads};
use crate::fault::{Checked, Fault};
use crate::formulas::{FormulaId, Formulas, PERIODS, Shape};
use std::collections::VecDeque;

/// The most reads of a cycle that are marked in the source.
const MARKED: usize = 8;

const OUT_OF_SCOPE: &str = "a model cannot seek a goal; work the value out from series that do not depend on it";

/// A read within a cycle, between positions among its members.
#[derive(Clone, Copy)]
struct Edge {
    from: usize,
    to: usize,
    link: Link,
    /// Whether a loose read may be of the reader's own time, and not only of an earlier one.
    is_fresh: bool,
}

/// Positions of edges, each of which leads to the next.
type Loop = Vec<usize>;

pub(super) struct Cycle<'a> {
    /// Ascending.
    pub members: Vec<FormulaId>,
    pub direction: i32,
    edges: Vec<Edge>,
    steps_left: &'a mut usize,
}

impl<'a> Cycle<'a> {
    pub fn new(model: &Formulas, reads: &[Reads], members: Vec<FormulaId>, steps_left: &'a mut usize) -> Checked<Self> {
        let mut edges = Vec::new();
        for (from, &member) in members.iter().enumerate() {
            let edge =
                |&link: &Link| Some(Edge { from, to: members.binary_search(&link.to).ok()?, link, is_fresh: false });
            edges.extend(reads[member].links.iter().filter_map(edge));
        }
        let mut cycle = Self { members, direction: 1, edges, steps_left };
        cycle.ensure_no_total(model)?;
        cycle.choose_direction(model)?;
        cycle.freshen(model)?;
        Ok(cycle)
    }

    pub fn has(&self, formula: FormulaId) -> bool {
        self.members.binary_search(&formula).is_ok()
    }

    pub fn reads_loosely(&self, formula: FormulaId) -> bool {
        self.edges.iter().any(|edge| edge.link.to == formula && matches!(edge.link.kind, Kind::Loose(_)))
    }

    /// Each member with its lag, which is at least the one given, in the order in which a step computes them.
    pub fn order(&mut self, model: &Formulas, least: &[i32]) -> Checked<Vec<(FormulaId, i32)>> {
        let heights = self.heights(model, least)?.expect("the direction was chosen so that there are heights");
        let mut order: Vec<_> = self.members.iter().copied().zip(heights).collect();
        order.sort_by_key(|(_, height)| height % self.scale());
        Ok(order.into_iter().map(|(member, height)| (member, (height / self.scale()).min(1 << 20) as i32)).collect())
    }

    fn scale(&self) -> i64 {
        self.members.len() as i64 + 2
    }

    /// A sum, and the number of periods, need whole passes before them.
    fn ensure_no_total(&self, model: &Formulas) -> Checked<()> {
        let is_total = |edge: &Edge| edge.link.to == PERIODS || model.formulas[edge.link.to].shape == Shape::Sum;
        match self.edges.iter().position(is_total) {
            Some(edge) => Err(self
                .fault(model, "a value depends on itself", &self.loop_through(edge, |_| true))
                .help(OUT_OF_SCOPE)),
            None => Ok(()),
        }
    }

    fn choose_direction(&mut self, model: &Formulas) -> Checked<()> {
        let (mut obstacles, mut goal) = (Vec::new(), None);
        // Where either would do, what is read at the end should be known first.
        let reads_the_end = self.edges.iter().any(|edge| edge.link.kind == Kind::Loose(-1));
        for direction in if reads_the_end { [-1, 1] } else { [1, -1] } {
            self.direction = direction;
            match self.heights(model, &[])? {
                Err(obstacle) => obstacles.push(obstacle),
                Ok(_) if let Some(found) = self.goal_seek() => _ = goal.get_or_insert(found),
                Ok(_) => return Ok(()),
            }
        }
        if reads_the_end {
            obstacles.reverse();
        }
        let stands_still =
            |edges: &&Loop| edges.iter().filter_map(|&edge| self.edges[edge].link.shift()).sum::<i32>() == 0;
        Err(match (goal, obstacles.iter().find(stands_still)) {
            (Some(goal), _) => self.fault(model, "a value depends on itself", &goal).help(OUT_OF_SCOPE),
            (_, Some(still)) => self
                .fault(model, "a value depends on itself", still)
                .help("let one of these read an earlier period, as in `x[t - 1]`"),
            _ => {
                let title =
                    format!("a cycle goes both ways: back in {}, and ahead in", self.words(model, &obstacles[1]));
                let fault = self.fault(model, &title, &obstacles[0]);
                let marked = obstacles[1].iter().take(MARKED).filter(|edge| !obstacles[0].contains(edge));
                marked
                    .fold(fault, |fault, &edge| fault.also(self.edges[edge].link.span, ""))
                    .help("formulas that read each other must all look back, or all look ahead")
            }
        })
    }

    /// Lets as many loose reads as can be see the step that is being computed.
    fn freshen(&mut self, model: &Formulas) -> Checked<()> {
        let loose: Vec<usize> =
            (0..self.edges.len()).filter(|&at| matches!(self.edges[at].link.kind, Kind::Loose(_))).collect();
        for group in [&loose[..]].into_iter().chain(loose.chunks(1)) {
            if group.iter().all(|&edge| self.edges[edge].is_fresh) {
                continue;
            }
            group.iter().for_each(|&edge| self.edges[edge].is_fresh = true);
            if self.heights(model, &[])?.is_err() {
                group.iter().for_each(|&edge| self.edges[edge].is_fresh = false);
            }
        }
        Ok(())
    }

    /// Each member's `scale × lag + rank`, or a loop that does not go against the direction.
    fn heights(&mut self, model: &Formulas, least: &[i32]) -> Checked<Result<Vec<i64>, Loop>> {
        let (count, scale) = (self.members.len(), self.scale());
        let mut heights: Vec<i64> =
            (0..count).map(|at| least.get(at).map_or(0, |&lag| scale * i64::from(lag))).collect();
        let mut raised_by = vec![None; count];
        loop {
            let too_tangled =
                || Fault::new(model.formulas[self.members[0]].span, "too many formulas read each other here");
            *self.steps_left = self.steps_left.checked_sub(self.edges.len() + count).ok_or_else(too_tangled)?;
            let mut is_settled = true;
            for (at, edge) in self.edges.iter().enumerate() {
                let ahead = match edge.link.kind {
                    Kind::Shift(shift) => self.direction * shift,
                    Kind::Loose(_) if !edge.is_fresh => -1,
                    _ => 0,
                };
                let height = heights[edge.to] + scale * i64::from(ahead) + 1;
                if height > heights[edge.from] {
                    (heights[edge.from], raised_by[edge.from], is_settled) = (height, Some(at), false);
                }
            }
            if is_settled {
                return Ok(Ok(heights));
            }
            if let Some(found) = self.loop_among(&raised_by) {
                return Ok(Err(found));
            }
        }
    }

    /// A loop among edges of which each member has at most one.
    fn loop_among(&self, edges: &[Option<usize>]) -> Option<Loop> {
        let mut walked_from = vec![None; edges.len()];
        for start in 0..edges.len() {
            let (mut member, mut walk) = (start, Loop::new());
            while let (None, Some(edge)) = (walked_from[member], edges[member]) {
                walked_from[member] = Some(start);
                walk.push(edge);
                member = self.edges[edge].to;
            }
            if walked_from[member] == Some(start) {
                return Some(walk.into_iter().skip_while(|&edge| self.edges[edge].from != member).collect());
            }
        }
        None
    }

    /// A loop by which a value at a fixed time is always needed to reach that time.
    fn goal_seek(&self) -> Option<Loop> {
        let binds = |edge: &Edge| match edge.link.kind {
            Kind::Loose(start) if start == self.direction => false,
            Kind::End(start) => start == self.direction,
            _ => edge.link.is_certain,
        };
        let binding = self.edges.iter().filter(|edge| binds(edge)).map(|edge| (edge.from, edge.to)).collect();
        let mut sets = vec![0; self.members.len()];
        for (set, members) in components(self.members.len(), binding).into_iter().enumerate() {
            members.into_iter().for_each(|member| sets[member] = set);
        }
        let closes =
            |edge: &Edge| matches!(edge.link.kind, Kind::Loose(_)) && binds(edge) && sets[edge.from] == sets[edge.to];
        self.edges.iter().position(closes).map(|edge| self.loop_through(edge, binds))
    }

    /// The shortest loop through an edge, along the edges that are allowed. There must be one.
    fn loop_through(&self, first: usize, allowed: impl Fn(&Edge) -> bool) -> Loop {
        let (start, end) = (self.edges[first].to, self.edges[first].from);
        let (mut reached_by, mut open) = (vec![None; self.members.len()], VecDeque::from([start]));
        while let Some(member) = open.pop_front() {
            let own = self.edges.partition_point(|edge| edge.from < member)
                ..self.edges.partition_point(|edge| edge.from <= member);
            for at in own.filter(|&at| allowed(&self.edges[at]) && self.edges[at].to != start) {
                reached_by[self.edges[at].to].get_or_insert_with(|| {
                    open.push_back(self.edges[at].to);
                    at
                });
            }
        }
        let back = std::iter::successors(reached_by[end], |&edge| reached_by[self.edges[edge].from]);
        let mut found: Loop = back.chain([first]).collect();
        found.reverse();
        found
    }

    /// Such as `a[t] -> b[t - 1] -> a[t - 1]`.
    fn words(&self, model: &Formulas, edges: &Loop) -> String {
        let name = |formula: FormulaId, shift: Option<i32>| {
            let own = &model.formulas[formula];
            match (own.shape, shift) {
                (Shape::Sum, _) if !own.name.starts_with("pv_") => "sum(...)".into(),
                (Shape::Series(_), Some(0)) => format!("{}[t]", own.name),
                (Shape::Series(_), Some(shift)) => {
                    format!("{}[t {} {}]", own.name, if shift < 0 { '-' } else { '+' }, shift.abs())
                }
                _ => own.name.clone(),
            }
        };
        let (mut names, mut shift) = (vec![name(self.members[self.edges[edges[0]].from], Some(0))], 0);
        for Edge { link, .. } in edges.iter().map(|&edge| &self.edges[edge]) {
            shift = link.shift().map_or(0, |more| shift + more);
            names.push(name(link.to, link.shift().map(|_| shift)));
        }
        if names.len() > 40 {
            names.splice(20..names.len() - 20, ["...".into()]);
        }
        names.join(" -> ")
    }

    fn fault(&self, model: &Formulas, title: &str, edges: &Loop) -> Fault {
        let spans = || edges.iter().map(|&edge| self.edges[edge].link.span);
        let colon = if title.ends_with(" in") { "" } else { ":" };
        let fault = Fault::new(self.edges[edges[0]].link.span, format!("{title}{colon} {}", self.words(model, edges)));
        spans().skip(1).take(MARKED).fold(fault, |fault, span| fault.also(span, ""))
    }
}
