//! Brent's search, as blocks of the graph. Its passes are real ones, so a search that fails loses only its tests.
//!
//! ```text
//! start:  fuel := at most a small share of the passes that are left; window := 1
//! save:   remember the state; period := 0
//! step:   without fuel, end; note the extremes of what is watched; take a pass; period := period + 1
//!         if the state is not as remembered: go to step, or at the window's end double it and go to save
//!         take as many periods at once as the count and the watches allow
//!         if a watch was the limit: go to start
//! ```

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::drift::{Drift, Watch};
use super::length::Length;
use super::pass::Pass;
use super::snapshot::Snapshot;
use crate::base::Sign;
use crate::ir::{
    ADDRESS, Action, Assignment, BlockId, Dag, Effect, Exit, ExprId, Form, Graph, Lines, Op, Role, Statement,
    VarId,
};

pub struct Search<'a> {
    pub pass: &'a Pass,
    pub drift: &'a Drift,
    pub length: &'a Length,
    pub snapshot: &'a Snapshot,
    /// It may take one pass in so many.
    pub share: usize,
    /// The passes that it may still take. No counted test fails in those.
    pub fuel: VarId,
    pub end: BlockId,
    pub lines: Lines,
}

/// The least and the greatest value of a watch since the state was saved.
struct Extremes {
    watch: Watch,
    low: VarId,
    high: VarId,
}

