//! Shortens the dependency chain of a conditional update, after LLVM's passes have lengthened it.
//!
//! LLVM writes `x < m ? x : x - m` as `x - (x < m ? 0 : m)`, where the subtraction waits for the test.
//! In the first form the two run side by side, which saves a cycle on each pass round a loop.
//! That pays on short runs only: on long ones LLVM's form, which it can turn into a branch, is faster.

use inkwell::builder::Builder;
use inkwell::module::Module;
use inkwell::values::{BasicValue, InstructionOpcode, InstructionValue, IntValue};

use super::Built;

/// `tested operation select`, where one side of the select is zero and its condition compares `tested`.
struct Update<'ctx> {
    whole: InstructionValue<'ctx>,
    tested: IntValue<'ctx>,
    select: InstructionValue<'ctx>,
    /// Which operand of the select is not zero, and its value.
    amount: (u32, IntValue<'ctx>),
}

pub fn shorten(module: &Module) -> Built<()> {
    let builder = module.get_context().create_builder();
    for block in module.get_functions().flat_map(|function| function.get_basic_blocks()) {
        let instructions: Vec<InstructionValue> = block.get_instructions().collect();
        for update in instructions.into_iter().filter_map(Update::of) {
            update.rewrite(&builder)?;
        }
    }
    Ok(())
}

impl<'ctx> Update<'ctx> {
    fn of(whole: InstructionValue<'ctx>) -> Option<Update<'ctx>> {
        let orders: &[(u32, u32)] = match whole.get_opcode() {
            InstructionOpcode::Add => &[(0, 1), (1, 0)],
            InstructionOpcode::Sub => &[(0, 1)],
            _ => &[],
        };
        orders.iter().find_map(|&(left, right)| {
            let tested = integer(whole, left)?;
            let select = made_by(integer(whole, right)?, InstructionOpcode::Select)?;
            let test = made_by(integer(select, 0)?, InstructionOpcode::ICmp)?;
            let zero = Some(tested.get_type().const_zero());
            let side = [1, 2].into_iter().find(|side| integer(select, 3 - side) == zero)?;
            let amount = (side, integer(select, side)?);
            let waits = [0, 1].into_iter().any(|index| integer(test, index) == Some(tested));
            let is_shared = select.get_first_use()?.get_next_use().is_some();
            (waits && !is_shared).then_some(Update { whole, tested, select, amount })
        })
    }

    fn rewrite(self, builder: &Builder<'ctx>) -> Built<()> {
        let Update { whole, tested, select, amount: (side, amount) } = self;
        select.remove_from_basic_block();
        builder.position_before(&whole);
        // Without the old flags, since this now also runs where its result is not chosen.
        let updated = match whole.get_opcode() {
            InstructionOpcode::Add => builder.build_int_add(tested, amount, "updated")?,
            _ => builder.build_int_sub(tested, amount, "updated")?,
        };
        builder.insert_instruction(&select, whole.get_name().and_then(|name| name.to_str().ok()));
        select.set_operand(side, updated);
        select.set_operand(3 - side, tested);
        whole.replace_all_uses_with(&select);
        whole.erase_from_basic_block();
        Ok(())
    }
}

fn integer(instruction: InstructionValue, index: u32) -> Option<IntValue> {
    instruction.get_operand(index)?.value()?.try_into().ok()
}

fn made_by(value: IntValue, opcode: InstructionOpcode) -> Option<InstructionValue> {
    value.as_instruction_value().filter(|instruction| instruction.get_opcode() == opcode)
}
