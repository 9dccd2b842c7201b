// Whether a loop with floating point may gain, and keep every bit of its results. Nothing reorders such operations,
// so only a generator beside or among them can be sped up. No objection is "".

#pragma once

#include <llvm/Analysis/LoopInfo.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/PatternMatch.h>

#include "streams.h"

namespace aggc {

inline bool is_float(const Type *type) { return type->isFloatTy() || type->isDoubleTy(); }

inline bool has_floats(const Loop &loop) {
    auto is_number = [](const Value *value) { return is_float(value->getType()); };
    return any_of(loop.blocks(), [&](const BasicBlock *block) {
        return any_of(*block, [&](const Instruction &instruction) {
            return is_number(&instruction) || any_of(instruction.operand_values(), is_number);
        });
    });
}

// It sets `errno` only for operands that no shortcut accepts.
inline bool calls_fmod(const Instruction &instruction) {
    const auto *call = dyn_cast<CallInst>(&instruction);
    const Function *callee = call ? call->getCalledFunction() : nullptr;
    return callee && callee->getName() == "fmod" && callee->isDeclaration() && !call->isNoBuiltin() &&
           call->arg_size() == 2 && call->getType()->isDoubleTy() &&
           all_of(call->args(), [](const Value *operand) { return operand->getType()->isDoubleTy(); });
}

// The instructions of `loop` that `sources` reach in this pass or a later one, also through a word of memory.
inline SmallPtrSet<const Value *, 32> reached_from(const Loop &loop, ArrayRef<const Instruction *> sources) {
    SmallPtrSet<const Value *, 32> found;
    SmallVector<const Instruction *> pending(sources);
    while (!pending.empty()) {
        const Instruction *source = pending.pop_back_val();
        const auto *store = dyn_cast<StoreInst>(source);
        const Value *carrier = store ? store->getPointerOperand() : static_cast<const Value *>(source);
        if (isa<ConstantData>(carrier)) continue;
        for (const User *user : carrier->users()) {
            const auto *next = dyn_cast<Instruction>(user);
            if (next && (!store || isa<LoadInst>(next)) && loop.contains(next) && found.insert(next).second)
                pending.push_back(next);
        }
    }
    return found;
}

// Whether a generator's step may be built on it: a product or an exclusive or of integers, or the reduction of a
// double.
inline bool may_scramble(const Instruction &instruction) {
    using namespace PatternMatch;
    if (instruction.getType()->isIntegerTy() && instruction.getType()->getIntegerBitWidth() >= 8 &&
        match(&instruction, m_CombineOr(m_Mul(m_Value(), m_Value()), m_Xor(m_Value(), m_Value()))))
        return !match(instruction.getOperand(1), m_CombineOr(m_One(), m_AllOnes()));
    bool reduces = isa<FPToSIInst, FPToUIInst>(instruction) || instruction.getOpcode() == Instruction::FRem ||
                   calls_fmod(instruction) || match(&instruction, m_Intrinsic<Intrinsic::floor>()) ||
                   match(&instruction, m_Intrinsic<Intrinsic::trunc>()) ||
                   match(&instruction, m_Intrinsic<Intrinsic::fptosi_sat>()) ||
                   match(&instruction, m_Intrinsic<Intrinsic::fptoui_sat>());
    return reduces && instruction.getOperand(0)->getType()->isDoubleTy();
}

inline bool multiplies(const Instruction &instruction) {
    using namespace PatternMatch;
    return instruction.getOpcode() == Instruction::FMul || match(&instruction, m_Intrinsic<Intrinsic::fmuladd>()) ||
           match(&instruction, m_Intrinsic<Intrinsic::fma>());
}

// Whether it has a recurrence that scrambles its state, and that no array feeds.
inline bool has_generator(const Loop &loop, ArrayRef<const Instruction *> body) {
    auto is_data = [&](const Instruction *instruction) {
        const auto *load = dyn_cast<LoadInst>(instruction);
        if (!load || serves_a_table(*load)) return false;
        const Value *object = load->getPointerOperand()->stripInBoundsConstantOffsets();
        const auto *reread = dyn_cast<LoadInst>(object);
        return !loop.isLoopInvariant(reread ? reread->getPointerOperand() : object);
    };
    SmallPtrSet<const Value *, 32> fed = reached_from(loop, to_vector(make_filter_range(body, is_data)));
    return any_of(body, [&](const Instruction *step) {
        if (!may_scramble(*step) || fed.contains(step)) return false;
        SmallPtrSet<const Value *, 32> later = reached_from(loop, step);
        auto is_factor = [&](const Instruction *product) {
            return multiplies(*product) && later.contains(product) && reached_from(loop, product).contains(step);
        };
        return later.contains(step) && (!is_float(step->getOperand(0)->getType()) || any_of(body, is_factor));
    });
}

// The code generator fuses such a product and sum where that suits it, which differs from one loop to the next.
inline bool may_be_fused(const Loop &loop, ArrayRef<const Instruction *> body) {
    auto is_sum = [](const Instruction *sum) {
        return (sum->getOpcode() == Instruction::FAdd || sum->getOpcode() == Instruction::FSub) &&
               sum->hasAllowContract();
    };
    if (none_of(body, is_sum)) return false;
    SmallVector<const Value *> products;
    for (const Instruction *instruction : body) {
        for (const auto *operand : make_filter_range(instruction->operand_values(), IsaPred<Instruction>)) {
            if (multiplies(*cast<Instruction>(operand))) products.push_back(operand);
        }
    }
    SmallPtrSet<const Value *, 32> later = dependents(loop, products);
    return any_of(body, [&](const Instruction *sum) { return is_sum(sum) && later.contains(sum); });
}

inline StringRef objection_to_floats(const Loop &loop) {
    if (!has_floats(loop)) return "";
    const Function &function = *loop.getHeader()->getParent();
    SmallVector<const Instruction *> body;
    for (const BasicBlock *block : loop.blocks()) append_range(body, make_pointer_range(*block));
    if (!has_generator(loop, body)) return "it computes on floats, and has no generator";

    StringRef features = function.getFnAttribute("target-features").getValueAsString();
    auto switches_off = [](StringRef feature) {
        return is_contained({"-sse2", "-neon", "-fp-armv8", "+soft-float"}, feature);
    };
    if (!can_fold_in(function) || any_of(split(features, ','), switches_off) ||
        function.hasFnAttribute(Attribute::NoImplicitFloat) ||
        function.getFnAttribute("use-soft-float").getValueAsBool())
        return "it computes on floats, in a function that may use no vector registers";
    if (function.hasFnAttribute(Attribute::StrictFP)) return "its floats depend on the rounding mode, or may trap";
    for (const Instruction *instruction : body) {
        if (calls_fmod(*instruction) && !reached_from(loop, instruction).contains(instruction))
            return "it makes a call";
        if (!isa<FPMathOperator>(instruction)) continue;
        FastMathFlags flags = instruction->getFastMathFlags();
        if (flags.allowReassoc() || flags.allowReciprocal() || flags.approxFunc() || flags.noSignedZeros())
            return "fast math leaves it open how its floats are rounded";
    }
    if (may_be_fused(loop, body)) return "-ffp-contract=fast leaves it open how its floats are rounded";
    if (function.getDenormalMode(APFloat::IEEEsingle()) != DenormalMode::getIEEE() ||
        function.getDenormalMode(APFloat::IEEEdouble()) != DenormalMode::getIEEE())
        return "its function may flush subnormal floats to zero";
    return "";
}

} // namespace aggc
