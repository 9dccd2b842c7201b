//! Random programs, aimed at what the optimiser acts on.

use std::fmt;

use fastrand::Rng;

use crate::base::{Int, Type, power_of_two};

pub const VARIABLES: [&str; 6] = ["a", "b", "n", "x", "y", "z"];
const COUNTERS: [&str; 3] = ["i", "j", "k"];

#[derive(Clone)]
pub enum Piece {
    Line(String),
    While(String, Vec<Piece>),
    If(String, Vec<Piece>, Vec<Piece>),
}

#[derive(Clone)]
pub struct Sample {
    pub inputs: Vec<&'static str>,
    pub outputs: Vec<&'static str>,
    pub body: Vec<Piece>,
}

pub struct Generator {
    pub random: Rng,
    pub ty: Type,
    /// How many loops are open.
    pub depth: usize,
}

impl Generator {
    pub fn sample(&mut self, inputs: usize) -> Sample {
        self.sample_of(inputs, |generator| {
            if generator.random.u8(..5) < 3 { generator.shaped_loop() } else { generator.pieces(3, 0) }
        })
    }

    pub fn sample_of(&mut self, inputs: usize, pieces: fn(&mut Self) -> Vec<Piece>) -> Sample {
        let mut names = VARIABLES.to_vec();
        self.random.shuffle(&mut names);
        if self.random.u8(..4) > 0 {
            names.sort_by_key(|&name| name != "n");
        }
        let outputs = VARIABLES.into_iter().chain(COUNTERS).filter(|_| self.random.u8(..5) > 0).collect();
        let mut body: Vec<Piece> = names[inputs..]
            .iter()
            .map(|name| Piece::Line(format!("{name} := {}", self.constant())))
            .collect();
        body.extend(pieces(self));
        Sample { inputs: names[..inputs].to_vec(), outputs, body }
    }

    /// Mostly small, and often at an edge of the type.
    pub fn value(&mut self) -> Int {
        let width = self.ty.width().unwrap_or(64);
        let near = self.random.i8(-3..=3);
        let value = match self.random.u8(..20) {
            0..7 => self.random.i8(0..=9).into(),
            7..12 => self.random.i32(0..=150).into(),
            12..14 => self.random.i32(-40..0).into(),
            14..16 => power_of_two(width - 1) + near,
            16 if self.ty == Type::Unbounded && self.random.bool() => {
                power_of_two(62) * self.pick(&[1, -1, 1 << 30]) + near
            }
            16 => near - power_of_two(width - 1),
            17 => power_of_two(self.random.usize(..width)) + near,
            _ => (self.random.i64(..) >> self.random.u8(..64)).into(),
        };
        self.ty.wrap(value)
    }

    pub fn constant(&mut self) -> String {
        format!("({})", self.value())
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    pub fn variable(&mut self) -> &'static str {
        if self.depth > 0 && self.random.u8(..3) == 0 {
            self.pick(&COUNTERS[..self.depth])
        } else {
            self.pick(&VARIABLES)
        }
    }

    pub fn atom(&mut self) -> String {
        if self.random.u8(..3) == 0 { self.constant() } else { self.variable().into() }
    }

    pub fn expression(&mut self, depth: usize) -> String {
        if depth == 0 || self.random.u8(..5) == 0 {
            return self.atom();
        }
        let (left, right) = (self.expression(depth - 1), self.expression(depth - 1));
        let is_exact = self.ty == Type::Unbounded;
        match self.random.u8(..20) {
            0..11 => format!("({left} {} {right})", self.pick(&["+", "+", "-", "*"])),
            11..13 => format!("({left} {} {right})", self.pick(&["&", "|", "^"])),
            13..15 => format!(
                "({left} {} {})",
                self.pick(&["/", "%"]),
                self.pick(&["2", "3", "4", "7", "-1", "-2"])
            ),
            15 => format!("({left} {} {right})", self.pick(&["/", "%"])),
            16..19 if is_exact => {
                format!("({left} {} {})", self.pick(&["<<", ">>"]), self.pick(&[0, 1, 3, 62, 64]))
            }
            16..18 => format!("({left} {} {})", self.pick(&["<<", ">>", ">>>"]), self.pick(&[1, 2, 3, 63])),
            18 => format!("({left} {} {right})", self.pick(&["<<", ">>", ">>>"])),
            _ => format!("{}({left})", self.pick(&["-", "~"])),
        }
    }

