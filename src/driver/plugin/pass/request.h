// The loops of one module, on their way to the optimiser and back.

#pragma once

#include <llvm/Analysis/CycleAnalysis.h>
#include <llvm/Analysis/OptimizationRemarkEmitter.h>
#include <llvm/IR/Verifier.h>
#include <llvm/Linker/Linker.h>
#include <llvm/Passes/PassBuilder.h>
#include <llvm/Transforms/Scalar/LICM.h>
#include <llvm/Transforms/Utils/LCSSA.h>
#include <llvm/Transforms/Utils/LoopSimplify.h>

#include "adopt.h"
#include "expansion.h"
#include "hints.h"
#include "nest.h"
#include "place.h"

namespace aggc {

// The pass runs after inlining. But by then LLVM has rotated loops, and has closed inner sums in forms
// that hide the outer loop's, so nests, and loops that branch and move bits, get a look before that too.
enum class Moment { EARLY, LATE };

class Request {
  public:
    Request(Module &module, Moment moment) : module(module), moment(moment), outlined("loops", module.getContext()) {
        outlined.setTargetTriple(module.getTargetTriple());
        outlined.setDataLayout(module.getDataLayout());
    }

    // With an `objection`, or one to the function itself, its loops only get their remarks.
    void collect(Function &function, FunctionAnalysisManager &analyses, StringRef objection) {
        if (objection.empty()) objection = objection_to(function);
        bool explains = moment == Moment::LATE && is_watched(function);
        if (explains) explain_cycles(function, analyses);
        if (objection.empty()) {
            prepare(function, analyses);
            for (Loop *loop : reverse(analyses.getResult<LoopAnalysis>(function))) collect(*loop, analyses, false);
        } else if (explains) {
            for (Loop *loop : analyses.getResult<LoopAnalysis>(function).getLoopsInPreorder())
                Place(*loop).refuse(objection);
        }
    }

    // The functions that changed, and the new ones.
    Expected<SetVector<Function *>> complete() {
        SetVector<Function *> changed;
        if (offers.empty()) return changed;
        Expected<std::unique_ptr<Module>> answer = ask(outlined);
        if (!answer) return answer.takeError();
        if (verifyModule(**answer)) return createStringError("its answer is not valid");
        read_verdicts(**answer);
        report();
        if ((*answer)->empty()) return changed;
        SmallPtrSet<Function *, 32> known(from_range, make_pointer_range(module));
        if (Linker::linkModules(module, std::move(*answer))) return createStringError("its answer cannot be linked");

        // Inner loops come first, so that the copies of an outer one have their shortcuts too.
        SmallVector<CallInst *> calls;
        for (const Offer &offer : reverse(offers)) splice(offer, calls);
        for (CallInst *call : calls) changed.insert(call->getFunction());
        for (CallInst *call : calls) {
            if (asks_the_processor(*call->getCalledFunction())) forget_memory_effects(*call->getFunction());
        }
        settle_calls(known);
        for (Function &function : module) {
            if (!known.contains(&function) && !function.isDeclaration()) changed.insert(&function);
        }
        return changed;
    }

  private:
    struct Offer {
        Function *copy;
        Place place;
        // An input may be replaced while another loop gets its shortcut.
        std::vector<WeakTrackingVH> inputs;
        // The header of the loop around it.
        BasicBlock *outer;
        bool lacks_trip_count;
        std::string verdict;
    };

    Module &module;
    Moment moment;
    Module outlined;
    std::vector<Offer> offers;

    static void explain_cycles(Function &function, FunctionAnalysisManager &analyses) {
        for (const Cycle *top : analyses.getResult<CycleAnalysis>(function).toplevel_cycles()) {
            for (const Cycle *cycle : depth_first(top)) {
                if (!cycle->isReducible())
                    Place(*cycle->getHeader(), to_vector(cycle->blocks())).refuse("it has more than one entry");
            }
        }
    }

    void prepare(Function &function, FunctionAnalysisManager &analyses) const {
        auto has = [&](auto predicate) {
            return any_of(analyses.getResult<LoopAnalysis>(function).getLoopsInPreorder(), predicate);
        };
        auto is_promising = [&](const Loop *loop) {
            return !is_annotated(*loop, OFF) && (!function.hasOptSize() || is_annotated(*loop, ON)) &&
                   only_saves_its_state(loop) && objection_to_floats(*loop).empty();
        };
        if (moment == Moment::LATE && has(is_promising)) {
            FunctionPassManager promote;
            promote.addPass(createFunctionToLoopPassAdaptor(LICMPass(LICMOptions()), /*UseMemorySSA=*/true));
            promote.run(function, analyses);
        }
        if (has([&](const Loop *loop) { return is_due(*loop) && objection_to(*loop).empty(); })) {
            // The canonical form that every loop pass asks for; it changes no instruction's meaning.
            FunctionPassManager canonicalize;
            canonicalize.addPass(LoopSimplifyPass());
            canonicalize.addPass(LCSSAPass());
            canonicalize.run(function, analyses);
        }
    }

