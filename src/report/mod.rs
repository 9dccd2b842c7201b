//! Shows what the compiler made of a program.

mod dot;
mod loops;
mod picture;
mod text;

use crate::Compiled;
use crate::aggregate::{Step, Target};
use crate::error::Error;
use crate::graph::{BlockId, Stop};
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

pub fn explain(compiled: &Compiled, format: Report) -> Result<String, Error> {
    let optimized = &compiled.optimized;
    Ok(match format {
        Report::Text => text::write(compiled.source.name(), optimized, &compiled.options),
        Report::Dot => dot::write(&picture::all(optimized)),
    })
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
