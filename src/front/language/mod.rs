//! The while language: from the bytes of a file to a program graph.

mod ast;
mod expressions;
mod habits;
mod lexer;
mod lower;
mod names;
mod parser;
mod surprises;
mod twin;

use crate::base::{Diagnostic, Type};
use crate::ir::{Dag, Graph};
pub use surprises::warnings;

/// The graph of a program whose integers have type `ty`, or its mistakes in source order.
pub fn to_graph(dag: &mut Dag, text: &str, ty: Type) -> Result<Graph, Vec<Diagnostic>> {
    let graph = parser::parse(text).and_then(|file| lower::lower(dag, text, file, ty));
    graph.map_err(|problems| habits::explain(text, problems))
}

/// The same program as a plain C function called `name`.
pub fn to_c(text: &str, name: &str) -> Result<String, Vec<Diagnostic>> {
    let mut dag = Dag::default();
    let graph = to_graph(&mut dag, text, Type::Bits(64))?;
    Ok(twin::write(&dag, &graph, &parser::parse(text)?.body, name))
}
