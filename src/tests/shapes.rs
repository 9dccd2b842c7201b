//! Random members of each family of jumps, in many spellings, and their near misses.

use itertools::Itertools;

use super::generator::{Generator, Piece};
use crate::base::Type;

fn line(text: impl Into<String>) -> Piece {
    Piece::Line(text.into())
}

fn when(test: String, then: String) -> Piece {
    Piece::If(test, vec![line(then)], Vec::new())
}

fn either(test: String, then: String, otherwise: String) -> Piece {
    Piece::If(test, vec![line(then)], vec![line(otherwise)])
}

impl Generator {
    pub fn shaped_loop(&mut self) -> Vec<Piece> {
        match self.random.u8(..10) {
            0 => self.shift_loop(),
            1 => self.guarded_by_state(),
            2 if self.random.u8(..4) == 0 => self.counted_loop(Self::jump_then_square),
            3 if self.random.bool() => self.counted_loop(Self::fresh_round),
            4 if self.random.bool() => self.counted_loop(Self::orbital),
            _ => self.counted_loop(Self::shaped_body),
        }
    }

    fn shaped_body(&mut self) -> Vec<Piece> {
        let mut body = match self.random.u8(..if self.depth < 3 { 20 } else { 15 }) {
            0..3 => self.linear(),
            3..5 => self.polynomial(),
            5..8 => self.modular(),
            8..10 if self.random.u8(..4) == 0 => self.gathered_counter(),
            8..10 => self.bitwise(),
            10..12 => self.phased(),
            12..14 => self.periodic(),
            14 => self.odometer(),
            _ => {
                let inner = self.counted_loop(|generator| {
                    if generator.random.bool() { generator.polynomial() } else { generator.shaped_body() }
                });
                [inner, if self.random.bool() { self.polynomial() } else { Vec::new() }].concat()
            }
        };
        // A near miss, a second group, or an exit or a division in the middle.
        let extra = match self.random.u8(..24) {
            0 => vec![line(format!("x := x + {} * y", self.pick(&["x", "y"])))],
            1 => self.pieces(1, 2),
            2 => self.polynomial(),
            3 => vec![when(self.condition(0), "break".into())],
            4 => vec![line(format!("z := 100 / ({} - {})", self.counter(), self.fixed()))],
            5 => vec![line("b := z"), line(format!("z := {}", self.expression(1)))],
            6 => vec![when(
                format!("{} & {} = {}", self.counter(), self.pick(&[3, 7]), self.fixed()),
                "break".into(),
            )],
            _ => Vec::new(),
        };
        body.splice(
            {
                let at = self.random.usize(..=body.len());
                at..at
            },
            extra,
        );
        body
    }

    /// No algebra covers `x`, but it soon repeats.
    fn orbital(&mut self) -> Vec<Piece> {
        let (counter, fixed, modulus) = (self.counter(), self.fixed(), self.pick(&["3", "5", "11", "a"]));
        let step = match self.random.u8(..4) {
            0 => format!("x := (x * x + {fixed}) % {modulus}"),
            1 => format!("x := (x * x + {counter} % {modulus}) & 7"),
            2 => format!("x := (x | {fixed}) & (x >> 1 | b)"),
            _ => format!("x := x + z; if x >= {modulus} {{ z := -1 }} if x <= 0 {{ z := 1 }}"),
        };
        let sum = self.pick(&[
            "y := y + x",
            "y := y - x * x",
            "if x > 1 { y := y + b }",
            "y := y ^ x",
            "y := y + y % 3",
        ]);
        vec![line(step), line(sum)]
    }

    /// Only the inner loop jumps.
    fn jump_then_square(&mut self) -> Vec<Piece> {
        let step = format!("x := x * {} + y; j := j + 1", self.fixed());
        vec![line("j := 0"), Piece::While("j < n".into(), vec![line(step)]), line("y := x * x + 1")]
    }

