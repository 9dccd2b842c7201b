//! Finds the line at which a run divided by zero or left an array.
//!
//! Generated code does not keep track of that. So a failed run is repeated on a variant of the program whose
//! only output is the number of the test that failed. The variant is optimised too, and jumps as the program does.

use std::sync::OnceLock;
use std::time::Instant;

use itertools::Itertools;

use super::{Compiled, Native};
use crate::base::limits::{LOCATING_FACTOR, LOCATING_TIME};
use crate::base::{Error, Options, Source, Value, process, with_deep_stack};
use crate::front::language::{self, Site};
use crate::ir::{Dag, Halt, Stop};

const FAILURES: [(Stop, Halt); 2] =
    [(Stop::DivisionByZero, Halt::DivisionByZero), (Stop::OutsideArray, Halt::OutsideArray)];

/// It is made just before the run, and costs nothing unless that fails.
pub struct Locator {
    source: Source,
    options: Options,
    start: Instant,
    sites: OnceLock<Vec<Site>>,
    variant: OnceLock<Option<Native>>,
}

impl Locator {
    pub fn new(compiled: &Compiled) -> Locator {
        let options = Options { dump: Vec::new(), ..compiled.options.clone() };
        let (sites, variant) = Default::default();
        Locator { source: compiled.source.clone(), options, start: Instant::now(), sites, variant }
    }

    /// The error of a run on `inputs`, with its line if it is one of the two that have one.
    pub fn locate(&self, error: Error, inputs: &[Value]) -> Error {
        let is_it = |&(_, halt): &(Stop, Halt)| Error::from(halt).to_string() == error.to_string();
        let Some((stop, _)) = FAILURES.into_iter().find(is_it) else {
            return error;
        };
        let mut suspects = self.suspects(stop);
        if suspects.len() > 1
            && let Some(site) = self.repeat(inputs)
        {
            suspects = vec![site];
        }
        Error::new(error.kind(), format!("{error}{}", self.place(&suspects)))
    }

    /// The variant, unless the kind of an error is enough to tell its line.
    pub fn variant_if_needed(&self) -> Option<Compiled> {
        require!(FAILURES.iter().any(|&(stop, _)| self.suspects(stop).len() > 1));
        self.compile()
    }

    /// What follows an error's message in an `exe`: for each of the two kinds, and then for each site.
    pub fn places(&self) -> Vec<String> {
        let kinds = FAILURES.iter().map(|&(stop, _)| self.place(&self.suspects(stop)));
        kinds.chain(self.sites().iter().map(|&site| self.place(&[site]))).collect()
    }

    fn repeat(&self, inputs: &[Value]) -> Option<Site> {
        let limit = LOCATING_TIME + LOCATING_FACTOR * self.start.elapsed();
        let variant = self.variant.get_or_init(|| self.compile()?.load().ok()).as_ref()?;
        let found = process::watch(limit, |report| {
            if let Ok([Value::Integer(number), ..]) = variant.call_values(inputs).as_deref() {
                report(number.to_i64().unwrap_or(0).cast_unsigned());
            }
        });
        let number = usize::try_from(*found.ok()?.reports.first()?).ok()?;
        self.sites().get(number.checked_sub(1)?).copied()
    }

    fn compile(&self) -> Option<Compiled> {
        let front =
            |dag: &mut Dag, text: &str, ty| language::to_locator(dag, text, ty).map(|(graph, _)| graph);
        Compiled::new(&self.source, &self.options, front).ok()
    }

    fn sites(&self) -> &[Site] {
        let lower =
            || language::to_locator(&mut Dag::default(), self.source.text(), self.options.integer_type());
        self.sites.get_or_init(|| with_deep_stack(lower).map_or(Vec::new(), |(_, sites)| sites))
    }

    fn suspects(&self, stop: Stop) -> Vec<Site> {
        self.sites().iter().copied().filter(|site| site.stop == stop).collect()
    }

    fn place(&self, suspects: &[Site]) -> String {
        const MAX_LISTED: usize = 8;
        let lines = suspects.iter().map(|site| (site.first_line, site.last_line)).sorted();
        let mut lines = lines
            .map(|(first, last)| if first == last { first.to_string() } else { format!("{first}-{last}") });
        match suspects.len() {
            1..=MAX_LISTED => format!(" at line {} of {}", lines.join(" or "), self.source.name()),
            _ => String::new(),
        }
    }
}
