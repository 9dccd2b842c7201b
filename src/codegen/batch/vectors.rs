//! The DAG's operations on vectors. As for scalars, none of them can trap or give poison.

use inkwell::types::VectorType;
use inkwell::values::{BasicValue, IntValue, PointerValue, VectorValue};
use rustc_hash::FxHashMap;

use crate::aggregate::batch::WORD;
use crate::base::{Error, Sign, Type};
use crate::codegen::arithmetic::{opcode, predicate};
use crate::codegen::floats::Floats;
use crate::codegen::{Built, Writer};
use crate::ir::{Dag, ExprId, Op, VarId};
use crate::target::Simd;

/// The caller's arrays need no more than the alignment of their elements.
const WORD_ALIGNMENT: u32 = 8;

#[derive(Clone, Copy)]
pub struct Vectors<'ctx, 'a> {
    pub writer: &'a Writer<'ctx, 'a>,
    pub simd: Simd,
    pub lanes: usize,
}

impl<'ctx> Vectors<'ctx, '_> {
    pub fn of(&self, ty: Type) -> Built<VectorType<'ctx>> {
        Ok(self.writer.integer_type(ty)?.vec_type(self.lanes as u32))
    }

    pub fn splat(&self, constant: impl BasicValue<'ctx> + Copy) -> VectorValue<'ctx> {
        VectorType::const_vector(&vec![constant; self.lanes])
    }

    pub fn words(&self, number: usize) -> VectorValue<'ctx> {
        self.splat(self.writer.word(number))
    }

    pub fn resize(&self, sign: Sign, value: VectorValue<'ctx>, ty: Type) -> Built<VectorValue<'ctx>> {
        Ok(self.writer.builder.build_int_cast_sign_flag(value, self.of(ty)?, sign == Sign::Signed, "")?)
    }

    pub fn select(
        &self,
        mask: VectorValue<'ctx>,
        a: VectorValue<'ctx>,
        b: VectorValue<'ctx>,
    ) -> Built<VectorValue<'ctx>> {
        Ok(self.writer.builder.build_select(mask, a, b, "choice")?.into_vector_value())
    }

    /// A word with one bit for each lane of `mask`.
    pub fn bits(&self, mask: VectorValue<'ctx>) -> Built<IntValue<'ctx>> {
        let ty = self.writer.integer_type(Type::Bits(self.lanes))?;
        self.writer.widen(self.writer.builder.build_bit_cast(mask, ty, "")?.into_int_value())
    }

    pub fn load(&self, address: PointerValue<'ctx>, name: &str) -> Built<VectorValue<'ctx>> {
        let words = self.writer.builder.build_load(self.of(WORD)?, address, name)?;
        words
            .as_instruction_value()
            .map(|load| load.set_alignment(WORD_ALIGNMENT))
            .transpose()
            .map_err(Error::system)?;
        Ok(words.into_vector_value())
    }

    pub fn store(&self, address: PointerValue<'ctx>, value: VectorValue<'ctx>) -> Built<()> {
        let alignment = value.get_type().get_element_type().into_int_type().get_bit_width() / 8;
        self.writer.builder.build_store(address, value)?.set_alignment(alignment).map_err(Error::system)
    }

    /// Stores only the lanes of `mask`.
    pub fn store_some(
        &self,
        address: PointerValue<'ctx>,
        value: VectorValue<'ctx>,
        mask: VectorValue<'ctx>,
    ) -> Built<()> {
        let overloads = [value.get_type().into(), address.get_type().into()];
        let store = self.writer.declaration("llvm.masked.store", &overloads)?;
        Ok(self
            .writer
            .builder
            .build_call(store, &[value.into(), address.into(), mask.into()], "")
            .map(drop)?)
    }

    /// The values of `roots`, where `read` gives those of variables.
    pub fn evaluate(
        &self,
        dag: &Dag,
        roots: &[ExprId],
        read: impl Fn(VarId) -> Built<VectorValue<'ctx>>,
    ) -> Built<Vec<VectorValue<'ctx>>> {
        let mut values: FxHashMap<ExprId, VectorValue> = FxHashMap::default();
        for expr in dag.reachable(roots.iter().copied()) {
            let node = &dag[expr];
            let operands: Vec<VectorValue> = node.operands.iter().map(|operand| values[operand]).collect();
            let value = match &node.op {
                Op::Constant(value) => self.splat(self.writer.constant(node.ty, value)?),
                Op::Variable(variable) => read(*variable)?,
                &Op::Float(float) => {
                    let floats = Floats { writer: self.writer, simd: self.simd, lanes: Some(self.lanes) };
                    let operands: Vec<_> = operands.into_iter().map(Into::into).collect();
                    floats.operation(dag, expr, float, &operands)?.into_vector_value()
                }
                op => self.operation(op, &operands, node.ty)?,
            };
            values.insert(expr, value);
        }
        Ok(roots.iter().map(|root| values[root]).collect())
    }

    fn operation(&self, op: &Op, operands: &[VectorValue<'ctx>], ty: Type) -> Built<VectorValue<'ctx>> {
        let (builder, name) = (&self.writer.builder, crate::codegen::values::plain_name(op));
        Ok(match (op, operands) {
            (Op::Divide(Sign::Unsigned), &[a, b]) if ty == WORD && (!b.is_const() || b.is_null()) => {
                self.quotient(a, b)?
            }
            // Only positive constants get here.
            (Op::Divide(Sign::Unsigned), &[a, b]) => builder.build_int_unsigned_div(a, b, name)?,
            (Op::Divide(Sign::Signed), &[a, b]) => builder.build_int_signed_div(a, b, name)?,
            (Op::Remainder(Sign::Unsigned), &[a, b]) => builder.build_int_unsigned_rem(a, b, name)?,
            (Op::Remainder(Sign::Signed), &[a, b]) => builder.build_int_signed_rem(a, b, name)?,
            (Op::Negate, &[a]) => builder.build_int_neg(a, name)?,
            (Op::Not, &[a]) => builder.build_not(a, name)?,
            (Op::Select, &[mask, a, b]) => self.select(mask, a, b)?,
            (&Op::Resize(sign), &[a]) => self.resize(sign, a, ty)?,
            (Op::TrailingZeros | Op::LeadingZeros | Op::CountOnes, &[a]) => {
                self.writer.count_bits(op, a.into(), name)?.into_vector_value()
            }
            (op, &[a, b]) if op.is_comparison() => builder.build_int_compare(predicate(op), a, b, name)?,
            (op, &[a, mut b]) if let Some(opcode) = opcode(op) => {
                if matches!(op, Op::ShiftLeft | Op::ShiftRight(_)) {
                    let width = self.writer.constant(ty, &ty.width().unwrap_or_default().into())?;
                    b = builder.build_int_unsigned_rem(b, self.splat(width), "distance")?;
                }
                builder.build_binop(opcode, a, b, name)?.into_vector_value()
            }
            _ => return Err(Error::system(format!("no vector code for {op:?}"))),
        })
    }
}
