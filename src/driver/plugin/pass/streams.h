// Whether a loop that touches memory may be a fold or a scan. Most such loops are plainly not, and saying so here
// spares their modules the optimiser. No objection is "".

#pragma once

#include <llvm/Analysis/LoopInfo.h>
#include <llvm/Analysis/ValueTracking.h>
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

// The loads and stores of a loop. A cell is at an address that stays the same.
struct Accesses {
    SmallVector<const Value *> data, cells;
    SmallVector<const StoreInst *> outputs, saves;

    explicit Accesses(const Loop &loop) {
        // A pointer that is read again in each pass, for fear of aliasing, may yet stay the same.
        auto stays = [&](const Value *address) {
            const auto *reread = dyn_cast<LoadInst>(address->stripInBoundsConstantOffsets());
            return loop.isLoopInvariant(reread ? reread->getPointerOperand() : address);
        };
        for (const BasicBlock *block : loop.blocks()) {
            for (const Instruction &instruction : *block) {
                const Value *address = getLoadStorePointerOperand(&instruction);
                if (!address || serves_a_table(instruction)) continue;
                if (const auto *store = dyn_cast<StoreInst>(&instruction))
                    (stays(address) ? saves : outputs).push_back(store);
                else (stays(address) ? cells : data).push_back(&instruction);
            }
        }
    }
};

// The variables, in phis or in cells, that are no counters and whose next values come from such variables.
inline SmallVector<const Value *> recurring_state(const Loop &loop, const Accesses &accesses) {
    using namespace PatternMatch;
    SmallVector<std::pair<const Value *, const Value *>> steps;
    for (const PHINode &phi : loop.getHeader()->phis()) {
        for (const Use &next : phi.incoming_values()) {
            if (loop.contains(phi.getIncomingBlock(next))) steps.emplace_back(&phi, next);
        }
    }
    for (const Value *cell : accesses.cells) {
        for (const StoreInst *save : accesses.saves) {
            if (save->getPointerOperand() == getLoadStorePointerOperand(cell))
                steps.emplace_back(cell, save->getValueOperand());
        }
    }
    erase_if(steps, [&](auto step) {
        const Value *stride = nullptr;
        return is_address(step.first->getType()) ||
               (match(step.second, m_c_Add(m_Specific(step.first), m_Value(stride))) && loop.isLoopInvariant(stride));
    });
    SmallPtrSet<const Value *, 32> reached = dependents(loop, to_vector(make_first_range(steps)));
    // Floating point cannot be regrouped, so it is of use only as a generator.
    SmallPtrSet<const Value *, 32> fed = dependents(loop, accesses.data);
    erase_if(steps, [&](auto step) {
        return !reached.contains(step.second) || (!step.first->getType()->isIntegerTy() && fed.contains(step.second));
    });
    return to_vector(make_first_range(steps));
}

// Whether `load` is from an array that the loop writes, but not from a place that the same pass writes.
inline bool reads_back(const Value *load, ArrayRef<const StoreInst *> outputs) {
    const Value *address = getLoadStorePointerOperand(load);
    auto is_there = [&](const StoreInst *store) { return store->getPointerOperand() == address; };
    auto is_near = [&](const StoreInst *store) {
        return store->getValueOperand()->getType() == load->getType() &&
               getUnderlyingObjectAggressive(store->getPointerOperand()) == getUnderlyingObjectAggressive(address);
    };
    return load->getType()->isIntegerTy() && none_of(outputs, is_there) && any_of(outputs, is_near);
}

inline StringRef objection_to_writing(const Loop &loop, const Accesses &accesses) {
    SmallVector<const Value *> state = recurring_state(loop, accesses);
    copy_if(accesses.data, std::back_inserter(state),
            [&](const Value *load) { return reads_back(load, accesses.outputs); });
    SmallPtrSet<const Value *, 32> found = dependents(loop, state);
    if (none_of(accesses.outputs, [&](const StoreInst *store) { return found.contains(store->getValueOperand()); }))
        return "it writes to an array, and no value there depends on the one before";
    found.insert_range(dependents(loop, accesses.data));
    auto strays = [&](const Value *access) { return found.contains(getLoadStorePointerOperand(access)); };
    if (any_of(accesses.data, strays) || any_of(accesses.outputs, strays))
        return "it writes to an array, and its addresses depend on its data or its state";
    auto may_stop = [&](const BasicBlock *block) {
        return loop.isLoopExiting(block) && found.contains(block->getTerminator());
    };
    return any_of(loop.blocks(), may_stop) ? "it writes to an array, and its end depends on its data or its state" : "";
}

inline StringRef objection_to_stream(const Loop &loop) {
    Accesses accesses(loop);
    ArrayRef<const Value *> data = accesses.data;
    if (any_of(data, [](const Value *load) { return is_address(load->getType()); })) return "it follows pointers";
    if (!accesses.outputs.empty()) return objection_to_writing(loop, accesses);
    if (data.empty() && !recurring_state(loop, accesses).empty()) return "";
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
    return any_of(loop.getHeader()->phis(), accumulates) || any_of(accesses.saves, saves_data)
               ? ""
               : "it reads or writes memory, and accumulates nothing from an array";
}

} // namespace aggc
