//! Loops over data, through the plugin: they fold, and give the answers that they give without it.

mod crc;
mod floats;
mod harness;
mod random;
mod random_generators;
mod random_scans;

use std::collections::BTreeSet;

use itertools::Itertools;

use crate::sandbox::Sandbox;
use harness::{Build, Cases, Program, TOOLS, Unit};

const ONE_OF_EACH: &str = include_str!("../../folds/units.c");
const MAX_TABLE_BYTES: usize = 16 << 10;

#[test]
fn every_published_crc_folds_to_its_check_value() {
    let catalog = crc::catalog();
    let builds = [Build::NATIVE, Build::PORTABLE, Build::NATIVE.eager(), Build::ARM];
    for (first, build) in builds.into_iter().enumerate() {
        let share = catalog.iter().enumerate().skip(first).step_by(builds.len()).collect_vec();
        let source = share.iter().map(|(index, crc)| crc.case(*index)).join("\n");
        let outcomes = Cases::parse(&source).check(build);
        for ((_, crc), outcome) in share.iter().zip_eq(outcomes) {
            assert_eq!(outcome.digits_answer, crc.check, "{outcome:?}");
            assert!(outcome.digits_were_folded, "{outcome:?}");
        }
    }
}

#[test]
fn generators_and_running_totals_write_the_same_bytes() {
    for build in [Build::PORTABLE, Build::NATIVE.eager()] {
        Cases::parse(include_str!("../../folds/writes.c")).check(build);
    }
}

#[test]
fn generators_of_every_family_give_the_same_values() {
    for build in [Build::PORTABLE, Build::ARM.eager()] {
        Cases::parse(include_str!("../../folds/generators.c")).check(build);
    }
}

