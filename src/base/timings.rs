//! Runs each stage on a deep stack, and times it.

use std::time::{Duration, Instant};

use super::limits::{MEMORY_PER_STACK, STACK_BYTES};
use super::process;

pub fn with_deep_stack<T>(work: impl FnOnce() -> T) -> T {
    let bytes = STACK_BYTES.min(process::memory_limit() / MEMORY_PER_STACK);
    stacker::maybe_grow(bytes / 2, bytes, work)
}

/// Where the time of a compilation went.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Timings {
    /// Each stage with its time, in order.
    pub stages: Vec<(&'static str, Duration)>,
    /// How many questions went to Z3.
    pub solver_queries: usize,
}

impl Timings {
    pub(crate) fn measure<T>(&mut self, stage: &'static str, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = with_deep_stack(work);
        self.stages.push((stage, start.elapsed()));
        result
    }
}
