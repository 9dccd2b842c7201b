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
pub use lower::Site;
pub use surprises::warnings;

/// The graph of a program whose integers have type `ty`, or its mistakes in source order.
pub fn to_graph(dag: &mut Dag, text: &str, ty: Type) -> Result<Graph, Vec<Diagnostic>> {
    let graph = parser::parse(text).and_then(|file| lower::lower(dag, text, file, ty, None));
    graph.map(|(graph, _)| graph).map_err(|problems| habits::explain(text, problems))
}

/// A variant of that graph that finishes where the program fails, and the places where it may. Its first output
/// is the number of the place, from 1, or 0. The others are the program's arrays.
pub fn to_locator(dag: &mut Dag, text: &str, ty: Type) -> Result<(Graph, Vec<Site>), Vec<Diagnostic>> {
    let site = dag.declare("failed.site", ty);
    lower::lower(dag, text, parser::parse(text)?, ty, Some(site))
}

/// The same program as a plain C function called `name`.
pub fn to_c(text: &str, name: &str) -> Result<String, Vec<Diagnostic>> {
    let mut dag = Dag::default();
    let graph = to_graph(&mut dag, text, Type::Bits(64))?;
    Ok(twin::write(&dag, &graph, &parser::parse(text)?.body, name))
}
