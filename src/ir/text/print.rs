//! Prints a graph or a program.
//!
//! An expression that is used twice, or is too long for a line, gets a name before its first use.
//! So the text grows as the DAG does, and not as its trees would.

use crate::ir::Zip;
use std::collections::BTreeSet;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::spelling::{self, ATOM, FUNCTIONS, Level, PREFIX, SELECT, type_word};
use crate::base::Type;
use crate::base::limits::DUMP_COLUMNS;
use crate::ir::{
    Assignment, Block, BlockId, Cut, Dag, Destination, Effect, Exit, ExprId, Graph, Lines, Load, Node, Op,
    Program, Role, RoutineId, Signature, Stream, TableId, VarId,
};

pub fn print_graph(dag: &Dag, graph: &Graph) -> String {
    let effects = || graph.blocks.values().flat_map(|block| &block.effect);
    let roots = graph
        .blocks
        .values()
        .flat_map(Block::expressions)
        .chain(effects().flat_map(Effect::meaning))
        .collect();
    let statements = graph.blocks.values().flat_map(|block| &block.statements);
    let assigned = statements
        .flat_map(|statement| statement.assignment.keys().copied())
        .chain(effects().flat_map(Effect::variables));
    let mut printer = Printer::with_declarations(dag, &graph.signature, graph.start, roots, assigned);
    for (id, block) in &graph.blocks {
        printer.block(id, block);
    }
    printer.text
}

pub fn print_program(dag: &Dag, program: &Program) -> String {
    let cuts = || program.cuts.values();
    let effects = || cuts().flat_map(|cut| &cut.effect);
    let roots = program
        .expressions()
        .chain(cuts().flat_map(|cut| cut.invariants.iter().copied()))
        .chain(effects().flat_map(Effect::meaning))
        .collect();
    let assigned = cuts().flat_map(|cut| cut.diagram.leaves()).flat_map(|leaf| leaf.assignment.keys());
    let variables = assigned
        .chain(cuts().flat_map(|cut| &cut.live))
        .copied()
        .chain(effects().flat_map(Effect::variables));
    let mut printer = Printer::with_declarations(dag, &program.signature, program.start, roots, variables);
    for (&id, cut) in &program.cuts {
        printer.cut(id, cut);
    }
    printer.text
}

struct Printer<'a> {
    dag: &'a Dag,
    text: String,
    variables: FxHashMap<VarId, String>,
    routines: FxHashMap<RoutineId, String>,
    tables: FxHashMap<TableId, String>,
    /// How many things have each name.
    namesakes: FxHashMap<String, usize>,
    shared: FxHashSet<ExprId>,
    /// The text of each expression so far, and how tightly it binds.
    written: FxHashMap<ExprId, (String, Level)>,
    lets: usize,
}

/// Declarations.
impl<'a> Printer<'a> {
    /// Starts the text with all that `roots` need, and with some further variables.
    fn with_declarations(
        dag: &'a Dag,
        signature: &Signature,
        start: BlockId,
        roots: Vec<ExprId>,
        further: impl Iterator<Item = VarId>,
    ) -> Self {
        let mut variables = dag.variables_in(roots.iter().copied());
        variables.extend(further.chain(signature.inputs.iter().chain(&signature.outputs).copied()));
        let mut uses = Uses::default();
        uses.visit(dag, roots);
        let mut printer = Printer {
            dag,
            text: String::new(),
            variables: FxHashMap::default(),
            routines: FxHashMap::default(),
            tables: FxHashMap::default(),
            namesakes: FxHashMap::default(),
            shared: uses.operands.into_iter().duplicates().collect(),
            written: FxHashMap::default(),
            lets: 0,
        };
        printer.declare_variables(variables);
        printer.list("input", printer.names(&signature.inputs));
        printer.list("output", printer.names(&signature.outputs));
        printer.line(format!("start {start}\n"));
        uses.tables.into_iter().for_each(|table| printer.declare_table(table));
        uses.routines.into_iter().for_each(|routine| printer.declare_routine(routine));
        printer
    }

    fn declare_variables(&mut self, variables: BTreeSet<VarId>) {
        let mut declarations = Vec::new();
        for variable in variables {
            let name = self.distinct(&self.dag[variable].name);
            declarations.push(format!("{name}: {}", type_word(self.dag[variable].ty)));
            self.variables.insert(variable, name);
        }
        self.list("var", declarations);
    }

