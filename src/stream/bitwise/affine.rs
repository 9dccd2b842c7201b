//! A pass as matrices over GF(2).

use dashu_int::ops::BitTest;
use itertools::Itertools;

use super::Guarded;
use super::symbols::{Symbols, window_bytes};
use crate::algebra::{BitMatrix, BitVector, Span, WordMap};
use crate::base::limits::MAX_STATE_BITS;
use crate::base::{Int, Sign, Type};
use crate::ir::{Coordinates, Dag, ExprId, Op};
use crate::recurrence::Obstacle;
use crate::recurrence::bits::{self, Bit, Failure};
use crate::stream::plan::{Claim, Problem};

/// `s' = A·s + B·u + c`, where `s` has the bits of the variables one after another.
pub struct Affine {
    /// `A`
    pub state: BitMatrix,
    /// `B`
    pub data: BitMatrix,
    /// `c`
    pub constant: BitVector,
    /// The bits of `s` that each variable has.
    fields: Vec<std::ops::Range<usize>>,
    /// No variable has more bits.
    used: usize,
}

impl Affine {
    /// A narrow CRC is often kept in a wider variable, and may be affine only while it fits.
    pub fn read(dag: &mut Dag, problem: &Problem) -> Result<Affine, Option<Obstacle>> {
        let widths = problem.update.keys().map(|&variable| dag[variable].ty.bits()).collect_vec();
        if !problem.lookups.is_empty() || widths.iter().sum::<usize>() > MAX_STATE_BITS {
            return Err(None);
        }
        let window = Symbols::of_window(dag, &problem.stream).ok_or(None)?;
        let mut obstacle = None;
        for used in (1..=widths.into_iter().max().ok_or(None)?).rev() {
            let mut symbols = window.clone();
            let failure = match Affine::read_within(dag, problem, &mut symbols, used) {
                Ok(step) => return Ok(step),
                Err(failure) => failure,
            };
            let nodes = dag.reachable(problem.update.values().copied());
            let culprit = nodes.into_iter().find(|expr| !symbols.words.contains_key(expr));
            obstacle = obstacle.or_else(|| near_miss(dag, problem, culprit?));
            // A narrower state may yet keep an index within the linear part of an array.
            if failure == Failure::Operation
                && !culprit.is_some_and(|expr| matches!(dag[expr].op, Op::Lookup(_)))
            {
                break;
            }
        }
        Err(obstacle)
    }

    fn read_within(
        dag: &mut Dag,
        problem: &Problem,
        symbols: &mut Symbols,
        used: usize,
    ) -> Result<Affine, Failure> {
        let first = symbols.count;
        let fields = problem.update.keys().map(|&variable| {
            let value = dag.read(variable);
            symbols.declare(dag, value, used)
        });
        let fields = fields.map(|field| field.start - first..field.end - first).collect_vec();
        let next = problem.update.values().copied().collect_vec();
        bits::read(dag, &next, &mut symbols.words)?;
        let words = || next.iter().map(|value| &symbols.words[value]);
        if !words().all(|word| word.iter().skip(used).all(Bit::is_zero)) {
            return Err(Failure::Overlap);
        }
        let rows = words().flat_map(|word| word.iter().take(used)).collect_vec();
        let column = |symbol| rows.iter().positions(|row| row.bit(symbol)).map(|row| Bit::ONE << row).sum();
        Ok(Affine {
            state: BitMatrix((first..symbols.count).map(column).collect()),
            data: BitMatrix((Symbols::WINDOW..first).map(column).collect()),
            constant: column(0),
            fields,
            used,
        })
    }

    pub fn bits(&self) -> usize {
        self.state.0.len()
    }

    pub fn units(&self) -> impl Iterator<Item = BitVector> + use<> {
        (0..self.bits()).map(|bit| BitVector::ONE << bit)
    }

    /// A state that a pass leaves as it is, if each byte of its window is the second result. Measured
    /// from these, the step is linear. The byte is 0 if it can be.
    pub fn fixed_point(&self) -> Option<(BitVector, u8)> {
        let moves = self.units().map(|unit| self.state.apply(&unit) ^ unit);
        let in_each_byte =
            |bit| self.data.0.iter().skip(bit).step_by(8).fold(Bit::ZERO, |sum, column| sum ^ column);
        let causes = Span::of(&moves.chain((0..8).map(in_each_byte)).collect_vec()).solve(&self.constant)?;
        let (state, byte) = causes.split_bits(self.bits());
        Some((state, byte.try_into().ok()?))
    }

