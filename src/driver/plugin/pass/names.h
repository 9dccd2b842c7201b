// What the source calls a value, a place in memory or a function, as far as debug information tells.
// What has no sure name gets none: LLVM's own names mean nothing to the user.

#pragma once

#include <llvm/Analysis/LoopInfo.h>
#include <llvm/BinaryFormat/Dwarf.h>
#include <llvm/Demangle/Demangle.h>
#include <llvm/IR/DebugInfo.h>
#include <llvm/IR/Instructions.h>
#include <llvm/IR/Module.h>
#include <llvm/IR/Operator.h>
#include <llvm/Support/Regex.h>

namespace aggc {

using namespace llvm;

inline std::string path_of(const DIFile *file) {
    if (!file) return "";
    bool is_whole = file->getFilename().starts_with("/") || file->getDirectory().empty();
    return (is_whole ? "" : file->getDirectory().str() + "/") + file->getFilename().str();
}

inline bool is_in_a_library(const DIFile *file) {
    std::string path = path_of(file);
    return any_of(ArrayRef<StringRef>{"/rustc/", "/rustlib/", "/include/c++/", "/usr/include/", "/lib/clang/"},
                  [&](StringRef part) { return StringRef(path).contains(part); });
}

// With its classes and namespaces, and without parameters.
inline std::string name_of(const DIScope &scope) {
    StringRef own = scope.getName();
    if (!own.starts_with("operator")) own = own.split('<').first;
    const DIScope *outer = scope.getScope();
    std::string prefix = outer && !isa<DIFile, DICompileUnit>(outer) ? name_of(*outer) : "";
    if (own.empty() || own.starts_with("{impl")) return prefix;
    return (prefix.empty() ? "" : prefix + "::") + own.str();
}

inline std::string name_of(const Function &function) {
    if (function.getSubprogram() && !function.isDeclaration()) return name_of(*function.getSubprogram());
    std::string name;
    if (!nonMicrosoftDemangle(function.getName(), name, /*CanHaveLeadingDot=*/true, /*ParseParams=*/false))
        return function.getName().str();
    const Regex arguments("([[:alnum:]_<>])<[^<>=]+>");
    while (arguments.match(name)) name = arguments.sub("\\1", name);
    // Rust's older names end in a hash.
    return Regex("::h[0-9a-f]{16}$").sub("", name);
}

class Names {
  public:
    explicit Names(const Loop &loop) : loop(loop), layout(loop.getHeader()->getDataLayout()) {}

    // An expression of the source that has just this value on entry to a pass, or "".
    std::string of(Value *value) const {
        std::optional<Term> term = spell(value, MAX_DEPTH);
        return term && term->is_exact ? term->text : "";
    }

    // What a load or a store reaches, or the object that it is a part of, or "".
    std::string reached_by(Instruction &access) const {
        std::optional<Term> term = place(getLoadStorePointerOperand(&access), getLoadStoreType(&access), MAX_DEPTH);
        return term ? term->text : "";
    }

    // The variable that a call gets, or gets the address of, or "".
    std::string passed_as(Value *argument) const {
        std::optional<Term> whole = object(argument);
        return whole ? whole->text : of(argument);
    }

  private:
    // Pointers may lead to pointers without end.
    static constexpr unsigned MAX_DEPTH = 5;

    struct Term {
        std::string text;
        const DIType *type;
        // Otherwise it is some part of what the text names, such as a private member of a library's class.
        bool is_exact = true;
        // Whether the text is a pointer to it, in C's manner.
        bool is_behind_pointer = false;
    };

    // A part of an object, in bits. An index is any value that is not constant, with its stride in bytes.
    struct Part {
        int64_t offset;
        uint64_t size;
        SmallMapVector<Value *, APInt, 4> indices;
    };

    const Loop &loop;
    const DataLayout &layout;

    static const DIType *bare(const DIType *type) {
        using namespace dwarf;
        const auto *derived = dyn_cast_or_null<DIDerivedType>(type);
        bool is_alias = derived && is_contained({DW_TAG_typedef, DW_TAG_const_type, DW_TAG_volatile_type,
                                                 DW_TAG_restrict_type, DW_TAG_atomic_type},
                                                derived->getTag());
        return is_alias ? bare(derived->getBaseType()) : type;
    }

    static uint64_t bits_of(const DIType *type) { return bare(type) ? bare(type)->getSizeInBits() : 0; }

    static bool is_the_users(const DILocalVariable &variable) {
        StringRef name = variable.getName();
        // Rust's `for` has a variable of its own.
        if (name == "iter" && variable.getType() && StringRef(name_of(*variable.getType())).starts_with("core::"))
            return false;
        return !name.empty() && (!variable.isArtificial() || name == "this") && !name.starts_with("__") &&
               !is_in_a_library(variable.getScope()->getFile());
    }

