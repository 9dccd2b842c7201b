//! Builds the program graph from statements.

mod arrays;
mod declarations;
mod prefix;

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use cranelift_entity::{EntityRef, SecondaryMap};
use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::ast::{
    Binary, Expression, File, Item, Items, Name, Span, Statement, StatementKind, Storage, Unary, split_pair,
};
use super::expressions::{Checker, Value};
use super::names::{Names, Uses};
use crate::base::{Diagnostic, Type};
use crate::ir::{self, ArrayInput, BlockId, Dag, Exit, ExprId, Graph, Lines, Signature, Stop, VarId};
use prefix::Accesses;

/// A place where a run may fail.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Site {
    pub stop: Stop,
    pub first_line: usize,
    pub last_line: usize,
}

/// With a `locator`, a failure assigns the number of its site to that variable, and finishes.
pub fn lower(
    dag: &mut Dag,
    text: &str,
    file: File,
    integer: Type,
    locator: Option<VarId>,
) -> Result<(Graph, Vec<Site>), Vec<Diagnostic>> {
    let graph = Graph::new();
    let is_complete = !has_gaps(&file.body);
    let mut lowering = Lowering {
        dag,
        integer,
        line_ends: text.match_indices('\n').map(|(offset, _)| offset).collect(),
        current: graph.start,
        graph,
        names: Names::default(),
        assigned: SecondaryMap::new(),
        loops: Vec::new(),
        failures: FxHashMap::default(),
        sites: IndexSet::new(),
        locator: None,
        uses: Uses::of(&file.body),
        unsized_outputs: VecDeque::new(),
        contents: BTreeMap::new(),
        accesses: Accesses::new(),
        checked: None,
        loads: 0,
        problems: file.problems,
    };
    lowering.assigned[lowering.current] = Some(FixedBitSet::new());
    let declarations = file.body.iter().take_while(|statement| lowering.declaration(statement)).count();
    let sizing = lowering.sizing();
    // Only now, since the outputs of the sizing are lengths.
    lowering.locator = locator;
    lowering.body(&file.body[declarations..]);

    let Lowering { mut graph, names, contents, accesses, sites, mut problems, .. } = lowering;
    // What the parser skipped may well have assigned the names that seem unknown.
    if is_complete {
        graph.signature = names.signature(&mut problems);
    }
    problems.sort_by_key(|problem| problem.span().start);
    problems.dedup();
    if !problems.is_empty() {
        return Err(problems);
    }
    let sizing = sizing.map(|mut sizing| {
        sizing.signature.inputs = graph.signature.inputs[..graph.signature.given_words()].to_vec();
        Rc::new(sizing)
    });
    graph.signature = Signature { contents, sizing, ..graph.signature };
    if let Some(locator) = locator {
        let arrays = graph.signature.declared_outputs().filter_map(|(output, array)| array.and(Some(output)));
        graph.signature.listed_outputs = std::iter::once(locator).chain(arrays).collect();
        graph.signature.outputs = vec![locator];
    } else {
        prefix::note_all(dag, &mut graph, &accesses);
    }
    Ok((graph, sites.into_iter().collect()))
}

fn has_gaps(body: &[Statement]) -> bool {
    body.iter().any(|statement| match &statement.kind {
        StatementKind::If(arms, otherwise) => {
            arms.iter().any(|(_, body)| has_gaps(body)) || has_gaps(otherwise)
        }
        StatementKind::While(_, body) => has_gaps(body),
        kind => matches!(kind, StatementKind::Unreadable),
    })
}

struct Lowering<'a, 'd> {
    dag: &'d mut Dag,
    integer: Type,
    line_ends: Vec<usize>,
    graph: Graph,
    /// The block being filled. It finishes the program until it is given another exit.
    current: BlockId,
    names: Names<'a>,
    /// The variables that every path to a block has assigned; `None` if no path leads there.
    assigned: SecondaryMap<BlockId, Option<FixedBitSet>>,
    /// The header and the exit of each enclosing loop.
    loops: Vec<(BlockId, BlockId)>,
    /// The block of each error.
    failures: FxHashMap<Stop, BlockId>,
    sites: IndexSet<Site>,
    locator: Option<VarId>,
    uses: Uses<'a>,
    /// The output arrays whose lengths are still to be lowered. An expression is empty if a list gives the length.
    unsized_outputs: VecDeque<(&'a str, ArrayInput, Expression<'a>)>,
    contents: BTreeMap<VarId, Vec<u8>>,
    accesses: Accesses,
    /// The block that follows the latest test for an error.
    checked: Option<BlockId>,
    /// How many reads of arrays have been lowered.
    loads: usize,
    problems: Vec<Diagnostic>,
}