    /// For each variable, from the register of each bit of the state, and the state of each bit of the register.
    pub fn coordinates(
        &self,
        origin: &BitVector,
        registers: &[u64],
        states: &[BitVector],
    ) -> Vec<Coordinates> {
        let each = self.fields.iter().map(|field| Coordinates {
            origin: part(origin, field),
            to_register: WordMap(registers[field.clone()].to_vec()),
            from_register: WordMap(states.iter().map(|state| part(state, field)).collect()),
        });
        each.collect()
    }

    /// That the pass adds up the columns of its inputs' bits.
    pub fn claim(&self, dag: &mut Dag, problem: &Problem) -> Guarded {
        let (bytes, premises) = window_bytes(dag, &problem.stream);
        let state = problem.update.keys().map(|&variable| dag.read(variable)).collect_vec();
        let inputs = state.into_iter().zip(self.fields.iter().map(|field| field.len()));
        let mut is_set = Vec::new();
        for (input, width) in inputs.chain(bytes.into_iter().map(|byte| (byte, 8))) {
            for bit in 0..width {
                let moved = dag.with(Op::ShiftRight(Sign::Unsigned), input, bit);
                is_set.push(dag.resize(Sign::Unsigned, moved, Type::BOOL));
            }
        }
        let conclusions = problem.update.values().zip(&self.fields).map(|(&next, field)| {
            let (zero, mut sum) = (dag.like(next, 0), dag.like(next, part(&self.constant, field)));
            for (&is_set, column) in is_set.iter().zip(self.state.0.iter().chain(&self.data.0)) {
                let column = dag.like(next, part(column, field));
                let term = dag.verbatim(Op::Select, &[is_set, column, zero]);
                sum = dag.verbatim(Op::Xor, &[sum, term]);
            }
            dag.verbatim(Op::Equal, &[next, sum])
        });
        let claim = Claim { premises, conclusions: conclusions.collect() };
        Guarded::new(dag, problem, self.used, claim)
    }
}

fn part(state: &BitVector, field: &std::ops::Range<usize>) -> u64 {
    (state >> field.start) & (u64::MAX >> (64 - field.len()))
}

/// What keeps a step that uses exclusive or from being affine, if a user may have expected it to be.
fn near_miss(dag: &Dag, problem: &Problem, culprit: ExprId) -> Option<Obstacle> {
    let nodes = dag.reachable(problem.update.values().copied());
    let state = problem.update.keys().copied().collect();
    require!(nodes.iter().any(|&expr| dag[expr].op == Op::Xor && dag.reads_any(expr, &state)));
    let reason = match dag[culprit].op {
        Op::Lookup(table) => match odd_entry(&dag.table(table).values) {
            Some(index) => {
                format!("entry {index} of its table breaks the pattern of the others, which is that of a CRC")
            }
            None => "its table is unlike that of a CRC, in which entry i ^ j is entry i xor entry j".into(),
        },
        Op::Multiply if dag.reads_any(culprit, &state) => {
            "it mixes exclusive or with multiplication, and such steps cannot be regrouped".into()
        }
        _ => return None,
    };
    Some(Obstacle { culprit: Some(culprit), ..Obstacle::new(reason) })
}

/// The one entry that keeps a table from being affine, if there is just one.
fn odd_entry(entries: &[Int]) -> Option<usize> {
    // The four entries of a plane sum to zero. Only the odd one is in two such planes that do not.
    let is_broken = |at: usize, [a, b]: [usize; 2]| {
        let plane: Option<Vec<&Int>> = [0, a, b, a ^ b].iter().map(|step| entries.get(at ^ step)).collect();
        plane.is_some_and(|plane| plane[0] ^ plane[1] != plane[2] ^ plane[3])
    };
    (0..entries.len()).filter(|&at| is_broken(at, [1, 2]) && is_broken(at, [4, 8])).exactly_one().ok()
}
