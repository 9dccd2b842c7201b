// Puts a shortcut in front of a loop. Runs that its gate keeps out enter the loop just as they did,
// and the others resume in a copy of it, so LLVM optimises the user's loop as if nothing had happened:
//
//   gate ── shut ──▶ the loop
//     └─ open ──▶ shortcut ──▶ a copy of the loop
//                   ▲   └─ retry later ──▶ a copy that counts its steps ─┐
//                   └────────────────────────────────────────────────────┘

#pragma once

#include <llvm/Analysis/LoopInfo.h>
#include <llvm/IR/IRBuilder.h>
#include <llvm/IR/MDBuilder.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <llvm/Transforms/Utils/Cloning.h>

namespace aggc {

using namespace llvm;

// Marks the loops that have been seen to, which are not looked at again.
const char DONE[] = "aggc.done";
const char KEEP_ROLLED[] = "llvm.loop.disable_nonforced";
// The way through a shut gate is laid out first. Longer odds would cost the copies their alignment.
constexpr unsigned ODDS_OF_SHUT_GATE = 4;

constexpr unsigned ODDS_OF_MORE_FUEL = 200;

inline void mark(Instruction &back_edge, StringRef hint) {
    LLVMContext &context = back_edge.getContext();
    MDNode *note = MDNode::get(context, MDString::get(context, hint));
    back_edge.setMetadata(LLVMContext::MD_loop, makePostTransformationMetadata(
                                                    context, back_edge.getMetadata(LLVMContext::MD_loop), {}, {note}));
}

inline bool is_marked_done(const BasicBlock &latch) {
    return findOptionMDForLoopID(latch.getTerminator()->getMetadata(LLVMContext::MD_loop), DONE);
}

// The functions of the answer that make up one shortcut.
struct Shortcut {
    Function *gate, *body;

    bool is(StringRef manner) const { return body->getFnAttribute("aggc.manner").getValueAsString() == manner; }
    uint64_t delay() const { return body->getFnAttributeAsParsedInteger("aggc.delay"); }
};

class Splice {
  public:
    // `calls` receives the calls of the answer's functions.
    Splice(Loop &loop, ArrayRef<WeakTrackingVH> inputs, SmallVectorImpl<CallInst *> &calls)
        : original{loop.getHeader(), loop.getLoopLatch()}, before(loop.getLoopPreheader()), blocks(loop.getBlocks()),
          builder(before->getTerminator()), calls(calls) {
        loop.getUniqueExitBlocks(exits);
        builder.SetCurrentDebugLocation(loop.getStartLoc());
        mark(*original.latch->getTerminator(), DONE);
        // A shortcut may test a value sooner than the loop did, which poison would not allow.
        for (Value *input : inputs) arguments.push_back(builder.CreateFreeze(input));
    }

    void add(const Shortcut &shortcut) {
        // The loop gets a new preheader, and the old one becomes the gate.
        BasicBlock *gate = before;
        before = gate->splitBasicBlock(gate->getTerminator(), "loop");
        gate->getTerminator()->eraseFromParent();
        enter(gate);
        Value *is_open = shortcut.gate ? call(*shortcut.gate, {})[0] : builder.getTrue();
        if (shortcut.is("waits")) {
            resume(original,
                   call(*shortcut.body, count_steps(state_from(original, before), builder.getInt64(shortcut.delay()))));
            return DeleteDeadBlock(before);
        }
        if (shortcut.is("retries")) return add_retries(shortcut, is_open);

        BasicBlock *taken = block("shortcut");
        branch(is_open, taken, before);
        enter(taken);
        Values state = call(*shortcut.body, {});
        Version rest = shortcut.gate ? copy_loop() : original;
        resume(rest, state);
        if (shortcut.is("finishes")) mark(*rest.latch->getTerminator(), KEEP_ROLLED);
    }

  private:
    using Values = SmallVector<Value *>;

    struct Version {
        BasicBlock *header, *latch;
    };

    Version original;
    BasicBlock *before;
    std::vector<BasicBlock *> blocks;
    SmallVector<BasicBlock *> exits;
    IRBuilder<> builder;
    Values arguments;
    SmallVectorImpl<CallInst *> &calls;

    void add_retries(const Shortcut &shortcut, Value *is_open) {
        BasicBlock *attempt = block("attempt"), *wait = block("wait"), *give_up = block("give.up");
        Values first = state_from(original, before);
        BasicBlock *open = block("open"), *shut = shortcut.delay() ? block("first.steps") : before;
        branch(is_open, open, shut);
        enter(attempt);
        SmallVector<PHINode *> tried;
        for (Value *value : first) tried.push_back(builder.CreatePHI(value->getType(), 3));
        tried.push_back(builder.CreatePHI(builder.getInt64Ty(), 3));
        Values reached = call(*shortcut.body, Values(tried.begin(), tried.end()));
        builder.CreateCondBr(builder.CreateIsNull(reached.back()), give_up, wait);
        auto try_from = [&](Values state, Value *pause) {
            state.push_back(pause);
            for (auto [phi, value] : zip(tried, state)) phi->addIncoming(value, builder.GetInsertBlock());
            builder.CreateBr(attempt);
        };

        enter(open);
        try_from(first, builder.getInt64(0));
        if (shortcut.delay()) {
            // In a copy of their own, the first steps pay nothing for the call.
            enter(shut);
            try_from(count_steps(first, builder.getInt64(shortcut.delay())), builder.getInt64(0));
        }
        enter(wait);
        try_from(count_steps(reached, reached.back()), reached.back());
        enter(give_up);
        resume(shortcut.delay() ? original : copy_loop(), reached);
        if (shortcut.delay()) DeleteDeadBlock(before);
    }

