// Makes the functions of an answer part of the user's module.

#pragma once

#include <llvm/IR/Dominators.h>
#include <llvm/IR/InstIterator.h>

#include "splice.h"

namespace aggc {

// A function with features of its own, which must stay out of line.
inline bool is_kernel(const Function &function) { return function.hasFnAttribute("aggc.features"); }

// Whether a shortcut looks for units at run time. It then keeps the answer in a global.
inline bool asks_the_processor(const Function &shortcut) {
    return any_of(instructions(shortcut), [](const Instruction &instruction) { return instruction.isAtomic(); });
}

// What LLVM has inferred of a function, and of those that call it, no longer holds.
inline void forget_memory_effects(Function &function) {
    if (!function.hasFnAttribute(Attribute::Memory)) return;
    function.removeFnAttr(Attribute::Memory);
    for (User *user : function.users()) {
        if (auto *call = dyn_cast<CallBase>(user)) forget_memory_effects(*call->getFunction());
    }
}

// Has `function`, and those of the answer that it calls, compiled as `user` is.
inline void adopt(Function &function, const Function &user) {
    if (function.isDeclaration() || function.hasFnAttribute("aggc.adopted")) return;
    function.addFnAttr("aggc.adopted");
    for (Attribute attribute : user.getAttributes().getFnAttrs()) {
        if (attribute.isStringAttribute() && !function.hasFnAttribute(attribute.getKindAsString()))
            function.addFnAttr(attribute);
    }
    if (is_kernel(function)) {
        std::string features = (user.getFnAttribute("target-features").getValueAsString() +
                                function.getFnAttribute("aggc.features").getValueAsString())
                                   .str();
        function.addFnAttr("target-features", StringRef(features).ltrim(','));
        function.addFnAttr(Attribute::DisableSanitizerInstrumentation);
    }
    for (Attribute::AttrKind kind :
         {Attribute::NoImplicitFloat, Attribute::NoRedZone, Attribute::UWTable, Attribute::NullPointerIsValid,
          Attribute::ShadowCallStack, Attribute::SpeculativeLoadHardening, Attribute::FnRetThunkExtern}) {
        if (user.hasFnAttribute(kind)) function.addFnAttr(user.getFnAttribute(kind));
    }
    // Or LLVM might find a use for `memset`.
    function.addFnAttr("no-builtins");
    DominatorTree dominators(function);
    LoopInfo loops(dominators);
    for (Loop *loop : loops.getLoopsInPreorder()) addStringMetadataToLoop(loop, DONE);
    for (Instruction &instruction : instructions(function)) {
        if (auto *call = dyn_cast<CallInst>(&instruction); call && call->getCalledFunction())
            adopt(*call->getCalledFunction(), user);
    }
}

// A gate or a shortcut, by its name in the answer; null if there is none.
inline Function *adopt_entry(const Twine &name, Function &user) {
    Function *function = user.getParent()->getFunction(name.str());
    if (!function) return nullptr;
    adopt(*function, user);
    function->setLinkage(GlobalValue::InternalLinkage);
    // It must not be taken for a later run's answer.
    function->setName("aggc.shortcut");
    // A call that keeps the caller's registers costs the runs that make none no prologue.
    const Triple &triple = user.getParent()->getTargetTriple();
    bool can_preserve = (triple.isX86_64() || triple.isAArch64()) && !triple.isOSWindows();
    function->setCallingConv(can_preserve ? CallingConv::PreserveMost : CallingConv::C);
    return function;
}

} // namespace aggc
