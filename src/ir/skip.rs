//! A jump of a loop whose state is in memory.
//!
//! However the loop keeps its state, in a ring, by shifting, or by refilling a block, that state is the last few
//! values of some *sequences*. The additive generator on a ring of 31 words is `x[k] = x[k-3] + x[k-31]`: one
//! *track* with two *taps*, and a *window* of 31 values, each of which has a *home* in the ring.

use std::collections::VecDeque;

use itertools::Itertools;

use super::{Dag, Evaluator, ExprId, Halt, VarId};
use crate::algebra::{BinaryPolynomial, CarryGenerator};
use crate::base::{Int, Sign, Truth, Type, power_of_two};
use crate::ir::ADDRESS;

#[derive(Clone, Debug, PartialEq)]
pub struct Sequence {
    /// A step adds a value to each, all at once.
    pub tracks: Vec<Track>,
    pub taps: Vec<Tap>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Track {
    /// From taps and invariants.
    pub next: ExprId,
    /// The values in its window: at least 1, and at least each of its lags.
    pub depth: usize,
}

/// A variable that stands for the value of a track so many steps ago. The latest has lag 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tap {
    pub variable: VarId,
    pub track: usize,
    pub lag: usize,
}

/// Takes `periods` times `period` steps of a sequence, and sets `is_done`. If a guard fails, it changes nothing else.
#[derive(Clone, Debug, PartialEq)]
pub struct Skip {
    pub sequence: Sequence,
    /// Every value of the windows has at least one, and all of a value's homes agree.
    pub homes: Vec<Home>,
    /// Invariants that are in memory.
    pub constants: Vec<(VarId, Address)>,
    /// The variables among the homes, the bases of addresses, and the other invariants.
    pub inputs: Vec<VarId>,
    pub periods: VarId,
    pub period: usize,
    pub is_done: VarId,
    /// How compiled code gets the same result.
    pub method: Method,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Home {
    pub place: Place,
    pub track: usize,
    pub lag: usize,
    /// It may be wider than the track. It must then hold an extension of its value, which is a guard.
    pub ty: Type,
    pub sign: Sign,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    Variable(VarId),
    Memory(Address),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Address {
    pub base: VarId,
    pub offset: isize,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Method {
    Linear(Linear),
    Carry(Carry),
    Binary(Binary),
}

/// Each bit of a track's next value is an exclusive or of bits of taps and invariants.
#[derive(Clone, Debug, PartialEq)]
pub struct Binary {
    /// Of degree 1 or more, with an even number of terms if a step adds anything but taps. That it annihilates the windows
    /// is only likely, and must be checked.
    pub polynomial: BinaryPolynomial,
    /// No value may have more.
    pub used_bits: usize,
    /// On the invariants.
    pub guards: Vec<ExprId>,
}

/// Each track's next value is a sum of multiples of taps, in one ring. Its numbers are words.
#[derive(Clone, Debug, PartialEq)]
pub struct Linear {
    /// Of at most 2^32, and above every value. Without it, sums wrap.
    pub modulus: Option<ExprId>,
    /// The bits that a value keeps of a sum that wraps. No value may have others.
    pub mask: ExprId,
    /// For each track, the factor of each tap, and then what is added. They need not be reduced.
    pub rows: Vec<Vec<ExprId>>,
    /// On the invariants.
    pub guards: Vec<ExprId>,
}

/// Of two tracks, one has the digits of a generator, and the other, of depth 1, its carry.
#[derive(Clone, Debug, PartialEq)]
pub struct Carry {
    pub generator: CarryGenerator,
    /// The number of the digits' track.
    pub digits: usize,
    /// The generator's carry, signed and of 128 bits, from the other track's tap.
    pub carry: ExprId,
    /// The other track's next value, from the digits' taps and from such a carry in `variable`.
    pub next_carry: ExprId,
    pub variable: VarId,
}

impl Carry {
    /// The room for a digit in a long number.
    pub fn digit_bits(&self) -> usize {
        if self.generator.base <= power_of_two(32) { 32 } else { 64 }
    }

    /// The digits of a residue: enough for four times the modulus.
    pub fn length(&self) -> usize {
        self.generator.lag() + 3
    }

    /// The steps that follow the power: a product of two residues settles, and then come a digit and a window.
    pub fn last_steps(&self, depth: usize) -> usize {
        2 * self.length() + 1 + depth
    }
}

impl Sequence {
    pub fn values(&self) -> impl Iterator<Item = ExprId> {
        self.tracks.iter().map(|track| track.next)
    }

    /// The values in all windows.
    pub fn order(&self) -> usize {
        self.tracks.iter().map(|track| track.depth).sum()
    }
}

impl Skip {
    /// The variables among the homes.
    pub fn state(&self) -> impl Iterator<Item = VarId> {
        self.homes
            .iter()
            .filter_map(|home| if let Place::Variable(variable) = home.place { Some(variable) } else { None })
    }

    /// Does it a step at a time, and so needs no guard of its method.
    pub fn perform(&self, dag: &Dag, evaluator: &mut Evaluator) -> Result<(), Halt> {
        let Sequence { tracks, taps } = &self.sequence;
        let locate = |evaluator: &Evaluator, Address { base, offset }| &evaluator.values[base] + offset;
        for &(constant, address) in &self.constants {
            evaluator.set(constant, evaluator.memory.read(&locate(evaluator, address), dag[constant].ty)?);
        }
        let extended =
            |home: &Home, value: &Int| home.ty.wrap(dag.ty(tracks[home.track].next).read(home.sign, value));
        let mut windows =
            tracks.iter().map(|track| VecDeque::from(vec![Int::ZERO; track.depth])).collect_vec();
        for home in &self.homes {
            let held = match home.place {
                Place::Variable(variable) => evaluator.values[variable].clone(),
                Place::Memory(address) => evaluator.memory.read(&locate(evaluator, address), home.ty)?,
            };
            let value = dag.ty(tracks[home.track].next).wrap(held.clone());
            if extended(home, &value) != held {
                evaluator.set(self.is_done, Truth(false).into());
                return Ok(());
            }
            windows[home.track][home.lag - 1] = value;
        }
        let steps = ADDRESS.read(Sign::Unsigned, &evaluator.values[self.periods]) * self.period;
        for _ in 0..u32::try_from(steps).map_err(|_| Halt::OutOfSteps)? {
            taps.iter().for_each(|tap| evaluator.set(tap.variable, windows[tap.track][tap.lag - 1].clone()));
            for (track, window) in tracks.iter().zip(&mut windows) {
                window.pop_back();
                window.push_front(evaluator.value(track.next)?);
            }
        }
        for home in &self.homes {
            let value = extended(home, &windows[home.track][home.lag - 1]);
            match home.place {
                Place::Variable(variable) => evaluator.set(variable, value),
                Place::Memory(address) => {
                    let address = locate(evaluator, address);
                    evaluator.memory.write(&address, home.ty, &value)?;
                }
            }
        }
        evaluator.set(self.is_done, Truth(true).into());
        Ok(())
    }
}
