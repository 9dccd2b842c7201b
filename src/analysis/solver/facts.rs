//! What is known on the path that a search is following, and the cheap reasoning from it.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::Literal;
use crate::analysis::{Constraint, Range, Ranges, Set};
use crate::base::limits::MAX_QUERY_NODES;
use crate::base::{Int, Rewrite, Sign};
use crate::ir::{Dag, ExprId, Footprint, Op};

struct Fact {
    atom: ExprId,
    holds: bool,
    /// All that this fact and the earlier ones say about its base.
    constraint: Option<Constraint>,
    /// When a conclusion last rested on this fact.
    used_at: u64,
}

/// A stack of conditions that hold.
#[derive(Default)]
pub struct Facts {
    stack: Vec<Fact>,
    clock: u64,
}

/// What cheap reasoning makes of a predicate.
pub enum Verdict {
    Settled(bool),
    /// Both answers are possible, or it is too large to ask about.
    Open,
    Unknown,
}

impl Facts {
    pub fn assuming(dag: &mut Dag, conditions: &[ExprId]) -> Facts {
        let mut facts = Facts::default();
        for &condition in conditions {
            for conjunct in dag.conjuncts(condition) {
                let (atom, holds) = dag.literal(conjunct);
                facts.push(dag, atom, holds);
            }
        }
        facts
    }

    pub fn push(&mut self, dag: &mut Dag, atom: ExprId, holds: bool) {
        let constraint = dag.constraint(atom).map(|Constraint { base, values }| {
            let values = if holds { values } else { values.complement(dag.ty(base)) };
            Constraint { base, values: self.values_of(dag, base).intersect(&values) }
        });
        self.stack.push(Fact { atom, holds, constraint, used_at: 0 });
    }

    pub fn pop(&mut self) {
        self.stack.pop();
    }

    fn values_of(&self, dag: &Dag, base: ExprId) -> Set {
        let mut constraints = self.stack.iter().rev().filter_map(|fact| fact.constraint.as_ref());
        constraints
            .find(|known| known.base == base)
            .map_or_else(|| Range::full(dag.ty(base)).into(), |known| known.values.clone())
    }

    /// The variables that are tied to `atom` through the facts.
    fn reach(&self, dag: &Dag, atom: ExprId) -> Footprint {
        let mut reach = dag.footprint(atom);
        loop {
            let footprints = self.stack.iter().map(|fact| dag.footprint(fact.atom));
            let wider = footprints.fold(reach, |all, one| if all & one == 0 { all } else { all | one });
            if wider == reach {
                return reach;
            }
            reach = wider;
        }
    }

    fn related(&self, dag: &Dag, atom: ExprId) -> impl Iterator<Item = &Fact> {
        let reach = self.reach(dag, atom);
        self.stack.iter().filter(move |fact| dag.footprint(fact.atom) & reach != 0)
    }

    /// The facts that can bear on `atom`.
    pub fn about(&self, dag: &Dag, atom: ExprId) -> Vec<Literal> {
        self.related(dag, atom).map(|fact| (fact.atom, fact.holds)).collect()
    }

    /// Records that a conclusion about `atom` was drawn from the facts.
    pub fn rely_on(&mut self, dag: &Dag, atom: ExprId) {
        let reach = self.reach(dag, atom);
        self.clock += 1;
        for fact in self.stack.iter_mut().filter(|fact| dag.footprint(fact.atom) & reach != 0) {
            fact.used_at = self.clock;
        }
    }

    pub fn judge(&self, dag: &mut Dag, atom: ExprId) -> Verdict {
        if let Some(fact) = self.stack.iter().find(|fact| fact.atom == atom) {
            return Verdict::Settled(fact.holds);
        }
        if dag.is_larger_than([atom], MAX_QUERY_NODES) {
            return Verdict::Open;
        }
        let mut ranges = Ranges::default();
        if let Some(Constraint { base, values }) = dag.constraint(atom) {
            let on_base = |fact: &Fact| fact.constraint.as_ref().is_some_and(|known| known.base == base);
            let alone = self.related(dag, atom).all(on_base);
            if !alone {
                ranges = self.ranges(dag, atom);
            }
            let known = self.values_of(dag, base).intersect(&ranges.of(dag, base).into());
            let agreeing = known.intersect(&values);
            if agreeing.is_empty() || agreeing == known {
                return Verdict::Settled(!agreeing.is_empty());
            }
            if alone && takes_every_value(dag, base) {
                return Verdict::Open;
            }
        } else {
            ranges = self.ranges(dag, atom);
        }
        ranges.decide(dag, atom).map_or(Verdict::Unknown, Verdict::Settled)
    }

    fn ranges(&self, dag: &Dag, atom: ExprId) -> Ranges {
        let mut ranges = Ranges::default();
        for known in self.related(dag, atom).filter_map(|fact| fact.constraint.as_ref()) {
            if let Some(range) = known.values.hull() {
                ranges.assume(known.base, range);
            }
        }
        ranges
    }