    // LLVM would move such stores out of the loop too, but only after this pass.
    static bool only_saves_its_state(const Loop *loop) {
        auto is_harmless = [&](const Instruction &instruction) {
            const auto *store = dyn_cast<StoreInst>(&instruction);
            return store ? store->isSimple() && loop->isLoopInvariant(store->getPointerOperand())
                         : objection_to(instruction).empty();
        };
        return needs_a_stream(*loop) &&
               all_of(loop->blocks(), [&](const BasicBlock *block) { return all_of(*block, is_harmless); });
    }

    bool is_due(const Loop &loop) const {
        auto branches_inside = [&](const BasicBlock *block) {
            return (!block->getUniqueSuccessor() && !loop.isLoopExiting(block)) || any_of(*block, IsaPred<SelectInst>);
        };
        auto may_skip_bits = [](const BasicBlock *block) { return any_of(*block, may_move_bits); };
        bool may_be_urgent =
            !loop.isInnermost() || (any_of(loop.blocks(), branches_inside) && any_of(loop.blocks(), may_skip_bits));
        return !has_mark(loop, DONE) &&
               (moment == Moment::LATE || (may_be_urgent && !needs_a_stream(loop) && !has_floats(loop)));
    }

    // Whether it may be part of a step that shifts a variable, or clears its lowest one.
    static bool may_move_bits(const Instruction &instruction) {
        using namespace PatternMatch;
        const Value *half = nullptr;
        return instruction.isShift() || match(&instruction, m_IDiv(m_Value(), m_Power2())) ||
               match(&instruction, m_c_Mul(m_Value(), m_Power2())) ||
               match(&instruction, m_Add(m_Value(half), m_Deferred(half))) ||
               (instruction.getOpcode() == Instruction::And && !isa<Constant>(instruction.getOperand(1)));
    }

    void collect(Loop &loop, FunctionAnalysisManager &analyses, bool is_inside_an_offer) {
        if (is_due(loop)) {
            StringRef objection = objection_to(loop);
            if (objection.empty())
                objection = objection_to_shape(
                    loop, analyses.getResult<ScalarEvolutionAnalysis>(*loop.getHeader()->getParent()));
            if (objection.empty()) objection = offer(loop, analyses, is_inside_an_offer);
            if (!objection.empty() && moment == Moment::LATE) Place(loop).refuse(objection);
            is_inside_an_offer |= objection.empty();
        }
        for (Loop *inner : loop) collect(*inner, analyses, is_inside_an_offer);
    }

    // Gives an objection, if only the loop's expansion shows it.
    StringRef offer(Loop &loop, FunctionAnalysisManager &analyses, bool is_inner) {
        Function &function = *loop.getHeader()->getParent();
        std::optional<Expansion> expansion;
        if (needs_an_expansion(loop)) {
            Loop *expanded = expansion.emplace(loop).loop;
            StringRef objection = expanded ? objection_to(*expanded) : "it makes a call";
            if (!objection.empty()) return objection;
        }
        Nest nest(expansion ? *expansion->loop : loop);
        std::vector<WeakTrackingVH> inputs;
        for (Value *input : nest.inputs) inputs.emplace_back(expansion ? expansion->original(input) : input);
        Function *copy = nest.copy_into(outlined, "aggc.nest." + Twine(offers.size()));
        // Under LLVM's own names, these would be read as the features of the machine that we run on.
        for (StringRef key : {"target-cpu", "target-features"})
            copy->addFnAttr(("aggc." + key).str(), function.getFnAttribute(key).getValueAsString());
        if (function.hasFnAttribute(Attribute::NoImplicitFloat) ||
            function.getFnAttribute("use-soft-float").getValueAsBool())
            copy->addFnAttr("aggc.scalar", "true");
        copy->addFnAttr("aggc.function", name_of(function));
        if (is_watched(function)) copy->addFnAttr("aggc.names", names_of(inputs, loop));
        copy->addFnAttr("aggc.extents", Nest::extents(inputs, function.getDataLayout()));
        if (expansion) copy->addFnAttr("aggc.hints", hints(inputs, function));
        if (moment == Moment::EARLY) copy->addFnAttr("aggc.early", "true");
        if (is_inner) copy->addFnAttr("aggc.inner", "true");
        BasicBlock *outer = loop.isOutermost() ? nullptr : loop.getParentLoop()->getHeader();
        bool lacks_trip_count =
            moment == Moment::LATE &&
            !analyses.getResult<ScalarEvolutionAnalysis>(function).hasLoopInvariantBackedgeTakenCount(&loop);
        offers.push_back({copy, Place(loop), inputs, outer, lacks_trip_count, ""});
        return "";
    }

