//! Mutates real programs. Whatever comes out must compile or get a message, and never panic.

use fastrand::Rng;

use super::{programs_in, setting};
use crate::{Options, Source, Strategy};

const SPLINTERS: &[&str] = &[
    "{",
    "}",
    "(",
    ")",
    "if ",
    "else ",
    "fi ",
    "do ",
    "od ",
    "then ",
    "while ",
    ":=",
    "=",
    ";",
    ",",
    "/*",
    "*/",
    "//",
    "\r",
    "\n",
    "\t",
    "\x0c",
    "−",
    "¬",
    "é",
    "\u{a0}",
    "\u{feff}",
    "\u{2028}",
    "😀",
    "0x",
    "99999999999999999999",
    "input ",
    "output ",
    "break ",
    "true",
    "!",
    "<",
    ">>>",
    "/ 0",
];

#[test]
fn mutated_programs_never_panic() {
    let corpus = [programs_in("benches/kernels"), programs_in("tests/cases")].concat();
    let options = Options { strategy: Strategy::Naive, ..Options::default() };
    let (mut accepted, mut rejected) = (0, 0);
    for seed in 0..setting("AGGC_PROGRAMS", 3000) {
        let mut random = Rng::with_seed(seed);
        let mut bytes = random.choice(&corpus).unwrap().1.clone().into_bytes();
        for _ in 0..random.usize(1..5) {
            let start = random.usize(..=bytes.len());
            let end = (start + random.usize(..6)).min(bytes.len());
            let inserted = match random.u8(..8) {
                0 => vec![random.u8(..)],
                1 => bytes[random.usize(..=start)..start].to_vec(),
                2 => Vec::new(),
                _ => random.choice(SPLINTERS).unwrap().as_bytes().to_vec(),
            };
            bytes.splice(start..if random.u8(..20) == 0 { bytes.len() } else { end }, inserted);
        }
        match Source::new("fuzz", &bytes).and_then(|source| crate::compile(&source, &options)) {
            Ok(_) => accepted += 1,
            Err(error) => rejected += usize::from(error.render(false).starts_with("Error: ")),
        }
    }
    assert!(accepted > 0 && (accepted + rejected) as u64 == setting("AGGC_PROGRAMS", 3000));
}
