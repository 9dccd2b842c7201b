// `__attribute__((annotate("aggc=off")))` and `"aggc=on"`. A function forgets its annotation when it is
// inlined, so its loops are marked with it first.

#pragma once

#include <llvm/Analysis/LoopInfo.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/Module.h>
#include <llvm/Transforms/Utils/LoopUtils.h>

namespace aggc {

using namespace llvm;

const char OFF[] = "aggc=off", ON[] = "aggc=on";

// Later passes split and merge loops, so the mark may be on any branch inside.
inline bool has_mark(const Loop &loop, StringRef mark) {
    return any_of(loop.blocks(), [&](const BasicBlock *block) {
        return findOptionMDForLoopID(block->getTerminator()->getMetadata(LLVMContext::MD_loop), mark);
    });
}

inline bool is_annotated(const Loop &loop, StringRef annotation) {
    return loop.getHeader()->getParent()->hasFnAttribute(annotation) || has_mark(loop, annotation);
}

// Turns the annotations into attributes.
struct ReadAnnotations : PassInfoMixin<ReadAnnotations> {
    static bool isRequired() { return true; }

    PreservedAnalyses run(Module &module, ModuleAnalysisManager &) {
        const GlobalVariable *list = module.getGlobalVariable("llvm.global.annotations");
        if (!list || !list->hasInitializer()) return PreservedAnalyses::all();
        for (const Value *entry : list->getInitializer()->operand_values()) {
            const auto *fields = dyn_cast<ConstantStruct>(entry);
            if (!fields || fields->getNumOperands() < 2) continue;
            auto *function = dyn_cast<Function>(fields->getOperand(0)->stripPointerCasts());
            StringRef text;
            if (function && getConstantStringInfo(fields->getOperand(1), text) && (text == OFF || text == ON))
                function->addFnAttr(text);
        }
        return PreservedAnalyses::all();
    }
};

// Runs when a function has taken in its callees, and before its callers take it in.
struct MarkLoops : PassInfoMixin<MarkLoops> {
    PreservedAnalyses run(Function &function, FunctionAnalysisManager &analyses) {
        for (const char *annotation : {OFF, ON}) {
            if (!function.hasFnAttribute(annotation)) continue;
            for (Loop *loop : analyses.getResult<LoopAnalysis>(function).getLoopsInPreorder())
                addStringMetadataToLoop(loop, annotation);
        }
        return PreservedAnalyses::all();
    }
};

} // namespace aggc
