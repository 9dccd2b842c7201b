//! Reads a graph from its text, by recursive descent. Nothing is normalised.
//!
//! All is declared before its use, but for blocks, which are numbered from `b0` in their order.
//! Searches and folds are not read, since their text leaves out their kernels.

use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;

use super::lexer::{self, Kind, Token};
use super::spelling::{self, FUNCTIONS, INFIX, Level, PREFIX, SELECT};
use crate::base::limits::MAX_NESTING;
use crate::base::{Int, Type, with_deep_stack};
use crate::ir::{
    ADDRESS, Assignment, Block, BlockId, Body, Dag, Effect, Exit, ExprId, Float, Form, Graph, Lines, Load,
    Op, Role, Statement, VarId,
};

type Parsed<T> = Result<T, String>;

pub fn parse_graph(text: &str) -> Parsed<(Dag, Graph)> {
    let mut parser = Parser { tokens: lexer::tokens(text)?, ..Parser::default() };
    let graph = with_deep_stack(|| parser.graph()).map_err(|why| {
        let last = parser.tokens[parser.position.saturating_sub(1)];
        format!("line {}: {why}", lexer::line_at(text, last.offset))
    })?;
    let targets = graph.blocks.values().flat_map(|block| block.exit.successors());
    if let Some(missing) = targets.chain([graph.start]).find(|&block| !graph.blocks.is_valid(block)) {
        return Err(format!("there is no block {missing}"));
    }
    graph.check(&parser.dag)?;
    Ok((parser.dag, graph))
}

#[derive(Default)]
struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    position: usize,
    depth: usize,
    dag: Dag,
    /// Variables, and the names that `let` gave.
    values: FxHashMap<&'a str, ExprId>,
    /// Tables and routines.
    functions: FxHashMap<&'a str, Op>,
}

/// An expression, or a constant that still waits for its type.
enum Term {
    Typed(ExprId),
    Untyped(Int),
}

/// Declarations and blocks.
impl<'a> Parser<'a> {
    fn graph(&mut self) -> Parsed<Graph> {
        let mut graph = Graph { blocks: PrimaryMap::new(), ..Graph::new() };
        while self.peek(0).kind != Kind::End {
            match self.word()? {
                "var" => drop(self.list(Self::declare_variable)?),
                "input" => graph.signature.inputs = self.list(Self::variable)?,
                "output" => graph.signature.outputs = self.list(Self::variable)?,
                "start" => graph.start = self.block_id()?,
                "table" => self.declare_table()?,
                "routine" => self.declare_routine()?,
                label if label == graph.blocks.next_key().to_string() => _ = graph.blocks.push(self.block()?),
                other => {
                    return Err(format!(
                        "expected a declaration or {}, found `{other}`",
                        graph.blocks.next_key()
                    ));
                }
            }
        }
        Ok(graph)
    }

    fn declare_variable(&mut self) -> Parsed<VarId> {
        let word = self.word()?;
        self.expect(":")?;
        let ty = self.ty()?;
        let variable = self.dag.declare(plain_name(word)?, ty);
        let value = self.dag.read(variable);
        self.define(word, value)?;
        Ok(variable)
    }

    fn declare_table(&mut self) -> Parsed<()> {
        let name = self.word()?;
        self.expect(":")?;
        let ty = self.ty()?;
        self.expect("=")?;
        self.expect("[")?;
        let values = self
            .list(|parser| Ok(if parser.eat("-") { -parser.number::<Int>()? } else { parser.number()? }))?;
        self.functions.insert(name, Op::Lookup(self.dag.add_table(ty, values)));
        self.expect("]")
    }

