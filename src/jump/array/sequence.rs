//! Reads a period as steps of a few sequences.
//!
//! Number the values that the loop computes, period after period. A place holds one of those when a period ends, of
//! some *age*: one that was computed in the period, or one that it copied from another place. So each value is a function of
//! values that are a known distance back. If every value has the same function and distances, they are one track; if
//! every other one has, they are two.
//!
//! ```text
//! next := t[0] + t[1] + t[2]; t[0] := t[1]; t[1] := t[2]; t[2] := next
//! ```
//!
//! Here `t[2]` has age 1, `t[1]` age 2 and `t[0]` age 3, so `x[k] = x[k-3] + x[k-2] + x[k-1]`.
//!
//! Failing that, each place is a track, and a period is one step.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;
use itertools::Itertools;

use super::control::Period;
use super::flow::Flow;
use crate::analysis::solver::{Facts, Solver};
use crate::base::Sign;
use crate::base::limits::{MAX_DENSE_PLACES, MAX_DENSE_VALUES, MAX_SPELLINGS, MAX_TRACKS};
use crate::ir::skip::{Sequence, Tap, Track};
use crate::ir::{Assignment, Dag, ExprId, Form, VarId};
use crate::recurrence::Obstacle;

pub struct Reading {
    pub sequence: Sequence,
    /// The steps in a period.
    pub steps: usize,
    /// For each variable or cell, the track and the lag of what it holds, and how it extends that.
    pub homes: BTreeMap<VarId, (usize, usize, Sign)>,
}

/// The likeliest to jump quickly come first.
pub fn readings(
    dag: &mut Dag,
    solver: &mut Solver,
    period: &Period,
) -> Result<Vec<Reading>, Option<Obstacle>> {
    let flow = Flow::of(dag, period);
    if flow.places.is_empty() {
        return Err(None);
    }
    let read = dag.variables_in(flow.names.values().chain(flow.last.values()).copied());
    if read
        .iter()
        .any(|variable| period.update.contains_key(variable) || period.execution.pointers.contains(variable))
    {
        return Err(Some(Obstacle::new("it mixes a counter into its arrays")));
    }
    let lagged = flow
        .ages(dag)
        .and_then(|ages| (1..=MAX_TRACKS).find_map(|tracks| flow.lagged(dag, solver, &ages, tracks)));
    Ok(lagged.into_iter().chain(flow.dense(dag)).collect())
}

impl Flow {
    /// `None` if some place holds no value that the loop computes.
    fn ages(&self, dag: &Dag) -> Option<BTreeMap<VarId, usize>> {
        let age = |(index, periods): (usize, usize)| (periods + 1) * self.names.len() - index;
        self.last.keys().map(|&place| Some((place, age(self.origin(dag, place)?)))).collect()
    }

    fn lagged(
        &self,
        dag: &mut Dag,
        solver: &mut Solver,
        ages: &BTreeMap<VarId, usize>,
        count: usize,
    ) -> Option<Reading> {
        require!(self.names.len().is_multiple_of(count));
        let homes: BTreeMap<VarId, (usize, usize)> = ages
            .iter()
            .map(|(&place, &age)| (place, (age.next_multiple_of(count) - age, age.div_ceil(count))))
            .collect();
        let mut taps: IndexMap<(usize, usize), VarId> = IndexMap::new();
        let mut spellings: Vec<Vec<ExprId>> = vec![Vec::new(); count];
        for (index, &value) in self.names.values().enumerate() {
            let mut renamed = Assignment::new();
            for source in dag.variables_in([value]) {
                let named =
                    self.names.get_index_of(&source).map(|from| (from % count, index / count - from / count));
                let Some((track, lag)) =
                    named.or(homes.get(&source).map(|&(track, lag)| (track, lag + index / count)))
                else {
                    continue;
                };
                require!(dag[source].ty == dag.ty(self.names[track]));
                let tap = (lag > 0)
                    .then(|| *taps.entry((track, lag)).or_insert_with(|| dag.declare("tap", dag[source].ty)));
                renamed.insert(source, tap.map_or_else(|| spellings[track][0], |tap| dag.read(tap)));
            }
            let (next, known) =
                (dag.substitute(value, &renamed, Form::Normal), &mut spellings[index % count]);
            if !known.contains(&next) {
                require!(
                    known.len() < MAX_SPELLINGS
                        && known.first().is_none_or(|&first| are_equal(dag, solver, first, next))
                );
                known.push(next);
            }
        }
        let values =
            spellings.iter().map(|spellings| spellings.first().copied()).collect::<Option<Vec<_>>>()?;
        let read = dag.variables_in(values.iter().copied());
        let taps = taps.into_iter().filter(|(_, variable)| read.contains(variable));
        let taps = taps.map(|((track, lag), variable)| Tap { variable, track, lag }).collect();
        self.reading(&values, taps, homes, self.names.len() / count)
    }

    fn dense(&self, dag: &mut Dag) -> Option<Reading> {
        require!(self.last.len() <= MAX_DENSE_PLACES && self.names.len() <= MAX_DENSE_VALUES);
        let mut values = Assignment::new();
        for (&name, &value) in &self.names {
            values.insert(name, dag.substitute(value, &values, Form::Normal));
        }
        let values =
            self.last.values().map(|&value| dag.substitute(value, &values, Form::Normal)).collect_vec();
        let taps = self
            .last
            .keys()
            .enumerate()
            .map(|(track, &variable)| Tap { variable, track, lag: 1 })
            .collect_vec();
        let homes = taps.iter().map(|tap| (tap.variable, (tap.track, 1))).collect();
        self.reading(&values, taps, homes, 1)
    }

    /// Leaves out the tracks that only a step itself needs. `None` if some value of a window has no home.
    fn reading(
        &self,
        values: &[ExprId],
        mut taps: Vec<Tap>,
        mut homes: BTreeMap<VarId, (usize, usize)>,
        steps: usize,
    ) -> Option<Reading> {
        let held: BTreeSet<(usize, usize)> = homes.values().copied().collect();
        let depths = held.iter().copied().into_grouping_map().max();
        require!(
            depths.values().sum::<usize>() == held.len()
                && taps.iter().all(|tap| held.contains(&(tap.track, tap.lag)))
        );
        let kept = depths.keys().copied().sorted().collect_vec();
        for track in
            taps.iter_mut().map(|tap| &mut tap.track).chain(homes.values_mut().map(|(track, _)| track))
        {
            *track = kept.binary_search(track).ok()?;
        }
        let tracks = kept.iter().map(|track| Track { next: values[*track], depth: depths[track] }).collect();
        let homes = homes
            .into_iter()
            .map(|(value, (track, lag))| (self.places[&value].0, (track, lag, self.places[&value].1)))
            .collect();
        Some(Reading { sequence: Sequence { tracks, taps }, steps, homes })
    }
}

/// LLVM may spell one step in several ways, where the source has it in several loops.
fn are_equal(dag: &mut Dag, solver: &mut Solver, a: ExprId, b: ExprId) -> bool {
    let are_alike = dag.ty(a) == dag.ty(b) && dag.variables_in([a]) == dag.variables_in([b]);
    are_alike && {
        let (facts, agree) = (Facts::assuming(dag, &[]), dag.equal(a, b));
        solver.implies(dag, &facts, agree)
    }
}
