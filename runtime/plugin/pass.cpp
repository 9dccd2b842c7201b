// The pass that clang and opt run. It sends a module's integer loops to the `aggc` program and puts
// back what comes out faster, so nothing that goes wrong in the optimiser can take the build down.

#include <dlfcn.h>

#include <llvm/Analysis/OptimizationRemarkEmitter.h>
#include <llvm/Analysis/ScalarEvolution.h>
#include <llvm/Bitcode/BitcodeReader.h>
#include <llvm/Bitcode/BitcodeWriter.h>
#include <llvm/IR/Verifier.h>
#include <llvm/Linker/Linker.h>
#include <llvm/Passes/PassBuilder.h>
#include <llvm/Plugins/PassPlugin.h>
#include <llvm/Support/FileUtilities.h>
#include <llvm/Support/Path.h>
#include <llvm/Support/Program.h>
#include <llvm/Support/WithColor.h>
#include <llvm/Transforms/InstCombine/InstCombine.h>
#include <llvm/Transforms/Scalar/LICM.h>
#include <llvm/Transforms/Scalar/SROA.h>
#include <llvm/Transforms/Scalar/SimplifyCFG.h>
#include <llvm/Transforms/Utils/LoopSimplify.h>
#include <llvm/Transforms/Utils/LoopUtils.h>
#include <llvm/Transforms/Utils/LCSSA.h>

#include "nest.h"

namespace aggc {
namespace {

const char NAME[] = "aggc";
// A loop that is known to run fewer times is LLVM's to unroll.
constexpr unsigned SHORTEST_TRIP_COUNT = 64;

// Marks the loops that we made, which are not looked at again.
const char DONE[] = "aggc.done";

// The pass runs after inlining. But by then LLVM has rotated loops, and has closed inner sums in forms
// that hide the outer loop's, so loops with a loop or a branch inside get a look before that too.
enum class Moment { EARLY, LATE };

struct Place {
    DebugLoc location, end;
    BasicBlock *header;

    explicit Place(const Loop &loop) : location(loop.getStartLoc()), end(loop.getLocRange().getEnd()), header(loop.getHeader()) {}

    void remark(bool jumps, StringRef verdict) const {
        OptimizationRemarkEmitter emitter(header->getParent());
        if (jumps) emitter.emit([&] { return OptimizationRemark(NAME, "Jump", location, header) << "loop " << verdict; });
        else emitter.emit([&] { return OptimizationRemarkMissed(NAME, "NoJump", location, header) << "loop " << verdict; });
        if (end) emitter.emit([&] { return OptimizationRemarkAnalysis(NAME, "Extent", location, header) << "loop ends at line " << std::to_string(end.getLine()); });
    }
};

// The loops of one module on their way to `aggc` and back. Each loop's header has its number and line as metadata.
class Errand {
  public:
    Errand(Module &module, Moment moment) : module(module), moment(moment), request("loops", module.getContext()) {
        request.setTargetTriple(module.getTargetTriple());
        request.setDataLayout(module.getDataLayout());
    }

    void collect(Function &function, FunctionAnalysisManager &analyses) {
        if (moment == Moment::LATE && any_of(analyses.getResult<LoopAnalysis>(function).getLoopsInPreorder(), only_saves_its_state)) {
            FunctionPassManager promote;
            promote.addPass(createFunctionToLoopPassAdaptor(LICMPass(LICMOptions()), /*UseMemorySSA=*/true));
            promote.run(function, analyses);
        }
        const LoopInfo &loops = analyses.getResult<LoopAnalysis>(function);
        auto is_candidate = [&](const Loop *loop) { return is_due(*loop) && objection_to(*loop).empty(); };
        if (any_of(loops.getLoopsInPreorder(), is_candidate)) {
            // The canonical form that every loop pass asks for; it changes no instruction's meaning.
            FunctionPassManager canonicalize;
            canonicalize.addPass(LoopSimplifyPass());
            canonicalize.addPass(LCSSAPass());
            canonicalize.run(function, analyses);
        }
        for (Loop *loop : reverse(analyses.getResult<LoopAnalysis>(function))) collect(*loop, analyses);
    }