    fn declare_routine(&mut self) -> Parsed<()> {
        let word = self.word()?;
        self.expect("(")?;
        let parameters = self.list(Self::declare_variable)?;
        self.expect(")")?;
        let mut linear = 0..0;
        if self.eat("linear") {
            linear.start = self.number()?;
            self.expect("..")?;
            linear.end = self.number()?;
        }
        self.expect("{")?;
        while self.eat("let") {
            self.definition()?;
        }
        self.expect("while")?;
        let condition = self.expression(Some(Type::BOOL))?;
        self.expect("do")?;
        let step = self.assignment()?;
        self.expect("}")?;
        self.values.retain(|name, _| !name.starts_with('#'));

        let mut used = self.dag.variables_in(step.values().copied().chain([condition]));
        used.extend(step.keys());
        if linear.end > parameters.len() || !used.iter().all(|variable| parameters.contains(variable)) {
            return Err(format!("`{word}` uses a variable that is not its own"));
        }
        let initial: Vec<ExprId> = parameters.iter().map(|&parameter| self.dag.read(parameter)).collect();
        let results = self.dag.repeat(plain_name(word)?.leak(), &initial, |dag, current| {
            let own = parameters.iter().copied().zip(current.iter().copied()).collect();
            let next = parameters.iter().map(|&parameter| {
                let value = dag.value_in(&step, parameter);
                dag.substitute(value, &own, Form::Verbatim)
            });
            Body { next: next.collect(), condition: dag.substitute(condition, &own, Form::Verbatim), linear }
        });
        let run = self.dag[results[0]].operands[0];
        self.functions.insert(word, self.dag[run].op.clone());
        Ok(())
    }

    fn block(&mut self) -> Parsed<Block> {
        let role = match self.peek(0).kind {
            Kind::Word => self.one_of("a role", spelling::role_named)?,
            _ => Role::Ordinary,
        };
        let lines = self.lines()?;
        self.expect(":")?;
        let (mut effect, mut statements) = (None, Vec::new());
        loop {
            // A variable may have the name of a keyword, so look for the `:=` first.
            if self.peek(1).text == ":=" || self.peek(0).text == "skip" {
                statements.push(Statement { assignment: self.assignment()?, lines: self.lines()? });
            } else if self.eat("let") {
                self.definition()?;
            } else if self.eat("load") {
                let target = self.variable()?;
                self.expect("from")?;
                effect = Some(Effect::Load(Load { target, address: self.expression(Some(ADDRESS))? }));
            } else if self.eat("store") {
                let value = self.expression(None)?;
                self.expect("to")?;
                effect = Some(Effect::Store { address: self.expression(Some(ADDRESS))?, value });
            } else {
                return Ok(Block { role, effect, statements, exit: self.exit()?, lines });
            }
        }
    }

    fn exit(&mut self) -> Parsed<Exit> {
        match self.next().text {
            "goto" => Ok(Exit::Goto(self.block_id()?)),
            "stop" => Ok(Exit::Stop(self.one_of("a reason to stop", spelling::stop_named)?)),
            "if" => {
                let condition = self.expression(Some(Type::BOOL))?;
                self.expect("then")?;
                let then = self.block_id()?;
                self.expect("else")?;
                Ok(Exit::Branch { condition, then, otherwise: self.block_id()? })
            }
            other => Err(format!("expected a statement or an exit, found `{other}`")),
        }
    }

    fn assignment(&mut self) -> Parsed<Assignment> {
        if self.peek(1).text != ":=" && self.eat("skip") {
            return Ok(Assignment::new());
        }
        let parts = self.list(|parser| {
            let variable = parser.variable()?;
            parser.expect(":=")?;
            Ok((variable, parser.expression(Some(parser.dag[variable].ty))?))
        })?;
        Ok(parts.into_iter().collect())
    }

    fn definition(&mut self) -> Parsed<()> {
        let name = self.word()?;
        self.expect("=")?;
        let value = self.expression(None)?;
        self.define(name, value)
    }

    fn define(&mut self, name: &'a str, value: ExprId) -> Parsed<()> {
        self.values.insert(name, value).map_or(Ok(()), |_| Err(format!("`{name}` is declared twice")))
    }

    fn lines(&mut self) -> Parsed<Lines> {
        if !self.eat("@") {
            return Ok(Lines::default());
        }
        let first = self.number()?;
        Ok(Lines { first, last: if self.eat("-") { self.number()? } else { first } })
    }
}

