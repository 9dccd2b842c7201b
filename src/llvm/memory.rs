//! Addresses, loads and stores: of the caller's integers, of constants and of the stack.

use inkwell::module::Linkage;
use inkwell::types::BasicType;
use inkwell::values::{BasicMetadataValueEnum, BasicValue, GlobalValue, IntValue, PointerValue};

use super::{Built, Writer};
use crate::error::Error;

/// The words in GMP's `mpz_t`.
const MPZ_WORDS: u32 = 2;

impl<'ctx> Writer<'ctx, '_> {
    /// The address of element `index` in an array of `ty`.
    #[allow(unsafe_code)]
    pub fn element(
        &self,
        ty: impl BasicType<'ctx>,
        array: PointerValue<'ctx>,
        index: IntValue<'ctx>,
    ) -> Built<PointerValue<'ctx>> {
        // SAFETY: LLVM asks that the indices fit the type, and one integer index fits any sized type.
        Ok(unsafe { self.builder.build_gep(ty, array, &[index], "") }?)
    }

    pub fn word_at(&self, array: PointerValue<'ctx>, index: IntValue<'ctx>) -> Built<PointerValue<'ctx>> {
        self.element(self.context.i64_type(), array, index)
    }

    /// The address of one of the caller's integers, each an `mpz_t` or an `int64_t`.
    pub fn integer_at(
        &self,
        array: PointerValue<'ctx>,
        index: IntValue<'ctx>,
        is_exact: bool,
    ) -> Built<PointerValue<'ctx>> {
        self.element(self.context.i64_type().array_type(if is_exact { MPZ_WORDS } else { 1 }), array, index)
    }

    /// One of the caller's integers, as the program's C function takes it.
    pub fn input_at(
        &self,
        array: PointerValue<'ctx>,
        index: IntValue<'ctx>,
        is_exact: bool,
    ) -> Built<BasicMetadataValueEnum<'ctx>> {
        let address = self.integer_at(array, index, is_exact)?;
        Ok(if is_exact { address.into() } else { self.load_word(address, "input")?.into() })
    }

    pub fn load_word(&self, address: PointerValue<'ctx>, name: &str) -> Built<IntValue<'ctx>> {
        Ok(self.builder.build_load(self.context.i64_type(), address, name)?.into_int_value())
    }

    /// A narrower value is extended by its sign.
    pub fn store_word(&self, address: PointerValue<'ctx>, value: IntValue<'ctx>) -> Built<()> {
        let word = self.builder.build_int_cast_sign_flag(value, self.context.i64_type(), true, "")?;
        Ok(self.builder.build_store(address, word).map(drop)?)
    }

    pub fn constant_global(&self, name: &str, contents: &dyn BasicValue<'ctx>) -> GlobalValue<'ctx> {
        let global = self.module.add_global(contents.as_basic_value_enum().get_type(), None, name);
        global.set_initializer(contents);
        global.set_constant(true);
        global.set_linkage(Linkage::Private);
        global.set_unnamed_addr(true);
        global
    }

    /// Stack space that is reserved once, in the entry block. It is aligned for any vector that fits.
    pub fn stack_words(&self, count: usize, name: &str) -> Built<PointerValue<'ctx>> {
        let entry = self
            .function
            .get_first_basic_block()
            .ok_or_else(|| Error::system("the function has no entry"))?;
        let builder = self.context.create_builder();
        match entry.get_first_instruction() {
            Some(first) => builder.position_before(&first),
            None => builder.position_at_end(entry),
        }
        let address = builder.build_alloca(self.context.i64_type().array_type(count as u32), name)?;
        let alignment = 8 << count.clamp(1, 8).ilog2();
        address
            .as_instruction()
            .map(|alloca| alloca.set_alignment(alignment))
            .transpose()
            .map_err(Error::system)?;
        Ok(address)
    }
}
