//! The data that a period reads and changes, with each value under one name.
//!
//! LLVM may store a value in 32 bits, and carry it to the next pass in 64. Such a wider copy is only a *view* of the value.
//! Places that a period writes before it reads them are left out, since a plain period follows the jump.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::control::Period;
use crate::analysis::{Range, Ranges};
use crate::base::{Int, Sign, Type, exact_log2};
use crate::ir::{Assignment, Dag, ExprId, Form, Op, VarId};

#[derive(Default)]
pub struct Flow {
    /// For each value that a place holds at first, what that place holds afterwards.
    pub last: Assignment,
    /// The names that those need, in order.
    pub names: IndexMap<VarId, ExprId>,
    /// The place of each of those values, and how that extends it. Most are their own places.
    pub places: BTreeMap<VarId, (VarId, Sign)>,
}

impl Flow {
    pub fn of(dag: &mut Dag, period: &Period) -> Flow {
        let execution = &period.execution;
        let mut last = execution.state.variables.clone();
        last.extend(&execution.state.cells);
        let read = dag.variables_in(execution.names.values().chain(last.values()).copied());
        last.retain(|&place, &mut value| {
            let is_other = execution.scalars.contains(&place) || execution.pointers.contains(&place);
            read.contains(&place) && !is_other && dag.as_variable(value) != Some(place)
        });
        let places = last.keys().map(|&place| (place, (place, Sign::Unsigned))).collect();
        let plain = Flow { last, names: execution.names.clone(), places };
        let mut flow = plain.without_views(dag).unwrap_or(plain);
        let mut needed = dag.variables_in(flow.last.values().copied());
        for (name, &value) in flow.names.iter().rev() {
            if needed.contains(name) {
                needed.extend(dag.variables_in([value]));
            }
        }
        flow.names.retain(|name, _| needed.contains(name));
        flow
    }

    /// What `place` holds afterwards, as a name, and how many periods before that it was computed.
    pub fn origin(&self, dag: &Dag, mut place: VarId) -> Option<(usize, usize)> {
        for periods in 0..self.last.len() {
            place = dag.as_variable(*self.last.get(&place)?)?;
            if let Some(index) = self.names.get_index_of(&place) {
                return Some((index, periods));
            }
        }
        None
    }

    /// `None` if no place holds a view.
    fn without_views(&self, dag: &mut Dag) -> Option<Flow> {
        let known: FxHashMap<ExprId, VarId> =
            self.names.iter().map(|(&name, &value)| (value, name)).collect();
        let (mut flow, mut renamed) = (Flow::default(), Assignment::new());
        let mut views = FxHashMap::default();
        for &place in self.last.keys() {
            let view = self.origin(dag, place).and_then(|(index, _)| {
                as_view(dag, self.names[index], &known).or_else(|| {
                    let (sign, ty) = self.narrowing(dag, place, index)?;
                    views.insert(index, (sign, ty));
                    Some((sign, dag.resize(sign, self.names[index], ty)))
                })
            });
            let (value, sign) = view.map_or((place, Sign::Unsigned), |(sign, narrow)| {
                (dag.declare("held", dag.ty(narrow)), sign)
            });
            flow.places.insert(value, (place, sign));
            if value != place {
                let narrow = dag.read(value);
                renamed.insert(place, dag.resize(sign, narrow, dag[place].ty));
            }
        }
        require!(!renamed.is_empty());

        let mut known = FxHashMap::default();
        for (index, (&name, &value)) in self.names.iter().enumerate() {
            let value = dag.substitute(value, &renamed, Form::Normal);
            let narrowed = views.get(&index).map(|&(sign, ty)| (sign, dag.resize(sign, value, ty)));
            let (sign, narrow) =
                narrowed.or_else(|| as_view(dag, value, &known)).unwrap_or((Sign::Unsigned, value));
            let own = dag.as_variable(narrow).unwrap_or_else(|| {
                *known.entry(narrow).or_insert_with(|| {
                    let own = dag.declare("value", dag.ty(narrow));
                    flow.names.insert(own, narrow);
                    own
                })
            });
            let own = dag.read(own);
            renamed.insert(name, dag.resize(sign, own, dag[name].ty));
        }
        for (&value, &(place, sign)) in &flow.places {
            let wide = dag.substitute(self.last[&place], &renamed, Form::Normal);
            let narrow = dag.resize(sign, wide, dag[value].ty);
            require!(dag.resize(sign, narrow, dag[place].ty) == wide);
            flow.last.insert(value, narrow);
        }
        Some(flow)
    }

    /// The type to which the loop cuts the name at `index`, which `place` holds, if that loses nothing, as with a remainder.
    fn narrowing(&self, dag: &mut Dag, place: VarId, index: usize) -> Option<(Sign, Type)> {
        let (&name, &value) = self.names.get_index(index)?;
        let spellings = [value, dag.read(name), dag.read(place)];
        let ty = self.names.values().find_map(|&cut| match dag.view(cut) {
            (Op::Resize(_), &[wide]) if spellings.contains(&wide) => {
                Some(dag.ty(cut)).filter(|&ty| ty < dag.ty(wide))
            }
            _ => None,
        })?;
        let range = Ranges::default().of(dag, value);
        let fits = |&sign: &Sign| range.is_within(&Range::of_type(ty, sign));
        [Sign::Signed, Sign::Unsigned].into_iter().find(fits).map(|sign| (sign, ty))
    }
}

/// The narrower value of which `value` is an extension. A mask makes one only if that is `known` by itself.
fn as_view(dag: &mut Dag, value: ExprId, known: &FxHashMap<ExprId, VarId>) -> Option<(Sign, ExprId)> {
    match dag.view(value) {
        (&Op::Resize(sign), &[narrow]) if dag.ty(narrow) < dag.ty(value) => Some((sign, narrow)),
        (Op::And, &[wide, mask]) => {
            let bits = exact_log2(&(dag.as_constant(mask)? + Int::ONE)).filter(|&bits| bits >= 8)?;
            let narrow = dag.resize(Sign::Unsigned, wide, Type::Bits(bits));
            known.contains_key(&narrow).then_some((Sign::Unsigned, narrow))
        }
        _ => None,
    }
}