/// Expressions.
impl Parser<'_> {
    fn expression(&mut self, ty: Option<Type>) -> Parsed<ExprId> {
        let term = self.term(SELECT)?;
        self.typed(term, ty)
    }

    /// A term whose operators bind at least as tightly as `context`.
    fn term(&mut self, context: Level) -> Parsed<Term> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err("the expression is nested too deeply".into());
        }
        let mut left = self.operand()?;
        while let Some((_, op, level)) =
            INFIX.iter().find(|(symbol, _, level)| *symbol == self.peek(0).text && *level >= context)
        {
            self.next();
            let right = self.term(level + 1)?;
            let operands = self.alike(left, right)?;
            left = Term::Typed(self.dag.verbatim(op.clone(), &operands));
        }
        if context == SELECT && self.eat("?") {
            let (condition, then) = (self.typed(left, Some(Type::BOOL))?, self.term(SELECT)?);
            self.expect(":")?;
            let otherwise = self.term(SELECT)?;
            let [then, otherwise] = self.alike(then, otherwise)?;
            left = Term::Typed(self.dag.verbatim(Op::Select, &[condition, then, otherwise]));
        }
        self.depth -= 1;
        Ok(left)
    }

    fn operand(&mut self) -> Parsed<Term> {
        let Token { kind, text, .. } = self.next();
        let expr = match (kind, text) {
            (Kind::Number, _) => return self.constant(text),
            (_, "-") if self.peek(0).kind == Kind::Number => {
                let digits = self.next().text;
                return self.constant(&format!("-{digits}"));
            }
            (_, "-" | "!" | "~") => {
                let operand = self.term(PREFIX)?;
                let operand = self.typed(operand, None)?;
                self.dag.verbatim(if text == "-" { Op::Negate } else { Op::Not }, &[operand])
            }
            (_, "(") => {
                let inner = self.term(SELECT)?;
                return self.expect(")").map(|()| inner);
            }
            (_, "true" | "false") => self.dag.boolean(text == "true"),
            (Kind::Word, _) if self.eat("(") => self.call(text)?,
            (Kind::Word, _) => *self.values.get(text).ok_or_else(|| format!("`{text}` is not declared"))?,
            _ => return Err(format!("expected an expression, found `{text}`")),
        };
        Ok(Term::Typed(expr))
    }

    fn constant(&mut self, text: &str) -> Parsed<Term> {
        let (digits, ty) = with_type(text, '_')?;
        let value: Int = digits.parse().map_err(|_| format!("`{text}` is not a number"))?;
        Ok(match ty {
            Some(ty) => Term::Typed(self.dag.constant(ty, value)),
            None => Term::Untyped(value),
        })
    }

    fn call(&mut self, word: &str) -> Parsed<ExprId> {
        let (name, stated) = with_type(word, '.')?;
        let (op, types) = self.function(name).ok_or_else(|| format!("`{name}` is not declared"))?;
        let arguments = self.list(|parser| parser.term(SELECT))?;
        self.expect(")")?;
        if arguments.len() != types.len() {
            return Err(format!("`{name}` takes {} operands", types.len()));
        }
        let operands = arguments.into_iter().zip(types).map(|(argument, ty)| self.typed(argument, ty));
        let operands: Vec<ExprId> = operands.collect::<Parsed<_>>()?;
        let ty = match (&op, &self.dag[operands[0]].op) {
            (Op::Repeat(_), _) => Type::BOOL,
            (&Op::Lookup(table), _) => self.dag.table(table).ty,
            (&Op::Result(index), &Op::Repeat(routine))
                if index < self.dag.routine(routine).variables.len() =>
            {
                self.dag[self.dag.routine(routine).variables[index]].ty
            }
            (Op::Result(_), _) => return Err(format!("the operand has no `{name}`")),
            _ => stated.unwrap_or(self.dag.ty(operands[0])),
        };
        Ok(self.dag.intern(op, &operands, ty))
    }

    /// The operation that is called `name`, and the type of each operand where that is fixed.
    fn function(&self, name: &str) -> Option<(Op, Vec<Option<Type>>)> {
        let numbered = |prefix: &str| name.strip_prefix(prefix)?.parse().ok();
        if let Some((_, op, operands)) = FUNCTIONS.iter().find(|(function, ..)| *function == name) {
            return Some((op.clone(), vec![None; *operands]));
        }
        if let Some(&(float, _, operands)) = Float::ALL.iter().find(|(_, function, _)| *function == name) {
            return Some((Op::Float(float), vec![None; operands]));
        }
        match self.functions.get(name) {
            Some(&Op::Repeat(routine)) => {
                let types = self.dag.routine(routine).variables.iter().map(|&own| Some(self.dag[own].ty));
                Some((Op::Repeat(routine), types.collect()))
            }
            Some(lookup) => Some((lookup.clone(), vec![Some(Type::Bits(64))])),
            None => Some((
                numbered("choose").map(Op::Binomial).or(numbered("result").map(Op::Result))?,
                vec![None],
            )),
        }
    }

    /// Two operands of one type, which either may give.
    fn alike(&mut self, a: Term, b: Term) -> Parsed<[ExprId; 2]> {
        let ty = match (&a, &b) {
            (&Term::Typed(expr), _) | (_, &Term::Typed(expr)) => Some(self.dag.ty(expr)),
            _ => None,
        };
        Ok([self.typed(a, ty)?, self.typed(b, ty)?])
    }

    fn typed(&mut self, term: Term, wanted: Option<Type>) -> Parsed<ExprId> {
        match (term, wanted) {
            (Term::Typed(expr), Some(ty)) if self.dag.ty(expr) != ty => {
                let [wanted, found] = [ty, self.dag.ty(expr)].map(spelling::type_word);
                Err(format!("expected {wanted}, found {found}"))
            }
            (Term::Typed(expr), _) => Ok(expr),
            (Term::Untyped(value), Some(ty)) => Ok(self.dag.constant(ty, value)),
            (Term::Untyped(value), None) => Err(format!("`{value}` needs a type, as in `{value}_i64`")),
        }
    }
}

