//! Builds cases with and without the plugin, and has `tests/folds/driver.c` compare them.
//!
//! A fold whose guard always failed would give right answers too. So each version of a fold is made to
//! record that it was run, after LLVM has optimised it.

use std::collections::BTreeSet;

use itertools::Itertools;
use strum::{EnumIter, IntoEnumIterator};

use crate::sandbox::{Sandbox, finish};

pub const TOOLS: &str = env!("AGGC_LLVM_TOOLS");
pub const HEADER: &str = include_str!("../../folds/cases.h");
const HEADING: &str = "// # ";

/// In the order of their bits in `aggc.units.v1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, EnumIter)]
pub enum Unit {
    Scalar,
    Sse2,
    Clmul,
    Avx2,
    Avx2Clmul,
    Avx512,
    Neon,
    NeonClmul,
}

impl Unit {
    /// Those of this processor, worst first.
    pub fn here() -> Vec<Unit> {
        macro_rules! has {
            ($($feature:tt),*) => { $(is_x86_feature_detected!($feature))&&* };
        }
        let tests = [
            true,
            has!("sse2"),
            has!("sse4.1", "pclmulqdq"),
            has!("avx2"),
            has!("vpclmulqdq"),
            has!("avx512f", "avx512bw", "avx512dq", "avx512vl", "avx512vnni"),
        ];
        Unit::iter().zip(tests).map_while(|(unit, is_there)| is_there.then_some(unit)).collect()
    }

    /// The unit of a function that is named like `aggc.kernel.avx2.7`.
    fn of_version(name: &str) -> Option<Unit> {
        let name = name.split_once("aggc.kernel.")?.1.split('.').next()?;
        Some(Unit::iter().find(|unit| format!("{unit:?}").eq_ignore_ascii_case(name)).expect(name))
    }

