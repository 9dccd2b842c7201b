//! Builds the program graph from statements.

use cranelift_entity::{EntityRef, SecondaryMap};
use fixedbitset::FixedBitSet;

use super::ast::{Expression, File, Name, Span, Statement, StatementKind};
use super::expressions::Checker;
use super::names::Names;
use crate::error::Diagnostic;
use crate::expr::{Dag, ExprId, Type};
use crate::graph::{self, BlockId, Exit, Graph, Lines, Stop};

pub fn lower(dag: &mut Dag, text: &str, file: File, integer: Type) -> Result<Graph, Vec<Diagnostic>> {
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
        failure: None,
        problems: file.problems,
    };
    lowering.assigned[lowering.current] = Some(FixedBitSet::new());
    let declarations = file.body.iter().take_while(|statement| lowering.declaration(statement)).count();
    lowering.body(&file.body[declarations..]);

    let Lowering { mut graph, names, mut problems, .. } = lowering;
    // What the parser skipped may well have assigned the names that seem unknown.
    if is_complete {
        graph.signature = names.signature(&mut problems);
    }
    problems.sort_by_key(|problem| problem.span().start);
    if problems.is_empty() { Ok(graph) } else { Err(problems) }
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
    failure: Option<BlockId>,
    problems: Vec<Diagnostic>,
}

impl<'a> Lowering<'a, '_> {
    /// Records `statement` if it is a declaration, and says whether it was.
    fn declaration(&mut self, statement: &Statement<'a>) -> bool {
        let (list, names) = match &statement.kind {
            StatementKind::Inputs(names) => (&mut self.names.inputs, names),
            StatementKind::Outputs(names) => (&mut self.names.outputs, names),
            kind => return matches!(kind, StatementKind::Unreadable),
        };
        list.get_or_insert_default().extend(names);
        for name in names {
            self.names.usage(self.dag, name.text, self.integer);
        }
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
                StatementKind::Inputs(_) | StatementKind::Outputs(_) => {
                    self.declaration(statement);
                    let problem =
                        Diagnostic::new(statement.span, "`input` and `output` come before all statements");
                    self.problems.push(problem.help("move this to the top"));
                }
            }
        }
    }

    fn assign(&mut self, name: Name<'a>, value: &Expression<'a>, lines: Lines) {
        let usage = self.names.usage(self.dag, name.text, self.integer);
        usage.is_assigned = true;
        let variable = usage.variable;
        let value = self.expression(value, self.integer, lines);
        self.graph[self.current]
            .statements
            .push(graph::Statement { assignment: [(variable, value)].into(), lines });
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

    /// Lowers an expression, after a test for the zero divisors in it.
    fn expression(&mut self, expression: &Expression<'a>, wanted: Type, lines: Lines) -> ExprId {
        let mut checker = Checker { dag: self.dag, integer: self.integer, problems: &mut self.problems };
        let value = checker.lower(expression, wanted, |dag, name, span| {
            let usage = self.names.usage(dag, name, self.integer);
            usage.first_read.get_or_insert(span);
            usage.is_read_early |= self.assigned[self.current]
                .as_ref()
                .is_some_and(|assigned| !assigned.contains(usage.variable.index()));
            dag.read(usage.variable)
        });
        if let Some(condition) = value.fails {
            let failure = *self
                .failure
                .get_or_insert_with(|| self.graph.add_block(Exit::Stop(Stop::DivisionByZero), lines));
            let (test, safe) = (self.block(lines), self.block(lines));
            self.goto(test, test);
            self.close(Exit::Branch { condition, then: failure, otherwise: safe }, safe);
        }
        value.expr
    }

    /// Ends the current block with a test, and goes on in `then`.
    fn branch(&mut self, condition: &Expression<'a>, then: BlockId, otherwise: BlockId, lines: Lines) {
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
