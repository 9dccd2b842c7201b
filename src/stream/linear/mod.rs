//! Plans sums and polynomial hashes: folds whose step is linear, with wrap-around or a modulus.
//!
//! ```text
//! h := (31*h + (c | 32)) % 1009       the pass
//! h := (31*h + u) % 1009              `terms`: what depends on the data alone gets a name
//! h ← 31·h + 1·u  modulo 1009         `model`: the families' recognisers give matrices
//! u = word | 32                       `words`: each term is a function of one word of the window
//! ```
//!
//! Then `dot` and `horner` each say how vectors could do it, and the cheaper one is taken. `carry`,
//! `from_one`, `alphabet` and `parametric` bring steps that are nearly of this kind into its form.

mod alphabet;
mod carry;
mod dot;
mod from_one;
mod horner;
mod model;
mod parametric;
mod terms;
mod words;

use std::rc::Rc;

use super::plan::{Action, Plan, Problem};
use crate::analysis::Ranges;
use crate::base::limits::MAX_FOLD_TABLE_BYTES;
use crate::base::{Int, Type, bit_length};
use crate::ir::linear::{LinearFold, Method, Parameters, WeightedSum};
use crate::ir::{Dag, ExprId, Kernel, VarId};
use crate::recurrence::Obstacle;
use crate::target::cost;
use model::Model;
use terms::Pass;

/// The sizes of vector registers, in bytes.
const REGISTERS: [usize; 3] = [16, 32, 64];
/// The instructions that a processor starts in a cycle, on integers and on vectors.
const SCALAR_WIDTH: f64 = 5.0;
const VECTOR_WIDTH: f64 = 3.0;
/// The cycles for a kernel's call, its head and its sum across lanes: for bytes, and for wider terms.
const OVERHEAD: [f64; 2] = [60.0, 110.0];
/// The steps after which a kernel beats a loop that LLVM vectorises, but has to widen the data for.
const VECTORISED_BREAK_EVEN: usize = 256;

/// A method, with its vector instructions for a step on each of [`REGISTERS`].
struct Offer {
    method: Method,
    work: [f64; 3],
    /// Of its weights, in all versions.
    bytes: usize,
}

pub fn plan(dag: &mut Dag, problem: &Problem) -> Result<Plan, Option<Obstacle>> {
    let pass = Pass::of(dag, problem).ok_or(None)?;
    let carrying = carry::recognise(dag, &pass, problem.stream.window());
    let is_vectorised = problem.is_vectorised && carrying.is_none();
    let (model, checks) = match carrying.map_or_else(|| model::recognise(dag, problem, &pass), Ok) {
        Ok(model) => (model, Vec::new()),
        Err(_) if let Some(model) = from_one::recognise(dag, problem, &pass) => (model, Vec::new()),
        Err(obstacle) => obstacle.as_ref().and_then(|_| alphabet::recognise(dag, problem)).ok_or(obstacle)?,
    };
    let sum = words::arrange(dag, problem, &model)?;
    let widens = |&variable: &VarId| dag[variable].ty > Type::Bits(sum.bits);
    if is_vectorised && !(sum.bits <= 16 && problem.update.keys().all(widens) && model.parameters.is_none()) {
        return Err(Some(Obstacle::new("LLVM vectorises it as it is")));
    }
    let offer = best_offer(&sum, model.parameters)?;
    let (least_register, break_even) = where_it_pays(dag, problem, &sum, &offer)?;
    let break_even = if is_vectorised { VECTORISED_BREAK_EVEN } else { break_even };

    // A head is made from the narrowest register of terms, or from the widest if they are computed one by one.
    let is_lanewise = sum.terms.iter().all(|term| term.is_lanewise(dag));
    let least_steps = sum.lanes(REGISTERS[if is_lanewise { 0 } else { 2 }]).div_ceil(sum.slots);
    let Model { first, last, results, guards, family, description, claim, .. } = model;
    let (on_state, on_parameters) = open_guards(dag, problem, guards);
    let description = [
        description.as_str(),
        if on_state.is_empty() { "" } else { ", once the state is reduced" },
        if on_parameters.is_empty() { "" } else { ", if its parameters let nothing overflow" },
    ];
    let (method, guard) = (offer.method, dag.all(on_state));
    let kernel = LinearFold { sum, method, least_register, guard, least_steps, first, last, results };
    Ok(Plan {
        preparation: on_parameters.into_iter().map(Action::Require).chain(checks).collect(),
        kernel: Kernel::Linear(Rc::new(kernel)),
        inputs: Vec::new(),
        granule: 1,
        least_steps,
        break_even: break_even.max(least_steps),
        family,
        description: description.concat(),
        claim,
    })
}

