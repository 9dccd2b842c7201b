// Loads from constant arrays. They are functions of their index, so a loop with one still computes
// only on integers. LLVM itself turns the bits of a CRC into such a table.

#pragma once

#include <llvm/Analysis/ConstantFolding.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/Instructions.h>
#include <llvm/IR/Module.h>
#include <llvm/IR/Operator.h>
#include <llvm/Support/KnownBits.h>

namespace aggc {

using namespace llvm;

constexpr int64_t MAX_TABLE_ENTRIES = 1024;

struct TableLoad {
    Value *index;
    // The index of the first entry.
    int64_t first;
    SmallVector<size_t> entries;
};

// The address must be computed in the load's own block, from one index.
inline std::optional<TableLoad> as_table_load(const Value *value, const DataLayout &layout) {
    const auto *load = dyn_cast<LoadInst>(value);
    if (!load || !load->isSimple() || !load->getType()->isIntegerTy() || load->getType()->getIntegerBitWidth() > 64)
        return {};
    const Value *address = load->getPointerOperand();
    unsigned width = layout.getIndexTypeSizeInBits(address->getType());
    SmallMapVector<Value *, APInt, 4> scales;
    APInt offset(width, 0);
    bool may_wrap = false;
    while (const auto *step = dyn_cast<GEPOperator>(address)) {
        const auto *instruction = dyn_cast<Instruction>(step);
        if (instruction && instruction->getParent() != load->getParent()) return {};
        may_wrap |= !step->hasNoUnsignedSignedWrap();
        if (!step->collectOffset(layout, width, scales, offset)) return {};
        address = step->getPointerOperand();
    }
    auto *global = dyn_cast<GlobalVariable>(const_cast<Value *>(address));
    if (!global || !global->isConstant() || !global->hasDefinitiveInitializer() || scales.size() != 1) return {};
    auto &[index, scale] = scales.front();
    if (!index->getType()->isIntegerTy(width) || !scale.isStrictlyPositive() || !scale.isSignedIntN(32) ||
        !offset.isSignedIntN(32))
        return {};
    // An offset that wraps must still leave the index its low bits.
    if (may_wrap && !scale.isPowerOf2()) return {};

    int64_t stride = scale.getSExtValue();
    TableLoad table{index, divideCeilSigned(-offset.getSExtValue(), stride), {}};
    auto size_of = [&](Type *type) { return static_cast<int64_t>(layout.getTypeStoreSize(type).getFixedValue()); };
    int64_t last = size_of(global->getValueType()) - size_of(load->getType());
    // One of several tables in an array is as much of it as the index can reach.
    if (KnownBits known = computeKnownBits(index, layout);
        known.getMaxValue().ult(MAX_TABLE_ENTRIES) && offset.isNonNegative()) {
        table.first = 0;
        last = std::min(last, offset.getSExtValue() + known.getMaxValue().getSExtValue() * stride);
    }
    if (last < 0 || (last - offset.getSExtValue()) / stride - table.first >= MAX_TABLE_ENTRIES) return {};
    for (int64_t at = offset.getSExtValue() + table.first * stride; at <= last; at += stride) {
        Constant *entry = ConstantFoldLoadFromConst(global->getInitializer(), load->getType(),
                                                    APInt(width, static_cast<uint64_t>(at)), layout);
        if (!isa_and_present<ConstantInt>(entry)) return {};
        table.entries.push_back(cast<ConstantInt>(entry)->getZExtValue());
    }
    return table.entries.empty() ? std::nullopt : std::optional(table);
}

// Whether an instruction is such a load, or an address that only such loads use.
inline bool serves_a_table(const Instruction &instruction) {
    if (!isa<GetElementPtrInst>(instruction))
        return as_table_load(&instruction, instruction.getDataLayout()).has_value();
    return !instruction.use_empty() &&
           all_of(instruction.users(), [](const User *user) { return serves_a_table(*cast<Instruction>(user)); });
}

} // namespace aggc