    std::optional<Term> spell(Value *value, unsigned depth) const {
        if (depth == 0 || isa<Constant>(value)) return std::nullopt;
        if (std::optional<Term> term = variable(value)) return term;
        if (auto *load = dyn_cast<LoadInst>(value)) return place(load->getPointerOperand(), load->getType(), depth - 1);
        if (isa<FreezeInst>(value)) return spell(cast<Instruction>(value)->getOperand(0), depth - 1);
        // Until it is optimised, Rust's code keeps a copy of each parameter for debuggers.
        for (User *user : value->users()) {
            auto *copy = dyn_cast<StoreInst>(user);
            if (!isa<Argument>(value) || !copy || !copy->getPointerOperand()->hasOneUse()) continue;
            if (std::optional<Term> term = object(copy->getPointerOperand()))
                return narrow(*term, {0, layout.getTypeSizeInBits(value->getType()).getKnownMinValue(), {}});
        }
        auto *phi = dyn_cast<PHINode>(value);
        Value *home = phi ? home_of(*phi) : nullptr;
        return home ? place(home, phi->getType(), depth - 1) : std::nullopt;
    }

    // A value may be in several variables. Best is one of the loop's own function, and then the first to get it.
    std::optional<Term> variable(Value *value) const {
        SmallVector<DbgVariableRecord *> records;
        findDbgValues(value, records);
        erase_if(records, [&](const DbgVariableRecord *record) {
            const DIExpression &expression = *record->getExpression();
            const auto *phi = dyn_cast<PHINode>(value);
            return record->hasArgList() || record->getValue() != value || !is_the_users(*record->getVariable()) ||
                   expression.getNumElements() != (expression.isFragment() ? 3 : 0) ||
                   (phi && record->getParent() != phi->getParent());
        });
        if (records.empty()) return std::nullopt;
        const DILocation *start = loop.getStartLoc();
        auto rank = [&](const DbgVariableRecord *record) {
            const DILocalVariable &variable = *record->getVariable();
            bool is_foreign = !start || variable.getScope()->getSubprogram() != start->getScope()->getSubprogram();
            auto earlier = make_range(record->getParent()->begin(), record->getInstruction()->getIterator());
            return std::tuple(is_foreign, range_size(earlier), variable.getLine());
        };
        const DbgVariableRecord &best = **min_element(records, [&](auto *a, auto *b) { return rank(a) < rank(b); });
        Term whole{best.getVariable()->getName().str(), best.getVariable()->getType()};
        auto fragment = best.getExpression()->getFragmentInfo();
        return fragment ? narrow(whole, {static_cast<int64_t>(fragment->OffsetInBits), fragment->SizeInBits, {}})
                        : whole;
    }

    // The address of a variable in memory that LLVM keeps in a register while the loop runs.
    Value *home_of(PHINode &phi) const {
        if (phi.getParent() != loop.getHeader()) return nullptr;
        for (Value *incoming : phi.incoming_values()) {
            auto *load = dyn_cast<LoadInst>(incoming);
            if (!load || loop.contains(load)) continue;
            Value *address = load->getPointerOperand();
            auto saves = [&](const User *user) {
                return isa<StoreInst>(user) && cast<StoreInst>(user)->getFunction() == phi.getFunction();
            };
            if (!isa<ConstantData>(address) && any_of(address->users(), saves)) return address;
        }
        return nullptr;
    }

    std::optional<Term> place(Value *address, Type *type, unsigned depth) const {
        Part part{0, layout.getTypeSizeInBits(type).getKnownMinValue(), {}};
        APInt offset(layout.getIndexTypeSizeInBits(address->getType()), 0);
        for (GEPOperator *step; (step = dyn_cast<GEPOperator>(address)); address = step->getPointerOperand()) {
            if (!step->collectOffset(layout, offset.getBitWidth(), part.indices, offset)) return std::nullopt;
        }
        if (offset.getSignificantBits() > 32) return std::nullopt;
        part.offset = 8 * offset.getSExtValue();
        if (std::optional<Term> whole = object(address)) return narrow(*whole, part);
        std::optional<Term> pointer = spell(address, depth);
        if (!pointer) return walked_by(address, depth);
        const auto *kind = dyn_cast_or_null<DIDerivedType>(bare(pointer->type));
        if (!pointer->is_exact && StringRef(pointer->text).ends_with("]")) return pointer;
        if (!pointer->is_exact || !kind) return Term{pointer->text + "[…]", nullptr, false};
        // References have the dot of objects. Only Rust's have names.
        bool is_reference = kind->getTag() != dwarf::DW_TAG_pointer_type || kind->getName().starts_with("&");
        if (StringRef(pointer->text).starts_with("*")) pointer->text = "(" + pointer->text + ")";
        Term target{pointer->text, kind->getBaseType(), true, !is_reference};
        bool is_struct = isa_and_nonnull<DICompositeType>(bare(target.type));
        bool is_inside = part.offset >= 0 && static_cast<uint64_t>(part.offset) < bits_of(target.type);
        bool is_first = is_inside && (part.indices.empty() || (is_struct && !strides_over(target.type, part)));
        return is_reference || is_first ? narrow(target, part) : element(pointer->text, target.type, part);
    }

