// Whether a loop may keep its state in memory: it counts its passes, and keeps rewriting the same words.

#pragma once

#include <llvm/IR/IntrinsicInst.h>

#include "streams.h"

namespace aggc {

// Copying more would make the graph too large.
constexpr uint64_t MAX_COPIED_BYTES = 2048;

// A `memmove`, `memcpy` or `memset` that can be written out.
inline bool is_short_copy(const Instruction &instruction) {
    const auto *copy = dyn_cast<MemIntrinsic>(&instruction);
    const auto *length = copy ? dyn_cast<ConstantInt>(copy->getLength()) : nullptr;
    return length && !copy->isVolatile() && length->getValue().ule(MAX_COPIED_BYTES) &&
           all_of(copy->args(),
                  [](const Value *part) { return !part->getType()->isPointerTy() || is_address(part->getType()); });
}

// A failed check of an index leads to a call that does not return.
inline bool only_fails(const Loop &loop, const BasicBlock &exiting) {
    return all_of(successors(&exiting), [&](const BasicBlock *next) {
        const BasicBlock *last = loop.contains(next) || !next->getUniqueSuccessor() ? next : next->getUniqueSuccessor();
        const auto *invoke = dyn_cast<InvokeInst>(last->getTerminator());
        return loop.contains(next) || isa<UnreachableInst>(last->getTerminator()) ||
               (invoke && invoke->doesNotReturn());
    });
}

// Whether the loop ends by its own variables, and not by what it reads or calls.
inline bool counts_its_passes(const Loop &loop) {
    SmallVector<const Value *> results;
    for (const BasicBlock *block : loop.blocks()) {
        for (const Instruction &instruction : *block) {
            if (instruction.mayReadFromMemory()) results.push_back(&instruction);
        }
    }
    SmallPtrSet<const Value *, 32> fed = dependents(loop, results);
    SmallVector<BasicBlock *> exiting;
    loop.getExitingBlocks(exiting);
    erase_if(exiting, [&](const BasicBlock *block) { return only_fails(loop, *block); });
    auto reads_data = [&](const BasicBlock *block) { return fed.contains(block->getTerminator()); };
    return !exiting.empty() && none_of(exiting, reads_data);
}

// The values that move on with the loop's counters. A remainder of one does not: it comes round.
inline SmallPtrSet<const Value *, 32> advancing(const Loop &loop) {
    using namespace PatternMatch;
    SmallVector<const Value *> pending;
    for (const PHINode &phi : loop.getHeader()->phis()) {
        auto advances = [&](const Value *next) {
            if (is_address(phi.getType())) return !loop.isLoopInvariant(next) && !isa<PHINode, SelectInst>(next);
            // `if (--i < 0) i += size` adds one of two strides.
            if (match(next, m_c_Add(m_Specific(&phi), m_Select(m_Value(), m_Value(), m_Value())))) return false;
            return match(next, m_c_Add(m_Specific(&phi), m_Value())) || match(next, m_Sub(m_Specific(&phi), m_Value()));
        };
        if (!phi.getType()->isIntegerTy(8) && any_of(phi.incoming_values(), advances)) pending.push_back(&phi);
    }
    SmallPtrSet<const Value *, 32> found(from_range, pending);
    while (!pending.empty()) {
        for (const User *user : pending.pop_back_val()->users()) {
            bool comes_round = match(user, m_IRem(m_Value(), m_ConstantInt())) ||
                               match(user, m_And(m_Value(), m_LowBitMask())) ||
                               (isa<TruncInst>(user) && user->getType()->isIntegerTy(8));
            bool is_inside = loop.contains(cast<Instruction>(user));
            if (is_inside && !comes_round && !isa<CmpInst>(user) && found.insert(user).second) pending.push_back(user);
        }
    }
    return found;
}

inline bool rewrites_its_arrays(const Loop &loop) {
    SmallPtrSet<const Value *, 32> moving = advancing(loop);
    bool writes = false;
    for (const BasicBlock *block : loop.blocks()) {
        for (const Instruction &instruction : *block) {
            writes |= isa<StoreInst, MemIntrinsic>(instruction);
            if (!isa<LoadInst, StoreInst, MemIntrinsic>(instruction) || serves_a_table(instruction)) continue;
            auto moves = [&](const Value *operand) {
                return is_address(operand->getType()) && moving.contains(operand);
            };
            bool follows_a_pointer = is_address(instruction.getType()) &&
                                     !loop.isLoopInvariant(instruction.getOperand(0)->stripInBoundsConstantOffsets());
            if (follows_a_pointer || any_of(instruction.operand_values(), moves)) return false;
        }
    }
    return writes && counts_its_passes(loop);
}

} // namespace aggc