    fn bit(self) -> u64 {
        1 << self as u8
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Build {
    pub target: &'static str,
    pub flags: &'static str,
    pub emulator: &'static str,
    /// For cases that divide 128 bits.
    pub libraries: &'static str,
    /// Whether even the shortest runs are folded.
    pub is_eager: bool,
}

impl Build {
    pub const PORTABLE: Build =
        Build { target: "x86_64-linux-gnu", flags: "-O2", emulator: "", libraries: "-lgcc", is_eager: false };
    pub const NATIVE: Build = Build { flags: "-O3 -march=native", ..Build::PORTABLE };
    pub const ARM: Build =
        Build { target: "aarch64-linux-gnu", emulator: "qemu-aarch64", libraries: "", ..Build::PORTABLE };

    pub fn eager(self) -> Build {
        Build { is_eager: true, ..self }
    }

    /// The units of each processor that the program can be told that it runs on.
    pub fn unit_sets(self) -> Vec<Vec<Unit>> {
        let is_arm = self.target == Build::ARM.target;
        let units = if is_arm { vec![Unit::Scalar, Unit::Neon, Unit::NeonClmul] } else { Unit::here() };
        let fewest = if self.flags == Build::NATIVE.flags { units.len() } else { 2 };
        (fewest..=units.len()).map(|count| units[..count].to_vec()).collect()
    }
}

/// A file of cases, as `tests/folds/cases.h` describes them.
pub struct Cases {
    preamble: String,
    cases: Vec<Case>,
}

#[derive(Clone)]
struct Case {
    name: String,
    input: String,
    alignment: String,
    expected: String,
    code: String,
}

impl Cases {
    pub fn parse(source: &str) -> Cases {
        let mut parts = source.split(HEADING);
        let preamble = parts.next().unwrap().into();
        let case = |part: &str| {
            let (heading, code) = part.split_once('\n')?;
            let pieces = heading.splitn(4, ['(', ',', ')']).map(|piece| piece.trim().to_string());
            let [name, input, alignment, expected] = pieces.collect_array()?;
            Some(Case { name, input: input.to_uppercase(), alignment, expected, code: code.into() })
        };
        Cases { preamble, cases: parts.map(|part| case(part).expect(part)).collect() }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.cases.iter().map(|case| case.name.as_str())
    }

    pub fn only(&self, names: &[&str]) -> Cases {
        let cases = self.cases.iter().filter(|case| names.contains(&case.name.as_str())).cloned().collect();
        Cases { preamble: self.preamble.clone(), cases }
    }

    /// Runs all versions of all cases, and holds each case to its heading.
    #[track_caller]
    pub fn check(&self, build: Build) -> Vec<Outcome> {
        let outcomes = Program::build(self, build).run(build.emulator, &build.unit_sets());
        let pairs = self.cases.iter().zip_eq(&outcomes);
        let faults = pairs.filter(|(case, outcome)| !outcome.is_as(&case.expected)).collect_vec();
        let show = |(case, outcome): &(&Case, &Outcome)| format!("not \"{}\": {outcome:?}", case.expected);
        assert!(faults.is_empty(), "{build:?}\n{}", faults.iter().map(show).join("\n"));
        outcomes
    }

    /// Each case counts as a file of its own, so remarks name it.
    fn source(&self) -> String {
        let code = self.cases.iter().map(|case| format!("#line 1 \"{}\"\n{}", case.name, case.code)).join("");
        let rows = self.cases.iter().map(|Case { name, input, alignment, .. }| {
            format!("{{{name}, \"{name}\", {input}, {alignment}}},\n")
        });
        let table = format!("const struct Case CASES[] = {{\n{}{{0}}}};", rows.format(""));
        format!("#include \"cases.h\"\n{}{code}\n{table}\n", self.preamble)
    }
}

/// What became of a case whose answers were all right.
#[derive(Debug)]
pub struct Outcome {
    pub name: String,
    pub remarks: Vec<String>,
    /// For each set of units that was offered.
    pub units_run: Vec<Vec<Unit>>,
    /// For "123456789" a thousand times, with a seed of 0.
    pub digits_answer: u64,
    pub digits_were_folded: bool,
}

impl Outcome {
    pub fn was_folded(&self) -> bool {
        self.says("loop folds") && self.units_run.iter().all(|units| !units.is_empty())
    }

    fn says(&self, pieces: &str) -> bool {
        self.remarks.iter().any(|remark| pieces.split("...").all(|piece| remark.contains(piece.trim())))
    }

    fn is_as(&self, expected: &str) -> bool {
        match expected.strip_prefix("says:") {
            Some(pieces) => self.says(pieces),
            None => expected.is_empty() || expected == "folds" && self.was_folded(),
        }
    }
}

/// Both builds of some cases, as `plain.o` and `fast.o`.
pub struct Program {
    sandbox: Sandbox,
    linker: String,
    cases: Vec<Case>,
    pub remarks: String,
    ir: String,
}

impl Program {
    pub fn build(cases: &Cases, build: Build) -> Program {
        let sandbox = Sandbox::new();
        sandbox.write("cases.h", HEADER);
        sandbox.write("driver.c", include_str!("../../folds/driver.c"));
        sandbox.write("cases.c", cases.source());
        let clang = format!("{TOOLS}/clang --target={} -nostdlibinc", build.target);
        // These decide how floats are rounded.
        let is_shared =
            |flag: &&str| ["-march", "-mfma", "-ffp-"].iter().any(|start| flag.starts_with(start));
        let shared = build.flags.split(' ').filter(is_shared).join(" ");
        sandbox.ok(&format!("{clang} -O1 {shared} -DCASES=plain_cases -c cases.c -o plain.o"));
        sandbox.ok(&format!("{TOOLS}/llvm-objcopy --keep-global-symbol=plain_cases plain.o"));

        let (plugin, flags) = (sandbox.ok("aggc --print plugin"), build.flags);
        let mut command = sandbox.command(&format!(
            "{clang} {flags} -fpass-plugin={plugin} -DCASES=fast_cases cases.c -S -emit-llvm -o -
             -Rpass=aggc -Rpass-missed=aggc -fno-caret-diagnostics -fverify-intermediate-code"
        ));
        let built =
            finish(command.envs(build.is_eager.then_some(("AGGC_PLUGIN_SETTINGS", "\"eager\""))), b"");
        let remarks = built.err.clone();
        assert!(!remarks.contains("aggc has a bug") && !remarks.contains("stay as they are"), "{remarks}");
        let ir = built.ok();
        sandbox.write("fast.ll", recording_versions(&ir));
        sandbox.ok(&format!("{clang} {flags} -Xclang -disable-llvm-passes -c fast.ll -o fast.o"));
        let linker = format!(
            "{clang} -O2 -ffreestanding -nostdlib -static --ld-path={TOOLS}/ld.lld -o driver
             driver.c plain.o fast.o {}",
            build.libraries
        );
        Program { sandbox, linker, cases: cases.cases.clone(), remarks, ir }
    }

    /// With no sets of units, the folds ask the processor.
    #[track_caller]
    pub fn run(&self, emulator: &str, unit_sets: &[Vec<Unit>]) -> Vec<Outcome> {
        let masks = unit_sets.iter().map(|units| units.iter().map(|unit| unit.bit()).sum::<u64>()).join(",");
        let masks = if masks.is_empty() { masks } else { format!("-DUNIT_SETS={masks}") };
        let longest = if emulator.is_empty() { "" } else { "-DLONGEST=70000" };
        self.sandbox.ok(&format!("{} {masks} {longest}", self.linker));
        let finished = self.sandbox.run(&format!("{emulator} ./driver"));
        if finished.status != Some(0) {
            let (last, case) =
                (finished.out.lines().last(), self.cases.get(finished.out.matches('\n').count()));
            panic!(
                "status {:?}: {last:?} {}\n{}",
                finished.status,
                finished.err,
                case.map_or("", |case| &case.code)
            );
        }
        finished.out.lines().map(|line| self.outcome(line)).collect()
    }

    fn outcome(&self, line: &str) -> Outcome {
        let (name, numbers) = line.split_once(' ').unwrap();
        let numbers: Vec<u64> = numbers.split(' ').map(|number| number.parse().unwrap()).collect();
        let own = self.remarks.lines().filter(|line| line.split(':').next() == Some(name));
        let remarks = own.filter_map(|line| Some(line.split_once("remark: ")?.1));
        let units = |mask: &u64| Unit::iter().filter(|unit| mask & unit.bit() != 0).collect();
        Outcome {
            name: name.into(),
            remarks: remarks.map(String::from).collect(),
            units_run: numbers[2..].iter().map(units).collect(),
            digits_answer: numbers[0],
            digits_were_folded: numbers[1] != 0,
        }
    }

    /// The units of the versions that a function can reach.
    pub fn versions(&self, function: &str) -> BTreeSet<Unit> {
        let definition = self.ir.split("\ndefine ").skip(1).find(|text| first_symbol(text) == Some(function));
        let body =
            definition.into_iter().flat_map(|text| text.lines().skip(1).take_while(|&line| line != "}"));
        let callees = body.filter(|line| line.contains("call ")).filter_map(first_symbol);
        let ours = callees.filter(|callee| callee.starts_with("aggc"));
        ours.flat_map(|callee| self.versions(callee)).chain(Unit::of_version(function)).collect()
    }

    pub fn imports(&self, object: &str) -> BTreeSet<String> {
        self.sandbox.ok(&format!("{TOOLS}/llvm-nm -uj {object}")).lines().map(String::from).collect()
    }

    /// Of constants and variables.
    pub fn data_bytes(&self, object: &str) -> usize {
        let listing = self.sandbox.ok(&format!("{TOOLS}/llvm-size -A {object}"));
        let sections = listing.lines().filter_map(|line| line.split_whitespace().next_tuple());
        let data = sections
            .filter(|(name, _)| [".rodata", ".data", ".bss"].iter().any(|kind| name.starts_with(kind)));
        data.map(|(_, size)| size.parse::<usize>().unwrap()).sum()
    }
}

fn first_symbol(text: &str) -> Option<&str> {
    text.split_once('@')?.1.trim_start_matches('"').split(['(', '"']).next()
}

/// Each version sets its unit's bit in the driver's `units_run` when it returns.
fn recording_versions(ir: &str) -> String {
    let mut unit = None;
    let mut lines = ir.lines().enumerate().map(|(number, line)| {
        if line.starts_with("define ") {
            unit = first_symbol(line).and_then(Unit::of_version);
        }
        match unit.filter(|_| line.starts_with("  ret ")).map(Unit::bit) {
            Some(bit) => format!(
                "%before.{number} = load volatile i8, ptr @units_run
                 %after.{number} = or i8 %before.{number}, {}
                 store volatile i8 %after.{number}, ptr @units_run\n{line}",
                bit as i8
            ),
            None => line.into(),
        }
    });
    lines.join("\n") + "\n@units_run = external global i8\n"
}
