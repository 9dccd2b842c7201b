// Where a loop is, and what is said of it: in a remark, and in the log that `aggc summary` reads.

#pragma once

#include <llvm/Analysis/LoopInfo.h>
#include <llvm/Analysis/OptimizationRemarkEmitter.h>
#include <llvm/Demangle/Demangle.h>
#include <llvm/IR/DebugInfoMetadata.h>
#include <llvm/Support/FileSystem.h>

#include "helper.h"

namespace aggc {

const char LOG_VARIABLE[] = "AGGC_LOG";

struct Place {
    DebugLoc location, end;
    BasicBlock *header;

    explicit Place(const Loop &loop)
        : location(loop.getStartLoc()), end(loop.getLocRange().getEnd()), header(loop.getHeader()) {}
    explicit Place(BasicBlock &block) : location(block.getTerminator()->getDebugLoc()), header(&block) {}

    void remark(const Twine &verdict) const {
        OptimizationRemarkEmitter emitter(header->getParent());
        std::string text = ("loop " + verdict).str();
        if (StringRef(text).starts_with("loop does not")) {
            emitter.emit([&] { return OptimizationRemarkMissed(NAME, "NoJump", location, header) << text; });
        } else {
            emitter.emit([&] { return OptimizationRemark(NAME, "Jump", location, header) << text; });
        }
        if (!end) return;
        emitter.emit([&] {
            return OptimizationRemarkAnalysis(NAME, "Extent", location, header)
                   << "loop ends at line " << std::to_string(end.getLine());
        });
    }

    // One line, of the file, the line, the function and the verdict, with tabs between them.
    void log(const Twine &verdict) const {
        const char *path = getenv(LOG_VARIABLE);
        if (!path) return;
        const DILocation *own = location;
        while (own && own->getInlinedAt() && is_in_a_standard_library(*own)) own = own->getInlinedAt();
        const Function &function = *header->getParent();
        std::string line = own ? path_of(*own) : function.getParent()->getSourceFileName();
        line += ("\t" + Twine(own ? own->getLine() : 0) + "\t" + demangle(function.getName()) + "\t" + verdict + "\n")
                    .str();
        // A single write to its end, since other compilers write there too.
        std::error_code failure;
        raw_fd_ostream file(path, failure, sys::fs::OF_Append);
        if (failure) return;
        file.SetUnbuffered();
        file << line;
        file.clear_error();
    }

    static std::string path_of(const DILocation &where) {
        bool is_whole = where.getFilename().starts_with("/") || where.getDirectory().empty();
        return (is_whole ? "" : where.getDirectory().str() + "/") + where.getFilename().str();
    }

    static bool is_in_a_standard_library(const DILocation &where) {
        std::string path = path_of(where);
        return any_of(ArrayRef<StringRef>{"/rustc/", "/rustlib/", "/include/c++/"},
                      [&](StringRef part) { return StringRef(path).contains(part); });
    }

    void refuse(StringRef objection) const { remark("does not jump: " + objection); }
};

} // namespace aggc