impl Search<'_> {
    /// `blocks` are the loop's, from its header on. Gives the first block of the search.
    pub fn weave(&self, dag: &mut Dag, graph: &mut Graph, blocks: &[BlockId]) -> BlockId {
        let Search { snapshot, end, lines, .. } = *self;
        let [start, save, step] = [(); 3].map(|()| graph.add_block(Exit::Goto(end), lines));
        let [window, period] = ["window", "period"].map(|name| dag.declare(name, ADDRESS));
        let [fuel, width, passes] = [self.fuel, window, period].map(|variable| dag.read(variable));

        let expected = self.length.expected(dag);
        let allowance = dag.with(Op::Divide(Sign::Unsigned), expected, self.share);
        let first =
            [(self.fuel, dag.minimum(Sign::Unsigned, fuel, allowance)), (window, dag.constant(ADDRESS, 1))];
        graph[start].exit = Exit::Goto(graph.add_guarded(&[], first.into(), save, save, lines));

        let (mut remember, mut gains) =
            (Assignment::from([(period, dag.constant(ADDRESS, 0))]), Assignment::new());
        for &variable in self.pass.update.keys() {
            let saved = dag.declare(format!("saved_{}", dag[variable].name), dag[variable].ty);
            let (now, then) = (dag.read(variable), dag.read(saved));
            remember.insert(saved, now);
            gains.insert(variable, dag.subtract(now, then));
        }
        let mut note = Assignment::from([(period, dag.with(Op::Add, passes, 1))]);
        let extremes = self.drift.watches.iter().map(|&watch| {
            let [low, high] = ["low", "high"].map(|name| dag.declare(name, dag.ty(watch.value)));
            let [least, greatest] = [low, high].map(|variable| dag.read(variable));
            remember.extend([(low, watch.value), (high, watch.value)]);
            note.insert(low, dag.minimum(watch.sign, least, watch.value));
            note.insert(high, dag.maximum(watch.sign, greatest, watch.value));
            Extremes { watch, low, high }
        });
        let extremes = extremes.collect_vec();
        let (mut saving, copy) =
            (self.pay_for_words(dag, snapshot.words()), snapshot.save(dag, graph, step, lines));
        saving.push(Action::Set(remember));
        graph[save].exit = Exit::Goto(graph.add_actions(saving, copy, end, lines));

        let leap = self.leap(dag, passes, &gains, &extremes);
        let leap = graph.add_actions(leap, start, end, lines);
        let (is_full, wider) = (dag.equal(passes, width), dag.with(Op::Multiply, width, 2));
        let differs = graph.add_guarded(&[is_full], [(window, wider)].into(), save, step, lines);
        let price = self.pay_for_words(dag, 1);
        let in_memory = snapshot.compare(dag, graph, &price, [leap, differs], lines);
        let compare =
            graph.add_guarded(&self.is_back(dag, &gains), Assignment::new(), in_memory, differs, lines);
        let pass = self.copy_loop(dag, graph, blocks, compare);
        let stepping = [self.pay(dag, 1), vec![Action::Set(note)]].concat();
        graph[step].exit = Exit::Goto(graph.add_actions(stepping, pass, end, lines));
        graph.add_actions(snapshot.reserve().into_iter().collect(), start, start, lines)
    }

    fn pay(&self, dag: &mut Dag, passes: usize) -> Vec<Action> {
        let fuel = dag.read(self.fuel);
        let (is_short, rest) =
            (dag.with(Op::Less(Sign::Unsigned), fuel, passes), dag.with(Op::Subtract, fuel, passes));
        vec![Action::Require(dag.not(is_short)), Action::Set([(self.fuel, rest)].into())]
    }

    /// A word costs as much as a pass, unless the search may take the whole run.
    fn pay_for_words(&self, dag: &mut Dag, words: usize) -> Vec<Action> {
        if self.share > 1 && words > 0 { self.pay(dag, words) } else { Vec::new() }
    }

    /// The tests of the variables for a repeat, the cheapest first.
    fn is_back(&self, dag: &mut Dag, gains: &Assignment) -> Vec<ExprId> {
        let of_core =
            self.drift.core.iter().map(|variable| dag.with(Op::Equal, gains[variable], 0)).collect_vec();
        let mut tests = vec![dag.all(of_core)];
        for key in &self.drift.keys {
            let gain = dag.substitute(key.gain, gains, Form::Normal);
            tests.push(dag.with(Op::Equal, gain, 0));
        }
        if self.snapshot.bytes() > 0 {
            // A stray store has taken all the fuel.
            let fuel = dag.read(self.fuel);
            tests.push(dag.with(Op::NotEqual, fuel, 0));
        }
        tests
    }

    /// Takes whole periods. Its last requirement is that the count would have allowed more.
    fn leap(&self, dag: &mut Dag, period: ExprId, gains: &Assignment, extremes: &[Extremes]) -> Vec<Action> {
        let [counted, periods] = ["counted", "periods"].map(|name| dag.declare(name, ADDRESS));
        let (left, [most, taken]) =
            (self.length.counted(dag), [counted, periods].map(|variable| dag.read(variable)));
        let whole = dag.make(Op::Divide(Sign::Unsigned), &[left, period]);
        let mut actions = vec![Action::Set([(counted, whole), (periods, whole)].into())];
        for &Extremes { watch, low, high } in extremes {
            let gain = self.drift.gain(dag, watch.value);
            let gain = dag.substitute(gain, gains, Form::Normal);
            let ([low, high], falls) =
                ([low, high].map(|variable| dag.read(variable)), dag.is_negative(gain));
            let (below, above) = (dag.subtract(low, watch.floor), dag.subtract(watch.ceiling, high));
            let (room, size) = (dag.select(falls, below, above), dag.negate_if(falls, gain));
            let fitting = dag.make(Op::Divide(Sign::Unsigned), &[room, size]);
            let fitting = dag.resize(Sign::Unsigned, fitting, ADDRESS);
            let (stays, fewer) = (dag.with(Op::Equal, gain, 0), dag.minimum(Sign::Unsigned, taken, fitting));
            actions.push(Action::Set([(periods, dag.select(stays, taken, fewer))].into()));
        }
        let drifting = gains.iter().filter(|(variable, _)| !self.drift.core.contains(variable));
        let moved = drifting.map(|(&variable, &gain)| {
            let (now, times) = (dag.read(variable), dag.resize(Sign::Unsigned, taken, dag[variable].ty));
            let total = dag.multiply(times, gain);
            (variable, dag.add(now, total))
        });
        actions.push(Action::Set(moved.collect()));
        let was_cut_short =
            if extremes.is_empty() { dag.boolean(false) } else { dag.less(Sign::Unsigned, taken, most) };
        actions.push(Action::Require(was_cut_short));
        actions
    }

    /// One pass, with the shortcuts of its inner loops, which then goes to `afterwards`.
    fn copy_loop(
        &self,
        dag: &mut Dag,
        graph: &mut Graph,
        blocks: &[BlockId],
        afterwards: BlockId,
    ) -> BlockId {
        let mut places: FxHashMap<BlockId, BlockId> =
            blocks.iter().map(|&block| (block, graph.blocks.push(graph[block].clone()))).collect();
        let (copies, first) = (blocks.iter().map(|block| places[block]).collect_vec(), places[&blocks[0]]);
        places.insert(blocks[0], afterwards);
        for copy in copies {
            let block = &mut graph[copy];
            block.exit.redirect(|target| places.get(&target).copied().unwrap_or(target));
            if block.role == Role::ShortLoop {
                block.role = Role::Ordinary;
            }
            if let Some(Effect::Store { address, value }) = block.effect {
                let is_covered = self.snapshot.covers(dag, address, dag.ty(value));
                let (fuel, none) = (dag.read(self.fuel), dag.constant(ADDRESS, 0));
                let assignment = [(self.fuel, dag.select(is_covered, fuel, none))].into();
                block.statements.insert(0, Statement { assignment, lines: self.lines });
            }
        }
        first
    }
}
