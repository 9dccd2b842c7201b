//! Shows what the compiler made of a program.

mod dot;
mod loops;
mod picture;
mod text;

pub use loops::verdicts;

use crate::aggregate::{Step, Target};
use crate::graph::{BlockId, Stop};
use crate::options::Options;
use crate::pipeline::Optimized;

/// The form of an explanation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Report {
    /// Plain text
    #[default]
    Text,
    /// One graph for Graphviz
    Dot,
}

/// One program to explain. A C file has one for each nest of loops.
pub struct Explained<'a> {
    pub title: &'a str,
    pub optimized: &'a Optimized,
    pub options: &'a Options,
}

/// What one program adds to an explanation.
pub fn part(explained: &Explained, format: Report) -> String {
    match format {
        Report::Text => text::write(explained.title, explained.optimized, explained.options),
        Report::Dot => dot::clusters(explained.title, &picture::all(explained.optimized)),
    }
}

/// The whole explanation, from remarks on the loops and from its parts.
pub fn assemble(remarks: &[String], parts: &str, format: Report) -> String {
    match format {
        Report::Text if remarks.is_empty() => parts.into(),
        Report::Text => format!("{}\n\n{parts}", remarks.join("\n")),
        Report::Dot => dot::graph(parts),
    }
}

fn cut_name(optimized: &Optimized, block: BlockId) -> String {
    match optimized.program.cuts.get_index_of(&block) {
        Some(0) => "start".into(),
        index => format!("cut {} (line {})", index.unwrap_or_default(), optimized.graph[block].lines.first),
    }
}

fn stop_name(stop: Stop) -> &'static str {
    match stop {
        Stop::Finish => "end",
        Stop::DivisionByZero => "division by zero",
    }
}

/// A leaf's assignments, then where it leads.
fn step_lines(optimized: &Optimized, step: &Step) -> Vec<String> {
    let target = match step.target {
        Target::Cut(block) => cut_name(optimized, block),
        Target::Stop(stop) => stop_name(stop).into(),
    };
    [optimized.dag.show_assignment(&step.assignment), vec![format!("→ {target}")]].concat()
}
