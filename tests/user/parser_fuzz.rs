//! Mutates real programs. Whatever comes out must compile or get a message, and never panic.

use aggc::{Options, Source, Strategy};
use fastrand::Rng;

use crate::kernel::files_in;

const SPLINTERS: &[&str] = &[
    "{",
    "}",
    "(",
    ")",
    "[",
    "]",
    ":",
    "len(",
    "data[",
    "local t: i8[] = [1, -2] ",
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
    let files =
        ["benches/kernels", "tests/cases", "examples"].map(|folder| files_in(folder, "while")).concat();
    let corpus: Vec<_> = files.iter().map(|file| std::fs::read(file).unwrap()).collect();
    let count = std::env::var("AGGC_PROGRAMS").map_or(3000, |count| count.parse().unwrap());
    let mut options = Options::default();
    options.strategy = Strategy::Naive;
    let (mut accepted, mut rejected) = (0, 0);
    for seed in 0..count {
        let mut random = Rng::with_seed(seed);
        let mut bytes = random.choice(&corpus).unwrap().clone();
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
        match Source::new("fuzz", &bytes).and_then(|source| aggc::compile(&source, &options)) {
            Ok(_) => accepted += 1,
            Err(error) => rejected += usize::from(error.render(false).starts_with("Error: ")),
        }
    }
    assert!(accepted > 0 && (accepted + rejected) as u64 == count);
}
