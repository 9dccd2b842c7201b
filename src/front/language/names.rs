//! Variables and arrays by name: which are inputs, which are outputs, and which are misspelt.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::{Name, Span, Statement, StatementKind, Storage};
use crate::base::{Diagnostic, ElementType, Type, nearest, shorten};
use crate::ir::{ArrayInput, Dag, Direction, ExprId, LocalArray, Signature, TableId, VarId};

pub struct Usage {
    pub variable: VarId,
    pub first_read: Option<Span>,
    pub is_assigned: bool,
    /// Whether some path reads it before writing it.
    pub is_read_early: bool,
}

#[derive(Clone, Copy)]
pub enum Array {
    /// An input, an output, or both.
    Passed {
        array: ArrayInput,
        length: ExprId,
    },
    Local(LocalArray),
    /// A local array that is never written. Its table is padded to a power of two.
    Constant {
        table: TableId,
        length: usize,
        element: ElementType,
    },
    /// Its declaration has been reported, so its uses need not be.
    Mistaken,
}

impl Array {
    /// The variable for its address, and the type of its elements.
    pub fn in_memory(self) -> Option<(VarId, ElementType)> {
        match self {
            Array::Passed { array, .. } => Some((array.address, array.element)),
            Array::Local(local) => Some((local.address, local.element)),
            Array::Constant { .. } | Array::Mistaken => None,
        }
    }
}

/// What a declaration needs to know of the text after it.
#[derive(Default)]
pub struct Uses<'a> {
    /// With the name of the type of their elements.
    pub input_arrays: FxHashMap<&'a str, &'a str>,
    pub outputs: FxHashSet<&'a str>,
    /// Variables and arrays.
    pub written: FxHashSet<&'a str>,
}

impl<'a> Uses<'a> {
    pub fn of(body: &[Statement<'a>]) -> Uses<'a> {
        let (mut uses, mut pending) = (Uses::default(), Vec::from_iter(body));
        while let Some(statement) = pending.pop() {
            match &statement.kind {
                StatementKind::Declare(Storage::Input, list) => uses.input_arrays.extend(
                    list.iter()
                        .filter_map(|input| Some((input.name.text, input.array.as_ref()?.element.text))),
                ),
                StatementKind::Declare(Storage::Output, list) => {
                    uses.outputs.extend(list.iter().map(|output| output.name.text))
                }
                StatementKind::Assign(name, _) | StatementKind::Store(name, ..) => {
                    _ = uses.written.insert(name.text)
                }
                StatementKind::If(arms, otherwise) => {
                    pending.extend(arms.iter().flat_map(|(_, body)| body).chain(otherwise))
                }
                StatementKind::While(_, body) => pending.extend(body),
                _ => {}
            }
        }
        uses
    }
}

/// In order of first appearance.
#[derive(Default)]
pub struct Names<'a> {
    usages: IndexMap<&'a str, Usage>,
    pub inputs: Option<Vec<Name<'a>>>,
    pub outputs: Option<Vec<Name<'a>>>,
    pub arrays: IndexMap<&'a str, Array>,
}

impl<'a> Names<'a> {
    pub fn usage(&mut self, dag: &mut Dag, name: &'a str, ty: Type) -> &mut Usage {
        self.usages.entry(name).or_insert_with(|| Usage {
            variable: dag.declare_named(name, ty),
            first_read: None,
            is_assigned: false,
            is_read_early: false,
        })
    }

    pub fn is_variable(&self, name: &str) -> bool {
        self.usages.contains_key(name)
    }

    /// The parameters; what is wrong with the names goes to `problems`.
    pub fn signature(&self, problems: &mut Vec<Diagnostic>) -> Signature {
        let mut choose = |declared: &Option<Vec<Name>>, by_default: fn(&Usage) -> bool| -> Vec<VarId> {
            let Some(names) = declared else {
                return self
                    .usages
                    .values()
                    .filter(|usage| by_default(usage))
                    .map(|usage| usage.variable)
                    .collect();
            };
            let mut listed = indexmap::IndexSet::new();
            for name in names {
                let is_new = match self.arrays.get(name.text) {
                    Some(Array::Passed { array, .. }) => listed.insert(array.address),
                    Some(_) => true,
                    None => self.usages.get(name.text).is_none_or(|usage| listed.insert(usage.variable)),
                };
                problems.extend((!is_new).then(|| listed_twice(*name)));
            }
            listed.into_iter().collect()
        };
        let given = choose(&self.inputs, |usage| usage.is_read_early);
        let mut signature =
            Signature { listed_outputs: choose(&self.outputs, |_| true), ..Signature::default() };
        for array in self.arrays.values() {
            match *array {
                Array::Passed { array, .. } => signature.arrays.push(array),
                Array::Local(local) => signature.locals.push(local),
                Array::Constant { .. } | Array::Mistaken => {}
            }
        }
        let made = signature.arrays.iter().filter(|array| array.direction == Direction::Out);
        let passed = given.into_iter().chain(made.map(|array| array.address));
        let words =
            passed.flat_map(|input| [Some(input), signature.array_at(input).map(|array| array.length)]);
        signature.inputs =
            words.flatten().chain(signature.locals.iter().map(|local| local.address)).collect();
        signature.outputs = signature.integer_outputs().collect();
        self.report_unknown(&signature, problems);
        signature
    }

    fn report_unknown(&self, signature: &Signature, problems: &mut Vec<Diagnostic>) {
        let has_value = |usage: &Usage| usage.is_assigned || signature.inputs.contains(&usage.variable);
        let unknown = self.usages.iter().filter(|(_, usage)| !has_value(usage));
        for (name, usage) in unknown.take(Diagnostic::MAX_SHOWN + 1) {
            let as_output =
                self.outputs.iter().flatten().find(|output| output.text == *name).map(|output| output.span);
            // Without `input`, a name that only unreachable code reads is no input, and no mistake.
            let Some(span) = usage.first_read.filter(|_| self.inputs.is_some()).or(as_output) else {
                continue;
            };
            let known = self.usages.iter().filter(|(_, usage)| has_value(usage)).map(|(name, _)| *name);
            let help = match nearest(name, known) {
                Some(similar) => format!("did you mean `{}`?", shorten(similar)),
                None => "assign it a value, or list it after `input`".into(),
            };
            problems.push(
                Diagnostic::new(span, format!("`{}` is never assigned and is not an input", shorten(name)))
                    .help(help),
            );
        }
    }
}

pub fn listed_twice(name: Name) -> Diagnostic {
    Diagnostic::new(name.span, format!("`{}` is listed twice", shorten(name.text))).help("list it once")
}
