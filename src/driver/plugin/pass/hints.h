// Guesses at the values with which a loop starts. They only tell the optimiser which cycle of the loop's indices to
// prepare for, so a wrong one costs a jump and never an answer.

#pragma once

#include <map>

#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/InstIterator.h>

#include "streams.h"

namespace aggc {

// Of operands, from a value to the one that an earlier loop started with.
constexpr unsigned MAX_HINT_DEPTH = 8;
// The instructions that are searched for a constructor, so that large modules take no longer.
constexpr unsigned MAX_HINT_SEARCH = 10000;

inline std::pair<const Value *, int64_t> place_of(const Value *address, const DataLayout &layout) {
    APInt offset(64, 0);
    const Value *object = address->stripAndAccumulateConstantOffsets(layout, offset, /*AllowNonInbounds=*/true);
    return {object, offset.getSExtValue()};
}

// The constants that are stored whenever some function runs, as a constructor's are, by their offsets in `object`.
inline std::map<int64_t, const ConstantInt *> initial_fields(const Value *object, const Function &user) {
    std::map<int64_t, const ConstantInt *> fields;
    const DataLayout &layout = user.getDataLayout();
    unsigned left = MAX_HINT_SEARCH;
    auto look_in = [&](const Function &function) {
        for (const Instruction &instruction : instructions(function)) {
            if (left == 0 || --left == 0) return;
            const auto *store = dyn_cast<StoreInst>(&instruction);
            const auto *value = store ? dyn_cast<ConstantInt>(store->getValueOperand()) : nullptr;
            const BasicBlock *block = instruction.getParent();
            if (!value || !(&function == &user || block->isEntryBlock() || succ_empty(block))) continue;
            auto [other, offset] = place_of(store->getPointerOperand(), layout);
            if (other == object || (!isa<GlobalValue>(object) && !isa<GlobalValue>(other)))
                fields.emplace(offset, value);
        }
    };
    look_in(user);
    // Another function's object may be of another type. The offsets of indices behind an array are seldom shared.
    for (const Function &function : *user.getParent()) {
        if (&function != &user && left > 0) look_in(function);
    }
    return fields;
}

inline const ConstantInt *first_value(const Value *value, const Function &user, unsigned depth = MAX_HINT_DEPTH) {
    if (const auto *constant = dyn_cast<ConstantInt>(value)) return constant;
    if (const auto *load = dyn_cast<LoadInst>(value)) {
        auto [object, offset] = place_of(load->getPointerOperand(), user.getDataLayout());
        if (const ConstantInt *field = initial_fields(object, user)[offset]) return field;
        const auto *global = dyn_cast<GlobalVariable>(load->getPointerOperand());
        return global && global->hasInitializer() ? dyn_cast<ConstantInt>(global->getInitializer()) : nullptr;
    }
    if (depth == 0 || !isa<PHINode, SelectInst, BinaryOperator, CastInst>(value)) return nullptr;
    const auto *instruction = cast<Instruction>(value);
    auto operands = drop_begin(instruction->operand_values(), isa<SelectInst>(value));
    if (auto start = find_if(operands, IsaPred<ConstantInt>); isa<PHINode>(value) && start != operands.end())
        return cast<ConstantInt>(*start);
    auto earlier = find_if_not(operands, IsaPred<Constant>);
    return earlier == operands.end() ? nullptr : first_value(*earlier, user, depth - 1);
}

// Each hint is the number of an input, an offset from it or "-" for the input itself, and a value.
inline std::string hints(ArrayRef<WeakTrackingVH> inputs, const Function &user) {
    std::string text;
    auto add = [&](size_t input, const Twine &offset, const ConstantInt *value) {
        if (value && value->getValue().isSignedIntN(16))
            text += (Twine(input) + " " + offset + " " + Twine(value->getSExtValue()) + ",").str();
    };
    for (auto [number, input] : enumerate(inputs)) {
        if (!is_address(input->getType())) {
            add(number, "-", first_value(input, user));
            continue;
        }
        if (const auto *global = dyn_cast<GlobalVariable>(input); global && global->hasInitializer())
            add(number, "0", dyn_cast<ConstantInt>(global->getInitializer()));
        for (auto [offset, value] : initial_fields(input, user)) add(number, Twine(offset), value);
    }
    return text;
}

} // namespace aggc
