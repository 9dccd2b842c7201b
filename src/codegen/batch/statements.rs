//! Variables, `if` and `while` for the code that runs a batch. LLVM turns them into SSA form.

use inkwell::IntPredicate;
use inkwell::values::{IntValue, PointerValue};

use crate::codegen::{Built, Writer};

/// A variable of one word.
pub struct Counter<'ctx, 'a> {
    writer: &'a Writer<'ctx, 'a>,
    address: PointerValue<'ctx>,
    name: &'static str,
}

impl<'ctx, 'a> Counter<'ctx, 'a> {
    /// A variable that is set to 0 here.
    pub fn new(writer: &'a Writer<'ctx, 'a>, name: &'static str) -> Built<Self> {
        let counter = Counter { writer, address: writer.stack_words(1, name)?, name };
        counter.set(writer.word(0))?;
        Ok(counter)
    }

    pub fn get(&self) -> Built<IntValue<'ctx>> {
        self.writer.load_word(self.address, self.name)
    }

    pub fn set(&self, value: IntValue<'ctx>) -> Built<()> {
        Ok(self.writer.builder.build_store(self.address, value).map(drop)?)
    }

    pub fn add(&self, amount: IntValue<'ctx>) -> Built<()> {
        self.set(self.writer.builder.build_int_add(self.get()?, amount, self.name)?)
    }
}

impl<'ctx> Writer<'ctx, '_> {
    /// An unsigned comparison with a number.
    pub fn test(
        &self,
        value: IntValue<'ctx>,
        predicate: IntPredicate,
        number: usize,
    ) -> Built<IntValue<'ctx>> {
        Ok(self.builder.build_int_compare(
            predicate,
            value,
            value.get_type().const_int(number as u64, false),
            "",
        )?)
    }

    pub fn when(
        &self,
        condition: IntValue<'ctx>,
        name: &str,
        mut body: impl FnMut() -> Built<()>,
    ) -> Built<()> {
        self.if_else(condition, name, |holds| if holds { body() } else { Ok(()) })
    }

    pub fn if_else(
        &self,
        condition: IntValue<'ctx>,
        name: &str,
        mut side: impl FnMut(bool) -> Built<()>,
    ) -> Built<()> {
        self.either(condition, name, |holds| side(holds).map(|()| Vec::<IntValue>::new())).map(drop)
    }

    pub fn while_holds(
        &self,
        name: &str,
        condition: impl FnOnce() -> Built<IntValue<'ctx>>,
        body: impl FnOnce() -> Built<()>,
    ) -> Built<()> {
        let [head, inside, done] = ["", ".body", ".done"].map(|part| self.block(&format!("{name}{part}")));
        self.builder.build_unconditional_branch(head)?;
        self.enter(head);
        self.builder.build_conditional_branch(condition()?, inside, done)?;
        self.enter(inside);
        body()?;
        self.builder.build_unconditional_branch(head)?;
        self.enter(done);
        Ok(())
    }

    /// Writes `body` for the position of each bit that is set in a word.
    pub fn for_each_bit(
        &self,
        bits: IntValue<'ctx>,
        name: &str,
        body: impl FnOnce(IntValue<'ctx>) -> Built<()>,
    ) -> Built<()> {
        let left = Counter::new(self, "lanes.left")?;
        left.set(bits)?;
        self.while_holds(
            name,
            || self.test(left.get()?, IntPredicate::NE, 0),
            || {
                let bits = left.get()?;
                let lower = self.builder.build_int_sub(bits, self.word(1), "")?;
                left.set(self.builder.build_and(bits, lower, "")?)?;
                body(self.count_bits(&crate::ir::Op::TrailingZeros, bits.into(), "lane")?.into_int_value())
            },
        )
    }
}
