// A nest of loops that computes only on integers: how it is copied out as a function of its own,
// and how a faster function of the same type takes its place.
//
//   i32 @nest(<each value that it reads>, <a pointer for each value that it leaves>)
//
// The result is the number of the exit that was taken.

#pragma once

#include <llvm/ADT/SetVector.h>
#include <llvm/Analysis/LoopInfo.h>
#include <llvm/IR/IRBuilder.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/Module.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <llvm/Transforms/Utils/Cloning.h>

#include "table.h"

namespace aggc {

using namespace llvm;

inline bool is_integer(const Type *type) { return type->isIntegerTy() && type->getIntegerBitWidth() <= 128; }

// Hints change no result, so a copy can go without them.
inline bool is_hint(const Instruction &instruction) {
    return isa<AssumeInst, NoAliasScopeDeclInst>(instruction) || instruction.isDebugOrPseudoInst();
}

// Why an instruction keeps its loop as it is; empty if it does not.
inline StringRef objection_to(const Instruction &instruction) {
    if (is_hint(instruction) || serves_a_table(instruction)) return "";
    const auto *intrinsic = dyn_cast<IntrinsicInst>(&instruction);
    if (isa<CallBase>(instruction) && (!intrinsic || intrinsic->mayHaveSideEffects())) return "it makes a call";
    if (instruction.mayReadOrWriteMemory() || isa<GetElementPtrInst>(instruction)) return "it reads or writes memory";
    if (isa<ExtractValueInst>(instruction) && isa<WithOverflowInst>(instruction.getOperand(0))) return "";
    auto is_plain = [](const Value *operand) {
        return isa<BasicBlock>(operand) ||
               (is_integer(operand->getType()) && isa<ConstantInt, UndefValue, Instruction, Argument>(operand));
    };
    bool gives_integers = is_integer(instruction.getType()) || isa<BranchInst, SwitchInst, WithOverflowInst>(instruction);
    bool takes_integers = intrinsic ? all_of(intrinsic->args(), is_plain) : all_of(instruction.operands(), is_plain);
    return gives_integers && takes_integers ? "" : "it computes on pointers, floats, vectors or integers of more than 128 bits";
}

inline StringRef objection_to(const Loop &loop) {
    for (const BasicBlock *block : loop.blocks()) {
        if (block->hasAddressTaken()) return "it has a label whose address is taken";
        for (const Instruction &instruction : *block) {
            if (StringRef objection = objection_to(instruction); !objection.empty()) return objection;
        }
    }
    return "";
}

inline void attach(Instruction &instruction, StringRef kind, ArrayRef<size_t> numbers) {
    SmallVector<Metadata *> texts;
    for (size_t number : numbers) texts.push_back(MDString::get(instruction.getContext(), std::to_string(number)));
    instruction.setMetadata(kind, MDNode::get(instruction.getContext(), texts));
}

// The loop has a preheader and exits of its own, and what it leaves goes through their phis.
class Nest {
  public:
    explicit Nest(Loop &loop)
        : entering(loop.getLoopPreheader()->getTerminator()), header(loop.getHeader()), blocks(loop.getBlocks()),
          location(loop.getStartLoc()) {
        loop.getUniqueExitBlocks(exits);
        auto note_input = [&](Value *value) {
            auto *instruction = dyn_cast<Instruction>(value);
            if (isa<Argument>(value) || (instruction && !loop.contains(instruction))) inputs.insert(value);
        };
        for (BasicBlock *block : blocks) {
            for (Instruction &instruction : *block) {
                if (!is_hint(instruction)) for_each(instruction.operand_values(), note_input);
            }
        }
        for (BasicBlock *exit : exits) {
            for (PHINode &phi : exit->phis()) {
                outputs.push_back(&phi);
                for_each(phi.operand_values(), note_input);
            }
        }
        current_inputs.assign(inputs.begin(), inputs.end());
    }

    bool leaves_only_integers() const {
        return all_of(outputs, [](const PHINode *phi) { return objection_to(*phi).empty(); });
    }

    // `copies` receives the copy of each block and value.
    Function *copy_into(Module &module, const Twine &name, ValueToValueMapTy &copies) const {
        IRBuilder<> builder(module.getContext());
        SmallVector<Type *> parameters;
        for (Value *input : inputs) parameters.push_back(input->getType());
        parameters.append(outputs.size(), builder.getPtrTy());
        auto *type = FunctionType::get(builder.getInt32Ty(), parameters, false);
        Function *function = Function::Create(type, GlobalValue::ExternalLinkage, name, module);
        Attribute features = header->getParent()->getFnAttribute("target-features");
        if (features.isValid()) function->addFnAttr(features);

        auto *entry = BasicBlock::Create(module.getContext(), "", function);
        copies[entering->getParent()] = entry;
        for (auto [input, parameter] : zip(inputs, function->args())) copies[input] = &parameter;
        for (BasicBlock *block : blocks) copies[block] = CloneBasicBlock(block, copies, "", function);
        BranchInst::Create(cast<BasicBlock>(copies[header]), entry);
        copy_exits(*function, copies);
        copy_tables(module, copies);
        for (BasicBlock &block : *function) {
            for (Instruction &instruction : make_early_inc_range(block)) detach(instruction, module, copies);
        }
        for (Instruction &instruction : make_early_inc_range(instructions(*function))) {
            // The pair of an overflow check is taken apart where it is made.
            auto *pair = isa<ExtractValueInst>(instruction) ? dyn_cast<Instruction>(instruction.getOperand(0)) : nullptr;
            if (pair && pair->getParent() != instruction.getParent()) instruction.moveAfter(pair);
        }
        return function;
    }