/// The guards that the facts leave open: those that read the state, and the others.
fn open_guards(dag: &mut Dag, problem: &Problem, guards: Vec<ExprId>) -> (Vec<ExprId>, Vec<ExprId>) {
    let mut ranges = Ranges::assuming(dag, &problem.facts);
    let state = problem.update.keys().copied().collect();
    let open = guards.into_iter().filter(|&guard| ranges.decide(dag, guard) != Some(true));
    open.partition(|&guard| dag.reads_any(guard, &state))
}

fn best_offer(sum: &WeightedSum, parameters: Option<Parameters>) -> Result<Offer, Obstacle> {
    let Some(parameters) = parameters else {
        let offers = horner::offers(sum).into_iter().chain(dot::offer(sum));
        let offers =
            offers.filter(|offer| offer.bytes + bytes_of_powers(sum, &offer.method) <= MAX_FOLD_TABLE_BYTES);
        let best = offers.min_by(|a, b| a.work[1].total_cmp(&b.work[1]));
        return best.ok_or_else(|| Obstacle::new("its weights would need too large a table"));
    };
    if sum.slots > 1 {
        return Err(Obstacle::new("it skips data, and its multiplier or its modulus is not a constant"));
    }
    // A term is widened, multiplied and added in a lane of up to 64 bits.
    Ok(Offer {
        method: Method::Parametric(parameters),
        work: REGISTERS.map(|register| 4.0 * 8.0 / register as f64),
        bytes: 0,
    })
}

/// At most, for the tables that move the state over a head: 64 powers of each entry that varies.
fn bytes_of_powers(sum: &WeightedSum, method: &Method) -> usize {
    if matches!(method, Method::Horner(_)) && sum.step.is_unipotent() {
        return 0;
    }
    let changes = sum.step.minus_identity();
    let rows = changes.entries.chunks(changes.order).filter(|row| !row.iter().all(Int::is_zero)).count();
    64 * rows * changes.order * bit_length(&(&changes.modulus - Int::ONE)).div_ceil(8).next_power_of_two()
}

/// The narrowest register that beats the user's loop, and the steps that make up for the kernel's overhead.
fn where_it_pays(
    dag: &Dag,
    problem: &Problem,
    sum: &WeightedSum,
    offer: &Offer,
) -> Result<(usize, usize), Obstacle> {
    let plain = cycles_of_pass(dag, problem);
    let gain =
        |unit: usize| plain - offer.work[unit] / VECTOR_WIDTH - cycles_of_terms(dag, sum, REGISTERS[unit]);
    if gain(1) < plain / 4.0 {
        return Err(Obstacle::new("vectors would take it no faster"));
    }
    // Each weight that is worked out at run time costs about a pass.
    let weights = if let Method::Parametric(_) = offer.method { Parameters::block(sum) } else { 0 };
    let break_even = (OVERHEAD[usize::from(sum.bits > 8)] / gain(1)) as usize + weights;
    Ok((REGISTERS[usize::from(gain(0) <= 0.0)], break_even))
}

/// What the user's loop takes for a pass, at best.
fn cycles_of_pass(dag: &Dag, problem: &Problem) -> f64 {
    let instructions = cost::code_size(dag, problem.update.values().copied()) + problem.stream.elements.len();
    (cost::recurring_latency(dag, &problem.update) as f64 * 0.7)
        .max(instructions as f64 / SCALAR_WIDTH)
        .max(1.0)
}

/// What a kernel takes to load the words of a step and compute their terms.
fn cycles_of_terms(dag: &Dag, sum: &WeightedSum, register: usize) -> f64 {
    let each = sum.terms.iter().map(|term| {
        let instructions = 1.0 + cost::code_size(dag, [term.value]) as f64;
        match term.is_lanewise(dag) {
            true => instructions / VECTOR_WIDTH / sum.lanes(register) as f64,
            false => (instructions + 3.0) / SCALAR_WIDTH,
        }
    });
    each.sum::<f64>() * sum.slots as f64
}