impl<'a> Lowering<'a, '_> {
    /// Records `statement` if it is a declaration, and says whether it was.
    fn declaration(&mut self, statement: &Statement<'a>) -> bool {
        let StatementKind::Declare(storage, list) = &statement.kind else {
            return matches!(statement.kind, StatementKind::Unreadable);
        };
        self.declare(*storage, list);
        true
    }

    fn body(&mut self, statements: &[Statement<'a>]) {
        for statement in statements {
            let lines = self.lines(statement.span);
            match &statement.kind {
                StatementKind::Assign(name, value) => self.assign(*name, value, lines),
                StatementKind::If(arms, otherwise) => self.conditional(arms, otherwise, lines),
                StatementKind::While(condition, body) => self.repetition(condition, body, lines),
                StatementKind::Break | StatementKind::Continue => self.leave(statement, lines),
                StatementKind::Skip | StatementKind::Unreadable => {}
                StatementKind::Store(array, index, value) => self.store(*array, index, value, lines),
                StatementKind::Declare(storage, _) => {
                    self.declaration(statement);
                    let words = if *storage == Storage::Local {
                        "`local` comes"
                    } else {
                        "`input` and `output` come"
                    };
                    let problem = Diagnostic::new(statement.span, format!("{words} before all statements"));
                    self.problems.push(problem.help("move this to the top"));
                }
            }
        }
    }

    fn assign(&mut self, name: Name<'a>, value: &Expression<'a>, lines: Lines) {
        if self.names.arrays.contains_key(name.text) {
            return self.problems.push(arrays::not_a_variable(name));
        }
        let usage = self.names.usage(self.dag, name.text, self.integer);
        usage.is_assigned = true;
        let variable = usage.variable;
        let value = self.expression(value, self.integer, lines);
        self.graph[self.current]
            .statements
            .push(ir::Statement { assignment: [(variable, value)].into(), lines });
        if let Some(assigned) = &mut self.assigned[self.current] {
            assigned.grow_and_insert(variable.index());
        }
    }

    fn conditional(
        &mut self,
        arms: &[(Expression<'a>, Vec<Statement<'a>>)],
        otherwise: &[Statement<'a>],
        lines: Lines,
    ) {
        let after = self.block(Lines { first: lines.last, ..lines });
        for (condition, body) in arms {
            let (then, next) = (self.block(lines), self.block(lines));
            self.branch(condition, then, next, lines);
            self.body(body);
            self.goto(after, next);
        }
        self.body(otherwise);
        self.goto(after, after);
    }

    fn repetition(&mut self, condition: &Expression<'a>, body: &[Statement<'a>], lines: Lines) {
        let (header, inside) = (self.block(lines), self.block(lines));
        let after = self.block(Lines { first: lines.last, ..lines });
        self.goto(header, header);
        self.branch(condition, inside, after, lines);
        self.loops.push((header, after));
        self.body(body);
        self.loops.pop();
        self.goto(header, after);
    }

    fn leave(&mut self, statement: &Statement, lines: Lines) {
        let is_break = matches!(statement.kind, StatementKind::Break);
        let Some(&(header, after)) = self.loops.last() else {
            let word = if is_break { "break" } else { "continue" };
            self.problems.push(Diagnostic::new(statement.span, format!("`{word}` is not inside a loop")));
            return;
        };
        let unreachable = self.block(lines);
        self.goto(if is_break { after } else { header }, unreachable);
    }

    /// Lowers an expression, after the tests of its divisors and indices, and the loads of its elements.
    fn expression(&mut self, items: &Items<'a>, wanted: Type, lines: Lines) -> ExprId {
        let mut value = self.value(items, wanted, lines);
        self.check_divisors(&mut value, lines);
        value.expr
    }

    /// The same, but the divisors after the last element are left for the caller to test.
    fn value(&mut self, mut items: &Items<'a>, wanted: Type, lines: Lines) -> Value {
        let mut stack = Vec::new();
        while let [(item, span), rest @ ..] = self.advance(&mut stack, items) {
            let expr = match *item {
                Item::Element(array) => {
                    // Of two errors, the run stops with the one on the left.
                    stack.iter_mut().for_each(|value| self.check_divisors(value, lines));
                    let (index, integer) = (stack.remove(stack.len() - 1), self.integer);
                    let index = self.checker().expect(index, integer);
                    self.element(array, index.expr, lines)
                }
                Item::Length(array) => self.length(array),
                _ => None,
            };
            let expr = expr.unwrap_or_else(|| self.dag.constant(self.integer, 1));
            stack.push(Value { expr, fails: None, span: *span });
            items = rest;
        }
        self.checker().expect(stack[0], wanted)
    }

    fn checker(&mut self) -> Checker<'_> {
        Checker { dag: self.dag, integer: self.integer, problems: &mut self.problems }
    }

    /// [`Checker::advance`], with a note of each variable that is read.
    fn advance<'e>(&mut self, stack: &mut Vec<Value>, items: &'e Items<'a>) -> &'e Items<'a> {
        let mut misused = Vec::new();
        let mut checker = Checker { dag: self.dag, integer: self.integer, problems: &mut self.problems };
        let rest = checker.advance(stack, items, |dag, name, span| {
            if self.names.arrays.contains_key(name) {
                misused.push(arrays::not_a_variable(Name { text: name, span }));
                return dag.constant(self.integer, 1);
            }
            let usage = self.names.usage(dag, name, self.integer);
            usage.first_read.get_or_insert(span);
            usage.is_read_early |= self.assigned[self.current]
                .as_ref()
                .is_some_and(|assigned| !assigned.contains(usage.variable.index()));
            dag.read(usage.variable)
        });
        self.problems.extend(misused);
        rest
    }

    fn check_divisors(&mut self, value: &mut Value, lines: Lines) {
        if let Some((condition, divisors)) = value.fails.take() {
            self.check(Stop::DivisionByZero, divisors, lines, |then, otherwise| Exit::Branch {
                condition,
                then,
                otherwise,
            });
        }
    }

    /// Adds a block with only a test, which `exit` makes from the blocks that stop and that go on.
    fn check(
        &mut self,
        stop: Stop,
        culprit: Span,
        lines: Lines,
        exit: impl FnOnce(BlockId, BlockId) -> Exit,
    ) {
        let Lines { first: first_line, last: last_line } = self.lines(culprit);
        let (index, _) = self.sites.insert_full(Site { stop, first_line, last_line });
        let failure = if let Some(locator) = self.locator {
            let (block, number) = (self.block(lines), self.dag.constant(self.integer, index + 1));
            self.graph[block]
                .statements
                .push(ir::Statement { assignment: [(locator, number)].into(), lines });
            block
        } else {
            *self.failures.entry(stop).or_insert_with(|| self.graph.add_block(Exit::Stop(stop), lines))
        };
        let (test, safe) = (self.block(lines), self.block(lines));
        self.goto(test, test);
        self.close(exit(failure, safe), safe);
        self.checked = Some(safe);
    }

    /// Ends the current block with a test, and goes on in `then`. A condition that reads an element becomes
    /// a test for each part, since a load must not happen where `&&` or `||` skips it.
    fn branch(&mut self, condition: &Items<'a>, then: BlockId, otherwise: BlockId, lines: Lines) {
        let is_split = condition.iter().any(|(item, _)| matches!(item, Item::Element(_)));
        let mut pending = vec![(condition, self.current, then, otherwise)];
        while let Some((condition, block, then, otherwise)) = pending.pop() {
            match condition {
                [operand @ .., (Item::Unary(Unary::Not), _)] if is_split => {
                    pending.push((operand, block, otherwise, then))
                }
                [pair @ .., (Item::Binary(operator @ (Binary::And | Binary::Or)), _)] if is_split => {
                    let ((left, right), undecided) = (split_pair(pair), self.block(lines));
                    pending.push((right, undecided, then, otherwise));
                    pending.push(match operator {
                        Binary::And => (left, block, undecided, otherwise),
                        _ => (left, block, then, undecided),
                    });
                }
                _ => {
                    self.current = block;
                    self.test(condition, then, otherwise, lines);
                }
            }
        }
        self.current = then;
    }

    fn test(&mut self, condition: &Items<'a>, then: BlockId, otherwise: BlockId, lines: Lines) {
        let condition = self.expression(condition, Type::BOOL, lines);
        let exit = match self.dag.as_boolean(condition) {
            Some(holds) => Exit::Goto(if holds { then } else { otherwise }),
            None => Exit::Branch { condition, then, otherwise },
        };
        self.close(exit, then);
    }

    fn goto(&mut self, target: BlockId, next: BlockId) {
        self.close(Exit::Goto(target), next);
    }

    /// Gives the current block its exit, and goes on filling `next`.
    fn close(&mut self, exit: Exit, next: BlockId) {
        self.graph[self.current].exit = exit;
        if let Some(assigned) = self.assigned[self.current].clone() {
            for successor in exit.successors() {
                self.assigned[successor].get_or_insert_with(|| assigned.clone()).intersect_with(&assigned);
            }
        }
        self.current = next;
    }

    fn block(&mut self, lines: Lines) -> BlockId {
        self.graph.add_block(Exit::Stop(Stop::Finish), lines)
    }

    fn lines(&self, span: Span) -> Lines {
        let line = |offset: usize| self.line_ends.partition_point(|&end| end < offset) + 1;
        Lines { first: line(span.start), last: line(span.end) }
    }
}
