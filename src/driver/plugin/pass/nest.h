// A loop, with the loops inside it, copied out as a function of its own for the optimiser to read:
//
//   i32 @nest(<each value that it reads>, <a pointer for each value that it leaves>)
//
// The result is the number of the exit that was taken, and the second block is the loop's header.

#pragma once

#include <llvm/ADT/SetVector.h>
#include <llvm/Analysis/Utils/Local.h>
#include <llvm/IR/IRBuilder.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/Module.h>
#include <llvm/Transforms/Utils/Cloning.h>

#include "objections.h"

namespace aggc {

inline void attach(Instruction &instruction, StringRef kind, ArrayRef<size_t> numbers) {
    SmallVector<Metadata *> texts;
    for (size_t number : numbers) texts.push_back(MDString::get(instruction.getContext(), std::to_string(number)));
    instruction.setMetadata(kind, MDNode::get(instruction.getContext(), texts));
}

// The loop has a preheader and exits of its own, and what it leaves goes through their phis.
class Nest {
  public:
    explicit Nest(Loop &loop) : loop(loop) {
        loop.getUniqueExitBlocks(exits);
        for (BasicBlock *block : loop.blocks()) {
            for (Instruction &instruction : *block) {
                if (is_hint(instruction)) continue;
                if (serves_a_table(instruction)) table_parts.insert(&instruction);
                for (Value *operand : instruction.operand_values()) {
                    bool is_global = isa<GlobalValue, ConstantExpr>(operand) && !isa<CallInst>(instruction) &&
                                     !table_parts.contains(&instruction);
                    if (is_global || (isa<Argument, Instruction>(operand) && loop.isLoopInvariant(operand)))
                        inputs.insert(operand);
                }
                auto is_outside = [&](const User *user) { return !loop.contains(cast<Instruction>(user)); };
                if (is_number(instruction.getType()) && any_of(instruction.users(), is_outside))
                    results.push_back(&instruction);
            }
        }
    }

    SetVector<Value *> inputs;

    // For each input, how many bytes are known to be readable from it.
    static std::string extents(ArrayRef<WeakTrackingVH> inputs, const DataLayout &layout) {
        std::string text;
        for (const Value *input : inputs) {
            uint64_t extent = 0;
            if (input->getType()->isPointerTy()) {
                APInt offset(64, 0);
                bool may_be_null = false, may_be_freed = false;
                const Value *object = input->stripAndAccumulateInBoundsConstantOffsets(layout, offset);
                uint64_t size = object->getPointerDereferenceableBytes(layout, may_be_null, may_be_freed);
                if (!may_be_null && offset.ult(size)) extent = size - offset.getZExtValue();
            }
            text += std::to_string(extent) + " ";
        }
        return text;
    }

    Function *copy_into(Module &module, const Twine &name) const {
        IRBuilder<> builder(module.getContext());
        SmallVector<Type *> parameters;
        for (Value *input : inputs) parameters.push_back(input->getType());
        parameters.append(results.size(), builder.getPtrTy());
        auto *type = FunctionType::get(builder.getInt32Ty(), parameters, false);
        Function *function = Function::Create(type, GlobalValue::ExternalLinkage, name, module);
        if (isMustProgress(&loop)) function->setMustProgress();

        ValueToValueMapTy copies;
        auto *entry = BasicBlock::Create(module.getContext(), "", function);
        copies[loop.getLoopPreheader()] = entry;
        for (auto [input, parameter] : zip(inputs, function->args())) {
            copies[input] = &parameter;
            parameter.setName(input->getName());
        }
        for (BasicBlock *block : loop.blocks()) copies[block] = CloneBasicBlock(block, copies, "", function);
        BranchInst::Create(cast<BasicBlock>(copies[loop.getHeader()]), entry);
        copy_exits(*function, copies);
        copy_tables(module, copies);
        for (BasicBlock &block : *function) {
            for (Instruction &instruction : make_early_inc_range(block)) detach(instruction, module, copies);
        }
        for (Instruction &instruction : make_early_inc_range(instructions(*function))) {
            if (auto *address = dyn_cast<GetElementPtrInst>(&instruction)) {
                spell_out(*address);
                continue;
            }
            // The pair of an overflow check is taken apart where it is made.
            auto *pair =
                isa<ExtractValueInst>(instruction) ? dyn_cast<Instruction>(instruction.getOperand(0)) : nullptr;
            if (pair && pair->getParent() != instruction.getParent()) instruction.moveAfter(pair);
        }
        for (const Loop *inner : loop.getLoopsInPreorder()) {
            // The first instruction stays where it is when a switch becomes branches.
            Instruction &first = cast<BasicBlock>(copies[inner->getHeader()])->front();
            attach(first, "aggc.loop", {inner->getStartLoc() ? inner->getStartLoc().getLine() : 0});
        }
        return function;
    }