    void replace_by(Function &faster) const {
        Function &function = *header->getParent();
        IRBuilder<> builder(entering);
        builder.SetCurrentDebugLocation(location);
        SmallVector<Value *> arguments;
        // The new code may test a value sooner than the old did, which poison would not allow.
        for (Value *input : current_inputs) arguments.push_back(builder.CreateFreeze(input));
        IRBuilder<> in_entry(&function.getEntryBlock(), function.getEntryBlock().getFirstInsertionPt());
        for (PHINode *output : outputs) arguments.push_back(in_entry.CreateAlloca(output->getType()));
        CallInst *call = builder.CreateCall(&faster, arguments);
        for (auto [output, slot] : zip(outputs, drop_begin(arguments, inputs.size()))) {
            output->replaceAllUsesWith(builder.CreateLoad(output->getType(), slot));
            output->eraseFromParent();
        }
        SwitchInst *onward = builder.CreateSwitch(call, exits.front());
        for (unsigned number = 1; number < exits.size(); number++) onward->addCase(builder.getInt32(number), exits[number]);
        entering->eraseFromParent();
        DeleteDeadBlocks(blocks);
        InlineFunctionInfo information;
        InlineFunction(*call, information);
    }

  private:
    Instruction *entering;
    BasicBlock *header;
    std::vector<BasicBlock *> blocks;
    DebugLoc location;
    SmallVector<BasicBlock *> exits;
    SetVector<Value *> inputs;
    // An input may be the output of another nest, and is replaced with it.
    std::vector<WeakTrackingVH> current_inputs;
    SmallVector<PHINode *> outputs;

    void copy_exits(Function &function, ValueToValueMapTy &copies) const {
        Argument *slot = function.arg_begin() + inputs.size();
        for (unsigned number = 0; number < exits.size(); number++) {
            auto *copy = BasicBlock::Create(function.getContext(), "", &function);
            copies[exits[number]] = copy;
            IRBuilder<> builder(copy);
            SmallVector<Value *> values;
            for (PHINode &phi : exits[number]->phis()) values.push_back(builder.Insert(phi.clone()));
            for (Value *value : values) builder.CreateStore(value, slot++);
            builder.CreateRet(builder.getInt32(number));
        }
    }

    // Each load becomes a call that has the table's entries as metadata.
    void copy_tables(Module &module, ValueToValueMapTy &copies) const {
        SmallVector<Instruction *> replaced;
        for (BasicBlock *block : blocks) {
            for (Instruction &instruction : *block) {
                if (!isa<LoadInst, GetElementPtrInst>(instruction)) continue;
                replaced.push_back(cast<Instruction>(copies[&instruction]));
                std::optional<TableLoad> table = as_table_load(&instruction, module.getDataLayout());
                if (!table) continue;
                IRBuilder<> builder(replaced.back());
                Type *type = instruction.getType(), *word = builder.getInt64Ty();
                Value *index = builder.CreateSub(builder.CreateSExt(table->index, word), ConstantInt::getSigned(word, table->first));
                CallInst *call = builder.CreateCall(module.getOrInsertFunction("aggc.table.i" + std::to_string(type->getIntegerBitWidth()), type, word), index);
                attach(*call, "aggc.table", table->entries);
                copies[&instruction] = call;
            }
        }
        for (Instruction *instruction : replaced) instruction->eraseFromParent();
    }

    // Cuts a copied instruction's ties to the old module. Of its debug information, the line stays.
    static void detach(Instruction &instruction, Module &module, ValueToValueMapTy &copies) {
        instruction.dropDbgRecords();
        if (is_hint(instruction)) {
            instruction.eraseFromParent();
            return;
        }
        unsigned line = instruction.getDebugLoc() ? instruction.getDebugLoc().getLine() : 0;
        instruction.setDebugLoc({});
        instruction.dropUnknownNonDebugMetadata({module.getContext().getMDKindID("aggc.table")});
        if (auto *call = dyn_cast<CallInst>(&instruction)) {
            call->setCalledFunction(module.getOrInsertFunction(call->getCalledFunction()->getName(), call->getFunctionType()));
        }
        RemapInstruction(&instruction, copies, RF_NoModuleLevelChanges | RF_IgnoreMissingLocals);
        attach(instruction, "aggc.line", {line});
    }
};

} // namespace aggc
