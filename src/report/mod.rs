//! Shows what the compiler made of a program.

pub mod advice;
mod dot;
mod facts;
mod folds;
mod html;
pub mod log;
mod loops;
mod picture;
mod removals;
mod summary;
mod svg;
mod text;

pub use loops::{account, remarks};
pub use summary::{Remark, from_log};

use crate::aggregate::Optimized;
use crate::base::{Options, Source};
use crate::ir::{BlockId, Dag, Destination, Effect, Load, Stop, Stream, Transition};

/// The form of an explanation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Report {
    /// Plain text; for C, C++, Rust and IR, a few lines on each loop
    #[default]
    Text,
    /// One graph for Graphviz
    Dot,
    /// One page with pictures, which needs no network
    Html,
    /// Plain text with every loop, recurrence and diagram, also for C, C++, Rust and IR
    Detail,
}

/// One program to explain. A C file has one for each nest of loops.
pub struct Explained<'a> {
    pub title: &'a str,
    pub optimized: &'a Optimized,
    pub options: &'a Options,
}

/// All that is explained of one file. Only HTML shows the IR.
pub struct Page<'a> {
    pub title: &'a str,
    pub source: Option<Source>,
    pub remarks: Vec<Remark>,
    /// Each program's [`part`].
    pub parts: String,
    pub ir: String,
}

/// What one program adds to an explanation.
pub fn part(explained: &Explained, format: Report) -> String {
    match format {
        Report::Text | Report::Detail => text::write(explained.title, explained.optimized, explained.options),
        Report::Dot => dot::clusters(explained.title, &picture::all(explained.optimized)),
        Report::Html => html::part(explained),
    }
}

pub fn assemble(page: &Page, format: Report) -> String {
    match format {
        Report::Text | Report::Detail => {
            let summary = summary::text(page.title, &page.remarks, page.source.as_ref());
            if page.parts.is_empty() { summary } else { format!("{summary}\n{}", page.parts) }
        }
        Report::Dot => dot::graph(&page.parts),
        Report::Html => html::page(page),
    }
}

/// As in "2 loops".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn cut_name(optimized: &Optimized, block: BlockId) -> String {
    match optimized.program.cuts.get_index_of(&block) {
        Some(0) => "start".into(),
        index => format!("cut {} (line {})", index.unwrap_or_default(), optimized.graph[block].lines.first),
    }
}

/// What a block does to memory, before all else.
fn effect_line(dag: &Dag, effect: &Effect) -> String {
    let steps = |stream: &Stream| dag[stream.steps].name.clone();
    match effect {
        Effect::Skip(skip) => format!("skip {} times {} steps", dag[skip.periods].name, skip.period),
        Effect::Reserve { target, bytes } => format!("{} := {bytes} bytes of stack", dag[*target].name),
        Effect::Zip(zip) => format!("{} := two arrays, zipped", dag[zip.target].name),
        &Effect::Load(Load { target, address }) => {
            format!("{} := the {} bits at {}", dag[target].name, dag[target].ty.bits(), dag.show(address))
        }
        &Effect::Store { address, value } => format!("store {} at {}", dag.show(value), dag.show(address)),
        Effect::Search(search) => {
            format!("{} := the passes while {}", steps(&search.stream), dag.show(search.goes_on))
        }
        Effect::Fold(fold) => {
            format!("fold {} passes of {}", steps(&fold.stream), dag.show_assignment(&fold.update).join("; "))
        }
    }
}

fn stop_name(stop: Stop) -> &'static str {
    match stop {
        Stop::Finish => "end",
        Stop::DivisionByZero => "division by zero",
        Stop::OutsideArray => "index outside its array",
    }
}

/// A leaf's assignments, then where it leads.
fn step_lines(optimized: &Optimized, step: &Transition) -> Vec<String> {
    let target = match step.target {
        Destination::Cut(block) => cut_name(optimized, block),
        Destination::Stop(stop) => stop_name(stop).into(),
    };
    [optimized.dag.show_assignment(&step.assignment), vec![format!("→ {target}")]].concat()
}