    pub fn comparison(&mut self) -> &'static str {
        self.pick(&["<", "<", "<=", ">", ">=", "=", "!="])
    }

    pub fn condition(&mut self, depth: usize) -> String {
        match self.random.u8(if depth == 0 { 0..7 } else { 0..11 }) {
            0..3 => format!("{} {} {}", self.variable(), self.comparison(), self.atom()),
            3..5 => {
                format!("{} + {} {} {}", self.variable(), self.constant(), self.comparison(), self.atom())
            }
            5..7 => format!("{} {} {}", self.expression(2), self.comparison(), self.expression(1)),
            7..10 => format!(
                "({} {} {})",
                self.condition(depth - 1),
                self.pick(&["&&", "||"]),
                self.condition(depth - 1)
            ),
            _ => format!("!({})", self.condition(depth - 1)),
        }
    }

    pub fn pieces(&mut self, most: usize, nesting: usize) -> Vec<Piece> {
        (0..self.random.usize(1..=most)).flat_map(|_| self.piece(nesting)).collect()
    }

    fn piece(&mut self, nesting: usize) -> Vec<Piece> {
        let target = self.pick(&VARIABLES);
        vec![match self.random.u8(if nesting < 3 { 0..20 } else { 0..8 }) {
            0..5 => Piece::Line(format!("{target} := {}", self.expression(2))),
            5..8 => Piece::Line(format!("{target} := {target} + {}", self.atom())),
            8..10 => Piece::If(self.condition(2), self.pieces(2, nesting + 1), self.pieces(2, nesting + 1)),
            10..12 => return self.related_tests(nesting),
            12 => {
                let divisor = self.variable();
                let division = Piece::Line(format!(
                    "{target} := {} {} {divisor}",
                    self.expression(1),
                    self.pick(&["/", "%"])
                ));
                Piece::If(
                    format!("{divisor} {} 0", self.pick(&["!=", ">", ">="])),
                    vec![division],
                    Vec::new(),
                )
            }
            13..15 if self.depth > 0 => Piece::If(
                self.condition(1),
                vec![Piece::Line(self.pick(&["break", "continue"]).into())],
                Vec::new(),
            ),
            _ => return self.counted_loop(|generator| generator.pieces(3, nesting + 1)),
        }]
    }

    /// Tests that imply or contradict one another, nested or in a row.
    fn related_tests(&mut self, nesting: usize) -> Vec<Piece> {
        let (left, right) = (self.variable(), self.atom());
        let mut test = || format!("{left} + {} {} {right}", self.pick(&[0, 0, 1, -1, 3]), self.comparison());
        let (first, second) = (test(), test());
        let inner = Piece::If(second, self.pieces(1, nesting + 2), self.pieces(1, nesting + 2));
        if self.random.bool() {
            vec![Piece::If(first, vec![inner], Vec::new())]
        } else {
            vec![Piece::If(first, self.pieces(1, 3), Vec::new()), inner]
        }
    }

    /// A loop round `body` whose counter goes up or down by a stride, with its exit anywhere.
    pub fn counted_loop(&mut self, body: impl FnOnce(&mut Self) -> Vec<Piece>) -> Vec<Piece> {
        let counter = COUNTERS[self.depth.min(2)];
        let bound = if self.depth > 0 && self.random.bool() {
            COUNTERS[self.depth - 1].into()
        } else if self.depth > 0 && self.random.u8(..3) == 0 {
            self.random.u8(..9).to_string()
        } else if self.random.u8(..4) > 0 {
            "n".into()
        } else {
            self.atom()
        };
        let from = if self.random.u8(..4) > 0 { "0".into() } else { self.atom() };
        let stride = match self.random.u8(..10) {
            0..6 => "1".into(),
            6..8 => self.pick(&["2", "3", "4"]).into(),
            _ => self.atom(),
        };
        let (from, bound, tests, sign) = if self.random.bool() {
            (from, bound, ["<", "<", "<=", "!="], '+')
        } else {
            (bound, from, [">", ">", ">=", "!="], '-')
        };
        let mut test = format!("{counter} {} {bound}", self.pick(&tests));
        let outer = self.depth;
        self.depth = (outer + 1).min(COUNTERS.len());
        let mut body = body(self);
        self.depth = outer;
        body.insert(
            self.random.usize(..=body.len()),
            Piece::Line(format!("{counter} := {counter} {sign} {stride}")),
        );
        if self.random.u8(..4) == 0 {
            let exit = Piece::If(
                format!("!({})", std::mem::replace(&mut test, "true".into())),
                vec![Piece::Line("break".into())],
                Vec::new(),
            );
            body.insert(self.random.usize(..=body.len()), exit);
        }
        vec![Piece::Line(format!("{counter} := {from}")), Piece::While(test, body)]
    }
}

impl fmt::Display for Sample {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        writeln!(formatter, "input {};\noutput {};", self.inputs.join(", "), self.outputs.join(", "))?;
        // Shrinking may remove any other assignment.
        let locals = VARIABLES.into_iter().chain(COUNTERS).filter(|name| !self.inputs.contains(name));
        writeln!(formatter, "{}", locals.map(|name| format!("{name} := 0; ")).collect::<String>())?;
        write_pieces(formatter, &self.body, "")
    }
}

fn write_pieces(formatter: &mut fmt::Formatter, pieces: &[Piece], indent: &str) -> fmt::Result {
    let block = |head: String, body: &[Piece], formatter: &mut fmt::Formatter| {
        writeln!(formatter, "{indent}{head} {{")?;
        write_pieces(formatter, body, &format!("{indent}    "))?;
        writeln!(formatter, "{indent}}}")
    };
    pieces.iter().try_for_each(|piece| match piece {
        Piece::Line(line) => writeln!(formatter, "{indent}{line};"),
        Piece::While(test, body) => block(format!("while {test}"), body, formatter),
        Piece::If(test, then, otherwise) if otherwise.is_empty() => {
            block(format!("if {test}"), then, formatter)
        }
        Piece::If(test, then, otherwise) => block(format!("if {test}"), then, formatter)
            .and_then(|()| block("else".into(), otherwise, formatter)),
    })
}
