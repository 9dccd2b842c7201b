//! Lifts a function that the plugin made from a nest of loops into a program graph.
//!
//! Parameters, phis and the values that cross blocks become variables. Each edge gets a block that
//! sets the phis of its target. Addresses are words, floats are their bits, and each load or store
//! starts a block.

use std::collections::HashMap;

use inkwell::basic_block::BasicBlock;
use inkwell::types::AnyTypeEnum;
use inkwell::values::{
    AnyValue, AnyValueEnum, BasicValue, BasicValueEnum, FunctionValue, InstructionOpcode as Opcode,
    InstructionValue, PhiValue,
};
use itertools::Itertools;

use super::rejoin::rejoin;
use super::{attribute, floats, instructions, numbers};
use crate::analysis::Shape;
use crate::base::{Int, Type};
use crate::ir::{
    ADDRESS, Assignment, BlockId, Dag, Effect, Exit, ExprId, Graph, Lines, Load, Statement, Stop, VarId,
};

#[derive(Clone, PartialEq)]
pub struct Lifted {
    pub dag: Dag,
    /// Its outputs are the number of the exit, what the loop leaves, and its state.
    pub graph: Graph,
    /// Of the outermost loop.
    pub header: BlockId,
    /// The phis of that header, in order.
    pub state: Vec<VarId>,
}

/// The error says what the function has that the graph cannot.
pub fn lift(function: FunctionValue, triple: &str) -> Result<Lifted, String> {
    let mut lifting = Lifting {
        dag: Dag::default(),
        graph: Graph::new(),
        blocks: HashMap::new(),
        variables: HashMap::new(),
        local: HashMap::new(),
        slots: Vec::new(),
        fuses: floats::fuses(triple, &attribute(function, "aggc.target-features")),
    };
    let exit = lifting.dag.declare("exit", Type::Bits(32));
    lifting.graph.signature.outputs.push(exit);
    let extents: Vec<usize> =
        attribute(function, "aggc.extents").split_whitespace().flat_map(str::parse).collect();
    for (parameter, &extent) in function.get_param_iter().zip(&extents) {
        let input = lifting.variable(parameter.as_any_value_enum())?;
        lifting.graph.signature.inputs.push(input);
        lifting.graph.extents.extend((extent > 0).then_some((input, extent)));
    }
    let hints = attribute(function, "aggc.hints");
    let hints = hints.split(',').filter_map(|hint| {
        let (input, offset, value) = hint.split(' ').collect_tuple()?;
        let input = *lifting.graph.signature.inputs.get(input.parse::<usize>().ok()?)?;
        Some(((input, offset.parse().ok()), value.parse().ok()?))
    });
    lifting.graph.hints = hints.collect();
    lifting.slots = function.get_param_iter().skip(extents.len()).collect();
    for block in function.get_basic_block_iter() {
        let last = block.get_terminator().ok_or("a block has no end")?;
        let id = lifting.graph.add_block(Exit::Stop(Stop::Finish), lines(numbers(last, "aggc.line").first()));
        lifting.blocks.insert(block, id);
        if let Some(line) = block.get_first_instruction().and_then(|first| numbers(first, "aggc.loop").pop())
        {
            lifting.graph[id].lines = lines(Some(&line));
        }
    }
    let mut results = HashMap::new();
    for block in function.get_basic_block_iter() {
        lifting.block(block, exit, &mut results)?;
    }
    let header = function.get_basic_block_iter().nth(1).ok_or("it has no loop")?;
    let state =
        phis(header).map(|phi| lifting.variable(key(phi.as_instruction()))).collect::<Result<Vec<_>, _>>()?;
    let Lifting { mut dag, mut graph, blocks, slots, .. } = lifting;
    name(&mut dag, &graph.signature.inputs, &state, &attribute(function, "aggc.names"));
    for slot in slots {
        // LLVM may have removed an exit that is never taken, and with it the only store to a slot.
        graph
            .signature
            .outputs
            .push(*results.entry(slot).or_insert_with(|| dag.declare("unused", Type::BOOL)));
    }
    // The loop resumes from all of its state, also where only a hint for LLVM reads it.
    graph.signature.outputs.extend(&state);
    let start = graph.start;
    graph[start].exit = Exit::Goto(blocks[&function.get_first_basic_block().ok_or("it has no body")?]);
    if !Shape::of(&graph).is_reducible() {
        return Err("it has a cycle with several entries".into());
    }
    rejoin(&mut dag, &mut graph);
    Ok(Lifted { dag, graph, header: blocks[&header], state })
}

