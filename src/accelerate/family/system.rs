//! Writes a polynomial update as a matrix, over a basis of monomials that the update maps into itself.
//!
//! `i := i + 1; p := 3*p; s := s + i*p` is linear in `s`, `i*p` and `p`.

use indexmap::IndexSet;

use crate::expr::{Dag, ExprId, Int, Monomial, Polynomial};

/// The most elements that a basis may have.
pub const MAX_ORDER: usize = 32;

pub struct System {
    /// The first elements are the atoms that were asked for.
    pub basis: Vec<ExprId>,
    /// The next value of `basis[row]` is the sum of `matrix[row][column] * basis[column]`.
    pub matrix: Vec<Vec<ExprId>>,
}

/// How the state moves, for [`System::close`].
pub trait Motion {
    fn is_invariant(&self, dag: &Dag, atom: ExprId) -> bool;
    /// The next value of an atom that is not invariant, or what prevents knowing it.
    fn next(&mut self, dag: &mut Dag, atom: ExprId) -> Result<Polynomial, ExprId>;
}

impl System {
    /// The error is the expression at fault.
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
                if dag.ty(atom) != ty || next.terms.len() > 4 * MAX_ORDER {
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
            if basis.len() > MAX_ORDER || varying.len() > MAX_ORDER / 2 {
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

    /// The next value of `basis[row]`, as the matrix has it.
    pub fn next(&self, dag: &mut Dag, row: usize) -> ExprId {
        let terms: Vec<_> = self.matrix[row].iter().copied().zip(self.basis.iter().copied()).collect();
        dag.sum_of_products(&terms)
    }
}