    // The functions that changed.
    Expected<SetVector<Function *>> complete() {
        SetVector<Function *> changed;
        if (nests.empty()) return changed;
        Expected<std::unique_ptr<Module>> answer = ask();
        if (!answer) return answer.takeError();
        if (verifyModule(**answer)) return createStringError("its answer is not valid");
        report(**answer);
        if ((*answer)->empty()) return changed;
        if (Linker::linkModules(module, std::move(*answer))) return createStringError("its answer cannot be linked");
        for (auto &[name, function, nest] : nests) {
            if (Function *faster = module.getFunction(name)) {
                mark_as_done(*faster);
                nest.replace_by(*faster);
                faster->setLinkage(GlobalValue::InternalLinkage);
                // If it could not be inlined, it must not be taken for a later run's answer.
                faster->setName("aggc.jump");
                if (faster->use_empty()) faster->eraseFromParent();
                changed.insert(function);
            }
        }
        return changed;
    }

  private:
    Module &module;
    Moment moment;
    Module request;
    std::vector<std::tuple<std::string, Function *, Nest>> nests;
    std::vector<Place> places;

    // LLVM would move such stores out of the loop too, but only after this pass.
    static bool only_saves_its_state(const Loop *loop) {
        auto is_harmless = [&](const Instruction &instruction) {
            const auto *store = dyn_cast<StoreInst>(&instruction);
            return store ? store->isSimple() && loop->isLoopInvariant(store->getPointerOperand()) : objection_to(instruction).empty();
        };
        return !objection_to(*loop).empty() && all_of(loop->blocks(), [&](const BasicBlock *block) { return all_of(*block, is_harmless); });
    }

    bool is_due(const Loop &loop) const {
        auto branches_inside = [&](const BasicBlock *block) {
            return (!block->getUniqueSuccessor() && !loop.isLoopExiting(block)) || any_of(*block, IsaPred<SelectInst>);
        };
        // Later passes split and merge loops, so the mark may be on any branch inside.
        auto is_marked = [](const BasicBlock *block) { return findOptionMDForLoopID(block->getTerminator()->getMetadata(LLVMContext::MD_loop), DONE); };
        return none_of(loop.blocks(), is_marked) && (moment == Moment::LATE || !loop.isInnermost() || any_of(loop.blocks(), branches_inside));
    }

    void collect(Loop &loop, FunctionAnalysisManager &analyses) {
        if (is_due(loop)) {
            StringRef objection = objection_to(loop);
            if (objection.empty()) objection = objection_to_shape(loop, analyses.getResult<ScalarEvolutionAnalysis>(*loop.getHeader()->getParent()));
            if (objection.empty()) return add(loop);
            if (moment == Moment::LATE) Place(loop).remark(false, ("does not jump: " + objection).str());
        }
        for (Loop *inner : loop) collect(*inner, analyses);
    }

    static StringRef objection_to_shape(Loop &loop, ScalarEvolution &evolution) {
        if (!loop.isLoopSimplifyForm() || loop.hasNoExitBlocks()) return "it has no plain entry, or no exit";
        if (!Nest(loop).leaves_only_integers()) return "it chooses among values that are not integers";
        unsigned trips = evolution.getSmallConstantTripCount(&loop);
        return loop.isInnermost() && trips > 0 && trips < SHORTEST_TRIP_COUNT ? "it is too short to gain" : "";
    }

    void add(Loop &outermost) {
        Function *function = outermost.getHeader()->getParent();
        std::string name = "aggc.nest." + std::to_string(nests.size());
        Nest nest(outermost);
        ValueToValueMapTy copies;
        Function *copy = nest.copy_into(request, name, copies);
        copy->addFnAttr("aggc.function", function->getName());
        if (moment == Moment::EARLY) copy->addFnAttr("aggc.early", "true");
        for (Loop *loop : outermost.getLoopsInPreorder()) {
            // The first instruction stays where it is when a switch becomes branches.
            Instruction &first = cast<BasicBlock>(copies[loop->getHeader()])->front();
            attach(first, "aggc.loop", {places.size(), loop->getStartLoc() ? loop->getStartLoc().getLine() : 0});
            places.emplace_back(*loop);
        }
        nests.emplace_back(name, function, nest);
    }

