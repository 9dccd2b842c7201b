//! Recognises a CRC whose divisor is known only at run time: from its tables, or from a variable.
//!
//! A step must turn `s·x^n + u·x^width` into its remainder, where the window `u` has `n` bits. It does so
//! by *reductions*: each takes some bits out of that polynomial, as an index, and adds an entry that is
//! congruent to them. A byte at a time, with the highest bit first, on 32 bits:
//!
//! ```text
//! s' = (s << 8) ^ table[(s >> 24) ^ u]        s' + index·x^32 = s·x^8 + u·x^32 + entry
//! ```
//!
//! That equation holds whatever the entries are, and is checked here bit by bit: each bit of the state,
//! the window and the entries must end up just once, at its own degree, in the result or in an index.
//! What remains is that `entry ≡ index·x^32`, which the kernel checks of the whole table. A step
//! that adds a polynomial if one bit is set is a reduction too, with nothing to check.

use std::ops::Range;

use dashu_int::ops::BitTest;
use itertools::Itertools;

use super::symbols::{Symbols, window_bytes, word_of};
use super::{Guarded, Method, bit_of_degree, bit_orders, is_sliced};
use crate::algebra::WordMap;
use crate::base::limits::MAX_CRC_LAG;
use crate::base::{Sign, Type, power_of_two};
use crate::ir::{
    Assignment, BitOrder, Bitwise, Coordinates, Crc, Dag, Edge, ExprId, Form, Op, Reading, Source, Tables,
};
use crate::recurrence::Obstacle;
use crate::recurrence::bits::{self, Bit, Word};
use crate::stream::plan::{Claim, Plan, Problem};

/// From so many bytes on, the kernel beats a look-up for each byte, though it must check a table.
const BREAK_EVEN: usize = 48;
/// The same against sliced tables, which are quicker, and more to check.
const BREAK_EVEN_IF_SLICED: usize = 256;
const BREAK_EVEN_FOR_EACH_SLICE: usize = 48;

pub fn recognise(dag: &mut Dag, problem: &Problem) -> Result<Plan, Option<Obstacle>> {
    let (&variable, &next) = problem.update.iter().exactly_one().map_err(|_| None)?;
    let roots = problem.lookups.iter().map(|load| load.address).chain([next]).collect_vec();
    if !dag.reachable(roots).into_iter().any(|expr| dag[expr].op == Op::Xor) {
        return Err(None);
    }
    let places = problem.lookups.iter().map(|load| Place::of(dag, problem, load.address)).collect_vec();
    let bits = dag[variable].ty.bits();
    let found = (8.min(bits)..=bits).rev().find_map(|used| {
        let pass = Pass::read(dag, problem, &places, used)?;
        let orders = bit_orders(problem.stream.window()).collect_vec();
        let shapes = itertools::iproduct!((1..=used).rev(), orders, [true, false]);
        let matches = shapes.filter_map(|(width, order, is_reflected)| {
            let degrees = pass.degrees(problem, order, is_reflected, width)?;
            Some((pass.reading(dag, problem, &places, &degrees)?, degrees))
        });
        // A step on one byte looks the same from either end, and only its table can tell.
        let matches = matches.take(2).collect_vec();
        (!matches.is_empty()).then_some((pass, matches))
    });
    let Some((pass, matches)) = found else {
        let reason = "it reads a table that is not constant, and not in the way that a CRC does";
        return Err((!places.is_empty()).then(|| Obstacle::new(reason)));
    };

    let mut claim = Claim::default();
    matches.iter().for_each(|(_, degrees)| pass.claim(dag, problem, degrees, &mut claim));
    let readings = matches.into_iter().map(|(reading, _)| reading).collect_vec();
    let (window, Reading { crc, width, source, .. }) = (problem.stream.window(), &readings[0]);
    let (bytes, edges, origin) = match source {
        Source::Value(_) => (BREAK_EVEN / 2, Vec::new(), "whose polynomial is a variable"),
        Source::Tables(tables) => {
            let sliced = BREAK_EVEN_IF_SLICED
                + BREAK_EVEN_FOR_EACH_SLICE * tables.addresses.len() * tables.entry_bits / 32;
            let bytes = if is_sliced(dag, problem) { sliced } else { BREAK_EVEN * tables.addresses.len() };
            (bytes, edges(dag, problem, &places, tables), "whose tables are checked at run time")
        }
    };
    let method = Method {
        least_steps: Crc::BLOCK.div_ceil(window) + crc.lag,
        break_even: bytes.div_ceil(window) + crc.lag,
        description: format!("as a CRC of up to {width} bits {origin}"),
        kernel: Bitwise::Variable { readings, edges },
    };
    let mut guarded = Guarded::new(dag, problem, pass.used, claim);
    if let Some(polynomial) = pass.polynomial.filter(|&polynomial| pass.used < dag.ty(polynomial).bits()) {
        guarded.guards.push(dag.with(Op::Less(Sign::Unsigned), polynomial, power_of_two(pass.used)));
    }
    Ok(method.into_plan(guarded))
}

