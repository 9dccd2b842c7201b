//! Puts a scheme in terms that vectors have: no word above 64 bits, and no division that LLVM would take apart.
//!
//! A value of 128 bits becomes two halves. Their product needs the high half of a product of words, which
//! is made of four products of half words, as on paper. See Warren, *Hacker's Delight*, section 8-2.

use std::collections::BTreeSet;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Constants, Draft, Problem};
use crate::analysis::{Division, cheapen};
use crate::base::{Sign, Type, low_mask};
use crate::ir::lanes::{Order, Scheme};
use crate::ir::{Assignment, Dag, ExprId, Form, Op, Replacements, VarId};
use crate::target::Simd;

const WORD: Type = Type::Bits(64);
const WIDE: Type = Type::Bits(128);

pub fn for_vectors(dag: &mut Dag, problem: &Problem, mut draft: Draft) -> Option<Draft> {
    let scheme = &mut draft.scheme;
    let mut varying: BTreeSet<VarId> = problem.varying();
    varying.extend(scheme.seeds.keys());
    if let Order::Neighbours(neighbours) = &scheme.order {
        varying.extend(neighbours.history.iter().flat_map(|history| history.tracks.keys()));
    }
    let constants = Constants(std::mem::take(&mut scheme.constants));
    let mut speller =
        Speller { dag, constants, varying, halves: FxHashMap::default(), done: Replacements::default() };
    let wide = speller.split_tracks(scheme);
    let tracks = match &mut scheme.order {
        Order::Neighbours(neighbours) => neighbours.leaps.iter_mut().collect(),
        Order::Stretches(stretches) => vec![&mut stretches.step],
    };
    let mut values = Vec::new();
    for assignment in tracks {
        for &(track, parts) in &wide {
            let next = assignment.remove(&track)?;
            speller.spell(next)?;
            assignment.extend(parts.into_iter().zip(*speller.halves.get(&next)?));
        }
        values.extend(assignment.values_mut());
    }
    values.extend(
        scheme.items.iter_mut().flatten().chain(scheme.totals.iter_mut().map(|total| &mut total.term)),
    );
    for value in &mut values {
        speller.spell(**value)?;
        **value = *speller.done.get(value)?;
    }

    let Speller { dag, mut constants, .. } = speller;
    let always = dag.boolean(true);
    cheapen(
        dag,
        values.iter_mut().map(|value| &mut **value),
        always,
        &draft.facts,
        Simd::Avx2,
        Division::OfWordsOrUnknowns,
    );
    // LLVM would divide by a number lane by lane.
    let mut hidden = Replacements::default();
    for value in values {
        *value = dag.rewrite(*value, &mut hidden, |dag, expr, operands| match (&dag[expr].op, operands) {
            (Op::Divide(_), &[a, b]) if dag.ty(expr) == WORD && dag.as_constant(b).is_some() => {
                let b = constants.hide(dag, b);
                dag.rebuild(expr, &[a, b], Form::Verbatim)
            }
            _ => dag.rebuild(expr, operands, Form::Verbatim),
        });
    }
    scheme.constants = constants.0;
    Some(draft)
}

struct Speller<'a> {
    dag: &'a mut Dag,
    constants: Constants,
    varying: BTreeSet<VarId>,
    /// The low and the high half of each wide expression.
    halves: FxHashMap<ExprId, [ExprId; 2]>,
    /// The others.
    done: Replacements,
}