    Expected<std::unique_ptr<Module>> ask() {
        SmallString<128> question, answer;
        std::error_code failure = sys::fs::createTemporaryFile(NAME, "bc", question);
        FileRemover question_remover(question);
        if (!failure) failure = sys::fs::createTemporaryFile(NAME, "bc", answer);
        FileRemover answer_remover(answer);
        if (failure) return errorCodeToError(failure);
        if (Error error = writeToOutput(question, [&](raw_ostream &file) { return WriteBitcodeToFile(request, file), Error::success(); })) return error;

        std::string program = beside_this_library(NAME), why = "it failed";
        std::optional<StringRef> redirects[] = {question.str(), answer.str(), std::nullopt};
        if (sys::ExecuteAndWait(program, {NAME, "serve-plugin"}, std::nullopt, redirects, 0, 0, &why) != 0) return createStringError(program + ": " + why);
        ErrorOr<std::unique_ptr<MemoryBuffer>> bitcode = MemoryBuffer::getFile(answer);
        if (!bitcode) return errorCodeToError(bitcode.getError());
        return parseBitcodeFile(**bitcode, module.getContext());
    }

    static void mark_as_done(Function &function) {
        DominatorTree dominators(function);
        LoopInfo loops(dominators);
        for (Loop *loop : loops.getLoopsInPreorder()) addStringMetadataToLoop(loop, DONE);
    }

    static std::string beside_this_library(StringRef file) {
        Dl_info self;
        return dladdr(NAME, &self) ? (sys::path::parent_path(self.dli_fname) + "/" + file).str() : file.str();
    }

    // Each verdict is a loop's number and a sentence.
    void report(Module &answer) const {
        NamedMDNode *verdicts = answer.getOrInsertNamedMetadata("aggc.verdicts");
        for (const MDNode *verdict : verdicts->operands()) {
            auto text = [&](unsigned index) { return cast<MDString>(verdict->getOperand(index))->getString(); };
            size_t number = 0;
            if (!text(0).getAsInteger(10, number) && number < places.size()) places[number].remark(text(1).starts_with("jumps"), text(1));
        }
        verdicts->eraseFromParent();
    }
};

struct JumpPass : PassInfoMixin<JumpPass> {
    Moment moment;

    explicit JumpPass(Moment moment) : moment(moment) {}

    PreservedAnalyses run(Module &module, ModuleAnalysisManager &module_analyses) {
        auto &analyses = module_analyses.getResult<FunctionAnalysisManagerModuleProxy>(module).getManager();
        Errand errand(module, moment);
        for (Function &function : module) {
            if (!function.isDeclarationForLinker() && !function.hasOptNone() && !function.hasOptSize()) errand.collect(function, analyses);
        }
        Expected<SetVector<Function *>> changed = errand.complete();
        if (!changed) {
            // Not through clang's diagnostics, where -Werror would make this end the build.
            WithColor::warning(errs(), NAME) << "the loops of " << module.getSourceFileName() << " stay as they are: " << toString(changed.takeError()) << "\n";
            return PreservedAnalyses::none();
        }
        for (Function *function : *changed) {
            analyses.invalidate(*function, PreservedAnalyses::none());
            FunctionPassManager tidy;
            tidy.addPass(SROAPass(SROAOptions::ModifyCFG));
            tidy.addPass(InstCombinePass());
            tidy.addPass(SimplifyCFGPass());
            tidy.run(*function, analyses);
        }
        if (!changed->empty()) return PreservedAnalyses::none();
        // Each function's analyses were kept up to date as its loops were put in canonical form.
        return PreservedAnalyses::all();
    }
};

void register_passes(PassBuilder &builder) {
    auto add_at = [](Moment moment) {
        return [moment](ModulePassManager &passes, OptimizationLevel level, ThinOrFullLTOPhase) {
            if (level.getSpeedupLevel() > 0 && !level.isOptimizingForSize()) passes.addPass(JumpPass(moment));
        };
    };
    builder.registerPipelineEarlySimplificationEPCallback(add_at(Moment::EARLY));
    // Inlining and simplification are over here; unrolling and vectorisation are still to come.
    builder.registerOptimizerEarlyEPCallback(add_at(Moment::LATE));
    builder.registerPipelineParsingCallback([](StringRef name, ModulePassManager &passes, ArrayRef<PassBuilder::PipelineElement>) {
        if (name == NAME) passes.addPass(JumpPass(Moment::LATE));
        return name == NAME;
    });
}

} // namespace
} // namespace aggc

// The same structure as LLVM's own entry returns.
#pragma clang diagnostic ignored "-Wreturn-type-c-linkage"
extern "C" LLVM_ATTRIBUTE_VISIBILITY_DEFAULT llvm::PassPluginLibraryInfo aggc_plugin_info() {
    return {LLVM_PLUGIN_API_VERSION, aggc::NAME, "1", aggc::register_passes};
}