/// `names` has a line for each input and then for each variable of the state, which is empty if it has no name.
fn name(dag: &mut Dag, inputs: &[VarId], state: &[VarId], names: &str) {
    let changing = names.lines().skip(inputs.len()).collect_vec();
    // An input with the name of a variable that changes is only the first value of that.
    let fixed = inputs.iter().zip(names.lines()).filter(|(_, name)| !changing.contains(name));
    for (&variable, name) in fixed.chain(state.iter().zip(changing.iter().copied())) {
        if !name.is_empty() {
            dag.name_as_in_source(variable, name);
        }
    }
}

fn phis(block: BasicBlock<'_>) -> impl Iterator<Item = PhiValue<'_>> {
    block.get_instructions().map_while(|instruction| PhiValue::try_from(instruction).ok())
}

fn lines(line: Option<&usize>) -> Lines {
    line.map_or_else(Lines::default, |&line| Lines { first: line, last: line })
}

struct Lifting<'ctx> {
    dag: Dag,
    graph: Graph,
    blocks: HashMap<BasicBlock<'ctx>, BlockId>,
    variables: HashMap<AnyValueEnum<'ctx>, VarId>,
    /// The values of the current block's instructions.
    local: HashMap<AnyValueEnum<'ctx>, Vec<ExprId>>,
    /// The parameters through which the function leaves its results.
    slots: Vec<BasicValueEnum<'ctx>>,
    fuses: Option<bool>,
}

impl<'ctx> Lifting<'ctx> {
    fn block(
        &mut self,
        block: BasicBlock<'ctx>,
        exit: VarId,
        results: &mut HashMap<BasicValueEnum<'ctx>, VarId>,
    ) -> Result<(), String> {
        self.local.clear();
        let mut id = self.blocks[&block];
        for instruction in block.get_instructions() {
            let operand = |index: u32| {
                instruction
                    .get_operand(index)
                    .and_then(|operand| operand.value())
                    .ok_or("an operand is missing")
            };
            let (variable, value) = match instruction.get_opcode() {
                Opcode::Phi => continue,
                Opcode::Br => {
                    self.graph[id].exit = self.branch(block, instruction)?;
                    continue;
                }
                Opcode::Return => (exit, self.value(operand(0)?)?),
                Opcode::Load => {
                    let load =
                        Load { target: self.variable(key(instruction))?, address: self.value(operand(0)?)? };
                    id = self.continue_with(id, Effect::Load(load));
                    continue;
                }
                Opcode::Store if !self.slots.contains(&operand(1)?) => {
                    let store =
                        Effect::Store { value: self.value(operand(0)?)?, address: self.value(operand(1)?)? };
                    id = self.continue_with(id, store);
                    continue;
                }
                Opcode::Store => {
                    let value = self.value(operand(0)?)?;
                    let name = format!("result{}", results.len());
                    (
                        *results
                            .entry(operand(1)?)
                            .or_insert_with(|| self.dag.declare(name, self.dag.ty(value))),
                        value,
                    )
                }
                _ => {
                    let values = self.compute(instruction)?;
                    self.local.insert(key(instruction), values.clone());
                    let &[value] = values.as_slice() else {
                        continue;
                    };
                    (self.variable(key(instruction))?, value)
                }
            };
            let lines = lines(numbers(instruction, "aggc.line").first());
            self.graph[id].statements.push(Statement { assignment: [(variable, value)].into(), lines });
        }
        Ok(())
    }

    /// The rest of an LLVM block, from an effect on.
    fn continue_with(&mut self, block: BlockId, effect: Effect) -> BlockId {
        let rest = self.graph.add_block(Exit::Stop(Stop::Finish), self.graph[block].lines);
        (self.graph[block].exit, self.graph[rest].effect) = (Exit::Goto(rest), Some(effect));
        rest
    }

    fn compute(&mut self, instruction: InstructionValue<'ctx>) -> Result<Vec<ExprId>, String> {
        let mut operands: Vec<BasicValueEnum> =
            instruction.get_operands().filter_map(|operand| operand?.value()).collect();
        if instruction.get_opcode() == Opcode::ExtractValue {
            let parts =
                self.local.get(&operands[0].as_any_value_enum()).ok_or("it passes a pair between blocks")?;
            return Ok(vec![parts[instruction.get_indices()[0] as usize]]);
        }
        let callee = operands
            .pop_if(|_| instruction.get_opcode() == Opcode::Call)
            .map(|callee| callee.get_name().to_string_lossy().into_owned());
        let operands: Vec<ExprId> =
            operands.into_iter().map(|operand| self.value(operand)).collect::<Result<_, _>>()?;
        match callee {
            Some(name) if name.starts_with("aggc.table") => {
                let ty = integer_type(instruction.get_type())?;
                Ok(vec![instructions::look_up(
                    &mut self.dag,
                    numbers(instruction, "aggc.table"),
                    operands[0],
                    ty,
                )])
            }
            Some(name) => instructions::intrinsic(&mut self.dag, &name, &operands)
                .or_else(|| {
                    let ty = integer_type(instruction.get_type()).ok()?;
                    Some(vec![floats::call(&mut self.dag, &name, &operands, ty, self.fuses)?])
                })
                .ok_or_else(|| format!("it uses `{name}`")),
            None => {
                let value = instructions::lift(
                    &mut self.dag,
                    instruction,
                    &operands,
                    integer_type(instruction.get_type())?,
                );
                Ok(vec![value.ok_or_else(|| {
                    format!("it has an instruction of the kind {:?}", instruction.get_opcode())
                })?])
            }
        }
    }