    // A line for each input, and then for each phi of the header.
    static std::string names_of(ArrayRef<WeakTrackingVH> inputs, const Loop &loop) {
        Names names(loop);
        std::string text;
        for (Value *input : inputs) text += names.of(input) + "\n";
        for (PHINode &phi : loop.getHeader()->phis()) text += names.of(&phi) + "\n";
        return text;
    }

    // Each verdict is the name of a nest and what is said of it.
    void read_verdicts(Module &answer) {
        NamedMDNode *verdicts = answer.getOrInsertNamedMetadata("aggc.verdicts");
        StringMap<StringRef> by_name;
        for (const MDNode *verdict : verdicts->operands()) {
            by_name[cast<MDString>(verdict->getOperand(0))->getString()] =
                cast<MDString>(verdict->getOperand(1))->getString();
        }
        verdicts->eraseFromParent();
        for (Offer &offer : offers) {
            offer.verdict = by_name.lookup(offer.copy->getName());
            if (moment == Moment::EARLY && !offer.verdict.empty() && llvm_removes_all_loops(*offer.copy))
                offer.verdict.clear();
        }
    }

    // No shortcut beats that, and a call in the way would prevent it.
    static bool llvm_removes_all_loops(Function &copy) {
        PassBuilder builder;
        LoopAnalysisManager loops;
        FunctionAnalysisManager functions;
        CGSCCAnalysisManager components;
        ModuleAnalysisManager modules;
        builder.registerLoopAnalyses(loops);
        builder.registerFunctionAnalyses(functions);
        builder.registerCGSCCAnalyses(components);
        builder.registerModuleAnalyses(modules);
        builder.crossRegisterProxies(loops, functions, components, modules);
        // What LLVM has to say of a copy is no remark on the user's code.
        LLVMContext &context = copy.getContext();
        std::unique_ptr<DiagnosticHandler> handler = context.getDiagnosticHandler();
        context.setDiagnosticHandler(std::make_unique<DiagnosticHandler>());
        // What one round leaves of a loop, the passes after inlining may yet delete.
        for (int round = 0; round < 2; round++)
            builder.buildFunctionSimplificationPipeline(OptimizationLevel::O2, ThinOrFullLTOPhase::None)
                .run(copy, functions);
        context.setDiagnosticHandler(std::move(handler));
        return functions.getResult<LoopAnalysis>(copy).empty();
    }

    void report() const {
        SmallPtrSet<const BasicBlock *, 8> jumping;
        for (const Offer &offer : offers) {
            if (offer.verdict.empty()) continue;
            bool jumps = StringRef(offer.verdict).starts_with("jumps");
            bool is_in_plain_loop = offer.outer && !jumping.contains(offer.outer) && !is_done(*offer.outer);
            offer.place.report(offer.verdict, jumps && is_in_plain_loop ? "; a loop around it takes plain steps" : "");
            if (jumps && !is_in_plain_loop) jumping.insert(offer.place.header);
        }
    }

    static bool is_done(const BasicBlock &header) {
        return any_of(predecessors(&header), [](const BasicBlock *from) { return is_marked_done(*from); });
    }

    static void splice(const Offer &offer, SmallVectorImpl<CallInst *> &calls) {
        Function &function = *offer.place.header->getParent();
        SmallVector<Shortcut> shortcuts;
        auto entry = [&](StringRef kind) {
            return adopt_entry(offer.copy->getName() + kind + Twine(shortcuts.size()), function);
        };
        while (Function *body = entry(".shortcut.")) shortcuts.push_back({entry(".gate."), body});
        if (shortcuts.empty() || offer.verdict.empty()) return;
        DominatorTree dominators(function);
        LoopInfo loops(dominators);
        Loop &loop = *loops.getLoopFor(offer.place.header);
        // A shut gate may give LLVM a trip count, and it would unroll a loop that now sees only short runs.
        if (offer.lacks_trip_count) mark(*loop.getLoopLatch()->getTerminator(), "llvm.loop.unroll.runtime.disable");
        extend_lifetimes(loop);
        Splice splice(loop, offer.inputs, calls);
        for (const Shortcut &shortcut : shortcuts) splice.add(shortcut);
    }

    // Inlines the gates and the small shortcuts, and drops all of the answer that is then unused.
    void settle_calls(const SmallPtrSetImpl<Function *> &known) {
        for (Function &function : make_early_inc_range(module)) {
            if (known.contains(&function) || !function.hasInternalLinkage()) continue;
            if (is_kernel(function)) continue;
            if (function.hasFnAttribute("aggc.inline") || !function.hasFnAttribute("aggc.manner")) {
                for (User *call : make_early_inc_range(function.users())) {
                    InlineFunctionInfo information;
                    InlineFunction(*cast<CallBase>(call), information);
                }
            }
            function.addFnAttr(Attribute::NoInline);
            if (function.use_empty()) function.eraseFromParent();
        }
    }
};

} // namespace aggc
