//! Plans loops that use each value of a generator: they write it, mix it with data, or add it up.
//!
//! Each pass of `x := 5*x + 3; out[i] := x ^ x >> 16` waits for the one before. But the state can jump, so
//! each lane of a vector can start at a pass of its own, and any function of the state follows lane by lane.
//!
//! | Lanes take | and go on by | which suits |
//! | --- | --- | --- |
//! | [`neighbours`] | [`leaps`] of a whole block | congruential generators |
//! | | the [`history`] of earlier blocks | shift registers with few taps |
//! | [`stretches`] | the loop's own step | the rest, such as xorshift |
//!
//! Each that applies is [`respell`]ed for vectors, and [`cost`] chooses.
//!
//! See L'Ecuyer, Munger, Oreshkin and Simard, "Random Numbers for Parallel Computers", 2017.

mod cost;
mod history;
mod leaps;
mod neighbours;
mod respell;
mod stretches;
mod totals;

use std::collections::BTreeSet;
use std::rc::Rc;

use itertools::Itertools;

use super::plan::{Action, Claim, Plan, Problem};
use crate::base::Type;
use crate::base::limits::LEAST_LANES_GAIN;
use crate::ir::lanes::{Lanes, Order, Scheme, Total};
use crate::ir::{Assignment, Dag, ExprId, Kernel, Op, VarId};
use crate::recurrence::{self, Family, Obstacle, Path, Recurrence, Step};
use cost::Estimate;

/// A pass, taken apart.
struct Generator<'a> {
    problem: &'a Problem<'a>,
    /// Of the variables that are no totals.
    update: Assignment,
    /// The same, as members of their families.
    steps: Vec<Step>,
    totals: Vec<Total>,
}

/// A scheme, with what it needs.
#[derive(Clone)]
struct Draft {
    scheme: Scheme,
    /// On the state before the first pass.
    guards: Vec<ExprId>,
    /// What holds of the tracks in every pass.
    facts: Vec<ExprId>,
    /// For the jumps that start the lanes.
    setup_cycles: usize,
}

pub fn plan(dag: &mut Dag, problem: &Problem) -> Result<Plan, Obstacle> {
    let generator = Generator::of(dag, problem)?;
    let drafts = [neighbours::draft(dag, &generator), stretches::draft(dag, &generator)];
    let drafts = drafts.into_iter().flatten().collect_vec();
    let plain = cost::plain(dag, problem);

    let chains =
        drafts.iter().filter_map(|draft| Some((cost::in_chains(dag, problem, draft)?, draft.clone())));
    let (chains, enough) = (chains.min_by(by_speed), plain / LEAST_LANES_GAIN);
    let to_beat = chains.as_ref().map_or(enough, |(cost, _)| cost.pass.min(enough));
    let respelled =
        drafts.into_iter().filter_map(|draft| respell::for_vectors(dag, problem, draft)).collect_vec();
    let costed = respelled.into_iter().map(|draft| (cost::in_vectors(dag, problem, &draft, 32), draft));
    let vectors = costed.min_by(by_speed).and_then(|(_, draft)| {
        let costs = [16, 32, 64].map(|bytes| (bytes, cost::in_vectors(dag, problem, &draft, bytes)));
        let (bytes, narrowest) = costs.into_iter().find(|(_, cost)| cost.pass < to_beat)?;
        Some((bytes, (if bytes == 16 { costs[1].1 } else { narrowest }, draft)))
    });
    // Chains are not worth their code where the common vectors serve. Where only the widest do, they are needed.
    let (vectors, chains) = match (vectors, chains) {
        (Some((64, _)), None) => (None, None),
        (vectors @ Some((64, _)), chains) => (vectors, chains),
        (None, chains) => (None, chains.filter(|(cost, _)| cost.pass < enough)),
        (vectors, _) => (vectors, None),
    };

    let chosen = vectors.iter().map(|(_, chosen)| chosen).chain(&chains).collect_vec();
    let Some((_, first)) = chosen.first() else {
        return Err(Obstacle::new("its generator would be no quicker in lanes"));
    };
    let granule = chosen.iter().map(|(_, draft)| draft.scheme.granule()).fold(1, usize::max);
    let least_steps = chosen.iter().map(|(_, draft)| draft.scheme.shortest()).fold(1, usize::max);
    let guards = chosen.iter().flat_map(|(_, draft)| &draft.guards).copied().unique().collect_vec();
    Ok(Plan {
        preparation: guards.into_iter().map(Action::Require).collect(),
        inputs: Vec::new(),
        granule,
        least_steps,
        break_even: chosen
            .iter()
            .map(|(cost, _)| cost.break_even(plain))
            .fold(least_steps, usize::max)
            .next_multiple_of(granule),
        family: generator.family(),
        description: describe(problem, &first.scheme, vectors.is_some()),
        claim: generator.claim(dag),
        kernel: Kernel::Lanes(Rc::new(Lanes {
            vectors: vectors.map(|(bytes, (_, draft))| (draft.scheme, bytes)),
            chains: chains.map(|(_, draft)| draft.scheme),
        })),
    })
}

fn by_speed(a: &(Estimate, Draft), b: &(Estimate, Draft)) -> std::cmp::Ordering {
    a.0.pass.total_cmp(&b.0.pass)
}

