// Where a loop is, and what is said of it: in a remark, and in the log that `aggc summary` and `aggc explain` read.

#pragma once

#include <llvm/ADT/SetVector.h>
#include <llvm/Analysis/LoopInfo.h>
#include <llvm/Analysis/OptimizationRemarkEmitter.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/Support/FileSystem.h>
#include <llvm/Support/JSON.h>

#include "helper.h"
#include "names.h"

namespace aggc {

const char LOG_VARIABLE[] = "AGGC_LOG";
// With this one set too, the log also has the loops that are not tried, and all that the source has.
const char LOG_ALL_VARIABLE[] = "AGGC_LOG_ALL";

// Whether anyone will read what is said of its loops.
inline bool is_watched(const Function &function) {
    return getenv(LOG_VARIABLE) || OptimizationRemarkEmitter::allowExtraAnalysis(function, NAME);
}

class Place {
  public:
    BasicBlock *header;

    explicit Place(const Loop &loop) : Place(*loop.getHeader(), loop.getBlocks()) {
        if (!is_watched(*header->getParent())) return;
        if (Loop::LocRange range = loop.getLocRange(); loop.getLoopID() && range.getEnd()) {
            location = range.getStart();
            last_line = range.getEnd().getLine();
        }
        if (getenv(LOG_ALL_VARIABLE)) name_its_variables(loop);
    }

    // Only clang marks where a loop starts and ends. For any other, that is the extent of its code.
    Place(BasicBlock &header, ArrayRef<BasicBlock *> blocks) : header(&header) {
        if (!is_watched(*header.getParent())) return;
        SmallVector<const DILocation *> all;
        for (const BasicBlock *block : blocks) {
            for (const Instruction &instruction : *block) {
                const DILocation *where = instruction.getDebugLoc();
                if (where && where->getLine() > 0 && !isa<PHINode>(instruction)) all.push_back(where);
            }
        }
        callee = first_callee(blocks);
        has_users_code = any_of(all, [](const DILocation *where) { return !is_in_a_library(where->getFile()); });
        lift_to_one_call(all);
        if (all.empty()) return;
        auto is_before = [](const DILocation *a, const DILocation *b) {
            return std::pair(a->getLine(), a->getColumn()) < std::pair(b->getLine(), b->getColumn());
        };
        location = *min_element(all, is_before);
        last_line = (*max_element(all, is_before))->getLine();
    }

    // The first line of a verdict is the remark. Any others are for `aggc explain`.
    void report(StringRef verdict, StringRef ending) const {
        auto [first, rest] = verdict.split('\n');
        remark((first + ending).str());
        log((first + ending + "\n" + rest).str());
    }

    void refuse(StringRef objection) const {
        std::string verdict = "does not jump: " + objection.str();
        if (objection == "it makes a call" && !callee.empty()) verdict += " to `" + callee + "`";
        remark(verdict);
        if (getenv(LOG_ALL_VARIABLE)) log(verdict);
    }

    // A line of JSON, which `src/report/log.rs` reads. With no verdict, it says that the source has this loop.
    void log(StringRef verdict) const {
        const char *path = getenv(LOG_VARIABLE);
        if (!path) return;
        const Function &function = *header->getParent();
        const DILocation *own = location, *shown = own;
        while (shown && shown->getInlinedAt() && is_in_a_library(shown->getFile())) shown = shown->getInlinedAt();
        auto text = [](const std::string &bytes) { return json::isUTF8(bytes) ? bytes : json::fixUTF8(bytes); };
        auto function_at = [&](const DILocation *where) {
            return text(where ? name_of(*where->getScope()->getSubprogram()) : name_of(function));
        };
        json::Object entry{
            {"file", text(shown ? path_of(shown->getFile()) : function.getParent()->getSourceFileName())},
            {"line", shown ? shown->getLine() : 0},
            {"column", shown ? shown->getColumn() : 0},
            {"last", shown == own ? last_line : 0},
            {"function", function_at(shown)},
            {"host", text(name_of(function))},
            {"library", own && is_in_a_library(own->getFile()) ? function_at(own) : ""},
            {"is_users", !own || (has_users_code && !is_in_a_library(shown->getFile()))},
            {"changes", json::Array(map_range(changes, text))},
            {"uses", json::Array(map_range(uses, text))},
            {"verdict", text(verdict.str())},
        };
        // A single write to its end, since other compilers write there too.
        std::error_code failure;
        raw_fd_ostream file(path, failure, sys::fs::OF_Append);
        if (failure) return;
        file.SetUnbuffered();
        file << formatv("{0}\n", json::Value(std::move(entry))).str();
        file.clear_error();
    }