    fn declare_table(&mut self, id: TableId) {
        let (name, table) = (format!("table{}", self.tables.len()), self.dag.table(id));
        let values = wrapped(table.values.iter().map(ToString::to_string));
        self.line(format!("table {name}: {} = [{values}]\n", type_word(table.ty)));
        self.tables.insert(id, name);
    }

    fn declare_routine(&mut self, id: RoutineId) {
        let routine = self.dag.routine(id);
        let name = self.distinct(routine.name);
        let parameters = wrapped(routine.variables.iter().enumerate().map(|(index, &variable)| {
            self.variables.insert(variable, format!("#{index}"));
            format!("#{index}: {}", type_word(self.dag[variable].ty))
        }));
        let linear =
            if routine.linear.is_empty() { String::new() } else { format!(" linear {:?}", routine.linear) };
        self.line(format!("routine {name}({parameters}){linear} {{"));
        let (condition, step) = (self.expression(routine.condition), self.assignment(&routine.step));
        self.line(format!("    while {condition} do\n    {step}\n}}\n"));
        self.routines.insert(id, name);
    }

    fn distinct(&mut self, name: &str) -> String {
        let count = self.namesakes.entry(name.into()).or_default();
        *count += 1;
        if *count == 1 { spelling::quoted(name) } else { format!("{}'{count}", spelling::quoted(name)) }
    }

    fn names(&self, variables: &[VarId]) -> Vec<String> {
        variables.iter().map(|variable| self.variables[variable].clone()).collect()
    }

    fn list(&mut self, keyword: &str, items: Vec<String>) {
        if !items.is_empty() {
            self.line(format!("{keyword} {}", wrapped(items)));
        }
    }

    fn line(&mut self, line: String) {
        self.text.extend([&line, "\n"]);
    }
}

