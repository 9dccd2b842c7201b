//! Unbounded integers, as calls to `runtime/exact.c`, which describes their words and slots.

use std::cell::{Cell, RefCell};

use dashu_int::ops::UnsignedAbs;
use inkwell::IntPredicate;
use inkwell::attributes::AttributeLoc;
use inkwell::basic_block::BasicBlock;
use inkwell::values::{BasicMetadataValueEnum, GlobalValue, IntValue, PointerValue};
use rustc_hash::FxHashMap;

use super::{Built, Writer};
use crate::base::limits::MAX_INLINED_OPERATIONS;
use crate::base::{Error, Int, bit_length, is_negative};
use crate::ir::{Op, VarId};

/// The words in the runtime's `Frame`.
const FRAME_WORDS: u32 = 4;
pub const SHORT_BITS: usize = 62;

/// The slots of the function being written.
pub struct Frame<'ctx> {
    address: PointerValue<'ctx>,
    /// Where a run goes once a value has outgrown the limit.
    pub too_large: BasicBlock<'ctx>,
    /// Whether the runtime's short cases are inlined.
    inlines: bool,
    slots: Cell<usize>,
    /// Holds their number, which is known only at the end.
    slot_count: GlobalValue<'ctx>,
    homes: RefCell<FxHashMap<VarId, usize>>,
}

