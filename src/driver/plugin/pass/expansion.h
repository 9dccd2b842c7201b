// A passing copy of a loop in which all that it does to memory shows. Its calls are inlined, its `memmove`s are written
// out, and each address that stays the same is an offset from its object. The user's loop keeps all of those.

#pragma once

#include <llvm/ADT/SetVector.h>
#include <llvm/IR/Dominators.h>
#include <llvm/IR/IRBuilder.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/Transforms/Utils/Cloning.h>

#include "objections.h"

namespace aggc {

class Expansion {
  public:
    // The loop has a preheader.
    explicit Expansion(Loop &original) {
        collect_inputs(original);
        BasicBlock *header = copy(original);
        bool is_whole = inline_calls();
        for (Instruction &instruction : make_early_inc_range(instructions(*function))) {
            if (instruction.isLifetimeStartOrEnd()) instruction.eraseFromParent();
        }
        for (Instruction &instruction : instructions(*function)) {
            for (Use &operand : instruction.operands()) show_offset(operand);
        }
        for (Instruction &instruction : make_early_inc_range(instructions(*function))) {
            if (is_short_copy(instruction)) write_out(cast<MemIntrinsic>(instruction));
        }
        // A callee's own stack would have no counterpart in the user's function.
        is_whole &= none_of(instructions(*function), IsaPred<AllocaInst>);
        loops.analyze(DominatorTree(*function));
        loop = is_whole ? loops.getLoopFor(header) : nullptr;
        if (loop && (loop->getHeader() != header || loop->hasNoExitBlocks())) loop = nullptr;
    }

    Expansion(const Expansion &) = delete;
    ~Expansion() { function->eraseFromParent(); }

    // Null if there is no such copy.
    Loop *loop;

    // What an input of the copy stands for.
    Value *original(Value *input) const {
        const auto *parameter = dyn_cast<Argument>(input);
        return parameter ? inputs[parameter->getArgNo()] : input;
    }

  private:
    SetVector<Value *> inputs;
    Function *function;
    LoopInfo loops;

    static std::pair<Value *, int64_t> object_and_offset(Value *address, const DataLayout &layout) {
        APInt offset(64, 0);
        Value *object = address->stripAndAccumulateConstantOffsets(layout, offset, /*AllowNonInbounds=*/true);
        return is_address(object->getType()) ? std::pair(object, offset.getSExtValue())
                                             : std::pair(address, int64_t{0});
    }

    void collect_inputs(const Loop &original) {
        for (BasicBlock *block : original.blocks()) {
            for (Instruction &instruction : *block) {
                for (Value *operand : instruction.operand_values()) {
                    if (!isa<Argument, Instruction>(operand) || !original.isLoopInvariant(operand)) continue;
                    inputs.insert(operand);
                    if (!is_address(operand->getType())) continue;
                    Value *object = object_and_offset(operand, block->getDataLayout()).first;
                    if (!isa<Constant>(object)) inputs.insert(object);
                }
            }
        }
    }

    // Gives the copy's header.
    BasicBlock *copy(const Loop &original) {
        Function &user = *original.getHeader()->getParent();
        LLVMContext &context = user.getContext();
        SmallVector<Type *> types(map_range(inputs, [](const Value *input) { return input->getType(); }));
        function = Function::Create(FunctionType::get(Type::getVoidTy(context), types, false),
                                    GlobalValue::PrivateLinkage, "", user.getParent());
        function->addFnAttrs(AttrBuilder(context, user.getAttributes().getFnAttrs()));

        ValueToValueMapTy copies;
        for (auto [input, parameter] : zip(inputs, function->args())) {
            copies[input] = &parameter;
            parameter.setName(input->getName());
        }
        auto *entry = BasicBlock::Create(context, "", function);
        copies[original.getLoopPreheader()] = entry;
        SmallVector<BasicBlock *> blocks, exits;
        for (BasicBlock *block : original.blocks())
            copies[block] = blocks.emplace_back(CloneBasicBlock(block, copies, "", function));
        original.getUniqueExitBlocks(exits);
        for (BasicBlock *exit : exits)
            copies[exit] = ReturnInst::Create(context, BasicBlock::Create(context, "", function))->getParent();
        for (Instruction &instruction : instructions(*function)) instruction.dropDbgRecords();
        remapInstructionsInBlocks(blocks, copies);
        BranchInst::Create(blocks.front(), entry);
        return blocks.front();
    }