    /// An inner loop that may start afresh, may end, and may be all that the next round sees of this one.
    fn fresh_round(&mut self) -> Vec<Piece> {
        let (test, step) = self.pick(&[
            ("x != 0", "x := x / 3"),
            ("x > 0", "x := x - 2"),
            ("x != 0", "x := x - 2"),
            ("x < i", "x := x * 2"),
            ("x <= i", "x := x * 3"),
            ("x < a", "x := x + x / 2"),
            ("x < a", "x := x + 3"),
            ("x != 0", "z := b % x; x := z"),
        ]);
        let start = format!("x := {}", self.pick(&["i", "i", "1", "1", "2", "a", "x + 1"]));
        let reset = self.pick(&["y := 0", "y := i", "y := i", "y := i", "skip"]);
        let inner = Piece::While(test.into(), vec![line(step), line("y := y * y + x")]);
        let after = self.pick(&["skip", "skip", "skip", "z := y + 1", "z := z + y", "if y = 5 { break }"]);
        vec![line(start), line(reset), inner, line(after)]
    }

    fn gathered_counter(&mut self) -> Vec<Piece> {
        let (counter, fixed) = (self.counter(), self.fixed());
        let terms = ["#", "# * $", "# + $", "# ^ $", "# ^ (# >> 1)", "~# & $", "$ - 4 * #", "# * #", "x + #"];
        vec![line(format!("x := x ^ ({})", self.pick(&terms).replace('#', counter).replace('$', &fixed)))]
    }

