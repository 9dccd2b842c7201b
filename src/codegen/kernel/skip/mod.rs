//! Gathers a sequence's windows from their homes, has its method move them on, and puts them back.

mod binary;
mod carry;
mod linear;

use itertools::Itertools;

use crate::base::Sign;
use crate::codegen::vector::{Bindings, Code, Value};
use crate::ir::VarId;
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
    let advance = || match &skip.method {
        Method::Carry(method) => carry::advance(&windows, method),
        Method::Linear(method) => linear::advance(&windows, method),
        Method::Binary(method) => binary::advance(&windows, method),
    };
    let fits = windows.gather();
    let [is_done] = code.either(fits, || [advance()], || [fits]);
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

    /// Whether each home held no more than a value of its track.
    fn gather(&self) -> Value<'ctx, 'a> {
        let put = |home: &Home, slot: Value<'ctx, 'a>, held: Value<'ctx, 'a>| {
            let value = held.resize(Sign::Unsigned, self.bits(home.track));
            self.code.store(slot, value.resize(Sign::Unsigned, 8 * self.bytes(home.track)));
            value.resize(home.sign, held.bits()).equals(held)
        };
        let fit = self.for_each_in_memory(|home, address, slot| {
            put(home, slot, self.code.load(address, home.ty.bits(), 1))
        });
        self.in_variables().fold(fit, |fit, (home, variable)| {
            fit & put(home, self.slot(home.track, home.lag), self.inputs[&variable])
        })
    }

    fn scatter(&self) -> Vec<Value<'ctx, 'a>> {
        let take = |home: &Home, slot: Value<'ctx, 'a>| {
            let value = self.code.load(slot, 8 * self.bytes(home.track), 1);
            value.resize(Sign::Unsigned, self.bits(home.track)).resize(home.sign, home.ty.bits())
        };
        self.for_each_in_memory(|home, address, slot| {
            self.code.store(address, take(home, slot));
            self.code.constant(1, [1])
        });
        self.in_variables().map(|(home, _)| take(home, self.slot(home.track, home.lag))).collect()
    }

    fn in_variables(&self) -> impl Iterator<Item = (&Home, VarId)> {
        self.skip.homes.iter().filter(|home| matches!(home.place, Place::Variable(_))).zip(self.skip.state())
    }

    /// Whether `visit` holds for each home's address and slot. Homes that are evenly spaced share a loop, and the first's `Home`.
    fn for_each_in_memory(
        &self,
        visit: impl Fn(&Home, Value<'ctx, 'a>, Value<'ctx, 'a>) -> Value<'ctx, 'a>,
    ) -> Value<'ctx, 'a> {
        let homes = self.skip.homes.iter().filter_map(|home| match home.place {
            Place::Memory(address) => Some((home, address)),
            Place::Variable(_) => None,
        });
        let homes = homes.sorted_by_key(|(home, _)| (home.track, std::cmp::Reverse(home.lag))).collect_vec();
        let (mut rest, mut all) = (&homes[..], self.code.constant(1, [1]));
        while let [(home, address), later @ ..] = rest {
            let stride = later.first().map_or(0, |(_, next)| next.offset - address.offset);
            let expected = (0..home.lag).map(|index| {
                let place = Place::Memory(Address {
                    offset: address.offset + stride * index.cast_signed(),
                    ..*address
                });
                Home { place, lag: home.lag - index, ..**home }
            });
            let length =
                rest.iter().zip(expected).take_while(|((found, _), expected)| *found == expected).count();
            let (first, slot) = (self.locate(*address), self.slot(home.track, home.lag));
            [_, all] = self.code.repeat(
                [self.code.word(0), all],
                |[index, _]| index.below(length),
                |[index, all]| {
                    [
                        index + 1,
                        all & visit(
                            home,
                            first + index * index.like(stride),
                            slot + index * self.bytes(home.track),
                        ),
                    ]
                },
            );
            rest = &rest[length..];
        }
        all
    }
}