/// Blocks and diagrams.
impl Printer<'_> {
    fn block(&mut self, id: BlockId, block: &Block) {
        let Block { role, effect, statements, exit, lines } = block;
        let role =
            if *role == Role::Ordinary { String::new() } else { format!(" {}", spelling::role_word(*role)) };
        self.line(format!("{id}{role}{}:", place(*lines)));
        effect.iter().for_each(|effect| self.effect(effect));
        for statement in statements {
            let assignment = self.assignment(&statement.assignment);
            self.line(format!("    {assignment}{}", place(statement.lines)));
        }
        self.exit(*exit);
    }

    fn effect(&mut self, effect: &Effect) {
        match effect {
            Effect::Load(load) => self.load(load),
            &Effect::Store { address, value } => {
                let (address, value) = (self.expression(address), self.expression(value));
                self.line(format!("    store {value} to {address}"));
            }
            Effect::Reserve { target, bytes } => {
                self.line(format!("    reserve {bytes} bytes at {}", self.variables[target]));
            }
            &Effect::Zip(Zip { target, sources, steps, size }) => {
                let ([first, second], steps) =
                    (sources.map(|source| self.expression(source)), self.expression(steps));
                self.line(format!(
                    "    zip {steps} steps of {size} from {first}, {second} to {}",
                    self.variables[&target]
                ));
            }
            Effect::Skip(skip) => {
                self.line(format!(
                    "    skip {} times {} steps {{",
                    self.variables[&skip.periods], skip.period
                ));
                for tap in &skip.sequence.taps {
                    self.line(format!(
                        "    tap {} is track {} at lag {}",
                        self.variables[&tap.variable], tap.track, tap.lag
                    ));
                }
                for track in &skip.sequence.tracks {
                    let next = self.expression(track.next);
                    self.line(format!("    track of depth {} takes {next}", track.depth));
                }
                self.line("    }".to_string());
            }
            Effect::Search(search) => {
                self.stream("search", &search.stream, " {");
                let test = self.expression(search.goes_on);
                self.line(format!("    while {test}\n    }}"));
            }
            Effect::Fold(fold) => {
                self.stream("fold", &fold.stream, " {");
                fold.side_streams.iter().for_each(|stream| self.stream("read", stream, ""));
                fold.lookups.iter().for_each(|load| self.load(load));
                for output in &fold.outputs {
                    let items: Vec<String> = output.items.iter().map(|&item| self.expression(item)).collect();
                    self.line(format!(
                        "    append {} to {}",
                        items.join(", "),
                        self.variables[&output.address]
                    ));
                }
                let update = self.assignment(&fold.update);
                self.line(format!("    {update}\n    }}"));
            }
        }
    }

    fn load(&mut self, load: &Load) {
        let address = self.expression(load.address);
        self.line(format!("    load {} from {address}", self.variables[&load.target]));
    }

    fn stream(&mut self, keyword: &str, Stream { address, steps, stride, elements }: &Stream, end: &str) {
        let name = |variable: &VarId| &self.variables[variable];
        let elements =
            elements.iter().map(|element| format!("{} at {}", name(&element.variable), element.offset));
        let place = format!("{} steps of {stride} from {}", name(steps), name(address));
        self.line(format!("    {keyword} {} over {place}{end}", wrapped(elements)));
    }

    fn exit(&mut self, exit: Exit) {
        let text = match exit {
            Exit::Goto(next) => format!("goto {next}"),
            Exit::Branch { condition, then, otherwise } => {
                format!("if {} then {then} else {otherwise}", self.expression(condition))
            }
            Exit::Stop(stop) => format!("stop {}", spelling::stop_word(stop)),
        };
        self.line(format!("    {text}"));
    }

    /// The nodes of the diagram follow the cut point's own lines, the root first.
    fn cut(&mut self, id: BlockId, cut: &Cut) {
        let unroll = if cut.unroll == 0 { String::new() } else { format!(" unroll {}", cut.unroll) };
        self.line(format!("cut {id}{unroll}:"));
        self.list("    live", self.names(&cut.live));
        cut.effect.iter().for_each(|effect| self.effect(effect));
        for &invariant in &cut.invariants {
            let invariant = self.expression(invariant);
            self.line(format!("    assume {invariant}"));
        }
        for (id, node) in cut.diagram.nodes.iter().rev() {
            self.line(format!("  {id}:"));
            match node {
                Node::Test { predicate, then, otherwise } => {
                    let predicate = self.expression(*predicate);
                    self.line(format!("    if {predicate} then {then} else {otherwise}"));
                }
                Node::Leaf(leaf) => {
                    if !leaf.assignment.is_empty() {
                        let assignment = self.assignment(&leaf.assignment);
                        self.line(format!("    {assignment}"));
                    }
                    self.exit(match leaf.target {
                        Destination::Cut(next) => Exit::Goto(next),
                        Destination::Stop(stop) => Exit::Stop(stop),
                    });
                }
            }
        }
    }

    fn assignment(&mut self, assignment: &Assignment) -> String {
        if assignment.is_empty() {
            return "skip".into();
        }
        let mut parts = assignment.iter().map(|(variable, &value)| {
            self.expression(value);
            format!("{} := {}", self.variables[variable], self.of_known_type(value, SELECT))
        });
        parts.join(",\n    ")
    }
}

