//! Gathers a sequence's windows from their homes, has its method move them on, and puts them back.

mod binary;
mod linear;

use itertools::Itertools;

use crate::base::Sign;
use crate::codegen::vector::{Bindings, Code, Value};
use crate::ir::skip::{Address, Home, Method, Place, Skip};
use crate::target::Unit;

pub const UNITS: [Unit; 1] = [Unit::Avx2];

/// What a method works on.
struct Windows<'ctx, 'a, 'k> {
    code: &'a Code<'ctx, 'a>,
    skip: &'k Skip,
    /// With the constants.
    inputs: Bindings<'ctx, 'a>,
    /// For each track, the address of its window, oldest first. A value takes [`Windows::bytes`], with zeros above it.
    addresses: Vec<Value<'ctx, 'a>>,
    /// How many steps to take, in 128 bits.
    steps: Value<'ctx, 'a>,
}

/// The variables among the homes, and then whether it is done.
pub fn write<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    skip: &Skip,
    inputs: &Bindings<'ctx, 'a>,
) -> Vec<Value<'ctx, 'a>> {
    let steps = inputs[&skip.periods].resize(Sign::Unsigned, 128) * skip.period;
    let mut windows = Windows { code, skip, inputs: inputs.clone(), addresses: Vec::new(), steps };
    for &(constant, address) in &skip.constants {
        windows.inputs.insert(constant, code.load(windows.locate(address), code.dag[constant].ty.bits(), 1));
    }
    let tracks = skip.sequence.tracks.iter().enumerate();
    windows.addresses =
        tracks.map(|(index, track)| code.scratch(track.depth * windows.bytes(index))).collect();
    windows.gather();
    let is_done = match &skip.method {
        Method::Linear(method) => linear::advance(&windows, method),
        Method::Binary(method) => binary::advance(&windows, method),
    };
    let mut state = code.either(
        is_done,
        || windows.scatter(),
        || skip.state().map(|variable| inputs[&variable]).collect(),
    );
    state.push(is_done);
    state
}

impl<'ctx, 'a> Windows<'ctx, 'a, '_> {
    fn bits(&self, track: usize) -> usize {
        self.code.dag.ty(self.skip.sequence.tracks[track].next).bits()
    }

    fn bytes(&self, track: usize) -> usize {
        self.bits(track).next_power_of_two().div_ceil(8)
    }

    /// The address of the value with this lag.
    fn slot(&self, track: usize, lag: usize) -> Value<'ctx, 'a> {
        self.addresses[track] + (self.skip.sequence.tracks[track].depth - lag) * self.bytes(track)
    }

    fn locate(&self, address: Address) -> Value<'ctx, 'a> {
        self.code.pointer(self.inputs[&address.base]) + self.code.constant(64, [address.offset])
    }

    fn gather(&self) {
        for &Home { place, track, lag } in &self.skip.homes {
            if let Place::Variable(variable) = place {
                self.code.store(
                    self.slot(track, lag),
                    self.inputs[&variable].resize(Sign::Unsigned, 8 * self.bytes(track)),
                );
            }
        }
        self.for_each_in_memory(|home, slot, bits| self.code.store(slot, self.code.load(home, bits, 1)));
    }

    fn scatter(&self) -> Vec<Value<'ctx, 'a>> {
        self.for_each_in_memory(|home, slot, bits| self.code.store(home, self.code.load(slot, bits, 1)));
        let variables = self.skip.homes.iter().filter(|home| matches!(home.place, Place::Variable(_)));
        let value = |home: &Home| {
            self.code
                .load(self.slot(home.track, home.lag), 8 * self.bytes(home.track), 1)
                .resize(Sign::Unsigned, self.bits(home.track))
        };
        variables.map(value).collect()
    }

    /// Gives each home's address, its slot and its bits. Homes that are evenly spaced share a loop.
    fn for_each_in_memory(&self, visit: impl Fn(Value<'ctx, 'a>, Value<'ctx, 'a>, usize)) {
        let homes = self.skip.homes.iter().filter_map(|home| match home.place {
            Place::Memory(address) => Some((home.track, home.lag, address)),
            Place::Variable(_) => None,
        });
        let homes = homes.sorted_by_key(|&(track, lag, _)| (track, std::cmp::Reverse(lag))).collect_vec();
        let mut rest = &homes[..];
        while let [(track, lag, address), later @ ..] = rest {
            let stride = later.first().map_or(0, |(_, _, next)| next.offset - address.offset);
            let follows = |(index, home): &(usize, &(usize, usize, Address))| {
                **home
                    == (
                        *track,
                        lag.wrapping_sub(*index),
                        Address { offset: address.offset + stride * index.cast_signed(), ..*address },
                    )
            };
            let length = rest.iter().enumerate().take_while(follows).count();
            let (code, home, slot) = (self.code, self.locate(*address), self.slot(*track, *lag));
            code.for_each(code.word(length), |index| {
                visit(home + index * index.like(stride), slot + index * self.bytes(*track), self.bits(*track))
            });
            rest = &rest[length..];
        }
    }
}
