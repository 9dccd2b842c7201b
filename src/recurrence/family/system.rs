//! Writes a polynomial update as a matrix, over a basis of monomials that the update maps into itself.
//!
//! An update need not be linear in the variables, if it is linear in some of their products. In
//! `s := s + i*p; i := i + 1; p := 3*p`, the next `s` needs `i*p`, whose next value is
//! `(i + 1)*3*p = 3*(i*p) + 3*p`. That needs `p`, which needs nothing new:
//!
//! ```text
//! ⎛ s ⎞   ⎛1 1 0⎞ ⎛ s ⎞
//! ⎜i*p⎟ ← ⎜0 3 3⎟ ⎜i*p⎟
//! ⎝ p ⎠   ⎝0 0 3⎠ ⎝ p ⎠
//! ```
//!
//! For `x := x*x` the monomials never end, and the search gives up. This is Carleman linearisation,
//! in the case where it is finite; see de Oliveira, Bensalem and Prevosto, "Polynomial Invariants
//! by Linear Algebra", 2016.

use crate::recurrence::System;
use indexmap::IndexSet;

use crate::base::Int;
use crate::base::limits::MAX_ORDER;
use crate::ir::{Dag, ExprId, Monomial, Polynomial};

/// How the state moves, for [`System::close`].
pub trait Motion {
    fn is_invariant(&self, dag: &Dag, atom: ExprId) -> bool;
    fn max_order(&self) -> usize;
    /// The next value of an atom that is not invariant, or what prevents knowing it.
    fn next(&mut self, dag: &mut Dag, atom: ExprId) -> Result<Polynomial, ExprId>;
}

impl System {
    /// The basis starts with `atoms`. The error is the expression at fault.
    pub fn close(dag: &mut Dag, atoms: &[ExprId], motion: &mut impl Motion) -> Result<System, ExprId> {
        let ty = dag.ty(atoms[0]);
        let single = |monomial: &[ExprId]| Polynomial::term(ty, monomial, Int::ONE);
        let mut basis: IndexSet<Polynomial> = atoms.iter().map(|&atom| single(&[atom])).collect();
        let mut rows: Vec<Vec<(usize, Polynomial)>> = Vec::new();
        while let Some(element) = basis.get_index(rows.len()).cloned() {
            let varying = element
                .terms
                .keys()
                .flatten()
                .copied()
                .filter(|&atom| !motion.is_invariant(dag, atom))
                .collect::<Monomial>();
            if varying.is_empty() {
                rows.push(vec![(rows.len(), single(&[]))]);
                continue;
            }
            let mut next = single(&[]);
            for &atom in &varying {
                next = next.times(&motion.next(dag, atom)?);
                if dag.ty(atom) != ty || next.terms.len() > 4 * motion.max_order() {
                    return Err(atom);
                }
            }
            let (mut row, mut constant) = (Vec::new(), Polynomial::zero(ty));
            for (monomial, coefficient) in next.terms {
                let (fixed, moving): (Monomial, Monomial) =
                    monomial.iter().copied().partition(|&atom| motion.is_invariant(dag, atom));
                if moving.is_empty() {
                    constant.add_term(fixed, coefficient);
                } else {
                    row.push((
                        basis.insert_full(single(&moving)).0,
                        Polynomial::term(ty, &fixed, coefficient),
                    ));
                }
            }
            // An addend that is known only at run time joins the state, so the matrix can stay constant.
            match constant.terms.keys().next_back() {
                None => {}
                Some(last) if last.is_empty() => row.push((basis.insert_full(single(&[])).0, constant)),
                Some(_) => row.push((basis.insert_full(constant).0, single(&[]))),
            }
            rows.push(row);
            if basis.len() > motion.max_order() || varying.len() > MAX_ORDER / 2 {
                return Err(varying[0]);
            }
        }
        let matrix = rows.into_iter().map(|row| {
            let mut entries = vec![Polynomial::zero(ty); basis.len()];
            for (column, term) in row {
                entries[column] = entries[column].clone().plus(&Int::ONE, &term);
            }
            entries.into_iter().map(|entry| dag.express(entry)).collect()
        });
        Ok(System {
            matrix: matrix.collect(),
            basis: basis.into_iter().map(|element| dag.express(element)).collect(),
        })
    }
}
