//! Neighbouring lanes take neighbouring passes, so a vector of results is written as it is.
//!
//! Most passes step the state first and then use it. Their tracks are a step *ahead*, which leaves the leap
//! as all that the generator costs. Such a state need not even be reduced at first.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::leaps::{Leap, track_type};
use super::{Draft, Generator, Tracks, history};
use crate::base::Sign;
use crate::base::limits::BLOCK_BITS;
use crate::ir::lanes::{Neighbours, Order};
use crate::ir::{Assignment, Dag, ExprId, Form, Replacements, VarId};
use crate::recurrence::{Map, Ring, Step, System};

pub fn draft(dag: &mut Dag, generator: &Generator) -> Option<Draft> {
    let mut builder = Builder {
        generator,
        tracks: Tracks::default(),
        results: generator.results(),
        guards: Vec::new(),
        facts: Vec::new(),
    };
    let (mut counters, mut matrices, mut history) = (Vec::new(), Vec::new(), None);
    for step in &generator.steps {
        match &step.map {
            Map::Differences(differences) => {
                let variable = step.variables[0];
                builder.tracks.seeds.insert(variable, dag.read(variable));
                builder.tracks.after.insert(variable, generator.update[&variable]);
                counters.push((variable, differences));
            }
            Map::Matrix(ring, system) => matrices.push(builder.add_matrix(dag, step, *ring, system)?),
            Map::Bitwise(map) if history.is_none() => {
                history = Some(history::find(dag, generator.problem, step, map, &mut builder.results)?);
                builder.guards.extend(&step.guards);
            }
            _ => return None,
        }
    }

    let Builder { mut tracks, results, guards, facts, .. } = builder;
    let remembered = history.iter().flat_map(|(history, _)| history.tracks.keys());
    let bits = generator.lane_bits(dag, tracks.seeds.keys().chain(remembered).copied());
    let block = match &history {
        Some((history, _)) => history::block(dag, history, bits)?,
        // A modular leap is slow to come, so its tracks fill the block even where the results are wider.
        None if generator.steps.iter().any(|step| matches!(step.map, Map::Matrix(Ring::Modulo(_), _))) => {
            BLOCK_BITS / bits.min(32)
        }
        None => BLOCK_BITS / bits,
    };
    let mut leaps = Vec::new();
    for doublings in 0..=block.ilog2() {
        let passes = dag.constant(crate::ir::ADDRESS, 1 << doublings);
        let moved =
            counters.iter().map(|&(counter, differences)| (counter, dag.extrapolate(differences, passes)));
        let mut leap: Assignment = moved.collect();
        for (variables, matrix) in &mut matrices {
            if doublings > 0 {
                matrix.double(dag, &mut tracks.constants);
            }
            leap.extend(variables.iter().copied().zip(matrix.apply(dag, &mut tracks.constants)));
        }
        leaps.push(leap);
    }
    let (history, setup_cycles) = history.unzip();
    let mut scheme = generator.scheme(dag, results, tracks, Order::Neighbours(Neighbours { leaps, history }));
    scheme.bits = bits;
    Some(Draft { scheme, guards, facts, setup_cycles: setup_cycles.unwrap_or(0) })
}

struct Builder<'a> {
    generator: &'a Generator<'a>,
    tracks: Tracks,
    results: Vec<ExprId>,
    guards: Vec<ExprId>,
    facts: Vec<ExprId>,
}

impl Builder<'_> {
    /// Gives the variables of `step` tracks, in the results too.
    fn add_matrix(
        &mut self,
        dag: &mut Dag,
        step: &Step,
        ring: Ring,
        system: &System,
    ) -> Option<(Vec<VarId>, Leap)> {
        let update: Assignment =
            step.variables.iter().map(|&variable| (variable, self.generator.update[&variable])).collect();
        let own: BTreeSet<VarId> = update.keys().copied().collect();
        let (mut tracks, mut held) = (Vec::new(), Assignment::new());
        for &variable in &step.variables {
            let (ty, fits) = track_type(dag, ring, dag[variable].ty);
            require!(!dag.is_false(fits));
            self.guards.push(fits);
            tracks.push(dag.declare("track", ty));
            let track = dag.read(tracks[tracks.len() - 1]);
            let value = if let Ring::Masked(mask) = ring { dag.and(track, mask) } else { track };
            held.insert(variable, dag.resize(Sign::Unsigned, value, dag[variable].ty));
        }

        let mut stepped: Replacements =
            update.iter().map(|(variable, &next)| (next, held[variable])).collect();
        let ahead = self.results.iter().map(|&result| dag.replace(result, &mut stepped)).collect_vec();
        let is_ahead = !ahead.iter().any(|&result| dag.reads_any(result, &own));
        let on_tracks = |dag: &mut Dag, expr: ExprId| dag.substitute(expr, &held, Form::Normal);
        let at_first = |dag: &mut Dag, expr: ExprId| {
            if is_ahead { dag.substitute(expr, &update, Form::Normal) } else { expr }
        };
        self.results = if is_ahead {
            ahead
        } else {
            self.results.iter().map(|&result| on_tracks(dag, result)).collect()
        };
        for (&variable, &track) in step.variables.iter().zip(&tracks) {
            let value = dag.read(variable);
            let seed = at_first(dag, value);
            self.tracks.seeds.insert(track, dag.resize(Sign::Unsigned, seed, dag[track].ty));
            self.tracks
                .after
                .insert(variable, on_tracks(dag, if is_ahead { value } else { update[&variable] }));
        }
        self.guards.extend(step.guards.iter().map(|&guard| at_first(dag, guard)));
        self.facts.extend(step.guards.iter().map(|&guard| on_tracks(dag, guard)));

        let values = tracks.iter().map(|&track| dag.read(track)).collect_vec();
        let changing = self.generator.update.keys().copied().collect();
        Some((tracks, Leap::of(dag, &mut self.tracks.constants, (ring, system), &values, &changing)?))
    }
}