impl<'ctx> Frame<'ctx> {
    pub fn open(writer: &Writer<'ctx, '_>, max_bits: usize, operations: usize) -> Built<Frame<'ctx>> {
        let word = writer.context.i64_type();
        let address = writer.builder.build_alloca(word.array_type(FRAME_WORDS), "frame")?;
        let slot_count = writer.constant_global("slot_count", &word.const_zero());
        let count = writer.builder.build_load(word, slot_count.as_pointer_value(), "slots")?;
        writer.runtime("open", &[address.into(), count.into(), writer.word(max_bits).into()])?;
        Ok(Frame {
            address,
            too_large: writer.block("too.large"),
            inlines: operations <= MAX_INLINED_OPERATIONS,
            slots: Cell::new(0),
            slot_count,
            homes: RefCell::default(),
        })
    }

    /// Frees the slots, on one way out of the function.
    pub fn close(&self, writer: &Writer<'ctx, '_>) -> Built<()> {
        self.slot_count.set_initializer(&writer.word(self.slots.get()));
        writer.runtime("close", &[self.address.into()]).map(drop)
    }

    fn take_slots(&self, count: usize) -> usize {
        self.slots.replace(self.slots.get() + count)
    }

    /// Gives each variable a slot with a spare, and says where the slots of temporaries then start.
    pub fn settle(&self, variables: impl IntoIterator<Item = VarId>) -> usize {
        self.homes.borrow_mut().extend(variables.into_iter().map(|variable| (variable, self.take_slots(2))));
        self.slots.get()
    }

    pub fn load(
        &self,
        writer: &Writer<'ctx, '_>,
        variable: VarId,
        input: PointerValue<'ctx>,
    ) -> Built<IntValue<'ctx>> {
        writer.runtime(
            "load",
            &[self.address.into(), writer.word(self.homes.borrow()[&variable]).into(), input.into()],
        )
    }

    /// Leaves the function if some value has outgrown the limit.
    pub fn check(&self, writer: &Writer<'ctx, '_>) -> Built<()> {
        let is_too_large = writer.runtime_test("is_too_large", &[self.address.into()])?;
        let onward = writer.block("in.limit");
        writer.builder.build_conditional_branch(writer.rarely(is_too_large)?, self.too_large, onward)?;
        writer.enter(onward);
        Ok(())
    }

    /// Moves the new values of variables out of the slots that the next pass will overwrite.
    pub fn keep(
        &self,
        writer: &Writer<'ctx, '_>,
        first_temporary: usize,
        assigned: &mut [(VarId, &mut IntValue<'ctx>)],
    ) -> Built<()> {
        let (builder, word) = (&writer.builder, writer.context.i64_type());
        let tags = assigned
            .iter()
            .try_fold(writer.word(0), |tags, (_, value)| builder.build_or(tags, **value, "tags"))?;
        let has_long = builder.build_int_truncate(tags, writer.context.bool_type(), "has.long")?;
        let values: Vec<IntValue> = assigned.iter().map(|(_, value)| **value).collect();
        let kept = writer.either(writer.rarely(has_long)?, "keep", |has_long| {
            if !has_long {
                return Ok(values.clone());
            }
            let homes: Vec<IntValue> =
                assigned.iter().map(|(variable, _)| writer.word(self.homes.borrow()[variable])).collect();
            let homes = writer.constant_global("homes", &word.const_array(&homes)).as_pointer_value();
            let words = writer.stack_words(values.len(), "words")?;
            let place = |index: usize| writer.word_at(words, writer.word(index));
            for (index, &value) in values.iter().enumerate() {
                builder.build_store(place(index)?, value)?;
            }
            writer.runtime(
                "keep",
                &[
                    self.address.into(),
                    writer.word(first_temporary).into(),
                    writer.word(values.len()).into(),
                    words.into(),
                    homes.into(),
                ],
            )?;
            (0..values.len()).map(|index| writer.load_word(place(index)?, "kept")).collect()
        })?;
        assigned.iter_mut().zip(kept).for_each(|((_, value), kept)| **value = kept);
        Ok(())
    }

    pub fn operation(
        &self,
        writer: &Writer<'ctx, '_>,
        op: &Op,
        operands: &[IntValue<'ctx>],
        name: &str,
    ) -> Built<IntValue<'ctx>> {
        let test = |function: &str, a: IntValue<'ctx>, b: IntValue<'ctx>| {
            writer.runtime_test(function, &[a.into(), b.into()])
        };
        let (function, a, b) = match (op, operands) {
            (Op::Less(_), &[a, b]) => return test("is_less", a, b),
            (Op::LessOrEqual(_), &[a, b]) => {
                return Ok(writer.builder.build_not(test("is_less", b, a)?, name)?);
            }
            (Op::Equal, &[a, b]) => return test("is_equal", a, b),
            (Op::NotEqual, &[a, b]) => return Ok(writer.builder.build_not(test("is_equal", a, b)?, name)?),
            (Op::TrailingZeros, &[a]) => return writer.runtime("trailing_zeros", &[a.into()]),
            (Op::Negate, &[a]) => ("subtract", writer.word(0), a),
            (Op::Not, &[a]) => ("subtract", constant(writer, &Int::NEG_ONE), a),
            (Op::Add, &[a, b]) => ("add", a, b),
            (Op::Subtract, &[a, b]) => ("subtract", a, b),
            // The short case untags its second operand, which is free for a constant.
            (Op::Multiply, &[a, b]) if a.is_const() => ("multiply", b, a),
            (Op::Multiply, &[a, b]) => ("multiply", a, b),
            (Op::Divide(_), &[a, b]) => ("divide", a, b),
            (Op::Remainder(_), &[a, b]) => ("remainder", a, b),
            (Op::And, &[a, b]) => ("and", a, b),
            (Op::Or, &[a, b]) => ("or", a, b),
            (Op::Xor, &[a, b]) => ("xor", a, b),
            (Op::ShiftLeft, &[a, b]) => ("shift_left", a, b),
            (Op::ShiftRight(_), &[a, b]) => ("shift_right", a, b),
            _ => return Err(Error::system(format!("no exact code for {op:?}"))),
        };
        let result = writer.runtime(
            function,
            &[self.address.into(), writer.word(self.take_slots(1)).into(), a.into(), b.into()],
        )?;
        result.set_name(name);
        Ok(result)
    }
}

/// The word of a constant. A long one is a read-only `mpz_t`.
pub fn constant<'ctx>(writer: &Writer<'ctx, '_>, value: &Int) -> IntValue<'ctx> {
    let (word, half) = (writer.context.i64_type(), writer.context.i32_type());
    if bit_length(&if is_negative(value) { !value } else { value.clone() }) <= SHORT_BITS {
        return word.const_int(i64::try_from(value << 1).unwrap_or(0).cast_unsigned(), false);
    }
    let limbs: Vec<IntValue> =
        value.unsigned_abs().as_words().iter().map(|&limb| word.const_int(limb, false)).collect();
    let size = if is_negative(value) { limbs.len().wrapping_neg() } else { limbs.len() };
    let limbs = writer.constant_global("limbs", &word.const_array(&limbs)).as_pointer_value();
    let fields =
        [half.const_zero().into(), half.const_int(u64::from(size as u32), false).into(), limbs.into()];
    let number = writer.constant_global("number", &writer.context.const_struct(&fields, false));
    number.as_pointer_value().const_to_int(word).const_add(writer.word(1))
}

impl<'ctx> Writer<'ctx, '_> {
    /// Calls a function of the runtime; one that gives nothing gives 0 here.
    pub fn runtime(&self, name: &str, arguments: &[BasicMetadataValueEnum<'ctx>]) -> Built<IntValue<'ctx>> {
        let function = self
            .module
            .get_function(&format!("aggc.{name}"))
            .ok_or_else(|| Error::system(format!("the runtime has no `{name}`")))?;
        let call = self.builder.build_call(function, arguments, "")?;
        if self.frame.as_ref().is_some_and(|frame| !frame.inlines) {
            call.add_attribute(AttributeLoc::Function, self.attribute("noinline"));
        }
        Ok(call.try_as_basic_value().basic().map_or(self.word(0), |result| result.into_int_value()))
    }

    fn runtime_test(&self, name: &str, arguments: &[BasicMetadataValueEnum<'ctx>]) -> Built<IntValue<'ctx>> {
        Ok(self.builder.build_int_compare(
            IntPredicate::NE,
            self.runtime(name, arguments)?,
            self.word(0),
            name,
        )?)
    }
}
