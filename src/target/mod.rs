//! What a processor can do, and what that costs.
//!
//! Invariant: whatever depends on the processor is asked here, and nowhere assumed.

pub mod cost;
mod simd;
mod unit;

pub use simd::Simd;
pub use unit::{Unit, Units};

use crate::base::limits::{MAX_TABLE_BYTES, MICROCONTROLLER_ROOM};

/// The machine that code is made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Target {
    /// The width of a register.
    pub word_bits: usize,
    /// The widest integers that are multiplied, divided, and shifted by a variable, without a call to
    /// the compiler's support library.
    pub product_bits: usize,
    pub quotient_bits: usize,
    pub shift_bits: usize,
    /// Whether code may use vector registers, even of a unit that it finds at run time. Only x86-64 and
    /// AArch64 may, and not in a kernel's code, which does not save them.
    pub may_use_vectors: bool,
    pub has_carryless_multiply: bool,
    pub simd: Simd,
    /// The units that every such processor has, and those that code may look for at run time too.
    pub units: Units,
    pub possible_units: Units,
    /// The room for the tables of one jump.
    pub table_bytes: usize,
    /// On a microcontroller, the bytes that a nest of loops may gain.
    pub room: Option<usize>,
    pub support: Support,
}

/// How far the plugin trusts its shortcuts to compile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Support {
    Full,
    /// Each is compiled once beforehand, to see what it needs.
    OnTrial,
    /// BPF's programs must pass the kernel's verifier, and those of GPUs have no objects to examine.
    None,
}

impl Target {
    /// What every platform of the while language has. A program is optimised once, for all of them.
    pub const PORTABLE: Target = Target {
        word_bits: 64,
        product_bits: usize::MAX,
        quotient_bits: 64,
        shift_bits: usize::MAX,
        may_use_vectors: false,
        has_carryless_multiply: false,
        simd: Simd::None,
        units: Units::SCALAR,
        possible_units: Units::ALL,
        table_bytes: MAX_TABLE_BYTES,
        room: None,
        support: Support::Full,
    };

    /// `features` are those that the processor has, by LLVM's names.
    pub fn new(triple: &str, features: &[&str]) -> Target {
        let has = |feature: &str| features.contains(&feature);
        let architecture = triple.split('-').next().unwrap_or_default();
        let is = |families: &[&str]| families.iter().any(|family| architecture.starts_with(family));
        let word_bits = match architecture {
            "avr" => 8,
            "msp430" => 16,
            _ if architecture.contains("64") || is(&["s390x", "sparcv9", "bpf"]) => 64,
            _ => 32,
        };
        let is_mainstream = is(&["x86_64", "aarch64", "arm64"]);
        let is_arm32 = is(&["arm", "thumb"]) && !is_mainstream;
        let is_thumb1 = is(&["thumbv4", "thumbv5", "thumbv6", "thumbv8m.base"]) && !is(&["thumbv6t2"]);
        let divides = has(if is(&["thumb"]) { "hwdiv" } else { "hwdiv-arm" });
        let [product_bits, quotient_bits, shift_bits] = match word_bits {
            _ if is(&["wasm"]) => [64; 3],
            _ if is(&["riscv"]) && !has("m") => {
                [if has("zmmul") { 2 * word_bits } else { 0 }, 0, 2 * word_bits]
            }
            _ if is_arm32 => {
                let widest = if is_thumb1 { 32 } else { 64 };
                [widest, if divides { 32 } else { 0 }, widest]
            }
            64 => [usize::MAX, 64, usize::MAX],
            32 => [64, 32, 64],
            _ => [0; 3],
        };
        let has_no_system =
            triple.split('-').nth(2).is_none_or(|system| matches!(system, "none" | "unknown" | "elf"));
        let is_microcontroller = word_bits < 32 || (has_no_system && (is_arm32 || is(&["riscv32"])));
        let room = is_microcontroller.then_some(MICROCONTROLLER_ROOM);
        let others = [
            "i386",
            "i486",
            "i586",
            "i686",
            "riscv",
            "wasm",
            "avr",
            "msp430",
            "powerpc",
            "mips",
            "s390x",
            "sparc",
            "loongarch",
        ];
        let units = [("avx512dq", Simd::Avx512), ("avx2", Simd::Avx2), ("neon", Simd::Neon)];
        let least = if architecture == "x86_64" { Simd::Sse2 } else { Simd::None };
        let simd = units.into_iter().find(|(feature, _)| has(feature)).map_or(least, |(_, simd)| simd);
        let family: &[Unit] = match architecture {
            "x86_64" | "x86_64h" => &Unit::X86,
            "aarch64" | "arm64" | "arm64e" if simd == Simd::Neon => &Unit::ARM,
            _ => &[],
        };
        let units = Units::of(family.iter().copied().filter(|unit| unit.features().iter().copied().all(has)));
        // Only Linux lets an AArch64 program read the processor's registers of features.
        let can_ask = if is(&["x86_64"]) { !has_no_system } else { triple.contains("linux") };
        Target {
            units,
            possible_units: if can_ask { Units::of(family.iter().copied()) } else { units },
            word_bits,
            product_bits,
            quotient_bits,
            shift_bits,
            may_use_vectors: is_mainstream && simd != Simd::None,
            has_carryless_multiply: has("pclmul"),
            simd,
            // AVR would copy tables into its few bytes of RAM, with a routine from a library.
            table_bytes: if is(&["avr"]) { 0 } else { room.map_or(MAX_TABLE_BYTES, |room| room / 2) },
            room,
            support: match is_mainstream {
                true => Support::Full,
                false if is_arm32 || is(&others) => Support::OnTrial,
                false => Support::None,
            },
        }
    }

    pub fn without_vectors(self) -> Target {
        Target {
            may_use_vectors: false,
            has_carryless_multiply: false,
            simd: Simd::None,
            units: Units::SCALAR,
            possible_units: Units::SCALAR,
            ..self
        }
    }

    /// Without the units that need a feature which the user has switched off.
    pub fn without_feature(self, feature: &str) -> Target {
        let all = Unit::X86.into_iter().chain(Unit::ARM);
        let kept = all.filter(|&unit| self.possible_units.has(unit) && !unit.features().contains(&feature));
        Target { possible_units: Units::of(kept), ..self }
    }

    /// Half the room for tables, and after that none.
    pub fn with_smaller_tables(self) -> Target {
        let half = self.table_bytes / 2;
        Target { table_bytes: if half < MICROCONTROLLER_ROOM / 4 { 0 } else { half }, ..self }
    }
}