/// A look-up's address, as a sum.
struct Place {
    table: ExprId,
    offset: ExprId,
}

impl Place {
    fn of(dag: &mut Dag, problem: &Problem, address: ExprId) -> Place {
        let zeros: Assignment = problem
            .varying()
            .into_iter()
            .map(|variable| (variable, dag.constant(dag[variable].ty, 0)))
            .collect();
        let (table, address) = (dag.substitute(address, &zeros, Form::Normal), dag.normalized(address));
        Place { table, offset: dag.subtract(address, table) }
    }
}

/// A pass, bit by bit, with symbols for the entries.
struct Pass {
    /// The state, the polynomial and the entries are taken to fit so many bits.
    used: usize,
    state: Range<usize>,
    next: Word,
    reductions: Vec<Reduction>,
    /// The invariant that each reduction adds, if there are no tables.
    polynomial: Option<ExprId>,
}

struct Reduction {
    index: Word,
    entry: Range<usize>,
    /// The same as expressions.
    values: [ExprId; 2],
}

/// Where the parts of a pass lie in the polynomial that it reduces.
struct Degrees {
    order: BitOrder,
    /// That of the state, which the data need not share.
    is_reflected: bool,
    width: usize,
    /// The lowest degrees of each reduction's index and entry.
    reductions: Vec<[usize; 2]>,
}

impl Pass {
    fn read(dag: &mut Dag, problem: &Problem, places: &[Place], used: usize) -> Option<Pass> {
        let (&variable, &next) = problem.update.first_key_value()?;
        let mut symbols = Symbols::of_window(dag, &problem.stream)?;
        let value = dag.read(variable);
        let state = symbols.declare(dag, value, used);
        let mut reductions = Vec::new();
        for (load, place) in problem.lookups.iter().zip(places) {
            bits::read(dag, &[place.offset], &mut symbols.words).ok()?;
            let entry_bits = dag[load.target].ty.width().filter(|bits| [8, 16, 32, 64].contains(bits))?;
            let scale = (entry_bits / 8).ilog2() as usize;
            let (below, rest) = symbols.words[&place.offset].split_at_checked(scale)?;
            let index = rest.iter().take_while(|bit| !bit.is_zero()).cloned().collect_vec();
            require!(
                (1..=8).contains(&index.len()) && below.iter().chain(&rest[index.len()..]).all(Bit::is_zero)
            );
            let values =
                [dag.with(Op::ShiftRight(Sign::Unsigned), place.offset, scale), dag.read(load.target)];
            reductions.push(Reduction { index, entry: symbols.declare(dag, values[1], used), values });
        }
        let invariants = invariants(dag, problem, next);
        let polynomial = match (invariants.as_slice(), places) {
            ([], [_, ..]) => None,
            (&[polynomial], []) => {
                reductions = conditional_sums(dag, next, polynomial, &mut symbols, used)?;
                Some(polynomial)
            }
            _ => return None,
        };
        bits::read(dag, &[next], &mut symbols.words).ok()?;
        let next = symbols.words.remove(&next)?;
        require!(next.iter().skip(used).all(Bit::is_zero) && !reductions.is_empty());
        Some(Pass { used, state, next, reductions, polynomial })
    }

