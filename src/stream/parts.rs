//! What each variable, load and exit of a pass is. In
//!
//! ```text
//! for (c = *p; c != 0 && n > 0; c = *++p, n--) crc = table[(crc ^ c) & 255] ^ crc >> 8;
//! ```
//!
//! `p` and `n` are *counters*, and `n > 0` gives the count. `*++p` is an *element*, and `c != 0` needs a
//! search. `c` only *lags*: it is the element of the pass before. `table[…]` is a *lookup*, and `crc` is
//! the *state* that is folded.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::Problem;
use super::counters::{tie_narrow_indices, tie_trailing_counters, tie_twin_counters};
use super::elements::{Elements, Window};
use super::outputs::Outputs;
use super::pass::Pass;
use crate::analysis::Ranges;
use crate::base::Sign;
use crate::ir::{ADDRESS, Assignment, Dag, ExprId, Form, Load, Op, Output, VarId};
use crate::jump::{Count, SourceLoop, count_all};
use crate::recurrence::{Obstacle, Path, Recurrence, groups};
use crate::target::cost::Pace;

pub struct Parts {
    /// In its update and its loads, nothing lags.
    pub pass: Pass,
    /// Whether it sets variables that it never reads. They are left out, for the next plain pass to set.
    pub has_unread: bool,
    pub elements: Elements,
    pub outputs: Outputs,
    pub lookups: Vec<Load>,
    /// The forward differences of each.
    pub counters: BTreeMap<VarId, Vec<ExprId>>,
    /// Each as the function of its elements that a pass leaves in it.
    pub lagging: Assignment,
    /// Conditions that do not depend on the data, and for how many passes they hold if they do now.
    /// The source's own come first.
    pub counts: Vec<(ExprId, Count)>,
    pub own_counts: usize,
    /// What the elements must satisfy.
    pub goes_on: Option<ExprId>,
    /// The variable for the number of passes to fold.
    pub steps: VarId,
    bounds: Vec<ExprId>,
}

type Extents = BTreeMap<VarId, usize>;

/// Variables of the state that read one another.
pub struct Group<'a> {
    pub problem: Problem<'a>,
    pub window: Window,
    /// Sets the variables of the loop that the problem holds in another form.
    pub afterwards: Assignment,
}

impl Parts {
    pub fn of(dag: &mut Dag, mut pass: Pass, source_loop: &SourceLoop) -> Result<Parts, Obstacle> {
        let bounds = &source_loop.bounds;
        let addresses = pass
            .loads
            .iter()
            .map(|load| load.address)
            .chain(pass.stores.iter().flat_map(|store| [store.address, store.value]));
        let read = dag.variables_in(pass.update.values().chain(&pass.literals).copied().chain(addresses));
        let has_unread = pass.update.extract_if(.., |variable, _| !read.contains(variable)).count() > 0;
        let data = depending_on_data(dag, &pass);
        tie_trailing_counters(dag, &mut pass, &data);
        if !pass.stores.is_empty() {
            tie_twin_counters(dag, &mut pass, &source_loop.entry);
            tie_narrow_indices(dag, &mut pass, &data);
        }
        let update = pass.update.iter().filter(|(variable, _)| !data.contains(variable));
        let control =
            Path { update: update.map(|(&variable, &value)| (variable, value)).collect(), ..Path::default() };
        let mut recurrence = Recurrence::of(dag, &control);
        let (mut lookups, walking): (Vec<Load>, Vec<Load>) =
            pass.loads.iter().partition(|load| dag.reads_any(load.address, &data));
        let steps = dag.declare("steps", ADDRESS);
        let writes = !pass.stores.is_empty();
        let (outputs, mut elements) = if writes {
            Outputs::of(dag, &mut recurrence, &mut pass, &walking, steps)?
        } else if pass.loads.is_empty() {
            (Outputs::default(), Elements::none(dag.constant(ADDRESS, 0), 1))
        } else {
            (Outputs::default(), Elements::of(dag, &mut recurrence, &walking, steps)?)
        };
        let counters = control.update.keys().filter_map(|&variable| {
            let value = dag.read(variable);
            Some((variable, recurrence.differences(dag, value)?))
        });
        let counters = counters.collect();

        let mut not_elements: BTreeSet<VarId> = pass.update.keys().copied().collect();
        not_elements.extend(
            pass.loads.iter().map(|load| load.target).filter(|it| !elements.offsets.contains_key(it)),
        );
        let lags = |variable: &VarId, value: &mut ExprId| {
            !writes && data.contains(variable) && !dag.reads_any(*value, &not_elements)
        };
        let lagging: Assignment = pass.update.extract_if(.., lags).collect();
        let earlier =
            lagging.iter().map(|(&variable, &value)| (variable, elements.earlier(dag, value))).collect();
        let addresses = lookups.iter_mut().map(|load| &mut load.address);
        for expr in pass.update.values_mut().chain(&mut pass.literals).chain(addresses) {
            *expr = dag.substitute(*expr, &earlier, Form::Normal);
        }

        let varying: BTreeSet<VarId> = not_elements.iter().chain(elements.offsets.keys()).copied().collect();
        let (mut counted, mut tests, mut ranges) = (Vec::new(), Vec::new(), Ranges::assuming(dag, bounds));
        for &literal in pass.literals.iter().unique() {
            let reads_data = dag
                .variables_in([literal])
                .iter()
                .any(|read| data.contains(read) || elements.offsets.contains_key(read));
            match ranges.decide(dag, literal) {
                Some(true) => {}
                _ if !reads_data => counted.push(literal),
                _ if let Some(enough) = bound_for_all(dag, &mut ranges, literal, &varying) => {
                    counted.push(enough)
                }
                _ if !dag.reads_any(literal, &not_elements) => tests.push(literal),
                _ => return Err(Obstacle::new("whether it goes on depends on what it has accumulated")),
            }
        }
        let goes_on = (!tests.is_empty()).then(|| dag.all(tests));
        let (own_counts, counts) = (counted.len(), count_all(dag, &mut recurrence, counted)?);
        if elements.zip.is_some() && (goes_on.is_some() || !lagging.is_empty()) {
            return Err(Obstacle::new(
                "it reads two arrays, and tests their elements or keeps them for the next pass",
            ));
        }
        if writes && (goes_on.is_some() || !lookups.is_empty()) {
            return Err(Obstacle::new("it writes to an array, and tests its elements or looks them up"));
        }
        let bounds = bounds.to_vec();
        Ok(Parts {
            pass,
            has_unread,
            elements,
            outputs,
            lookups,
            counters,
            lagging,
            counts,
            own_counts,
            goes_on,
            steps,
            bounds,
        })
    }