/// Single tokens.
impl<'a> Parser<'a> {
    fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.position + ahead).min(self.tokens.len() - 1)]
    }

    fn next(&mut self) -> Token<'a> {
        let token = self.peek(0);
        self.position += usize::from(token.kind != Kind::End);
        token
    }

    fn eat(&mut self, text: &str) -> bool {
        let is_next = self.peek(0).text == text;
        self.position += usize::from(is_next);
        is_next
    }

    fn one_of<T>(&mut self, what: &str, read: impl FnOnce(&str) -> Option<T>) -> Parsed<T> {
        let text = self.next().text;
        read(text).ok_or_else(|| format!("expected {what}, found `{text}`"))
    }

    fn expect(&mut self, wanted: &str) -> Parsed<()> {
        self.one_of(&format!("`{wanted}`"), |text| (text == wanted).then_some(()))
    }

    fn word(&mut self) -> Parsed<&'a str> {
        let token = self.peek(0);
        self.one_of("a name", |_| (token.kind == Kind::Word).then_some(token.text))
    }

    fn number<T: std::str::FromStr>(&mut self) -> Parsed<T> {
        self.one_of("a number", |text| text.parse().ok())
    }

    fn ty(&mut self) -> Parsed<Type> {
        self.one_of("a type", spelling::type_named)
    }

    fn block_id(&mut self) -> Parsed<BlockId> {
        let index = |text: &str| text.strip_prefix('b')?.parse().ok().filter(|&index| index < u32::MAX);
        self.one_of("a block", index).map(BlockId::from_u32)
    }

    fn variable(&mut self) -> Parsed<VarId> {
        let variable = self.values.get(self.peek(0).text).and_then(|&value| self.dag.as_variable(value));
        self.one_of("a variable", |_| variable)
    }

    /// One item or more, with commas between them.
    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }
}

/// Splits `5_i32` or `signed.i32`.
fn with_type(text: &str, separator: char) -> Parsed<(&str, Option<Type>)> {
    let Some((head, ty)) = text.split_once(separator) else {
        return Ok((text, None));
    };
    Ok((head, Some(spelling::type_named(ty).ok_or_else(|| format!("`{ty}` is not a type"))?)))
}

/// A name without its quotes, and without the number that tells it from its namesakes.
fn plain_name(word: &str) -> Parsed<String> {
    let name = word.rsplit_once('\'').filter(|_| !word.ends_with('"')).map_or(word, |(name, _)| name);
    if name.starts_with('"') {
        serde_json::from_str(name).map_err(|why| why.to_string())
    } else {
        Ok(name.into())
    }
}