    /// `atom` as a plain threshold, where the facts make that the same thing. Thresholds on one
    /// value imply one another, which lets an unrolled loop test its biggest step first.
    pub fn restate(&mut self, dag: &mut Dag, atom: ExprId) -> ExprId {
        match self.as_distance(dag, atom).or_else(|| self.as_threshold(dag, atom)) {
            Some(restated) if dag.literal(restated).0 != atom => {
                dag.tally.note(Rewrite::Restate);
                self.rely_on(dag, atom);
                restated
            }
            _ => atom,
        }
    }

    /// Given `2 < n`, `2 < n - 3` is `5 < n`. Given `d != 0`, `d = 1` is `d <ᵤ 2`.
    fn as_threshold(&self, dag: &mut Dag, atom: ExprId) -> Option<ExprId> {
        let Constraint { base, values } = dag.constraint(atom)?;
        let ty = dag.ty(base);
        let known = self.values_of(dag, base);
        require!(known != Range::full(ty).into());
        let sides = [known.intersect(&values), known.intersect(&values.complement(ty))];
        [Sign::Signed, Sign::Unsigned].into_iter().find_map(|sign| {
            let [then, otherwise] = sides
                .each_ref()
                .map(|side| side.ranges().iter().map(|range| range.read(ty, sign)).reduce(|a, b| a.hull(&b)));
            let (then, otherwise) = (then?, otherwise?);
            let holds_above = otherwise.high < then.low;
            require!(holds_above || then.high < otherwise.low);
            let bound = dag.constant(ty, if holds_above { otherwise } else { then }.high.finite()?.clone());
            let above = dag.less(sign, bound, base);
            Some(dag.signed_literal(above, holds_above))
        })
    }

    /// Given `i < n` and that `n - i` is at least 2, `i + 2 < n` is `2 <ᵤ n - i`.
    fn as_distance(&self, dag: &mut Dag, atom: ExprId) -> Option<ExprId> {
        let (&Op::Less(sign), &[low, high]) = dag.view(atom) else {
            return None;
        };
        let ty = dag.ty(low);
        ty.width().filter(|_| dag.as_constant(low).is_none())?;
        self.stack
            .iter()
            .filter(|fact| fact.holds && dag[fact.atom].op == Op::Less(sign))
            .map(|fact| fact.atom)
            .collect::<Vec<_>>()
            .into_iter()
            .find_map(|fact| {
                let [known_low, known_high] = [0, 1].map(|side| dag[fact].operands[side]);
                let moved = match (known_low == low, known_high == high) {
                    (false, true) => dag.subtract(low, known_low),
                    (true, false) => dag.subtract(known_high, high),
                    _ => return None,
                };
                let steps = ty.read(Sign::Unsigned, dag.as_constant(moved)?);
                let distance = dag.subtract(known_high, known_low);
                let (base, offset) = dag.split_offset(distance);
                let too_short = Set::from(Range::new(1, &steps - Int::ONE)).shifted(&-offset, ty);
                self.values_of(dag, base)
                    .intersect(&too_short)
                    .is_empty()
                    .then(|| dag.less(Sign::Unsigned, moved, distance))
            })
    }
}

/// Whether `base` is a sum of variables in which one has a coefficient of ±1.
fn takes_every_value(dag: &Dag, base: ExprId) -> bool {
    let terms = &dag.polynomial(base).terms;
    terms.keys().all(|monomial| matches!(monomial[..], [atom] if dag.as_variable(atom).is_some()))
        && terms.values().any(|coefficient| [Int::ONE, Int::NEG_ONE].contains(coefficient))
}

/// Remembers the results of a search, each with the facts that it rested on, and offers it again
/// wherever those hold. So a search costs what its result has nodes, not what it has paths.
pub struct Memo<K, V>(FxHashMap<K, Vec<(Vec<Literal>, V)>>);

/// The moment at which a computation for a [`Memo`] began.
pub struct Since(u64);

impl<K: Eq + Hash, V: Copy> Memo<K, V> {
    /// How many results for one key are worth looking through.
    const MAX_CANDIDATES: usize = 16;

    pub fn new() -> Self {
        Memo(FxHashMap::default())
    }

    pub fn recall(&self, facts: &mut Facts, key: &K) -> Result<V, Since> {
        for (needed, value) in self.0.get(key).into_iter().flatten().rev().take(Self::MAX_CANDIDATES) {
            let place = |&literal: &(ExprId, bool)| {
                facts.stack.iter().position(|fact| (fact.atom, fact.holds) == literal)
            };
            if let Some(places) = needed.iter().map(place).collect::<Option<Vec<usize>>>() {
                facts.clock += 1;
                places.into_iter().for_each(|place| facts.stack[place].used_at = facts.clock);
                return Ok(*value);
            }
        }
        Err(Since(facts.clock))
    }

    pub fn store(&mut self, facts: &Facts, since: Since, key: K, value: V) {
        let used = facts.stack.iter().filter(|fact| fact.used_at > since.0);
        self.0.entry(key).or_default().push((used.map(|fact| (fact.atom, fact.holds)).collect(), value));
    }
}