impl Speller<'_> {
    /// Gives each wide track with the two that take its place.
    fn split_tracks(&mut self, scheme: &mut Scheme) -> Vec<(VarId, [VarId; 2])> {
        let (mut wide, mut joined) = (Vec::new(), Assignment::new());
        for (track, seed) in scheme.seeds.extract_if(.., |&track, _| self.dag[track].ty == WIDE).collect_vec()
        {
            let parts = ["low", "high"].map(|name| self.dag.declare(name, WORD));
            let values = parts.map(|part| self.dag.read(part));
            scheme.seeds.extend(parts.into_iter().zip(self.cut(seed)));
            self.varying.extend(parts);
            self.halves.insert(self.dag.read(track), values);
            let [low, high] = values.map(|value| self.dag.resize(Sign::Unsigned, value, WIDE));
            let high = self.by(Op::ShiftLeft, high, 64);
            joined.insert(track, self.op(Op::Or, low, high));
            wide.push((track, parts));
        }
        scheme
            .after
            .values_mut()
            .for_each(|value| *value = self.dag.substitute(*value, &joined, Form::Verbatim));
        wide
    }

    fn cut(&mut self, wide: ExprId) -> [ExprId; 2] {
        [wide, self.dag.with(Op::ShiftRight(Sign::Unsigned), wide, 64)]
            .map(|part| self.dag.resize(Sign::Unsigned, part, WORD))
    }

    /// Adds `root` to `halves` or to `done`.
    fn spell(&mut self, root: ExprId) -> Option<()> {
        for fixed in self.dag.largest_without(&self.varying.iter().copied().collect_vec(), [root].into_iter())
        {
            if self.dag.ty(fixed) == WIDE {
                let parts = self.cut(fixed).map(|part| self.constants.name(self.dag, part));
                self.halves.entry(fixed).or_insert(parts);
            } else if !self.done.contains_key(&fixed) {
                require!(self.dag.ty(fixed) <= WORD);
                self.done.insert(fixed, self.constants.name(self.dag, fixed));
            }
        }
        let is_known = |expr: ExprId| self.halves.contains_key(&expr) || self.done.contains_key(&expr);
        for expr in self.dag.reachable_until([root], is_known) {
            if self.dag.ty(expr) == WIDE {
                let parts = self.wide(expr)?;
                self.halves.insert(expr, parts);
            } else {
                let value = self.narrow(expr)?;
                self.done.insert(expr, value);
            }
        }
        Some(())
    }

    fn narrow(&mut self, expr: ExprId) -> Option<ExprId> {
        if let (Op::Resize(_), &[wide]) = self.dag.view(expr)
            && let Some(&[low, _]) = self.halves.get(&wide)
        {
            let ty = self.dag.ty(expr);
            return (ty <= WORD).then(|| {
                if ty == WORD { low } else { self.dag.intern(Op::Resize(Sign::Unsigned), &[low], ty) }
            });
        }
        let divides = matches!(self.dag[expr].op, Op::Divide(_) | Op::Remainder(_));
        require!(divides && self.dag.ty(expr) <= WORD || self.dag.has_vector_form(expr));
        let operands: Option<Vec<ExprId>> =
            self.dag[expr].operands.iter().map(|operand| self.done.get(operand).copied()).collect();
        Some(self.dag.rebuild(expr, &operands?, Form::Verbatim))
    }

    fn wide(&mut self, expr: ExprId) -> Option<[ExprId; 2]> {
        let (op, operands, zero) =
            (self.dag[expr].op.clone(), self.dag[expr].operands.clone(), self.dag.constant(WORD, 0));
        let parts = operands.iter().filter_map(|operand| self.halves.get(operand).copied()).collect_vec();
        Some(match (&op, &parts[..]) {
            (Op::Constant(_), _) => self.cut(expr),
            (&Op::Resize(sign), []) => {
                let low = self.dag.resize(sign, *self.done.get(&operands[0])?, WORD);
                [low, if sign == Sign::Signed { self.by(Op::ShiftRight(sign), low, 63) } else { zero }]
            }
            (Op::And | Op::Or | Op::Xor, &[a, b]) => [0, 1].map(|half| self.op(op.clone(), a[half], b[half])),
            (Op::Select, &[a, b]) => {
                [0, 1].map(|half| self.dag.verbatim(Op::Select, &[self.done[&operands[0]], a[half], b[half]]))
            }
            (Op::Add | Op::Subtract, &[a, b]) => {
                let [low, high] = [0, 1].map(|half| self.op(op.clone(), a[half], b[half]));
                let (less, greater) = if op == Op::Add { (low, b[0]) } else { (a[0], b[0]) };
                let carries = self.op(Op::Less(Sign::Unsigned), less, greater);
                let carry = self.dag.intern(Op::Resize(Sign::Unsigned), &[carries], WORD);
                [low, self.op(op, high, carry)]
            }
            (Op::Multiply, &[a, b]) => {
                let [low, high] = self.full_product(a[0], b[0]);
                let crossed =
                    [(a[0], b[1]), (a[1], b[0])].into_iter().filter(|&(x, y)| x != zero && y != zero);
                [
                    low,
                    crossed.fold(high, |sum, (x, y)| {
                        let product = self.op(Op::Multiply, x, y);
                        self.op(Op::Add, sum, product)
                    }),
                ]
            }
            (Op::ShiftLeft | Op::ShiftRight(Sign::Unsigned), &[value, _]) => {
                let distance = WIDE.shift_distance(self.dag.as_constant(operands[1])?);
                self.shift(op == Op::ShiftLeft, value, distance)
            }
            _ => return None,
        })
    }

    fn shift(&mut self, is_left: bool, [low, high]: [ExprId; 2], distance: usize) -> [ExprId; 2] {
        let (left, right) = (Op::ShiftLeft, Op::ShiftRight(Sign::Unsigned));
        let (onwards, back, from, to) =
            if is_left { (left, right, low, high) } else { (right, left, high, low) };
        let moved = self.by(onwards.clone(), from, distance % 64);
        let (from, to) = match distance {
            0 => (from, to),
            1..64 => {
                let (kept, crossing) = (self.by(onwards, to, distance), self.by(back, from, 64 - distance));
                (moved, self.op(Op::Or, kept, crossing))
            }
            _ => (self.dag.constant(WORD, 0), moved),
        };
        if is_left { [from, to] } else { [to, from] }
    }

    fn full_product(&mut self, a: ExprId, b: ExprId) -> [ExprId; 2] {
        let mask = self.dag.constant(WORD, low_mask(32));
        let digits = |this: &mut Self, word: ExprId| {
            [this.op(Op::And, word, mask), this.by(Op::ShiftRight(Sign::Unsigned), word, 32)]
        };
        let (a, b) = (digits(self, a), digits(self, b));
        // No sum here can wrap: (2^32 - 1)² + 2·(2^32 - 1) = 2^64 - 1.
        let column = |this: &mut Self, x: ExprId, y: ExprId, carries: &[ExprId]| {
            let product = this.op(Op::Multiply, x, y);
            carries.iter().fold(product, |sum, &carry| this.op(Op::Add, sum, carry))
        };
        let first = column(self, a[0], b[0], &[]);
        let first = digits(self, first);
        let second = column(self, a[1], b[0], &[first[1]]);
        let second = digits(self, second);
        let third = column(self, a[0], b[1], &[second[0]]);
        let (raised, [_, carry]) = (self.by(Op::ShiftLeft, third, 32), digits(self, third));
        [self.op(Op::Or, raised, first[0]), column(self, a[1], b[1], &[second[1], carry])]
    }

    /// Normalising would only undo the work.
    fn op(&mut self, op: Op, a: ExprId, b: ExprId) -> ExprId {
        let is_constant = self.dag.as_constant(a).and(self.dag.as_constant(b)).is_some();
        if is_constant { self.dag.make(op, &[a, b]) } else { self.dag.verbatim(op, &[a, b]) }
    }

    fn by(&mut self, op: Op, value: ExprId, distance: usize) -> ExprId {
        let count = self.dag.like(value, distance);
        if distance == 0 { value } else { self.op(op, value, count) }
    }
}