  private:
    DebugLoc location;
    unsigned last_line = 0;
    // A library's loop may have some, from a closure.
    bool has_users_code = false;
    // The first function that it calls by name.
    std::string callee;
    std::vector<std::string> changes, uses;

    void remark(StringRef verdict) const {
        OptimizationRemarkEmitter emitter(header->getParent());
        std::string text = "loop " + verdict.str();
        if (verdict.starts_with("does not")) {
            emitter.emit([&] { return OptimizationRemarkMissed(NAME, "NoJump", location, header) << text; });
        } else {
            emitter.emit([&] { return OptimizationRemark(NAME, "Jump", location, header) << text; });
        }
    }

    // A call in the user's own code comes before one that was inlined from a library.
    static std::string first_callee(ArrayRef<BasicBlock *> blocks) {
        std::string fallback;
        for (const BasicBlock *block : blocks) {
            for (const Instruction &instruction : *block) {
                std::string name = name_of_callee(instruction);
                const DILocation *where = instruction.getDebugLoc();
                if (!name.empty() && where && !is_in_a_library(where->getFile())) return name;
                if (fallback.empty()) fallback = name;
            }
        }
        return fallback;
    }

    static std::string name_of_callee(const Instruction &instruction) {
        if (isa<MemSetInst>(instruction)) return "memset";
        if (isa<MemTransferInst>(instruction)) return isa<MemMoveInst>(instruction) ? "memmove" : "memcpy";
        const auto *call = dyn_cast<CallBase>(&instruction);
        const Function *callee = call ? call->getCalledFunction() : nullptr;
        return callee && !callee->isIntrinsic() ? name_of(*callee) : "";
    }

    // Replaces each location by that in the innermost inlined function which has them all.
    static void lift_to_one_call(SmallVectorImpl<const DILocation *> &all) {
        for (const DILocation *frame = all.empty() ? nullptr : all[0]; frame; frame = frame->getInlinedAt()) {
            auto lifted = [&](const DILocation *where) {
                while (where && where->getInlinedAt() != frame->getInlinedAt()) where = where->getInlinedAt();
                return where;
            };
            if (!all_of(all, lifted)) continue;
            transform(all, all.begin(), lifted);
            // The code of a macro is in another file, or far from its use.
            erase_if(all, [&](const DILocation *where) {
                return where->getLine() == 0 || where->getFile() != frame->getScope()->getSubprogram()->getFile();
            });
            return;
        }
    }

    void name_its_variables(const Loop &loop) {
        Names names(loop);
        auto add = [](std::vector<std::string> &list, const std::string &name) {
            if (!name.empty() && !is_contained(list, name)) list.push_back(name);
        };
        for (PHINode &phi : header->phis()) add(changes, names.of(&phi));
        for (BasicBlock *block : loop.blocks()) {
            for (Instruction &access : *block) {
                if (isa<LoadInst, StoreInst>(access))
                    add(isa<LoadInst>(access) ? uses : changes, names.reached_by(access));
                auto *call = dyn_cast<CallBase>(&access);
                if (!call || isa<IntrinsicInst>(call)) continue;
                for (Value *argument : call->args()) add(uses, names.passed_as(argument));
            }
        }
        erase_if(uses, [&](const std::string &name) { return is_contained(changes, name); });
    }
};

// Logs the loops as the source has them, so that those which LLVM removes are accounted for.
struct ListLoops : PassInfoMixin<ListLoops> {
    static bool isRequired() { return true; }

    PreservedAnalyses run(Function &function, FunctionAnalysisManager &analyses) {
        for (const Loop *loop : analyses.getResult<LoopAnalysis>(function).getLoopsInPreorder()) Place(*loop).log("");
        return PreservedAnalyses::all();
    }
};

} // namespace aggc
