//! Puts a question to Z3 and reads its answer.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use z3::ast::{Ast, Bool, Dynamic};
use z3::{FuncDecl, Params, SatResult, Sort};

use super::Literal;
use super::{bit_vectors::BitVectors, integers::Integers};
use crate::expr::{Dag, ExprId, Int, Type, VarId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Theory {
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
    let nodes = dag.reachable(literals.iter().map(|&(atom, _)| atom));
    let answer = if theory == Theory::Integers || nodes.iter().any(|&expr| dag.ty(expr) == Type::Unbounded) {
        ask::<Integers>(dag, &nodes, literals, effort)
    } else {
        ask::<BitVectors>(dag, &nodes, literals, effort)
    };
    answer.unwrap_or(Answer::Unknown)
}

fn ask<E: Encoding>(dag: &Dag, nodes: &[ExprId], literals: &[Literal], effort: u32) -> Option<Answer> {
    let solver = z3::Solver::new();
    let mut parameters = Params::new();
    parameters.set_u32("rlimit", effort);
    // Z3 would otherwise swallow Ctrl-C and merely give up on the query.
    parameters.set_bool("ctrl_c", false);
    solver.set_params(&parameters);
    let mut terms: FxHashMap<ExprId, E::Term> = FxHashMap::default();
    for &expr in nodes {
        let operands: Vec<&E::Term> = dag[expr].operands.iter().map(|operand| &terms[operand]).collect();
        let term = match E::operation(dag, expr, &operands) {
            Some(term) => term,
            None => {
                let term = uninterpreted::<E>(dag, expr, &operands)?;
                E::type_facts(&term, dag.ty(expr)).iter().for_each(|fact| solver.assert(fact));
                term
            }
        };
        terms.insert(expr, term);
    }
    for (atom, holds) in literals {
        let truth = E::is_true(&terms[atom]);
        solver.assert(if *holds { truth } else { truth.not() });
    }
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

/// A variable, or an operation of which Z3 knows only that it is a function.
fn uninterpreted<E: Encoding>(dag: &Dag, expr: ExprId, operands: &[&E::Term]) -> Option<E::Term> {
    let types: Vec<Type> = dag[expr].operands.iter().map(|&operand| dag.ty(operand)).collect();
    let domain: Vec<Sort> = types.iter().map(|&ty| E::sort(ty)).collect();
    let name = format!("{:?} {types:?} {:?}", dag[expr].op, dag.ty(expr));
    let function = FuncDecl::new(name, &domain.iter().collect::<Vec<_>>(), &E::sort(dag.ty(expr)));
    let arguments: Vec<&dyn Ast> = operands.iter().map(|&operand| operand as &dyn Ast).collect();
    E::from_dynamic(function.apply(&arguments))
}
