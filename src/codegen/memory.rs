//! Addresses, loads and stores: of the caller's integers, of constants and of the stack.

use std::hash::{DefaultHasher, Hash, Hasher};

use inkwell::GlobalVisibility;
use inkwell::module::{Linkage, Module};
use inkwell::types::BasicType;
use inkwell::values::{AnyValue, BasicMetadataValueEnum, BasicValue, GlobalValue, IntValue, PointerValue};

use super::{Built, Writer};
use crate::base::Error;

/// The words in GMP's `mpz_t`.
const MPZ_WORDS: u32 = 2;
const TABLE_PREFIX: &str = "aggc.table.";
const CACHE_LINE: u32 = 64;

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

    /// A constant that is named by its contents, so that a module has it once. With the plugin, so has
    /// the whole program: see [`share_tables`].
    pub fn table(&self, contents: &dyn BasicValue<'ctx>) -> GlobalValue<'ctx> {
        let text = contents.as_basic_value_enum().print_to_string();
        // The linker trusts the name, so it has 128 bits.
        let [high, low] = [0u8, 1].map(|half| {
            let mut hasher = DefaultHasher::new();
            (half, text.to_bytes()).hash(&mut hasher);
            hasher.finish()
        });
        let name = format!("{TABLE_PREFIX}{high:016x}{low:016x}");
        self.module.get_global(&name).unwrap_or_else(|| {
            let global = self.constant_global(&name, contents);
            if self.target.room.is_none() {
                global.set_alignment(CACHE_LINE);
            }
            global
        })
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

/// Has the linker keep one of each table, and export none.
pub fn share_tables(module: &Module) {
    let triple = module.get_triple().as_str().to_string_lossy().into_owned();
    // Mach-O and XCOFF merge by the linkage alone.
    let has_comdats = !["-apple-", "-darwin", "-macho", "-aix"].iter().any(|part| triple.contains(part));
    for global in module.get_globals() {
        let name = global.get_name().to_string_lossy();
        if name.starts_with(TABLE_PREFIX) || name == super::kernel::UNITS {
            global.set_linkage(Linkage::LinkOnceODR);
            global.set_visibility(GlobalVisibility::Hidden);
            if has_comdats {
                global.set_comdat(module.get_or_insert_comdat(&name));
            }
        }
    }
}