    /// The state of a loop that only reads, as problems for the planners.
    pub fn groups<'a>(&self, dag: &mut Dag, extents: &'a Extents) -> Result<Vec<Group<'a>>, Obstacle> {
        let reads = self.state(dag, &BTreeSet::new());
        if reads.is_empty() || self.pass.loads.is_empty() {
            return Err(Obstacle::new("it accumulates nothing from its data"));
        }
        if self.elements.zip.is_some() && self.is_vectorised(dag) {
            return Err(Obstacle::new("LLVM vectorises it"));
        }
        let group = |variables: Vec<VarId>| {
            let read = variables.iter().flat_map(|variable| &reads[variable]).chain(&variables);
            let read: BTreeSet<VarId> = read.copied().collect();
            let window = self.elements.window(dag, &read, self.steps)?;
            Ok(self.group(dag, &variables, &read, window, extents))
        };
        groups(&reads).into_iter().map(group).collect()
    }

    /// All of the state as one problem, with what the pass writes.
    pub fn whole<'a>(&self, dag: &mut Dag, extents: &'a Extents) -> Result<Group<'a>, Obstacle> {
        let written = dag.variables_in(self.pass.stores.iter().map(|store| store.value));
        let reads = self.state(dag, &written);
        let waits = |variable: &VarId| written.contains(variable) && !self.has_a_stride(variable);
        if !self.pass.stores.is_empty() && !self.outputs.has_echo && !reads.keys().any(waits) {
            return Err(Obstacle::new("it writes to an array, and no value there depends on the one before"));
        }
        let read = reads.values().flatten().chain(reads.keys()).chain(&written).copied().collect();
        let window = self.elements.whole(dag, self.steps)?;
        Ok(self.group(dag, &reads.into_keys().collect_vec(), &read, window, extents))
    }

    /// Whether it has a generator, and reads nothing but plain items going forwards.
    pub fn draws_from_a_generator(&self, dag: &Dag) -> bool {
        let is_plain = self.goes_on.is_none() && self.lagging.is_empty() && self.lookups.is_empty();
        is_plain
            && self.elements.stride > 0
            && self.elements.is_dense(dag)
            && !self.generators(dag).is_empty()
    }

    pub fn generators(&self, dag: &Dag) -> BTreeSet<VarId> {
        let data = depending_on_data(dag, &self.pass);
        let state = self.pass.update.keys().copied();
        state.filter(|variable| !data.contains(variable) && !self.has_a_stride(variable)).collect()
    }

    /// Other counters may be generators: a congruential one is a polynomial of high degree in its steps.
    fn has_a_stride(&self, variable: &VarId) -> bool {
        self.counters.get(variable).is_some_and(|differences| differences.len() <= 2)
    }

    /// What each variable of the state reads. A counter is part of it if the state reads it, or it is `wanted`.
    fn state(&self, dag: &Dag, wanted: &BTreeSet<VarId>) -> BTreeMap<VarId, Vec<VarId>> {
        let (update, mut reads) = (&self.pass.update, BTreeMap::new());
        let is_state = |variable: &VarId| !self.counters.contains_key(variable) || wanted.contains(variable);
        let mut pending = update.keys().copied().filter(is_state).collect_vec();
        while let Some(variable) = pending.pop() {
            let read = self.read_by(dag, update[&variable]).into_iter().collect_vec();
            pending.extend(read.iter().filter(|&other| {
                update.contains_key(other) && !reads.contains_key(other) && *other != variable
            }));
            reads.insert(variable, read);
        }
        reads
    }

    fn group<'a>(
        &self,
        dag: &mut Dag,
        variables: &[VarId],
        read: &BTreeSet<VarId>,
        window: Window,
        extents: &'a Extents,
    ) -> Group<'a> {
        let mut facts = self.goes_on.map_or(Vec::new(), |test| dag.conjuncts(test));
        facts.extend(&self.bounds);
        facts.retain(|&fact| dag.variables_in([fact]).is_subset(read));
        let side_streams =
            self.outputs.read.iter().skip(1).map(|array| array.stream(dag, self.steps)).collect();
        let written = self.outputs.written.iter();
        let outputs = written
            .map(|array| Output { address: dag.declare("output", ADDRESS), items: array.items.clone() });
        let problem = Problem {
            stream: window.stream.clone(),
            side_streams,
            has_echo: self.outputs.has_echo,
            lookups: self.lookups.iter().copied().filter(|load| read.contains(&load.target)).collect(),
            outputs: outputs.collect(),
            update: variables.iter().map(|variable| (*variable, self.pass.update[variable])).collect(),
            generators: self.generators(dag).into_iter().filter(|own| variables.contains(own)).collect(),
            facts,
            extents,
            is_vectorised: self.is_vectorised(dag),
        };
        Group { problem, window, afterwards: Assignment::new() }
    }

    /// Whether the fold gives `variable` a new value.
    pub fn changes(&self, variable: VarId) -> bool {
        self.pass.update.contains_key(&variable) || self.lagging.contains_key(&variable)
    }

    /// The variables that `value` reads, through lookups too.
    fn read_by(&self, dag: &Dag, value: ExprId) -> BTreeSet<VarId> {
        self.lookups.iter().rev().fold(dag.variables_in([value]), |mut read, load| {
            if read.contains(&load.target) {
                read.extend(dag.variables_in([load.address]));
            }
            read
        })
    }

    fn is_vectorised(&self, dag: &mut Dag) -> bool {
        // To LLVM, an element is as good as a counter: it has the next ones beforehand.
        let mut update = self.pass.update.clone();
        for &element in self.elements.offsets.keys() {
            let value = dag.read(element);
            update.insert(element, dag.with(Op::Add, value, 1));
        }
        self.goes_on.is_none() && self.lookups.is_empty() && Pace::of(dag, &update).lanes > 1
    }
}

/// The loaded variables, and those of the loop that they reach.
fn depending_on_data(dag: &Dag, pass: &Pass) -> BTreeSet<VarId> {
    let mut found: BTreeSet<VarId> = pass.loads.iter().map(|load| load.target).collect();
    while let Some((&next, _)) = pass
        .update
        .iter()
        .find(|&(variable, &value)| !found.contains(variable) && dag.reads_any(value, &found))
    {
        found.insert(next);
    }
    found
}

/// For the check of an index into a table, a condition on the table's length under which it always passes.
fn bound_for_all(
    dag: &mut Dag,
    ranges: &mut Ranges,
    literal: ExprId,
    varying: &BTreeSet<VarId>,
) -> Option<ExprId> {
    let (Op::Less(Sign::Unsigned), &[index, length]) = dag.view(literal) else {
        return None;
    };
    let range = ranges.of(dag, index);
    let has_index_type = dag.ty(index) == ADDRESS && range.is_natural();
    require!(has_index_type && !dag.reads_any(length, varying));
    let greatest = dag.like(index, u8::try_from(range.high.finite()?).ok()?);
    Some(dag.less(Sign::Unsigned, greatest, length))
}