    // Takes so many steps from `state` in a copy of the loop, and gives the state after them.
    Values count_steps(const Values &state, Value *steps) {
        Version counted = copy_loop();
        BasicBlock *from = builder.GetInsertBlock(), *latch = block("count"), *done = block("counted");
        resume(counted, state);
        Values later = state_from(counted, counted.latch);
        Instruction *back_edge = counted.latch->getTerminator();
        back_edge->replaceSuccessorWith(counted.header, latch);
        back_edge->setMetadata(LLVMContext::MD_loop, nullptr);
        counted.header->replacePhiUsesWith(counted.latch, latch);

        PHINode *fuel = PHINode::Create(steps->getType(), 2, "fuel", counted.header->begin());
        enter(latch);
        Value *left = builder.CreateSub(fuel, builder.getInt64(1));
        fuel->addIncoming(steps, from);
        fuel->addIncoming(left, latch);
        back_edge = builder.CreateCondBr(builder.CreateIsNull(left), done, counted.header,
                                         MDBuilder(builder.getContext()).createBranchWeights(1, ODDS_OF_MORE_FUEL));
        mark(*back_edge, DONE);
        mark(*back_edge, KEEP_ROLLED);
        enter(done);
        return later;
    }

    // A copy that nothing enters yet.
    Version copy_loop() {
        ValueToValueMapTy copies;
        SmallVector<BasicBlock *> made;
        for (BasicBlock *block : blocks)
            copies[block] = made.emplace_back(CloneBasicBlock(block, copies, "", block->getParent()));
        remapInstructionsInBlocks(made, copies);
        for (BasicBlock *exit : exits) {
            for (PHINode &phi : exit->phis()) {
                for (unsigned index = 0, count = phi.getNumIncomingValues(); index < count; index++) {
                    Value *from = copies.lookup(phi.getIncomingBlock(index)), *value = phi.getIncomingValue(index);
                    if (from) phi.addIncoming(copies.count(value) ? &*copies[value] : value, cast<BasicBlock>(from));
                }
            }
        }
        Version copy{cast<BasicBlock>(copies[original.header]), cast<BasicBlock>(copies[original.latch])};
        for (PHINode &phi : copy.header->phis()) phi.removeIncomingValue(before, false);
        // Each loop needs an identity of its own.
        mark(*copy.latch->getTerminator(), DONE);
        return copy;
    }

    void resume(const Version &loop, const Values &state) {
        for (auto [phi, value] : zip(loop.header->phis(), state)) phi.addIncoming(value, builder.GetInsertBlock());
        builder.CreateBr(loop.header);
    }

    static Values state_from(const Version &loop, BasicBlock *from) {
        Values state;
        for (PHINode &phi : loop.header->phis()) state.push_back(phi.getIncomingValueForBlock(from));
        return state;
    }

    Values call(Function &function, const Values &state) {
        Values all = arguments, results;
        for (Value *value : state) all.push_back(builder.CreateFreeze(value));
        // To a shortcut, an address is a word, and a float is its bits.
        for (Value *&value : all) {
            if (value->getType()->isPointerTy()) value = builder.CreatePtrToInt(value, builder.getInt64Ty());
            value = builder.CreateBitCast(value, builder.getIntNTy(value->getType()->getScalarSizeInBits()));
        }
        CallInst *call = calls.emplace_back(builder.CreateCall(&function, all));
        call->setCallingConv(function.getCallingConv());
        for (unsigned index = 0; index < call->getType()->getStructNumElements(); index++)
            results.push_back(builder.CreateExtractValue(call, index));
        if (!function.hasFnAttribute("aggc.manner")) return results;
        for (auto [phi, result] : zip(original.header->phis(), results))
            result = builder.CreateBitOrPointerCast(result, phi.getType());
        return results;
    }

    void branch(Value *is_open, BasicBlock *open, BasicBlock *shut) {
        builder.CreateCondBr(is_open, open, shut,
                             MDBuilder(builder.getContext()).createBranchWeights(1, ODDS_OF_SHUT_GATE));
    }

    void enter(BasicBlock *block) { builder.SetInsertPoint(block); }

    BasicBlock *block(StringRef name) const {
        return BasicBlock::Create(before->getContext(), name, before->getParent());
    }
};

} // namespace aggc