/// `AGGC_FOLD_SEED` picks other loops.
#[test]
fn random_folds_are_right() {
    let seed = std::env::var("AGGC_FOLD_SEED").map_or(0, |seed| seed.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(seed);
    let (mut folded, mut all) = (0, 0);
    for (build, count) in [
        (Build::PORTABLE.eager(), 60),
        (Build::PORTABLE, 30),
        (Build::NATIVE.eager(), 24),
        (Build::ARM.eager(), 30),
    ] {
        let source = (0..count).map(|index| random::case(&mut random, index)).join("\n");
        folded += Cases::parse(&source).check(build).iter().filter(|outcome| outcome.was_folded()).count();
        all += count;
    }
    assert!(folded >= all * 4 / 5, "{folded} of {all} were folded");
}

#[test]
fn scans_write_the_same_bytes() {
    let cases = Cases::parse(include_str!("../../folds/scans.c"));
    cases.check(Build::PORTABLE);
    cases
        .only(&["inclusive", "suffixes", "biquad", "pixels", "any_distance", "mid_and_side"])
        .check(Build::ARM.eager());
}

/// `AGGC_FOLD_SEED` picks other loops.
#[test]
fn random_scans_are_right() {
    let seed = std::env::var("AGGC_FOLD_SEED").map_or(0, |seed| seed.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(seed);
    for (build, count) in [(Build::PORTABLE.eager(), 36), (Build::ARM.eager(), 12)] {
        let source = (0..count).map(|index| random_scans::case(&mut random, index)).join("\n");
        let outcomes = Cases::parse(&source).check(build);
        let folded = outcomes.iter().filter(|outcome| outcome.was_folded()).count();
        assert!(folded >= count / 4, "{folded} of {count} were folded: {outcomes:?}");
    }
}

#[test]
fn random_generators_are_right() {
    let seed = std::env::var("AGGC_FOLD_SEED").map_or(0, |seed| seed.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(seed);
    let source = (0..24).map(|index| random_generators::case(&mut random, index)).join("\n");
    let outcomes = Cases::parse(&source).check(Build::PORTABLE.eager());
    let folded = outcomes.iter().filter(|outcome| outcome.was_folded()).count();
    assert!(folded >= outcomes.len() / 2, "only {folded} were folded: {outcomes:?}");
}

#[test]
fn loops_of_many_shapes_fold() {
    Cases::parse(include_str!("../../folds/shapes.c")).check(Build::PORTABLE.eager());
}

#[test]
fn spellings_of_crcs_fold() {
    Cases::parse(include_str!("../../folds/bitwise.c")).check(Build::PORTABLE);
}

#[test]
fn spellings_of_sums_and_hashes_fold() {
    Cases::parse(include_str!("../../folds/linear.c")).check(Build::PORTABLE);
}

#[test]
fn near_misses_keep_their_answers_and_are_told_why() {
    Cases::parse(include_str!("../../folds/near_misses.c")).check(Build::PORTABLE.eager());
}

/// The driver tells the folds which units there are, so one build shows all its versions.
#[test]
fn every_version_is_run() {
    for build in [Build::PORTABLE, Build::ARM] {
        let program = Program::build(&Cases::parse(ONE_OF_EACH), build);
        for outcome in program.run(build.emulator, &build.unit_sets()) {
            let can_run = |unit: &Unit| build.unit_sets().iter().any(|set| set.contains(unit));
            let ran: BTreeSet<Unit> = outcome.units_run.iter().flatten().copied().collect();
            let mut versions = program.versions(&outcome.name);
            versions.retain(can_run);
            assert!(!ran.is_empty() && ran == versions, "{versions:?} {outcome:?}");
        }
    }
}

#[test]
fn folds_find_the_best_unit_of_the_processor() {
    let best = |program: &Program, emulator: &str| {
        let outcomes = program.run(emulator, &[]);
        outcomes.iter().flat_map(|outcome| outcome.units_run.concat()).max()
    };
    let cases = Cases::parse(ONE_OF_EACH).only(&["reflected", "sums"]);
    let program = Program::build(&cases, Build::PORTABLE);
    assert_eq!(best(&program, ""), Unit::here().last().copied());
    for (processor, unit) in [
        ("qemu64", Unit::Sse2),
        ("Nehalem", Unit::Sse2),
        ("Westmere", Unit::Clmul),
        ("SandyBridge", Unit::Clmul),
        // Its operating system would not save the wide registers.
        ("Haswell,-xsave", Unit::Clmul),
        ("Haswell", Unit::Avx2),
    ] {
        assert_eq!(best(&program, &format!("qemu-x86_64 -cpu {processor}")), Some(unit), "{processor}");
    }
    assert_eq!(best(&Program::build(&cases, Build::ARM), Build::ARM.emulator), Some(Unit::NeonClmul));

    for (flags, build, limit) in [
        ("-O2 -mno-avx512f", Build::PORTABLE, Unit::Avx2Clmul),
        ("-O2 -mno-vpclmulqdq", Build::PORTABLE, Unit::Avx2),
        ("-O2 -mno-avx2", Build::PORTABLE, Unit::Clmul),
        ("-O2 -mno-pclmul", Build::PORTABLE, Unit::Sse2),
        ("-O2 -march=armv8-a+aes+noaes", Build::ARM, Unit::Neon),
    ] {
        let program = Program::build(&cases, Build { flags, ..build });
        let allowed = build.unit_sets().concat().into_iter().filter(|&unit| unit <= limit).max();
        assert_eq!(best(&program, build.emulator), allowed, "{flags}");
    }
}

#[test]
fn a_fold_needs_no_library_and_little_memory() {
    for build in [Build::PORTABLE, Build::ARM] {
        let cases = Cases::parse(ONE_OF_EACH);
        for name in cases.names() {
            let program = Program::build(&cases.only(&[name]), build);
            let [before, after] = ["plain.o", "fast.o"].map(|object| program.imports(object));
            assert_eq!(after.difference(&before).collect_vec(), ["units_run"], "{name}");
            let [before, after] = ["plain.o", "fast.o"].map(|object| program.data_bytes(object));
            assert!(after <= before + MAX_TABLE_BYTES, "{name}: {before} bytes became {after}");
        }
    }
}

#[test]
fn sanitizers_see_every_read() {
    let sandbox = Sandbox::new();
    sandbox.write("cases.h", harness::HEADER);
    sandbox.write("units.c", ONE_OF_EACH);
    let plugin = sandbox.ok("aggc --print plugin");
    for sanitizer in ["address", "thread"] {
        let clang = format!("{TOOLS}/clang -O2 -fsanitize={sanitizer} units.c -S -o -");
        assert!(sandbox.ok(&clang) == sandbox.ok(&format!("{clang} -fpass-plugin={plugin}")), "{sanitizer}");
    }
}
