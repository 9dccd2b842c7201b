// Whether a loop that touches memory may be a fold or a scan. Most such loops are plainly not, and saying so here
// spares their modules the optimiser. No objection is "".

#pragma once

#include <llvm/Analysis/LoopInfo.h>
#include <llvm/IR/PatternMatch.h>

#include "table.h"

namespace aggc {

// Addresses are taken for little-endian words, and kernels need vectors.
inline bool can_fold_in(const Function &function) {
    const Triple &triple = function.getParent()->getTargetTriple();
    return (triple.isX86_64() || triple.isAArch64()) && triple.isLittleEndian() &&
           function.getDataLayout().getPointerSizeInBits() == 64;
}

inline bool is_address(const Type *type) { return type->isPointerTy() && type->getPointerAddressSpace() == 0; }

// The instructions of `loop` whose values come from `sources`. A way round the loop does not count.
inline SmallPtrSet<const Value *, 32> dependents(const Loop &loop, ArrayRef<const Value *> sources) {
    SmallPtrSet<const Value *, 32> found(from_range, sources);
    SmallVector<const Value *> pending(sources);
    auto reach = [&](const Instruction &user) {
        bool is_state = isa<PHINode>(user) && user.getParent() == loop.getHeader();
        if (loop.contains(&user) && !is_state && found.insert(&user).second) pending.push_back(&user);
    };
    while (!pending.empty()) {
        const Value *value = pending.pop_back_val();
        for (const User *user : value->users()) reach(*cast<Instruction>(user));
        // A choice inside the loop decides the phis where its sides meet.
        const auto *choice = dyn_cast<Instruction>(value);
        if (!choice || !choice->isTerminator() || loop.isLoopExiting(choice->getParent())) continue;
        for (const BasicBlock *block : loop.blocks()) {
            for (const PHINode &phi : block->phis()) reach(phi);
        }
    }
    return found;
}

// Whether `value` comes from a variable that is carried round the loop, and is no counter.
inline bool depends_on_state(const Loop &loop, const Value &value) {
    using namespace PatternMatch;
    return !value.getType()->isPointerTy() && any_of(loop.getHeader()->phis(), [&](const PHINode &phi) {
        auto counts = [&](const Value *next) { return match(next, m_c_Add(m_Specific(&phi), m_ConstantInt())); };
        return !phi.getType()->isPointerTy() && none_of(phi.incoming_values(), counts) &&
               dependents(loop, {&phi}).contains(&value);
    });
}

inline StringRef objection_to_stream(const Loop &loop) {
    SmallVector<const Value *> data;
    SmallVector<const StoreInst *> stores;
    // A pointer that is read again in each pass, for fear of aliasing, may yet stay the same.
    auto stays = [&](const Value *address) {
        const auto *reread = dyn_cast<LoadInst>(address->stripInBoundsConstantOffsets());
        return loop.isLoopInvariant(reread ? reread->getPointerOperand() : address);
    };
    for (const BasicBlock *block : loop.blocks()) {
        for (const Instruction &instruction : *block) {
            if (const auto *store = dyn_cast<StoreInst>(&instruction)) stores.push_back(store);
            const auto *load = dyn_cast<LoadInst>(&instruction);
            if (!load || stays(load->getPointerOperand()) || serves_a_table(*load)) continue;
            if (is_address(load->getType())) return "it follows pointers";
            data.push_back(load);
        }
    }
    auto moving = make_filter_range(stores, [&](const StoreInst *store) { return !stays(store->getPointerOperand()); });
    if (!moving.empty()) {
        if (!hasSingleElement(moving) || data.size() > 1)
            return "it touches arrays in more ways than one read and one write";
        return stores.size() > 1 || depends_on_state(loop, *(*moving.begin())->getValueOperand())
                   ? ""
                   : "it writes to an array, and no value there waits for the one before";
    }
    SmallPtrSet<const Value *, 32> fed = dependents(loop, data);
    // A byte that is read in one pass may be used in the next.
    for (const PHINode &phi : loop.getHeader()->phis()) {
        if (any_of(phi.incoming_values(), [&](const Value *next) { return is_contained(data, next); }))
            fed.insert_range(dependents(loop, {&phi}));
    }
    auto accumulates = [&](const PHINode &phi) {
        if (!phi.getType()->isIntegerTy()) return false;
        SmallPtrSet<const Value *, 32> own = dependents(loop, {&phi});
        return any_of(phi.incoming_values(),
                      [&](const Value *next) { return fed.contains(next) && own.contains(next); });
    };
    auto saves_data = [&](const StoreInst *store) { return fed.contains(store->getValueOperand()); };
    return any_of(loop.getHeader()->phis(), accumulates) || any_of(stores, saves_data)
               ? ""
               : "it reads or writes memory, and accumulates nothing from an array";
}

} // namespace aggc
