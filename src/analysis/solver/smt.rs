//! Puts a question to Z3 and reads its answer.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use z3::ast::{Ast, Bool, Dynamic};
use z3::{FuncDecl, Params, SatResult, Sort, Tactic};

use super::Literal;
use super::bit_vectors::BitVectors;
use super::integers::Integers;
use super::session::Session;
use crate::base::{Int, Type, bit_length, exact_log2};
use crate::ir::{Dag, ExprId, Op, VarId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Theory {
    /// As `Native`, but wide products and quotients of unknowns are just more unknowns: Z3 would
    /// spend its whole budget on their circuits.
    Coarse,
    /// As `Native`, but those operations are functions of which nothing is known.
    Opaque,
    /// Bit-vectors, unless some value is unbounded.
    Native,
    /// Integers with explicit wrap-around: better at products and remainders, blind to bits.
    Integers,
}

#[derive(Debug)]
pub enum Answer {
    Impossible,
    /// Values that Z3 offers. They are a true example unless the question has operations that the
    /// theory leaves uninterpreted.
    Example(BTreeMap<VarId, Int>),
    Unknown,
}

/// How one theory spells the DAG.
pub trait Encoding {
    type Term: Ast + Clone;
    /// What decides a simplified formula without uninterpreted functions.
    const TACTICS: &[&str];
    fn sort(ty: Type) -> Sort;
    fn from_dynamic(term: Dynamic) -> Option<Self::Term>;
    /// The term for a node, or `None` to leave its operation uninterpreted.
    fn operation(dag: &Dag, expr: ExprId, operands: &[&Self::Term]) -> Option<Self::Term>;
    /// What is known of a value of type `ty` that nothing else constrains.
    fn type_facts(term: &Self::Term, ty: Type) -> Vec<Bool>;
    fn is_true(term: &Self::Term) -> Bool;
    fn value(term: &Self::Term) -> Option<Int>;
}

/// Whether all of `literals` can hold. `effort` is Z3's `rlimit`, which counts work and not time.
pub fn satisfy(dag: &Dag, literals: &[Literal], theory: Theory, effort: u32) -> Answer {
    satisfy_in(&Session::default(), dag, literals, theory, effort)
}

/// The same for one of a series of questions, which spares each a context of its own.
pub fn satisfy_in(session: &Session, dag: &Dag, literals: &[Literal], theory: Theory, effort: u32) -> Answer {
    let nodes = dag.reachable(literals.iter().map(|&(atom, _)| atom));
    let answer = session.run(|| {
        if theory == Theory::Integers || nodes.iter().any(|&expr| dag.ty(expr) == Type::Unbounded) {
            ask::<Integers>(dag, &nodes, literals, theory, effort)
        } else {
            ask::<BitVectors>(dag, &nodes, literals, theory, effort)
        }
    });
    answer.unwrap_or(Answer::Unknown)
}

fn ask<E: Encoding>(
    dag: &Dag,
    nodes: &[ExprId],
    literals: &[Literal],
    theory: Theory,
    effort: u32,
) -> Option<Answer> {
    let mut terms: FxHashMap<ExprId, E::Term> = FxHashMap::default();
    let mut assertions = Vec::new();
    let is_coarse = theory == Theory::Coarse;
    for &expr in nodes {
        let operands: Vec<&E::Term> = arguments(dag, expr).iter().map(|operand| &terms[operand]).collect();
        let known = if (is_coarse || theory == Theory::Opaque) && is_hard(dag, expr) {
            None
        } else {
            E::operation(dag, expr, &operands)
        };
        let term = match known {
            Some(term) => term,
            None => {
                let is_function = !is_coarse && !operands.is_empty();
                let term = if is_function {
                    application::<E>(dag, expr, &operands)
                } else {
                    unknown::<E>(dag, expr)
                }?;
                assertions.extend(E::type_facts(&term, dag.ty(expr)));
                term
            }
        };
        terms.insert(expr, term);
    }
    assertions.extend(literals.iter().map(|(atom, holds)| {
        let truth = E::is_true(&terms[atom]);
        if *holds { truth } else { truth.not() }
    }));
    let solver = if is_coarse { lean_solver(E::TACTICS) } else { z3::Solver::new() };
    let mut parameters = Params::new();
    parameters.set_u32("rlimit", effort);
    // Z3 would otherwise swallow Ctrl-C and merely give up on the query.
    parameters.set_bool("ctrl_c", false);
    solver.set_params(&parameters);
    assertions.iter().for_each(|assertion| solver.assert(assertion));
    Some(match solver.check() {
        SatResult::Unsat => Answer::Impossible,
        SatResult::Unknown => Answer::Unknown,
        SatResult::Sat => {
            let model = solver.get_model()?;
            let values = nodes.iter().filter_map(|expr| {
                let variable = dag.as_variable(*expr)?;
                Some((variable, dag[variable].ty.wrap(E::value(&model.eval(&terms[expr], true)?)?)))
            });
            Answer::Example(values.collect())
        }
    })
}

/// Z3's default solver takes far longer to set up than the optimiser's questions take to answer.
fn lean_solver(tactics: &[&str]) -> z3::Solver {
    tactics
        .iter()
        .fold(Tactic::new("simplify"), |earlier, name| earlier.and_then(&Tactic::new(name)))
        .solver()
}

/// What a node is a function of. For a routine's result, that is the routine's operands.
fn arguments(dag: &Dag, expr: ExprId) -> &[ExprId] {
    match dag.view(expr) {
        (Op::Result(_), &[run]) => &dag[run].operands,
        (_, operands) => operands,
    }
}

pub fn is_hard(dag: &Dag, expr: ExprId) -> bool {
    let is_simple = |&operand: &ExprId| {
        dag.as_constant(operand).is_some_and(|value| bit_length(value) <= 8 || exact_log2(value).is_some())
    };
    dag.ty(expr) > Type::Bits(8)
        && match dag.view(expr) {
            (Op::Multiply, operands) => !operands.iter().any(is_simple),
            (Op::Divide(_) | Op::Remainder(_), [_, divisor]) => {
                dag.ty(expr) != Type::Unbounded || !is_simple(divisor)
            }
            _ => false,
        }
}

fn unknown<E: Encoding>(dag: &Dag, expr: ExprId) -> Option<E::Term> {
    E::from_dynamic(FuncDecl::new(expr.to_string(), &[], &E::sort(dag.ty(expr))).apply(&[]))
}

/// An operation of which Z3 knows only that it is a function.
fn application<E: Encoding>(dag: &Dag, expr: ExprId, operands: &[&E::Term]) -> Option<E::Term> {
    let types: Vec<Type> = arguments(dag, expr).iter().map(|&operand| dag.ty(operand)).collect();
    let domain: Vec<Sort> = types.iter().map(|&ty| E::sort(ty)).collect();
    let routine = matches!(dag[expr].op, Op::Result(_)).then(|| &dag[dag[expr].operands[0]].op);
    let name = format!("{:?} {routine:?} {types:?} {:?}", dag[expr].op, dag.ty(expr));
    let function = FuncDecl::new(name, &domain.iter().collect::<Vec<_>>(), &E::sort(dag.ty(expr)));
    let arguments: Vec<&dyn Ast> = operands.iter().map(|&operand| operand as &dyn Ast).collect();
    E::from_dynamic(function.apply(&arguments))
}