  private:
    Loop &loop;
    SmallVector<BasicBlock *> exits;
    SmallVector<Value *> results;
    SmallPtrSet<const Instruction *, 8> table_parts;

    // Each exit stores the results that its phis take from the loop.
    void copy_exits(Function &function, ValueToValueMapTy &copies) const {
        for (unsigned number = 0; number < exits.size(); number++) {
            auto *copy = BasicBlock::Create(function.getContext(), "", &function);
            copies[exits[number]] = copy;
            IRBuilder<> builder(copy);
            SmallVector<std::pair<Value *, Argument *>> stores;
            for (auto [result, slot] : zip(results, drop_begin(function.args(), inputs.size()))) {
                for (PHINode &phi : exits[number]->phis()) {
                    if (!is_contained(phi.operand_values(), result)) continue;
                    auto *taken = cast<PHINode>(builder.Insert(phi.clone()));
                    for (Use &value : taken->incoming_values()) {
                        if (value != result) value = Constant::getNullValue(result->getType());
                    }
                    stores.emplace_back(taken, &slot);
                }
            }
            for (auto [value, slot] : stores) builder.CreateStore(value, slot);
            builder.CreateRet(builder.getInt32(number));
        }
    }

    // Each load becomes a call that has the table's entries as metadata.
    void copy_tables(Module &module, ValueToValueMapTy &copies) const {
        SmallVector<Instruction *> replaced;
        for (BasicBlock *block : loop.blocks()) {
            for (Instruction &instruction : *block) {
                if (!table_parts.contains(&instruction)) continue;
                replaced.push_back(cast<Instruction>(copies[&instruction]));
                std::optional<TableLoad> table = as_table_load(&instruction, module.getDataLayout());
                if (!table) continue;
                IRBuilder<> builder(replaced.back());
                Type *type = instruction.getType(), *word = builder.getInt64Ty();
                Value *index = builder.CreateSub(builder.CreateSExt(table->index, word),
                                                 ConstantInt::getSigned(word, table->first));
                CallInst *call = builder.CreateCall(
                    module.getOrInsertFunction("aggc.table.i" + std::to_string(type->getIntegerBitWidth()), type, word),
                    index);
                attach(*call, "aggc.table", table->entries);
                copies[&instruction] = call;
            }
        }
        for (Instruction *instruction : replaced) instruction->eraseFromParent();
    }

    // The optimiser knows no types, so an address becomes a sum.
    static void spell_out(GetElementPtrInst &address) {
        IRBuilder<> builder(&address);
        Value *offset = emitGEPOffset(&builder, address.getDataLayout(), &address, /*NoAssumptions=*/true);
        Value *sum = builder.CreateAdd(builder.CreatePtrToInt(address.getPointerOperand(), offset->getType()), offset);
        address.replaceAllUsesWith(builder.CreateIntToPtr(sum, address.getType()));
        address.eraseFromParent();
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
            call->setCalledFunction(
                module.getOrInsertFunction(call->getCalledFunction()->getName(), call->getFunctionType()));
        }
        RemapInstruction(&instruction, copies, RF_NoModuleLevelChanges | RF_IgnoreMissingLocals);
        attach(instruction, "aggc.line", {line});
    }
};

} // namespace aggc