fn describe(problem: &Problem, scheme: &Scheme, is_in_vectors: bool) -> String {
    let lanes = if is_in_vectors { "lanes" } else { "scalar chains" };
    let order = match &scheme.order {
        Order::Neighbours(neighbours) => format!("in {} {lanes}", neighbours.block()),
        Order::Stretches(_) => format!("in {lanes} that each take a stretch of its passes"),
    };
    let guard = if problem.outputs.is_empty() { "" } else { ", if what it writes overlaps nothing else" };
    format!("as a generator {order}{guard}")
}

impl<'a> Generator<'a> {
    fn of(dag: &mut Dag, problem: &'a Problem<'a>) -> Result<Self, Obstacle> {
        if !problem.lookups.is_empty() {
            return Err(Obstacle::new("it looks its generator's values up in memory"));
        }
        let (update, totals) = totals::split(dag, problem)?;
        let path = Path { update, ..Path::default() };
        let (recurrence, steps) = (Recurrence::of(dag, &path), dag.read(problem.stream.steps));
        let mut recognition = recurrence::Problem { path: &path, recurrence, steps };
        let parts = recurrence::decompose(dag, &mut recognition)?;
        if parts.lag > 0 || !recognition.recurrence.conditions.is_empty() {
            return Err(Obstacle::new("its generator keeps old values, or reads a counter that may wrap"));
        }
        if parts.steps.iter().any(|step| matches!(step.map, recurrence::Map::XorOfCounters(..))) {
            return Err(Obstacle::new("its generator gathers the values of a counter"));
        }
        let guards = parts.steps.iter().flat_map(|step| &step.guards);
        if dag.variables_in(guards.copied()).contains(&problem.stream.steps) {
            return Err(Obstacle::new("its generator adds a counter before it reduces"));
        }
        Ok(Generator { problem, update: path.update, steps: parts.steps, totals })
    }

    fn family(&self) -> Family {
        self.steps.iter().map(|step| step.family).min().unwrap_or(Family::Linear)
    }

    /// The items and the terms: all that a pass needs of the state.
    fn results(&self) -> Vec<ExprId> {
        let items = self.problem.outputs.iter().flat_map(|output| &output.items).copied();
        items.chain(self.totals.iter().map(|total| total.term)).collect()
    }

    /// A scheme with these in place of the results.
    fn scheme(&self, dag: &Dag, results: Vec<ExprId>, tracks: Tracks, order: Order) -> Scheme {
        let mut results = results.into_iter();
        let items =
            self.problem.outputs.iter().map(|output| results.by_ref().take(output.items.len()).collect());
        let items = items.collect();
        let totals = self.totals.iter().zip(results).map(|(&total, term)| Total { term, ..total }).collect();
        let bits = self.lane_bits(dag, tracks.seeds.keys().copied());
        Scheme {
            constants: tracks.constants.0,
            seeds: tracks.seeds,
            after: tracks.after,
            order,
            totals,
            items,
            bits,
        }
    }

    /// Wider tracks are cut in halves. Counters may fill several registers.
    fn lane_bits(&self, dag: &Dag, tracks: impl Iterator<Item = VarId>) -> usize {
        let counters = self.steps.iter().filter(|step| step.family == Family::Polynomial);
        let counters: BTreeSet<VarId> = counters.flat_map(|step| step.variables.iter().copied()).collect();
        let elements = self.problem.stream.elements.iter().map(|element| element.variable);
        let running = self.totals.iter().filter(|total| total.is_running).map(|total| total.variable);
        let variables = tracks.filter(|track| !counters.contains(track)).chain(elements).chain(running);
        let items = self.problem.outputs.iter().flat_map(|output| &output.items).map(|&item| dag.ty(item));
        let types = variables.map(|variable| dag[variable].ty).chain(items);
        types.map(Type::bits).fold(8, usize::max).next_power_of_two().min(64)
    }

    fn claim(&self, dag: &mut Dag) -> Claim {
        let mut claim = Claim::default();
        for step in &self.steps {
            let Claim { premises, conclusions } = step.claim(dag, &self.update);
            claim.premises.extend(premises);
            claim.conclusions.extend(conclusions);
        }
        for total in &self.totals {
            let next = totals::next_value(dag, total);
            claim.conclusions.push(dag.verbatim(Op::Equal, &[self.problem.update[&total.variable], next]));
        }
        claim
    }
}

/// How lanes hold the state: the fields of a [`Scheme`] with these names.
#[derive(Default)]
struct Tracks {
    constants: Constants,
    seeds: Assignment,
    after: Assignment,
}

#[derive(Default)]
struct Constants(Vec<(VarId, ExprId)>);

impl Constants {
    /// An invariant as a variable, so that it is computed once and no polynomial takes it apart.
    fn name(&mut self, dag: &mut Dag, value: ExprId) -> ExprId {
        if dag[value].operands.is_empty() { value } else { self.hide(dag, value) }
    }

    /// The same, even for a number.
    fn hide(&mut self, dag: &mut Dag, value: ExprId) -> ExprId {
        let variable = dag.declare("constant", dag.ty(value));
        self.0.push((variable, value));
        dag.read(variable)
    }
}
