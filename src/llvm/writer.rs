//! The state of writing one function, and the small pieces of control flow that all parts use.

use inkwell::AddressSpace;
use inkwell::attributes::{Attribute, AttributeLoc};
use inkwell::basic_block::BasicBlock;
use inkwell::builder::Builder;
use inkwell::context::ContextRef;
use inkwell::module::{Linkage, Module};
use inkwell::types::{BasicType, FunctionType, IntType, PointerType};
use inkwell::values::{FunctionValue, IntValue, PhiValue, PointerValue};

use super::Built;
use crate::error::Error;

pub struct Writer<'ctx, 'a> {
    pub context: ContextRef<'ctx>,
    pub module: &'a Module<'ctx>,
    pub builder: Builder<'ctx>,
    pub function: FunctionValue<'ctx>,
}

impl<'ctx, 'a> Writer<'ctx, 'a> {
    /// Starts a function, in its entry block.
    pub fn new(module: &'a Module<'ctx>, name: &str, ty: FunctionType<'ctx>, linkage: Linkage) -> Self {
        let context = module.get_context();
        let writer = Writer {
            context,
            module,
            builder: context.create_builder(),
            function: module.add_function(name, ty, Some(linkage)),
        };
        writer.mark("nounwind");
        writer.enter(writer.block("entry"));
        writer
    }

    /// Gives the function an attribute.
    pub fn mark(&self, attribute: &str) {
        let attribute = self.context.create_enum_attribute(Attribute::get_named_enum_kind_id(attribute), 0);
        self.function.add_attribute(AttributeLoc::Function, attribute);
    }

    pub fn pointer_type(&self) -> PointerType<'ctx> {
        self.context.ptr_type(AddressSpace::default())
    }

    pub fn block(&self, name: &str) -> BasicBlock<'ctx> {
        self.context.append_basic_block(self.function, name)
    }

    /// Goes on writing in `block`, which moves to where the reader is.
    pub fn enter(&self, block: BasicBlock<'ctx>) {
        if let Some(previous) = self.builder.get_insert_block() {
            // Only a block without a function cannot be moved.
            let _ = block.move_after(previous);
        }
        self.builder.position_at_end(block);
    }

    pub fn here(&self) -> Built<BasicBlock<'ctx>> {
        self.builder.get_insert_block().ok_or_else(|| Error::system("no block is being written"))
    }

    /// `condition`, with the hint that it is seldom true.
    pub fn rarely(&self, condition: IntValue<'ctx>) -> Built<IntValue<'ctx>> {
        let ty = condition.get_type();
        Ok(self
            .intrinsic("llvm.expect", &[ty.into()], &[condition.into(), ty.const_zero().into()], "rarely")?
            .into_int_value())
    }

    /// Branches on `condition`, and merges the values that `side` writes for true and for false.
    pub fn either(
        &self,
        condition: IntValue<'ctx>,
        name: &str,
        mut side: impl FnMut(bool) -> Built<IntValue<'ctx>>,
    ) -> Built<IntValue<'ctx>> {
        let [then, otherwise, after] =
            ["then", "else", "join"].map(|part| self.block(&format!("{name}.{part}")));
        self.builder.build_conditional_branch(condition, then, otherwise)?;
        let mut incoming = Vec::new();
        for (block, holds) in [(then, true), (otherwise, false)] {
            self.enter(block);
            incoming.push((side(holds)?, self.here()?));
            self.builder.build_unconditional_branch(after)?;
        }
        self.enter(after);
        self.merge(&incoming, name)
    }

    /// A phi node, unless all the values are the same.
    pub fn merge(
        &self,
        incoming: &[(IntValue<'ctx>, BasicBlock<'ctx>)],
        name: &str,
    ) -> Built<IntValue<'ctx>> {
        let &(first, _) = incoming.first().ok_or_else(|| Error::system("a block has no predecessor"))?;
        if incoming.iter().all(|&(value, _)| value == first) {
            return Ok(first);
        }
        Ok(self.phi(first.get_type(), incoming, name)?.as_basic_value().into_int_value())
    }

    pub fn phi(
        &self,
        ty: IntType<'ctx>,
        incoming: &[(IntValue<'ctx>, BasicBlock<'ctx>)],
        name: &str,
    ) -> Built<PhiValue<'ctx>> {
        let phi = self.builder.build_phi(ty, name)?;
        for (value, block) in incoming {
            phi.add_incoming(&[(value, *block)]);
        }
        Ok(phi)
    }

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

    pub fn word(&self, value: usize) -> IntValue<'ctx> {
        self.context.i64_type().const_int(value as u64, false)
    }
}

impl From<inkwell::builder::BuilderError> for Error {
    fn from(error: inkwell::builder::BuilderError) -> Error {
        Error::system(format!("LLVM refused an instruction: {error}"))
    }
}
