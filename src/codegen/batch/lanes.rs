//! The variables of the rows in flight, as one array each on the stack. They can thus be reached a
//! vector or a lane at a time, and LLVM keeps them in registers while a loop runs.

use std::collections::BTreeMap;

use inkwell::IntPredicate;
use inkwell::values::{IntValue, PointerValue, VectorValue};
use itertools::Itertools;

use super::vectors::Vectors;
use crate::aggregate::batch::{Lockstep, Place, WORD};
use crate::base::Sign;
use crate::codegen::{Built, Writer};
use crate::ir::{Op, VarId};

pub struct Lanes<'ctx, 'a> {
    pub vectors: Vectors<'ctx, 'a>,
    lockstep: &'a Lockstep,
    arrays: BTreeMap<VarId, PointerValue<'ctx>>,
}

/// For each vector, which of its lanes are meant.
pub type Masks<'ctx> = Vec<VectorValue<'ctx>>;

impl<'ctx, 'a> Lanes<'ctx, 'a> {
    pub fn new(writer: &'a Writer<'ctx, 'a>, lockstep: &'a Lockstep) -> Built<Self> {
        let Lockstep { dag, program, group, .. } = lockstep;
        let mut lanes = Lanes {
            vectors: Vectors { writer, simd: group.simd, lanes: group.simd.width() },
            lockstep,
            arrays: BTreeMap::new(),
        };
        let live = program.cuts.values().flat_map(|cut| &cut.live);
        for &variable in live.chain(&program.signature.outputs).chain([&lockstep.place]).unique() {
            lanes.arrays.insert(variable, writer.stack_words(group.lanes(), &dag[variable].name)?);
            // Lanes compute on variables that they have not set yet, so those need some value.
            lanes
                .each_vector()
                .try_for_each(|first| lanes.set_vector(variable, first, lanes.vectors.words(0)))?;
        }
        Ok(lanes)
    }

    /// The first lane of each vector.
    pub fn each_vector(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.lockstep.group.lanes()).step_by(self.lockstep.group.simd.width())
    }

    pub fn vector(&self, variable: VarId, first: usize) -> Built<VectorValue<'ctx>> {
        let declared = &self.lockstep.dag[variable];
        let words =
            self.vectors.load(self.address(variable, self.vectors.writer.word(first))?, &declared.name)?;
        self.vectors.resize(Sign::Signed, words, declared.ty)
    }

    pub fn set_vector(&self, variable: VarId, first: usize, value: VectorValue<'ctx>) -> Built<()> {
        let address = self.address(variable, self.vectors.writer.word(first))?;
        self.vectors.store(address, self.vectors.resize(Sign::Signed, value, WORD)?)
    }

    pub fn lane(&self, variable: VarId, lane: IntValue<'ctx>) -> Built<IntValue<'ctx>> {
        let (writer, declared) = (self.vectors.writer, &self.lockstep.dag[variable]);
        let word = writer.load_word(self.address(variable, lane)?, &declared.name)?;
        Ok(writer.builder.build_int_cast(word, writer.integer_type(declared.ty)?, "")?)
    }

    pub fn set_lane(&self, variable: VarId, lane: IntValue<'ctx>, value: IntValue<'ctx>) -> Built<()> {
        self.vectors.writer.store_word(self.address(variable, lane)?, value)
    }

    pub fn move_lane(&self, lane: IntValue<'ctx>, place: Place) -> Built<()> {
        self.set_lane(
            self.lockstep.place,
            lane,
            self.vectors.writer.word(place.number(&self.lockstep.program)),
        )
    }

    /// The lanes whose place compares so with `place`.
    pub fn find(&self, predicate: IntPredicate, place: Place) -> Built<Masks<'ctx>> {
        let number = self.vectors.words(place.number(&self.lockstep.program));
        let masks = self.each_vector().map(|first| {
            let places = self.vector(self.lockstep.place, first)?;
            Ok(self.vectors.writer.builder.build_int_compare(predicate, places, number, "lanes")?)
        });
        masks.collect()
    }

    /// A word with one bit for each lane.
    pub fn bits(&self, masks: &Masks<'ctx>) -> Built<IntValue<'ctx>> {
        let writer = self.vectors.writer;
        self.each_vector().zip(masks).try_fold(writer.word(0), |all, (first, &mask)| {
            let bits = writer.builder.build_left_shift(self.vectors.bits(mask)?, writer.word(first), "")?;
            Ok(writer.builder.build_or(all, bits, "lanes")?)
        })
    }

    pub fn count(&self, masks: &Masks<'ctx>) -> Built<IntValue<'ctx>> {
        let writer = self.vectors.writer;
        masks.iter().try_fold(writer.word(0), |count, &mask| {
            let ones = writer.count_bits(&Op::CountOnes, self.vectors.bits(mask)?.into(), "")?;
            Ok(writer.builder.build_int_add(count, ones.into_int_value(), "count")?)
        })
    }

    fn address(&self, variable: VarId, lane: IntValue<'ctx>) -> Built<PointerValue<'ctx>> {
        self.vectors.writer.word_at(self.arrays[&variable], lane)
    }
}