    /// `None` unless the equation holds.
    fn degrees(
        &self,
        problem: &Problem,
        order: BitOrder,
        is_reflected: bool,
        width: usize,
    ) -> Option<Degrees> {
        let bits = 8 * problem.stream.window();
        let from_lowest =
            |length: usize| (0..length).map(move |k| if is_reflected { length - 1 - k } else { k });
        require!(self.reductions.iter().all(|reduction| reduction.entry.len() >= width));

        // The right side, as the symbols at each degree. Each part of the left side is then taken out of it.
        let mut sum = vec![Bit::ZERO; width + bits];
        let add = |sum: &mut [Bit], symbols: &Range<usize>, lowest: usize| {
            let terms = sum.get_mut(lowest..lowest + width)?.iter_mut().zip(from_lowest(width));
            terms.for_each(|(term, bit)| *term ^= Bit::ONE << (symbols.start + bit));
            Some(())
        };
        add(&mut sum, &self.state, bits)?;
        for degree in 0..bits {
            sum[width + degree] ^=
                Bit::ONE << (Symbols::WINDOW + bit_of_degree(&problem.stream, order, degree));
        }
        let lowest_bit = |word: &Word| word[if is_reflected { word.len() - 1 } else { 0 }].clone();
        let degree_of = |word: &Word| {
            let bit = lowest_bit(word);
            (width..width + bits).find(|&degree| !(&sum[degree] & &bit).is_zero())
        };
        let indices: Vec<usize> =
            self.reductions.iter().map(|reduction| degree_of(&reduction.index)).collect::<Option<_>>()?;
        let parts = self.reductions.iter().map(|reduction| &reduction.index[..]).zip(indices.iter().copied());
        for (word, lowest) in parts.chain([(&self.next[..width], 0)]) {
            let terms = sum.get_mut(lowest..lowest + word.len())?.iter_mut().zip(from_lowest(word.len()));
            terms.for_each(|(term, bit)| *term ^= &word[bit]);
        }
        let mut reductions = Vec::new();
        for (reduction, index) in self.reductions.iter().zip(indices) {
            let symbol = reduction.entry.start + from_lowest(width).next()?;
            let entry = sum.iter().position(|term| term.bit(symbol))?;
            add(&mut sum, &reduction.entry, entry)?;
            reductions.push([index, entry]);
        }
        sum.iter().all(Bit::is_zero).then_some(Degrees { order, is_reflected, width, reductions })
    }

    /// `None` unless the tables are successive slices.
    fn reading(
        &self,
        dag: &mut Dag,
        problem: &Problem,
        places: &[Place],
        degrees: &Degrees,
    ) -> Option<Reading> {
        let &Degrees { order, is_reflected, width, .. } = degrees;
        let index_bits =
            self.reductions.iter().map(|reduction| reduction.index.len()).all_equal_value().ok()?;
        let exponents: Vec<usize> = degrees
            .reductions
            .iter()
            .map(|[index, entry]| index.checked_sub(entry + width))
            .collect::<Option<_>>()?;
        let source = if let Some(polynomial) = self.polynomial {
            require!(exponents.iter().all(|&exponent| exponent == 0));
            Source::Value(polynomial)
        } else {
            let slices = exponents.into_iter().zip(places.iter().map(|place| place.table)).sorted().dedup();
            let addresses = slices
                .enumerate()
                .map(|(k, (exponent, table))| (exponent == k * index_bits).then_some(table));
            let entry_bits =
                problem.lookups.iter().map(|load| dag[load.target].ty.bits()).all_equal_value().ok()?;
            // Bits that were taken to be zero are checked too.
            let mask = u64::MAX >> (64 - if self.used < entry_bits { entry_bits } else { width });
            let addresses: Vec<ExprId> = addresses.collect::<Option<_>>()?;
            let lowest = degrees.reductions.iter().map(|&[_, entry]| entry).sorted();
            let may_invert = addresses.len() == 1
                && index_bits <= width
                && lowest.eq((0..8 * problem.stream.window()).step_by(index_bits));
            Source::Tables(Tables { addresses, index_bits, entry_bits, mask, may_invert })
        };
        let register = |bit: usize| 1 << order.place(if is_reflected { bit } else { width - 1 - bit });
        let to_register = WordMap((0..width).map(register).collect());
        let state_of =
            |place: usize| (0..width).find(|&bit| register(bit) == 1 << place).map_or(0, |bit| 1 << bit);
        let state = vec![Coordinates {
            origin: 0,
            to_register,
            from_register: WordMap((0..64).map(state_of).collect()),
        }];
        Some(Reading {
            crc: Crc { order, inverted: 0, state, lag: self.lag(width)? },
            width,
            is_reflected,
            source,
        })
    }