/// Expressions.
impl Printer<'_> {
    /// The text of `root`. The `let` lines that it needs are printed now.
    fn expression(&mut self, root: ExprId) -> String {
        for expr in self.dag.reachable_until([root], |expr| self.written.contains_key(&expr)) {
            let (text, level) = self.node(expr);
            let (op, operands) = self.dag.view(expr);
            let is_short = operands.iter().all(|&operand| self.dag[operand].operands.is_empty())
                && !matches!(op, Op::Repeat(_));
            if !is_short && (self.shared.contains(&expr) || expr != root && text.len() > DUMP_COLUMNS / 2) {
                let name = format!("${}", self.lets);
                self.lets += 1;
                self.line(format!("    let {name} = {text}"));
                self.written.insert(expr, (name, ATOM));
            } else {
                self.written.insert(expr, (text, level));
            }
        }
        self.operand(root, SELECT)
    }

    fn node(&self, expr: ExprId) -> (String, Level) {
        let ty = self.dag.ty(expr);
        match self.dag.view(expr) {
            (Op::Constant(value), _) if ty == Type::BOOL => ((!value.is_zero()).to_string(), ATOM),
            (Op::Constant(value), _) => (format!("{value}_{}", type_word(ty)), PREFIX),
            (Op::Variable(variable), _) => (self.variables[variable].clone(), ATOM),
            (Op::Negate, &[a]) => (format!("-{}", self.operand(a, ATOM)), PREFIX),
            (Op::Not, &[a]) => {
                (format!("{}{}", if ty == Type::BOOL { '!' } else { '~' }, self.operand(a, PREFIX)), PREFIX)
            }
            (Op::Select, &[condition, a, b]) => {
                let (a, b) = (self.beside(a, b, SELECT + 1), self.beside(b, a, SELECT));
                (format!("{} ? {a} : {b}", self.operand(condition, SELECT + 1)), SELECT)
            }
            (op, operands) => match (spelling::infix(op, ty), operands) {
                (Some((symbol, level)), &[a, b]) => {
                    (format!("{} {symbol} {}", self.beside(a, b, level), self.beside(b, a, level + 1)), level)
                }
                _ => (self.call(op, operands, ty), ATOM),
            },
        }
    }

    fn call(&self, op: &Op, operands: &[ExprId], ty: Type) -> String {
        let typed = |name: &str| match operands.last() {
            Some(&last) if self.dag.ty(last) == ty => name.into(),
            _ => format!("{name}.{}", type_word(ty)),
        };
        let name = match op {
            Op::Repeat(routine) => self.routines[routine].clone(),
            Op::Lookup(table) => self.tables[table].clone(),
            Op::Result(index) => format!("result{index}"),
            Op::Float(float) => typed(float.name()),
            Op::Binomial(bottom) => typed(&format!("choose{bottom}")),
            _ => match FUNCTIONS.iter().find(|(_, function, _)| function == op) {
                Some((name, ..)) => typed(name),
                None => typed(&format!("{op:?}")),
            },
        };
        let argument = if matches!(op, Op::Repeat(_)) { Self::of_known_type } else { Self::operand };
        format!("{name}({})", operands.iter().map(|&operand| argument(self, operand, SELECT)).join(", "))
    }

    fn operand(&self, expr: ExprId, context: Level) -> String {
        let (text, level) = &self.written[&expr];
        if *level < context { format!("({text})") } else { text.clone() }
    }

    /// One of two operands of the same type.
    fn beside(&self, expr: ExprId, sibling: ExprId, context: Level) -> String {
        match self.dag.as_constant(sibling) {
            Some(_) => self.operand(expr, context),
            None => self.of_known_type(expr, context),
        }
    }

    fn of_known_type(&self, expr: ExprId, context: Level) -> String {
        match self.dag.as_constant(expr) {
            Some(value) if self.dag.ty(expr) != Type::BOOL => value.to_string(),
            _ => self.operand(expr, context),
        }
    }
}

/// What some expressions use, inside their routines too.
#[derive(Default)]
struct Uses {
    seen: FxHashSet<ExprId>,
    /// Each expression, once for each use.
    operands: Vec<ExprId>,
    tables: indexmap::IndexSet<TableId>,
    /// Each after those that it runs.
    routines: indexmap::IndexSet<RoutineId>,
}

impl Uses {
    fn visit(&mut self, dag: &Dag, roots: Vec<ExprId>) {
        self.operands.extend(&roots);
        let new = dag.reachable_until(roots, |expr| self.seen.contains(&expr));
        self.seen.extend(&new);
        for expr in new {
            self.operands.extend(&dag[expr].operands);
            match dag[expr].op {
                Op::Lookup(table) => drop(self.tables.insert(table)),
                Op::Repeat(id) if !self.routines.contains(&id) => {
                    let routine = dag.routine(id);
                    self.visit(dag, routine.step.values().copied().chain([routine.condition]).collect());
                    self.routines.insert(id);
                }
                _ => {}
            }
        }
    }
}

fn place(lines: Lines) -> String {
    match lines {
        Lines { first: 0, last: 0 } => String::new(),
        Lines { first, last } if first == last => format!(" @{first}"),
        Lines { first, last } => format!(" @{first}-{last}"),
    }
}

/// Items with commas between them, on as many lines as they need.
fn wrapped(items: impl IntoIterator<Item = String>) -> String {
    let mut lines: Vec<String> = Vec::new();
    for item in items {
        match lines.last_mut() {
            Some(line) if line.len() + item.len() < DUMP_COLUMNS => line.extend([", ", &item]),
            _ => lines.push(item),
        }
    }
    lines.join(",\n    ")
}