    bool inline_calls() {
        auto is_call = [](const Instruction &instruction) { return callee_of(instruction) != nullptr; };
        for (;;) {
            auto call = find_if(instructions(*function), is_call);
            if (call == inst_end(function)) return true;
            InlineFunctionInfo information;
            if (!InlineFunction(cast<CallBase>(*call), information, /*MergeAttributes=*/false, nullptr,
                                /*InsertLifetime=*/false)
                     .isSuccess())
                return false;
        }
    }

    // LLVM has moved such addresses out of the loop, where they would look unrelated.
    void show_offset(Use &operand) {
        if (!is_address(operand->getType()) || !isa<Argument, ConstantExpr>(operand.get())) return;
        auto [object, offset] = object_and_offset(original(operand), function->getDataLayout());
        auto *user = cast<Instruction>(operand.getUser());
        if (const auto *phi = dyn_cast<PHINode>(user)) user = phi->getIncomingBlock(operand)->getTerminator();
        if (object == original(operand) || user->getParent()->isEntryBlock()) return;
        if (!isa<Constant>(object))
            object = function->getArg(static_cast<unsigned>(find(inputs, object) - inputs.begin()));
        IRBuilder<> builder(user);
        operand.set(builder.Insert(GetElementPtrInst::CreateInBounds(builder.getInt8Ty(), object,
                                                                     builder.getInt64(static_cast<uint64_t>(offset)))));
    }

    // In words of the size by which the loop otherwise reaches the same objects.
    void write_out(MemIntrinsic &copy) {
        IRBuilder<> builder(&copy);
        auto *transfer = dyn_cast<MemTransferInst>(&copy);
        uint64_t length = cast<ConstantInt>(copy.getLength())->getZExtValue(), size = 8;
        for (const Instruction &access : instructions(*function)) {
            const Value *address = getLoadStorePointerOperand(&access);
            auto is_there = [&](const Value *own) { return getUnderlyingObject(own) == getUnderlyingObject(address); };
            if (address && (is_there(copy.getDest()) || (transfer && is_there(transfer->getSource()))))
                size =
                    std::min(size, access.getDataLayout().getTypeStoreSize(getLoadStoreType(&access)).getFixedValue());
        }
        size = MinAlign(size, length);
        IntegerType *word = builder.getIntNTy(static_cast<unsigned>(8 * size));
        auto at = [&](Value *start, uint64_t offset) {
            return builder.Insert(GetElementPtrInst::Create(builder.getInt8Ty(), start, builder.getInt64(offset)));
        };
        auto fill = [&] {
            Value *byte = builder.CreateZExt(cast<MemSetInst>(copy).getValue(), word);
            return builder.CreateMul(byte, builder.getInt(APInt::getSplat(word->getBitWidth(), APInt(8, 1))));
        };
        SmallVector<Value *> words;
        for (uint64_t offset = 0; offset < length; offset += size)
            words.push_back(transfer ? builder.CreateAlignedLoad(word, at(transfer->getRawSource(), offset), Align())
                                     : fill());
        for (auto [index, value] : enumerate(words))
            builder.CreateAlignedStore(value, at(copy.getRawDest(), index * size), Align());
        copy.eraseFromParent();
    }
};

// A shortcut stands outside the lifetimes of the loop's own arrays, so those must last for the whole function.
inline void extend_lifetimes(const Loop &loop) {
    SmallPtrSet<Value *, 4> arrays;
    for (BasicBlock *block : loop.blocks()) {
        for (Instruction &instruction : *block) {
            if (instruction.isLifetimeStartOrEnd()) arrays.insert(instruction.getOperand(0));
        }
    }
    for (Instruction &instruction : make_early_inc_range(instructions(*loop.getHeader()->getParent()))) {
        if (instruction.isLifetimeStartOrEnd() && arrays.contains(instruction.getOperand(0)))
            instruction.eraseFromParent();
    }
}

} // namespace aggc
