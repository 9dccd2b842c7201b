// The pass that clang and opt run. It sends a module's loops to the `aggc` program, and puts the
// shortcuts that come back in front of them.

#include <llvm/Analysis/GlobalsModRef.h>
#include <llvm/Plugins/PassPlugin.h>
#include <llvm/Support/WithColor.h>
#include <llvm/Transforms/InstCombine/InstCombine.h>
#include <llvm/Transforms/Scalar/EarlyCSE.h>
#include <llvm/Transforms/Scalar/LoopRotation.h>
#include <llvm/Transforms/Scalar/SROA.h>
#include <llvm/Transforms/Scalar/SimplifyCFG.h>

#include "request.h"

namespace aggc {
namespace {

struct ShortcutPass : PassInfoMixin<ShortcutPass> {
    Moment moment;
    bool optimises;

    explicit ShortcutPass(Moment moment, bool optimises = true) : moment(moment), optimises(optimises) {}

    PreservedAnalyses run(Module &module, ModuleAnalysisManager &module_analyses) {
        auto &analyses = module_analyses.getResult<FunctionAnalysisManagerModuleProxy>(module).getManager();
        Request request(module, moment);
        for (Function &function : module) {
            if (!function.isDeclarationForLinker())
                request.collect(function, analyses, optimises ? "" : "nothing is optimised at -O0");
        }
        Expected<SetVector<Function *>> changed = request.complete();
        if (!changed) {
            // Not through clang's diagnostics, where -Werror would make this end the build.
            WithColor::warning(errs(), NAME) << "the loops of " << module.getSourceFileName()
                                             << " stay as they are: " << toString(changed.takeError()) << "\n";
            return PreservedAnalyses::none();
        }
        for (Function *function : *changed) {
            analyses.invalidate(*function, PreservedAnalyses::none());
            FunctionPassManager tidy;
            tidy.addPass(SROAPass(SROAOptions::ModifyCFG));
            tidy.addPass(EarlyCSEPass());
            tidy.addPass(InstCombinePass());
            tidy.addPass(SimplifyCFGPass());
            // After a full link, no other pass follows.
            if (is_kernel(*function)) {
                LoopPassManager loops;
                loops.addPass(LoopRotatePass());
                loops.addPass(LICMPass(LICMOptions()));
                tidy.addPass(createFunctionToLoopPassAdaptor(std::move(loops), /*UseMemorySSA=*/true));
                tidy.addPass(SimplifyCFGPass());
            }
            tidy.run(*function, analyses);
        }
        // A table whose address had never been taken may now be passed to a shortcut.
        if (!changed->empty()) RecomputeGlobalsAAPass().run(module, module_analyses);
        // Each function's analyses were kept up to date as its loops were put in canonical form.
        return changed->empty() ? PreservedAnalyses::all() : PreservedAnalyses::none();
    }
};

void register_passes(PassBuilder &builder) {
    auto add_at = [](Moment moment) {
        return [moment](ModulePassManager &passes, OptimizationLevel level, ThinOrFullLTOPhase) {
            passes.addPass(ShortcutPass(moment, level.getSpeedupLevel() > 0));
        };
    };
    builder.registerPipelineStartEPCallback([](ModulePassManager &passes, OptimizationLevel) {
        passes.addPass(ReadAnnotations());
        passes.addPass(createModuleToFunctionPassAdaptor(MarkLoops()));
        if (getenv(LOG_ALL_VARIABLE)) passes.addPass(createModuleToFunctionPassAdaptor(ListLoops()));
    });
    builder.registerScalarOptimizerLateEPCallback(
        [](FunctionPassManager &passes, OptimizationLevel) { passes.addPass(MarkLoops()); });
    // A full link has no place for a module pass between inlining and unrolling, so it sees unrolled loops.
    builder.registerFullLinkTimeOptimizationLastEPCallback([](ModulePassManager &passes, OptimizationLevel level) {
        passes.addPass(ShortcutPass(Moment::LATE, level.getSpeedupLevel() > 0));
    });
    builder.registerPipelineEarlySimplificationEPCallback(add_at(Moment::EARLY));
    // Inlining and simplification are over here; unrolling and vectorisation are still to come.
    builder.registerOptimizerEarlyEPCallback(add_at(Moment::LATE));
    builder.registerPipelineParsingCallback(
        [](StringRef name, ModulePassManager &passes, ArrayRef<PassBuilder::PipelineElement>) {
            if (name != NAME) return false;
            passes.addPass(ReadAnnotations());
            passes.addPass(ShortcutPass(Moment::LATE));
            return true;
        });
}

} // namespace
} // namespace aggc

// The same structure as LLVM's own entry returns.
#pragma clang diagnostic ignored "-Wreturn-type-c-linkage"
extern "C" LLVM_ATTRIBUTE_VISIBILITY_DEFAULT llvm::PassPluginLibraryInfo aggc_plugin_info() {
    return {LLVM_PLUGIN_API_VERSION, aggc::NAME, "1", aggc::register_passes};
}