    /// After how many steps the bits above `width` no longer depend on what they were.
    fn lag(&self, width: usize) -> Option<usize> {
        let above = width..self.state.len();
        let mut unknown = above.clone().filter(|&bit| !self.next[bit].is_zero()).collect_vec();
        (0..=MAX_CRC_LAG).find(|_| {
            let before = std::mem::take(&mut unknown);
            unknown.extend(
                above
                    .clone()
                    .filter(|&bit| before.iter().any(|old| self.next[bit].bit(self.state.start + old))),
            );
            before.is_empty()
        })
    }

    /// Adds the equation to `claim`, on words that are wide enough for it.
    fn claim(&self, dag: &mut Dag, problem: &Problem, degrees: &Degrees, claim: &mut Claim) {
        let (stream, &Degrees { order, is_reflected, width, .. }) = (&problem.stream, degrees);
        let (bytes, agreements) = window_bytes(dag, stream);
        claim.premises.extend(agreements);
        let mut terms = Vec::new();
        for (&variable, &next) in &problem.update {
            terms.extend([(next, width, 0), (dag.read(variable), width, 8 * stream.window())]);
        }
        for degree in 0..8 * stream.window() {
            let bit = bit_of_degree(stream, order, degree);
            terms.push((
                dag.with(Op::ShiftRight(Sign::Unsigned), bytes[bit / 8], bit % 8),
                1,
                width + degree,
            ));
        }
        for (Reduction { index, values, .. }, lowest) in self.reductions.iter().zip(&degrees.reductions) {
            terms.extend([(values[0], index.len(), lowest[0]), (values[1], width, lowest[1])]);
            if self.used < dag.ty(values[1]).bits() {
                claim.premises.push(dag.with(Op::Less(Sign::Unsigned), values[1], power_of_two(self.used)));
            }
        }
        let length = width + 8 * stream.window();
        let zero = dag.constant(Type::Bits(length), 0);
        let sum = terms.into_iter().fold(zero, |sum, (value, bits, degree)| {
            let low = dag.resize(Sign::Unsigned, value, Type::Bits(bits));
            let wide = dag.resize(Sign::Unsigned, low, Type::Bits(length));
            let distance = dag.like(wide, if is_reflected { length - degree - bits } else { degree });
            let term = dag.verbatim(Op::ShiftLeft, &[wide, distance]);
            dag.verbatim(Op::Xor, &[sum, term])
        });
        claim.conclusions.push(dag.verbatim(Op::Equal, &[sum, zero]));
    }
}

/// The largest parts of `root` that are invariant and not constant. If there are several, the variables in them.
fn invariants(dag: &mut Dag, problem: &Problem, root: ExprId) -> Vec<ExprId> {
    let varying = problem.varying();
    let users = dag.reachable_until([root], |expr| !dag.reads_any(expr, &varying));
    let operands = users.into_iter().flat_map(|user| dag[user].operands.clone());
    let parts = operands
        .filter(|&part| dag.footprint(part) != 0 && !dag.reads_any(part, &varying))
        .unique()
        .collect_vec();
    if parts.len() == 1 {
        return parts;
    }
    dag.variables_in(parts).into_iter().map(|variable| dag.read(variable)).collect()
}

