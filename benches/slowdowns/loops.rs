//! Seeded random loops in C, with branches, resets and nests. Each takes about `n` steps.

use fastrand::Rng;

const STATE: [&str; 3] = ["x", "y", "z"];

pub struct Generator(Rng);

impl Generator {
    /// `uint64_t fSEED(uint64_t n, uint64_t a, uint64_t b)`. All its arithmetic is unsigned.
    pub fn function(seed: u64) -> String {
        let mut generator = Generator(Rng::with_seed(seed));
        let ty = generator.pick(&["uint64_t", "uint64_t", "uint32_t"]);
        let [x, y, z] = [(); 3].map(|()| generator.pick(&["0", "1", "a", "b", "a % 100"]));
        let body: String =
            (0..generator.0.usize(1..=3)).map(|_| format!("        {}\n", generator.statement(0))).collect();
        let (head, tail) = match generator.0.u8(..6) {
            0..3 => ("for (; i < n; i++)", ""),
            3 => ("for (i = n; i > 0; i--)", ""),
            4 => ("while (i != n)", "        i++;\n"),
            // No trip count follows from this exit.
            _ => (
                "while (i < n)",
                "        if (turn < limit) turn++;\n        else turn = 0, i += limit + 1;\n",
            ),
        };
        format!(
            "uint64_t f{seed}(uint64_t n, uint64_t a, uint64_t b) {{
    {ty} x = {x}, y = {y}, z = {z}, i = 0, turn = 0, limit = a % 7 + 1;
    {head} {{\n{body}{tail}    }}
    return x + 3 * y + 5 * z + turn;\n}}\n"
        )
    }

    fn statement(&mut self, depth: usize) -> String {
        let (target, bound) = (self.pick(&STATE), self.bound());
        match self.0.u8(..if depth < 2 { 16 } else { 10 }) {
            0..4 => format!("{target} += {};", self.term()),
            4 => format!("{target} = {target} * {} + {};", self.pick(&["3", "69069", "b"]), self.term()),
            5 => format!(
                "{target} = ({target} * 31 + {}) % {};",
                self.term(),
                self.pick(&["10007", "1000003", "(b % 999 + 2)"])
            ),
            6 => format!("{target} ^= {} {};", self.pick(&STATE), self.pick(&["<< 3", ">> 5", ">> 1"])),
            7 => format!("if (++{target} >= {bound}) {target} = 0, {}++;", self.pick(&STATE)),
            8 => format!("if (({target} += {}) >= {bound}) {target} -= {bound};", self.term()),
            9 => format!("if ({0} > {target}) {target} = {0};", self.term()),
            10..12 => format!("if ({}) {{ {} }}", self.condition(), self.statement(depth + 1)),
            12..15 => format!(
                "if ({}) {{ {} }} else {{ {} }}",
                self.condition(),
                self.statement(depth + 1),
                self.statement(depth + 1)
            ),
            _ => {
                let rounds = self.pick(&["limit", "(i & 3)", "a % 40", "3"]);
                format!("for (unsigned j = 0; j < {rounds}; j++) {{ {} }}", self.statement(depth + 1))
            }
        }
    }

    fn condition(&mut self) -> String {
        match self.0.u8(..6) {
            0 => format!("i % {} == 1", self.0.u8(2..12)),
            1 => format!("{} & {}", self.pick(&["i", "x", "y", "b"]), self.pick(&["1", "2", "7"])),
            2 => format!("{} < {}", self.pick(&STATE), self.pick(&STATE)),
            3 => format!("i < {}", self.pick(&["n / 2", "10", "a"])),
            _ => format!("{} {} {}", self.term(), self.pick(&["<", ">", "!="]), self.bound()),
        }
    }

    fn term(&mut self) -> &'static str {
        self.pick(&["1", "7", "i", "i", "x", "y", "z", "a", "limit", "i * i", "i * 2654435761u"])
    }

    fn bound(&mut self) -> &'static str {
        self.pick(&["3", "24", "60", "1000", "limit", "a", "b", "a % 100"])
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.0.usize(..choices.len())]
    }
}