    fn branch(&mut self, from: BasicBlock<'ctx>, branch: InstructionValue<'ctx>) -> Result<Exit, String> {
        // LLVM keeps a branch's targets in reverse, after its condition.
        let mut edges = Vec::new();
        for target in branch.get_operands().filter_map(|operand| operand?.block()) {
            edges.push(self.edge(from, target, lines(numbers(branch, "aggc.line").first()))?);
        }
        match (branch.get_operand(0).and_then(|operand| operand.value()), edges.as_slice()) {
            (Some(condition), &[otherwise, then]) => {
                Ok(Exit::Branch { condition: self.value(condition)?, then, otherwise })
            }
            (_, edges) => Ok(Exit::Goto(edges[0])),
        }
    }

    fn edge(
        &mut self,
        from: BasicBlock<'ctx>,
        to: BasicBlock<'ctx>,
        lines: Lines,
    ) -> Result<BlockId, String> {
        let mut assignment = Assignment::new();
        for phi in phis(to) {
            let (value, _) =
                phi.get_incomings().find(|&(_, block)| block == from).ok_or("a phi lacks a value")?;
            assignment.insert(self.variable(key(phi.as_instruction()))?, self.value(value)?);
        }
        let edge = self.graph.add_block(Exit::Goto(self.blocks[&to]), lines);
        self.graph[edge].statements.push(Statement { assignment, lines });
        Ok(edge)
    }

    fn value(&mut self, value: BasicValueEnum<'ctx>) -> Result<ExprId, String> {
        if let BasicValueEnum::PointerValue(address) = value
            && address.is_const()
        {
            // Every other constant address is an input.
            return Ok(self.dag.constant(ADDRESS, 0));
        }
        if let BasicValueEnum::IntValue(integer) = value
            && integer.is_const()
        {
            // LLVM's C interface gives wide constants only as text. `undef` and `poison` may be anything.
            let text = integer.print_to_string().to_string();
            let digits = text.rsplit(' ').next().unwrap_or_default();
            let number = if digits == "true" { Int::ONE } else { digits.parse().unwrap_or_default() };
            return Ok(self.dag.constant(integer_type(integer.get_type().into())?, number));
        }
        if let BasicValueEnum::FloatValue(number) = value
            && number.is_const()
        {
            let ty = integer_type(number.get_type().into())?;
            return Ok(floats::constant(&mut self.dag, number, ty).ok_or("it has a NaN for a constant")?);
        }
        let key = value.as_instruction_value().map_or(value.as_any_value_enum(), key);
        match self.local.get(&key) {
            Some(values) => Ok(values[0]),
            None => {
                let variable = self.variable(key)?;
                Ok(self.dag.read(variable))
            }
        }
    }

    fn variable(&mut self, value: AnyValueEnum<'ctx>) -> Result<VarId, String> {
        let ty = integer_type(value.get_type())?;
        let number = self.variables.len();
        Ok(*self.variables.entry(value).or_insert_with(|| {
            let name = BasicValueEnum::try_from(value)
                .map(|value| value.get_name().to_string_lossy().into_owned())
                .unwrap_or_default();
            self.dag.declare(if name.is_empty() { format!("v{number}") } else { name }, ty)
        }))
    }
}

fn key(instruction: InstructionValue) -> AnyValueEnum {
    instruction.as_any_value_enum()
}

fn integer_type(ty: AnyTypeEnum) -> Result<Type, String> {
    match ty {
        AnyTypeEnum::IntType(ty) => Ok(Type::Bits(ty.get_bit_width() as usize)),
        AnyTypeEnum::FloatType(ty) if [32, 64].contains(&ty.get_bit_width()) => {
            Ok(Type::Bits(ty.get_bit_width() as usize))
        }
        AnyTypeEnum::PointerType(_) => Ok(ADDRESS),
        _ => Err("it computes on more than numbers".into()),
    }
}