    fn counter(&mut self) -> &'static str {
        self.pick(&["i", "j", "k"][..self.depth.max(1)])
    }

    /// Something that the shaped bodies do not change.
    fn fixed(&mut self) -> String {
        match self.random.u8(..6) {
            0..2 => self.pick(&["a", "b"]).into(),
            2..5 => self.random.u8(1..8).to_string(),
            _ => self.constant(),
        }
    }

    fn combination(&mut self, of: &[&str]) -> String {
        let terms = (0..self.random.usize(1..=3))
            .map(|_| format!("{} {} * {}", self.pick(&["+", "+", "+", "-"]), self.fixed(), self.pick(of)));
        format!("0 {}", terms.collect_vec().join(" "))
    }

    fn linear(&mut self) -> Vec<Piece> {
        let (counter, state) = (self.counter(), &["x", "y", "z"][..self.random.usize(1..=3)]);
        let mut body = state
            .iter()
            .map(|target| line(format!("{target} := {}", self.combination(&[state, state, &["1"]].concat()))))
            .collect_vec();
        body.extend((self.random.u8(..5) == 0).then(|| line(format!("z := z + {counter} * x"))));
        body
    }

    fn polynomial(&mut self) -> Vec<Piece> {
        let factors = (0..self.random.usize(..4)).map(|_| self.counter()).chain(["1"]).join(" * ");
        let counter = self.counter();
        let mut body = vec![line(format!("y := y + {}", self.combination(&[&factors, counter])))];
        body.extend(self.random.bool().then(|| line(format!("z := z + y * {}", self.fixed()))));
        body
    }

    fn modular(&mut self) -> Vec<Piece> {
        let moduli: &[&str] = match self.ty {
            Type::Bits(..=8) => &["3", "4", "5", "7", "a", "a"],
            _ => &["7", "97", "64", "1000000007", "4294967087", "2305843009213693951", "a", "a"],
        };
        let (modulus, counter) = (self.pick(moduli), self.counter());
        let sum = self.combination(&["x", "x", "x", "y", "y", "1", counter]);
        let mut body = match self.random.u8(..10) {
            0..2 => vec![line(format!("x := ({sum}) % {modulus}"))],
            8 => vec![line(format!("x := (({sum}) % {modulus} + {modulus}) % {modulus}"))],
            9 => vec![
                line(format!("x := x + {}", self.fixed())),
                when(format!("x >= {modulus}"), format!("x := x - {modulus}")),
                line(format!("x := x * {} % {modulus}", self.fixed())),
            ],
            2 => {
                vec![line(format!("x := (x * {} % {modulus} + {}) % {modulus}", self.fixed(), self.fixed()))]
            }
            3 => vec![
                line(format!("x := ({sum}) % {modulus}")),
                when("x < 0".into(), format!("x := x + {modulus}")),
            ],
            4 => vec![
                line(format!("x := x + {}", self.pick(&["y", "x", "b", "2"]))),
                when(format!("x {} {modulus}", self.pick(&[">=", ">=", ">"])), format!("x := x - {modulus}")),
            ],
            5 => vec![
                line("x := x + 1"),
                when(format!("x {} {modulus}", self.pick(&["=", ">=", ">"])), "x := 0".into()),
            ],
            6 => vec![
                line(format!("x := {} * x", self.fixed())),
                line("x := (x & 7) + (x >> 3)"),
                when("x >= 7".into(), "x := x - 7".into()),
            ],
            _ => vec![line(format!("x := ({sum}) & {}", self.pick(&["3", "7", "255", "5", "a"])))],
        };
        if self.random.bool() {
            body.push(line("z := x; x := y; y := z"));
        }
        body
    }

    fn bitwise(&mut self) -> Vec<Piece> {
        let (width, right) = self.ty.width().map_or((64, ">>"), |width| (width, ">>>"));
        let pieces = (0..self.random.usize(1..=3)).map(|_| {
            let (by, word, taps) =
                (self.random.usize(1..width), self.pick(&["x", "x", "y"]), self.constant());
            let overlap = usize::from(self.random.u8(..6) == 0);
            match self.random.u8(..8) {
                0..3 => line(format!("x := x ^ ({word} {} {by})", self.pick(&["<<", right, ">>"]))),
                3 => line(format!(
                    "x := (x << {by}) {} (x {right} {})",
                    self.pick(&["|", "+"]),
                    width - by - overlap
                )),
                4 => either(
                    self.pick(&["x & 1 = 1", "x % 2 != 0", "x & 3 = 1"]).into(),
                    format!("x := (x {right} 1) ^ {taps}"),
                    format!("x := x {right} 1"),
                ),
                5 => either("x < 0".into(), format!("x := (x + x) ^ {taps}"), "x := 2 * x".into()),
                6 => line("x := (x >> 1) | (((x ^ (x >> 1)) & 1) << 2)"),
                _ => line(format!("z := x; x := y ^ {}; y := z & {taps}", self.fixed())),
            }
        });
        pieces.collect()
    }

    fn any_update(&mut self) -> Vec<Piece> {
        if self.random.bool() {
            self.polynomial()
        } else {
            vec![line(format!("y := {}", self.combination(&["y", "z", "1"])))]
        }
    }

    fn phased(&mut self) -> Vec<Piece> {
        let (counter, limit) = (self.counter(), self.fixed());
        match self.random.u8(..5) {
            0 => vec![when(format!("x < {limit}"), format!("x := x + {}", self.fixed())), line("y := y + x")],
            1 => vec![
                line(format!("x := x + {}", self.fixed())),
                when(format!("x > {limit}"), format!("x := {limit}")),
                line("y := y + x"),
            ],
            // True, then false, then true again.
            2 => vec![Piece::If(
                format!("({counter} - 3) * ({counter} - {limit}) > 0"),
                self.any_update(),
                self.any_update(),
            )],
            _ => vec![Piece::If(
                format!("{} {} {limit}", self.pick(&[counter, counter, "a"]), self.comparison()),
                self.any_update(),
                self.any_update(),
            )],
        }
    }

    fn periodic(&mut self) -> Vec<Piece> {
        let (counter, period) = (self.counter(), self.random.u8(2..6));
        let (test, turn) = match self.random.u8(..7) {
            0..2 => (
                format!("({counter} + {}) % {period} = {}", self.random.i8(-2..3), self.random.i8(-1..3)),
                "skip".into(),
            ),
            2 => (format!("{counter} & 1 = 0 || {counter} % 3 = 1"), "skip".into()),
            3 => ("x = 0".into(), "x := 1 - x".into()),
            4 => (
                "x > 1".into(),
                format!("x := x + 1; if x {} {period} {{ x := 0 }}", self.pick(&["=", ">="])),
            ),
            5 => ("x & 2 = 0".into(), "x := 5 * x + 3".into()),
            _ => return vec![line(format!("y := y + {counter} {} {period}", self.pick(&["/", "%", "&"])))],
        };
        vec![Piece::If(test, self.any_update(), self.any_update()), line(turn)]
    }

    /// A loop that counts carries or residues, or whose variables trade places.
    pub fn odometer_loop(&mut self) -> Vec<Piece> {
        let test = format!("{} {} n", self.pick(&["x", "y", "y", "z"]), self.comparison());
        let body = match self.random.u8(..10) {
            0 => {
                let (first, second) = (self.fixed(), self.pick(&["0", "0", "1", "b"]));
                let exchanges = [
                    format!("k := x - {first}; x := y + {second}; y := k; z := z + 1"),
                    format!("k := x + {first}; x := y; y := z - {second}; z := k"),
                ];
                vec![line(self.random.choice(exchanges).unwrap())]
            }
            1..4 => self.odometer(),
            _ => return self.counted_loop(Self::odometer),
        };
        vec![Piece::While(test, body)]
    }

    fn odometer(&mut self) -> Vec<Piece> {
        let (counter, gain) = (self.counter(), self.fixed());
        let mut effect = match self.random.u8(..8) {
            0..3 => vec![line(format!("y := y + {}", self.pick(&["1", "1", "1", "3", "b", counter, "x"])))],
            3 => self.any_update(),
            4 => vec![line("y := 3 * y + 1")],
            _ => self.wheel("y", vec![line("z := z + 1")]),
        };
        if self.random.u8(..6) == 0 {
            let tests = (0..self.random.usize(2..5)).map(|_| {
                let (modulus, residue) = (self.pick(&[4, 5, 6, 7, 9, 11, 13]), self.random.i8(-1..3));
                let offset = self.pick(&[0, 0, 0, 1, -2]);
                format!("({counter} + {offset}) % {modulus} {} {residue}", self.pick(&["=", "=", "!=", "<"]))
            });
            let otherwise = vec![line(format!("x := x + {gain} * {counter}"))];
            return tests.collect_vec().into_iter().fold(otherwise, |otherwise, test| {
                let then = std::mem::replace(&mut effect, vec![line("z := z + a")]);
                vec![Piece::If(test, then, otherwise)]
            });
        }
        // The second wheel may be tested in every step, though it moves only on a carry.
        let is_flat = effect.len() == 2 && self.random.bool();
        let afterwards = effect.split_off(if is_flat { 1 } else { effect.len() });
        let mut body = [self.wheel("x", effect), afterwards].concat();
        if self.random.u8(..3) == 0 {
            let (test, term) =
                (format!("x {} {gain}", self.comparison()), self.pick(&["x", "y", "x * y", "2", counter]));
            let sum = if self.random.bool() {
                line(format!("z := z + {term}"))
            } else {
                when(test, "z := z + 1".into())
            };
            body.insert(self.random.usize(..=body.len()), sum);
        }
        body
    }

    /// Moves `dial`, and does `effect` when it comes round.
    fn wheel(&mut self, dial: &str, effect: Vec<Piece>) -> Vec<Piece> {
        let (size, start, counter) = (self.fixed(), self.fixed(), self.counter());
        let gain = if self.random.bool() { "1".into() } else { self.fixed() };
        let (past, below) = (self.pick(&[">=", ">=", ">", "="]), self.pick(&["<", "<=", "="]));
        let (rise, fall) = (format!("{dial} := {dial} + {gain}"), format!("{dial} := {dial} - {gain}"));
        let (back, none) = (format!("{dial} := {dial} - {size}"), String::from("skip"));
        let (step, test, carry) = match self.random.u8(..12) {
            0..2 => (rise, format!("{dial} {past} {size}"), back),
            2 => (rise, format!("2 * {dial} {past} {size}"), back),
            3 => (fall, format!("{dial} {below} 0"), format!("{dial} := {dial} + {size}")),
            4..6 => {
                (rise, format!("{dial} {past} {size}"), format!("{dial} := {}", self.pick(&["0", &start])))
            }
            6 => (fall, format!("{dial} {below} 0"), format!("{dial} := {size}")),
            7 => {
                let test = self.pick(&["= 0", "= 0", "= 1", &format!("< {gain}")]).to_string();
                (format!("{dial} := ({dial} + {gain}) % {size}"), format!("{dial} {test}"), none)
            }
            8 => {
                let [quotient, remainder] = self
                    .random
                    .choice([[format!("/ {size}"), format!("% {size}")], [">> 2".into(), "& 3".into()]])
                    .unwrap();
                let next = if dial == "x" { "y" } else { "z" };
                let mut body = vec![line(format!(
                    "{rise}; {next} := {next} + ({dial} {quotient}); {dial} := {dial} {remainder}"
                ))];
                body.extend((dial == "x" && self.random.bool()).then(|| line("z := z + y / 3; y := y % 3")));
                return body;
            }
            9 => {
                (rise, format!("{} % {size} = {}", self.pick(&[dial, counter]), self.pick(&[0, 0, 1])), none)
            }
            10 => (rise, format!("{dial} = {start}"), none),
            _ => {
                let other = self.pick(&["z", "y"]);
                let then = [vec![line(format!("{other} := {other} + {size}"))], effect].concat();
                return vec![Piece::If(format!("{other} {below} {dial}"), then, vec![line(rise)])];
            }
        };
        let branch = |otherwise| Piece::If(test, [vec![line(carry)], effect].concat(), otherwise);
        if self.random.u8(..4) > 0 {
            vec![line(step), branch(Vec::new())]
        } else {
            vec![branch(vec![line(step)])]
        }
    }

    /// Loops that end on what they compute, and not on a counter.
    fn guarded_by_state(&mut self) -> Vec<Piece> {
        let (comparison, step) = (self.comparison(), self.fixed());
        let (test, body) = match self.random.u8(..5) {
            0 => (format!("x {comparison} n"), vec![line("x := x + y"), line(format!("y := y + {step}"))]),
            1 => (
                format!("{} {comparison} n", self.pick(&["x * x", "x * x * x", "x * (x - a)"])),
                vec![line(format!("x := x + {step}"))],
            ),
            2 => (
                format!("x {comparison} n"),
                vec![line(format!("x := x + {step}")), line(format!("n := n - {}", self.fixed()))],
            ),
            3 => ("x != n".into(), vec![either("x > n".into(), "x := x - n".into(), "n := n - x".into())]),
            _ => (
                format!("n {comparison} y"),
                vec![
                    line("n := n - y"),
                    either("x % 3 = 0".into(), "y := 2".into(), format!("y := {step}")),
                    line("x := x + 1"),
                ],
            ),
        };
        vec![Piece::While(test, [body, vec![line("z := z + 1")]].concat())]
    }

    fn shift_loop(&mut self) -> Vec<Piece> {
        let tests = [
            "n != 0",
            "n > 0",
            "n > 1",
            "n != 1",
            "n >= 0",
            "n > a",
            "n < a",
            "n <= 5",
            "n & 1 = 0",
            "n & 1 = 1",
            "n & 3 = 0",
            "n & 4 = 0",
            "n % 2 = 0 && n > 0",
            "(a >> z) > 0",
        ];
        let right = if self.ty == Type::Unbounded { "n >> 1" } else { "n >>> 1" };
        let steps = [right, right, "n >> 1", "n >> 2", "n / 2", "n * 2", "n << 2", "n & (n - 1)"];
        let count = self.pick(&[
            "z := z + 1",
            "z := z + 1",
            "z := z + (n & 1)",
            "if n & 1 = 1 { y := y + 1 }",
            "z := z + 1; y := y * 2",
        ]);
        let mut step = line(format!("n := {}", self.pick(&steps)));
        if self.random.u8(..4) == 0 {
            step = Piece::If(
                "n % 2 = 0".into(),
                vec![step],
                vec![line(format!("n := {}", self.pick(&["3 * n + 1", "n - 1"])))],
            );
        }
        vec![Piece::While(
            self.pick(&tests[..tests.len() - usize::from(self.ty == Type::Unbounded)]).into(),
            vec![line(count), step],
        )]
    }
}
