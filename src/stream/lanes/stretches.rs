//! Each lane takes a stretch of passes in a row, by the loop's own step.
//!
//! A leap of xorshift is a dense matrix of bits, and far dearer than a step. So only the start of each
//! stretch is found by a jump, and results are transposed on their way to memory.
//!
//! Over GF(2) all lanes jump at once. Lane `j` needs x^(j·stretch) modulo the minimal polynomial, say x³ + x + 1,
//! and then its start is `s ^ f(s) ^ f(f(f(s)))`. One run of the step gives those states, for each lane to
//! pick from by the bits of a table.
//!
//! See Haramoto, Matsumoto, Nishimura, Panneton and L'Ecuyer, "Efficient Jump Ahead for F2-Linear Random
//! Number Generators", 2008.

use itertools::Itertools;

use super::{Draft, Generator, Tracks, cost, history};
use crate::base::Type;
use crate::base::limits::{ROUND_SIZES, SHORTEST_ROUND};
use crate::ir::lanes::{Order, Stretches};
use crate::ir::{Dag, Form};
use crate::jump::closed_form;
use crate::recurrence::Map;
use crate::target::cost::recurring_latency;

/// About so many lanes each take a jump.
const LANES: usize = 16;
/// Four groups of the widest vectors.
const MOST_LANES: usize = 64;
/// For the lanes to pick up one word of a state.
const PICKING_CYCLES: usize = 2;

pub fn draft(dag: &mut Dag, generator: &Generator) -> Option<Draft> {
    // The passes before a stretch have not been taken yet.
    require!(generator.totals.iter().all(|total| !total.is_running));
    let (mut registers, mut others) = (Vec::new(), Vec::new());
    for step in &generator.steps {
        match &step.map {
            Map::Bitwise(map) => registers.push(history::register(dag, step, map)),
            Map::Matrix(..) | Map::Carry(..) | Map::Differences(_) => others.push(step.clone()),
            _ => return None,
        }
    }
    let mut words = registers.iter().flat_map(|register| register.step.keys());
    require!(words.all(|&word| dag[word].ty <= Type::Bits(64)));
    let stretch = dag.declare("stretch", Type::Bits(24));
    let steps = dag.read(stretch);
    let jump = closed_form(dag, &others, steps)?;

    let picking = registers.iter().map(|register| {
        let step = recurring_latency(dag, &register.step).max(PICKING_CYCLES * (1 + register.step.len()));
        register.polynomial.degree() * step
    });
    let setup_cycles = picking.sum::<usize>() + LANES * jump.cycles;
    // A round may be half as long as its size, and must save more than it takes to start it.
    let passes = 2.5 * setup_cycles as f64 / cost::plain(dag, generator.problem);
    let shortest = (passes as usize).max(SHORTEST_ROUND).next_power_of_two().ilog2() as usize;
    require!(Type::Bits(shortest + ROUND_SIZES) <= dag[stretch].ty);

    let step = generator.update.clone();
    let seeds = step.keys().map(|&variable| (variable, dag.read(variable))).collect();
    let tracks = Tracks { seeds, after: step.clone(), ..Tracks::default() };
    let rounds = shortest..=shortest + ROUND_SIZES - 1;
    let order = Order::Stretches(Stretches { step, registers, jump: jump.assignment, stretch, rounds });
    let mut scheme = generator.scheme(dag, generator.results(), tracks, order);
    // Narrower lanes would be too many to transpose.
    scheme.bits = scheme.bits.max(32);
    let facts = generator.steps.iter().flat_map(|step| &step.guards).copied().collect_vec();
    // A jump with a carry needs a few steps.
    let least = [(stretch, dag.like(steps, (1 << shortest) / (2 * MOST_LANES)))].into();
    let mut guards = facts.clone();
    guards.extend(jump.guards.iter().map(|&guard| dag.substitute(guard, &least, Form::Normal)));
    guards.retain(|&guard| !dag.is_true(guard));
    require!(!guards.iter().any(|&guard| dag.is_false(guard)));
    Some(Draft { scheme, guards, facts: [facts, generator.problem.facts.clone()].concat(), setup_cycles })
}