/// Reads `root`, with a reduction for each node that adds `polynomial` if one bit is set.
fn conditional_sums(
    dag: &mut Dag,
    root: ExprId,
    polynomial: ExprId,
    symbols: &mut Symbols,
    used: usize,
) -> Option<Vec<Reduction>> {
    let bits = symbols.declare(dag, polynomial, used);
    let sources = dag.variables_in([polynomial]);
    let mut reductions = Vec::new();
    while bits::read(dag, &[root], &mut symbols.words).is_err() {
        let node = dag
            .reachable_until([root], |expr| symbols.words.contains_key(&expr))
            .into_iter()
            .find(|expr| dag.reads_any(*expr, &sources))?;
        require!(dag[node].operands.iter().all(|operand| symbols.words.contains_key(operand)));
        let (op, operands) = (dag[node].op.clone(), dag[node].operands.clone());
        let (width, word) = (dag.ty(node).bits(), |expr: ExprId| &symbols.words[&expr]);
        // How many of its low bits a word has, if it has nothing else.
        let kept = |word: &Word| {
            let count = word.iter().take_while(|bit| !bit.is_zero()).count();
            ((1..=bits.len()).contains(&count) && *word == word_of(bits.start..bits.start + count, width))
                .then_some(count)
        };
        // The operand whose lowest bit decides, whether the sum is made when that is clear, and what it is added to.
        let (test, is_inverted, rest, count) = match (&op, operands.as_slice()) {
            (Op::Select, &[test, a, b]) => {
                let count = kept(&word(a).iter().zip(word(b)).map(|(a, b)| a ^ b).collect())?;
                let is_inverted = word(test)[0].bit(0);
                (test, is_inverted, word(if is_inverted { a } else { b }).clone(), count)
            }
            (Op::And | Op::Multiply, &[a, b]) => {
                let (test, count) =
                    [(a, b), (b, a)].into_iter().find_map(|(test, term)| Some((test, kept(word(term))?)))?;
                let (lowest, others) = word(test).split_first()?;
                require!(others.iter().all(|bit| if op == Op::And { bit == lowest } else { bit.is_zero() }));
                (test, false, vec![Bit::ZERO; width], count)
            }
            _ => return None,
        };
        let index = vec![&word(test)[0] ^ Bit::from(is_inverted)];

        let entry = symbols.fresh(count);
        symbols
            .words
            .insert(node, word_of(entry.clone(), width).into_iter().zip(rest).map(|(a, b)| a ^ b).collect());
        let lowest = dag.resize(Sign::Unsigned, test, Type::BOOL);
        let is_made = dag.signed_literal(lowest, !is_inverted);
        let zero = dag.like(polynomial, 0);
        reductions.push(Reduction { index, entry, values: [is_made, dag.select(is_made, polynomial, zero)] });
    }
    Some(reductions)
}

/// The ends of the tables that are not known to be readable. Where one table follows another, neither
/// end counts: a page between the outer ends holds a whole table, which each pass reads from.
fn edges(dag: &mut Dag, problem: &Problem, places: &[Place], tables: &Tables) -> Vec<Edge> {
    let size = (tables.entry_bits / 8) << tables.index_bits;
    let is_known = |dag: &mut Dag, table: ExprId| {
        problem.extents.iter().filter(|&(_, &extent)| extent >= size).any(|(&variable, &extent)| {
            let start = dag.read(variable);
            distance(dag, start, table).is_some_and(|offset| offset <= extent - size)
        })
    };
    let doubtful = tables.addresses.iter().copied().filter(|&table| !is_known(dag, table)).collect_vec();
    let mut edges = Vec::new();
    for &first in &doubtful {
        let last = dag.with(Op::Add, first, size - 1);
        let lookups = places.iter().positions(|place| place.table == first).collect_vec();
        if !doubtful.iter().any(|&other| distance(dag, other, first) == Some(size)) {
            edges.push(Edge { address: first, opposite: last, lookups: lookups.clone() });
        }
        if !doubtful.iter().any(|&other| distance(dag, first, other) == Some(size)) {
            edges.push(Edge { address: last, opposite: first, lookups });
        }
    }
    edges
}

/// How far `to` lies after `from`, if that is constant.
fn distance(dag: &mut Dag, from: ExprId, to: ExprId) -> Option<usize> {
    require!(dag.ty(from) == dag.ty(to));
    let difference = dag.subtract(to, from);
    dag.as_constant(difference)?.try_into().ok()
}
