// Why a loop stays as it is, where that shows without asking the optimiser. No objection is "".

#pragma once

#include <llvm/Analysis/LoopInfo.h>
#include <llvm/Analysis/ScalarEvolution.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/Transforms/Utils/LoopUtils.h>

#include "annotations.h"
#include "arrays.h"
#include "floats.h"
#include "streams.h"

namespace aggc {

using namespace llvm;

// A loop that is known to run fewer times is LLVM's to unroll.
constexpr unsigned SHORTEST_TRIP_COUNT = 64;
// Enough for the largest generators, and few enough to look through at every call in a loop.
constexpr unsigned MAX_INLINED_INSTRUCTIONS = 1000;

inline bool is_integer(const Type *type) { return type->isIntegerTy() && type->getIntegerBitWidth() <= 128; }

inline bool is_number(const Type *type) { return is_integer(type) || is_float(type); }

// Hints change no result, so a copy can go without them.
inline bool is_hint(const Instruction &instruction) {
    return isa<AssumeInst, NoAliasScopeDeclInst>(instruction) || instruction.isDebugOrPseudoInst();
}

inline bool checks_addresses(const Function &function) {
    return function.hasFnAttribute(Attribute::SanitizeAddress) || function.hasFnAttribute(Attribute::SanitizeHWAddress);
}

inline StringRef objection_to(const Instruction &instruction) {
    // Even an index into a constant table may be out of bounds.
    if (isa<LoadInst>(instruction) && checks_addresses(*instruction.getFunction()))
        return "AddressSanitizer must see its every read";
    if (is_hint(instruction) || serves_a_table(instruction) || calls_fmod(instruction)) return "";
    const auto *intrinsic = dyn_cast<IntrinsicInst>(&instruction);
    if (isa<ConstrainedFPIntrinsic>(instruction)) return "its floats depend on the rounding mode, or may trap";
    if (isa<CallBase>(instruction) && (!intrinsic || intrinsic->mayHaveSideEffects())) return "it makes a call";
    if (instruction.isVolatile() || instruction.isAtomic()) return "one of its accesses is volatile or atomic";
    if (instruction.mayReadOrWriteMemory() || isa<GetElementPtrInst>(instruction)) return "it reads or writes memory";
    if (isa<ExtractValueInst>(instruction) && isa<WithOverflowInst>(instruction.getOperand(0))) return "";
    auto is_plain = [](const Value *operand) {
        return isa<BasicBlock>(operand) || (is_number(operand->getType()) &&
                                            isa<ConstantInt, ConstantFP, UndefValue, Instruction, Argument>(operand));
    };
    bool gives_numbers = is_number(instruction.getType()) || isa<BranchInst, SwitchInst, WithOverflowInst>(instruction);
    bool takes_numbers = intrinsic ? all_of(intrinsic->args(), is_plain) : all_of(instruction.operands(), is_plain);
    return gives_numbers && takes_numbers
               ? ""
               : "it computes on pointers, vectors, unusual floats or integers of more than 128 bits";
}

inline bool watches_memory(const Function &function) {
    return checks_addresses(function) || function.hasFnAttribute(Attribute::SanitizeThread) ||
           function.hasFnAttribute(Attribute::SanitizeMemTag) || function.hasFnAttribute(Attribute::SanitizeType);
}

// Whether it reads or writes a number or an address in the ordinary way, or computes on addresses.
inline bool serves_a_stream(const Instruction &instruction) {
    const Function &function = *instruction.getFunction();
    if (!can_fold_in(function) || watches_memory(function) || instruction.isVolatile() || instruction.isAtomic())
        return false;
    auto is_word = [](const Value *value) { return is_number(value->getType()) || is_address(value->getType()); };
    auto is_plain = [&](const Value *value) {
        return is_word(value) && (is_address(value->getType()) || !isa<ConstantExpr>(value));
    };
    if (isa<LoadInst, StoreInst>(instruction) &&
        !instruction.getDataLayout().typeSizeEqualsStoreSize(getLoadStoreType(&instruction)))
        return false;
    return isa<LoadInst, StoreInst, GetElementPtrInst, PHINode, SelectInst, ICmpInst, PtrToIntInst, FreezeInst>(
               instruction) &&
           (isa<StoreInst>(instruction) || is_word(&instruction)) && all_of(instruction.operand_values(), is_plain);
}

// Whether it has more than a jump can deal with, so that it can at best be a fold.
inline bool needs_a_stream(const Loop &loop) {
    return any_of(loop.blocks(), [](const BasicBlock *block) {
        return any_of(*block, [](const Instruction &instruction) { return !objection_to(instruction).empty(); });
    });
}

// The function that an instruction calls, if that is known and is no intrinsic.
inline const Function *callee_of(const Instruction &instruction) {
    const auto *call = dyn_cast<CallInst>(&instruction);
    const Function *callee = call ? call->getCalledFunction() : nullptr;
    return callee && !callee->isDeclaration() && !callee->isInterposable() ? callee : nullptr;
}

// Whether it is made of loads, stores and integers, once up to `room` instructions have been inlined.
inline bool can_be_expanded(const Instruction &instruction, unsigned &room) {
    if (is_float(instruction.getType())) return false;
    if (is_short_copy(instruction) || instruction.isLifetimeStartOrEnd() ||
        isa<ReturnInst, UnreachableInst>(instruction))
        return true;
    const Function *callee = callee_of(instruction);
    if (!callee) return objection_to(instruction).empty() || serves_a_stream(instruction);
    if (callee->hasOptNone() || callee->hasFnAttribute(OFF) || callee->isVarArg() ||
        cast<CallInst>(instruction).hasByValArgument())
        return false;
    for (const Instruction &inner : instructions(*callee)) {
        if (room == 0 || !can_be_expanded(inner, --room)) return false;
    }
    return true;
}

// Whether its state may be in arrays, or behind calls that step it, so that the optimiser needs an expansion of it.
inline bool needs_an_expansion(const Loop &loop) {
    const Function &function = *loop.getHeader()->getParent();
    if (!can_fold_in(function) || watches_memory(function)) return false;
    unsigned room = MAX_INLINED_INSTRUCTIONS;
    bool steps_by_calls = false;
    for (const BasicBlock *block : loop.blocks()) {
        for (const Instruction &instruction : *block) {
            if (callee_of(instruction) && !loop.hasLoopInvariantOperands(&instruction)) return false;
            if (!can_be_expanded(instruction, room)) return false;
            steps_by_calls |= callee_of(instruction) && instruction.mayWriteToMemory();
        }
    }
    return steps_by_calls ? counts_its_passes(loop) : rewrites_its_arrays(loop);
}

inline StringRef objection_to(const Loop &loop) {
    if (is_annotated(loop, OFF)) return "it is annotated with aggc=off";
    if (loop.getHeader()->getParent()->hasOptSize() && !is_annotated(loop, ON))
        return "its function is optimised for size (-Os, -Oz or cold)";
    if (hasDisableAllTransformsHint(&loop)) return "it is marked not to be transformed";
    if (any_of(loop.blocks(), [](const BasicBlock *block) { return block->hasAddressTaken(); }))
        return "it has a label whose address is taken";
    if (needs_an_expansion(loop)) return "";
    for (const BasicBlock *block : loop.blocks()) {
        for (const Instruction &instruction : *block) {
            StringRef objection = objection_to(instruction);
            if (!objection.empty() && !serves_a_stream(instruction)) return objection;
        }
    }
    if (StringRef objection = objection_to_floats(loop); !objection.empty()) return objection;
    return needs_a_stream(loop) ? objection_to_stream(loop) : "";
}

// The loop has been given its canonical form, where it can have one.
inline StringRef objection_to_shape(Loop &loop, ScalarEvolution &evolution) {
    if (!loop.isLoopSimplifyForm() || loop.hasNoExitBlocks()) return "it has no plain entry, or no exit";
    if (loop.getHeader()->phis().empty() && !needs_a_stream(loop)) return "it changes nothing";
    unsigned trips =
        evolution.hasLoopInvariantBackedgeTakenCount(&loop) ? evolution.getSmallConstantMaxTripCount(&loop) : 0;
    return (loop.isInnermost() || needs_a_stream(loop)) && trips > 0 && trips < SHORTEST_TRIP_COUNT
               ? "it is too short to gain"
               : "";
}

inline StringRef objection_to(const Function &function) {
    if (function.hasOptNone()) return "its function is not optimised (-O0 or optnone)";
    // A shortcut would compute on uninitialised values where the sanitizer does not look.
    if (function.hasFnAttribute(Attribute::SanitizeMemory)) return "MemorySanitizer must see its every step";
    if (function.hasFnAttribute(Attribute::OptForFuzzing)) return "a fuzzer must see its every branch";
    return "";
}

} // namespace aggc
