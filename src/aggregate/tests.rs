//! The choice between lanes and a plain loop. The tests of `driver` check the answers of diagrams.

use super::batch;
use crate::Options;
use crate::target::Simd;
use crate::tests::{compile, programs_in};

#[test]
fn irregular_loops_get_lanes_and_jumps_a_plain_loop() {
    let choice = |text: &str| {
        batch::plan(&compile(text, &Options::default()).optimized, &Options::default(), Simd::Avx512)
            .map(|lockstep| lockstep.group.simd)
    };
    for (name, text) in programs_in("benches/kernels") {
        if text.contains("class: irregular") {
            assert_eq!(choice(&text), Some(Simd::Avx512), "{name}");
        } else if text.contains("class: bitwise") {
            assert_eq!(choice(&text), None, "{name}");
        }
    }
}
