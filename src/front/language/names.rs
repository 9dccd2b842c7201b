//! Variables and arrays by name: which are inputs, which are outputs, and which are misspelt.

use indexmap::IndexMap;

use super::ast::{Name, Span};
use crate::base::{Diagnostic, ElementType, Type, nearest, shorten};
use crate::ir::{ArrayInput, Dag, Signature, TableId, VarId};

pub struct Usage {
    pub variable: VarId,
    pub first_read: Option<Span>,
    pub is_assigned: bool,
    /// Whether some path reads it before writing it.
    pub is_read_early: bool,
}

#[derive(Clone, Copy)]
pub enum Array {
    Input(ArrayInput),
    /// Its table is padded to a power of two.
    Constant {
        table: TableId,
        length: usize,
        element: ElementType,
    },
    /// Its declaration has been reported, so its uses need not be.
    Mistaken,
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
            variable: dag.declare(name, ty),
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
                    Some(Array::Input(array)) => listed.insert(array.address) && listed.insert(array.length),
                    Some(_) => true,
                    None => listed.insert(self.usages[name.text].variable),
                };
                problems.extend((!is_new).then(|| listed_twice(*name)));
            }
            listed.into_iter().collect()
        };
        let signature = Signature {
            inputs: choose(&self.inputs, |usage| usage.is_read_early),
            outputs: choose(&self.outputs, |_| true),
            arrays: self
                .arrays
                .values()
                .filter_map(|array| match array {
                    Array::Input(input) => Some(*input),
                    _ => None,
                })
                .collect(),
        };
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
