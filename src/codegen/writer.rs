//! The state of writing one function, and the small pieces of control flow that all parts use.

use inkwell::attributes::{Attribute, AttributeLoc};
use inkwell::basic_block::BasicBlock;
use inkwell::builder::Builder;
use inkwell::context::ContextRef;
use inkwell::llvm_sys::core::{
    LLVMMDNodeInContext2, LLVMMDStringInContext2, LLVMMetadataAsValue, LLVMSetMetadata,
};
use inkwell::llvm_sys::debuginfo::{LLVMMetadataReplaceAllUsesWith, LLVMTemporaryMDNode};
use inkwell::module::{Linkage, Module};
use inkwell::types::{BasicType, FunctionType};
use inkwell::values::{
    AsValueRef, BasicValue, BasicValueEnum, FunctionValue, InstructionValue, IntValue, PhiValue, VectorValue,
};

use super::Built;
use super::exact::Frame;
use crate::base::Error;
use crate::target::Target;

/// An integer, or a vector of them.
pub trait Value<'ctx>: BasicValue<'ctx> + TryFrom<BasicValueEnum<'ctx>> + Copy + PartialEq {}

impl<'ctx> Value<'ctx> for IntValue<'ctx> {}
impl<'ctx> Value<'ctx> for VectorValue<'ctx> {}

pub struct Writer<'ctx, 'a> {
    pub context: ContextRef<'ctx>,
    pub module: &'a Module<'ctx>,
    pub builder: Builder<'ctx>,
    pub function: FunctionValue<'ctx>,
    pub target: Target,
    /// In a function on exact integers.
    pub frame: Option<Frame<'ctx>>,
}

impl<'ctx, 'a> Writer<'ctx, 'a> {
    /// Starts a function, in its entry block.
    pub fn new(
        module: &'a Module<'ctx>,
        target: Target,
        name: &str,
        ty: FunctionType<'ctx>,
        linkage: Linkage,
    ) -> Self {
        let context = module.get_context();
        let writer = Writer {
            context,
            module,
            builder: context.create_builder(),
            function: module.add_function(name, ty, Some(linkage)),
            target,
            frame: None,
        };
        writer.function.add_attribute(AttributeLoc::Function, writer.attribute("nounwind"));
        writer.enter(writer.block("entry"));
        writer
    }

    pub fn attribute(&self, name: &str) -> Attribute {
        self.context.create_enum_attribute(Attribute::get_named_enum_kind_id(name), 0)
    }

    /// Tells LLVM not to unroll or vectorise the loop that `back_edge` closes.
    #[allow(unsafe_code)]
    pub fn keep_rolled(&self, back_edge: InstructionValue<'ctx>) {
        let context = self.context.raw();
        // SAFETY: all handles are live and of one context. A loop's metadata must start with itself,
        // which only the C interface's temporary nodes can express; the temporary is consumed.
        unsafe {
            let hint = |text: &str| {
                let mut name = LLVMMDStringInContext2(context, text.as_ptr().cast(), text.len());
                LLVMMDNodeInContext2(context, &mut name, 1)
            };
            let itself = LLVMTemporaryMDNode(context, std::ptr::null_mut(), 0);
            let mut parts = [itself, hint("llvm.loop.disable_nonforced")];
            let node = LLVMMDNodeInContext2(context, parts.as_mut_ptr(), parts.len());
            LLVMMetadataReplaceAllUsesWith(itself, node);
            LLVMSetMetadata(
                back_edge.as_value_ref(),
                self.context.get_kind_id("llvm.loop"),
                LLVMMetadataAsValue(context, node),
            );
        }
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
        if condition.is_const() {
            return Ok(condition);
        }
        let ty = condition.get_type();
        Ok(self
            .intrinsic("llvm.expect", &[ty.into()], &[condition.into(), ty.const_zero().into()], "rarely")?
            .into_int_value())
    }

    /// Marks a select as one whose condition no predictor would learn.
    pub fn unpredictable(&self, select: IntValue<'ctx>) -> Built<IntValue<'ctx>> {
        if let Some(instruction) = select.as_instruction() {
            instruction
                .set_metadata(self.context.metadata_node(&[]), self.context.get_kind_id("unpredictable"))
                .map_err(Error::system)?;
        }
        Ok(select)
    }

    /// Branches on `condition`, and merges the values that `side` writes for true and for false.
    pub fn either<V: Value<'ctx>>(
        &self,
        condition: IntValue<'ctx>,
        name: &str,
        mut side: impl FnMut(bool) -> Built<Vec<V>>,
    ) -> Built<Vec<V>> {
        if let Some(known) = condition.get_zero_extended_constant() {
            return side(known != 0);
        }
        let [then, otherwise, after] =
            ["then", "else", "join"].map(|part| self.block(&format!("{name}.{part}")));
        self.builder.build_conditional_branch(condition, then, otherwise)?;
        let mut write = |block: BasicBlock<'ctx>, holds: bool| -> Built<Vec<(V, BasicBlock<'ctx>)>> {
            self.enter(block);
            let (values, last) = (side(holds)?, self.here()?);
            self.builder.build_unconditional_branch(after)?;
            Ok(values.into_iter().map(|value| (value, last)).collect())
        };
        let incoming = write(then, true)?.into_iter().zip(write(otherwise, false)?);
        self.enter(after);
        incoming.map(|(a, b)| self.merge(&[a, b], name)).collect()
    }

    /// A phi node, unless all the values are the same.
    pub fn merge<V: Value<'ctx>>(&self, incoming: &[(V, BasicBlock<'ctx>)], name: &str) -> Built<V> {
        let &(first, _) = incoming.first().ok_or_else(|| Error::system("a block has no predecessor"))?;
        if incoming.iter().all(|&(value, _)| value == first) {
            return Ok(first);
        }
        let phi = self.phi(first.as_basic_value_enum().get_type(), incoming, name)?;
        V::try_from(phi.as_basic_value()).map_err(|_| Error::system("a phi node has the wrong type"))
    }

    pub fn phi<V: Value<'ctx>>(
        &self,
        ty: impl BasicType<'ctx>,
        incoming: &[(V, BasicBlock<'ctx>)],
        name: &str,
    ) -> Built<PhiValue<'ctx>> {
        let phi = self.builder.build_phi(ty, name)?;
        for (value, block) in incoming {
            phi.add_incoming(&[(value, *block)]);
        }
        Ok(phi)
    }

    /// An unsigned value as a word.
    pub fn widen(&self, value: IntValue<'ctx>) -> Built<IntValue<'ctx>> {
        Ok(self.builder.build_int_cast_sign_flag(value, self.context.i64_type(), false, "")?)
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