    // A pointer without a name, such as that of a `for` over a range, is somewhere in the array where it began.
    std::optional<Term> walked_by(Value *pointer, unsigned depth) const {
        auto *phi = dyn_cast<PHINode>(pointer);
        BasicBlock *before = loop.getLoopPredecessor();
        if (!phi || phi->getParent() != loop.getHeader() || !before) return std::nullopt;
        Value *start = phi->getIncomingValueForBlock(before);
        std::optional<Term> array = object(start);
        if (!array) array = spell(start, depth);
        return array ? std::optional(Term{array->text + "[…]", nullptr, false}) : std::nullopt;
    }

    // The global or the local variable that starts at an address.
    static std::optional<Term> object(Value *address) {
        if (auto *global = dyn_cast<GlobalVariable>(address)) {
            SmallVector<DIGlobalVariableExpression *> all;
            global->getDebugInfo(all);
            if (all.empty() || all[0]->getExpression()->getNumElements() > 0) return std::nullopt;
            const DIGlobalVariable &variable = *all[0]->getVariable();
            if (variable.getName().empty() || is_in_a_library(variable.getFile())) return std::nullopt;
            return Term{variable.getName().str(), variable.getType()};
        }
        if (isa<Constant>(address)) return std::nullopt;
        SmallVector<DbgVariableRecord *> records = to_vector(findDVRDeclares(address));
        if (auto *local = dyn_cast<AllocaInst>(address)) append_range(records, at::getDVRAssignmentMarkers(local));
        for (const DbgVariableRecord *record : records) {
            const DILocalVariable &variable = *record->getVariable();
            if (is_the_users(variable) && record->getExpression()->getNumElements() == 0)
                return Term{variable.getName().str(), variable.getType()};
        }
        return std::nullopt;
    }

    static bool strides_over(const DIType *type, const Part &part) {
        return any_of(part.indices, [&](const auto &index) { return index.second * 8 == bits_of(type); });
    }

    // The member or the element of `whole` that is just `part`, or the nearest that holds it.
    Term narrow(const Term &whole, Part part) const {
        const auto *composite = dyn_cast_or_null<DICompositeType>(bare(whole.type));
        bool is_all = part.offset == 0 && part.indices.empty() && part.size == bits_of(whole.type);
        Term itself{(whole.is_behind_pointer ? "*" : "") + whole.text, whole.type,
                    whole.is_exact && is_all && !composite};
        if (!composite) return itself;
        if (composite->getTag() == dwarf::DW_TAG_array_type && !whole.is_behind_pointer) {
            if (composite->getElements().size() == 1) return element(whole.text, composite->getBaseType(), part);
            return {whole.text + "[…]", nullptr, false};
        }
        // Rust's slices are structures too, and its debug information does not say where a type is from.
        if (composite->getTag() == dwarf::DW_TAG_union_type || is_in_a_library(composite->getFile()) ||
            Regex("^(&|\\*|(core|alloc|std)::)").match(name_of(*composite)))
            return itself;
        for (const DINode *node : composite->getElements()) {
            const auto *member = dyn_cast<DIDerivedType>(node);
            if (!member || member->isStaticMember() || member->isBitField()) continue;
            int64_t inside = part.offset - static_cast<int64_t>(member->getOffsetInBits());
            if (inside < 0 || static_cast<uint64_t>(inside) >= bits_of(member->getBaseType())) continue;
            // The constant in `b[i - 1]` leads into the member before `b`.
            bool is_indexable = inside == 0 && isa<DICompositeType>(bare(member->getBaseType()));
            if (!part.indices.empty() && !is_indexable) break;
            part.offset = inside;
            StringRef name = member->getName();
            if (name.empty())
                return narrow({whole.text, member->getBaseType(), whole.is_exact, whole.is_behind_pointer}, part);
            if (name.starts_with("__")) break;
            std::string text = whole.text + (whole.is_behind_pointer ? "->" : ".") + name.str();
            return narrow({text, member->getBaseType(), whole.is_exact}, part);
        }
        return itself;
    }

    Term element(const std::string &array, const DIType *type, Part part) const {
        auto size = static_cast<int64_t>(bits_of(type));
        if (size == 0) return {array + "[…]", nullptr, false};
        int64_t first = divideFloorSigned(part.offset, size);
        std::string index = part.indices.empty() ? std::to_string(first) : "";
        if (part.indices.size() == 1 && strides_over(type, part)) {
            Value *value = part.indices.front().first;
            index = of(isa<SExtInst, ZExtInst>(value) ? cast<Instruction>(value)->getOperand(0) : value);
            if (!index.empty() && first != 0) index += (first < 0 ? " - " : " + ") + std::to_string(std::abs(first));
        }
        Term found{array + "[" + (index.empty() ? "…" : index) + "]", type, !index.empty()};
        if (!part.indices.empty() && (part.indices.size() > 1 || !strides_over(type, part))) return found;
        return narrow(found, {part.offset - first * size, part.size, {}});
    }
};

} // namespace aggc
