//! Runs examples as one batch, on any vector unit that this processor has.

use itertools::Itertools;

use super::engines::Example;
use crate::Compiled;
use crate::base::Int;
use crate::codegen::{Machine, Processor};
use crate::ir::Halt;
use crate::target::Simd;

/// What the outputs hold before a run, and still hold if it fails.
const UNTOUCHED: i64 = 0x5eed_5eed;
/// Several whole groups of the widest kind, and a few rows more.
const ROWS: usize = 4 * 32 + 3;

pub fn units() -> Vec<Simd> {
    let best = Processor::new(None, Some("native")).unwrap().target.simd;
    [Simd::None, Simd::Sse2, Simd::Neon, Simd::Avx2, Simd::Avx512]
        .into_iter()
        .filter(|&simd| simd <= best)
        .collect()
}

/// Runs a shuffled batch of the examples. LLVM makes code for this processor out of any unit's.
pub fn check(compiled: &Compiled, simd: Simd, examples: &[Example]) -> Result<(), String> {
    let mut processor = Processor::new(None, Some("native")).unwrap();
    processor.target.simd = simd;
    let batch =
        compiled.load_batch_for(&Machine::new(processor, compiled.options.optimization).unwrap()).unwrap();
    let mut rows = examples.iter().cycle().take(ROWS.max(examples.len())).collect_vec();
    fastrand::Rng::with_seed(0).shuffle(&mut rows);
    let column =
        |index: usize| rows.iter().map(|(inputs, _)| i64::try_from(&inputs[index]).unwrap()).collect_vec();
    let inputs = (0..compiled.inputs().len()).map(column).collect_vec();
    let mut outputs = vec![vec![UNTOUCHED; rows.len()]; compiled.outputs().len()];
    let mut status = vec![9; rows.len()];
    let failures = batch.call(
        &inputs.iter().map(Vec::as_slice).collect_vec(),
        &mut outputs.iter_mut().map(Vec::as_mut_slice).collect_vec(),
        &mut status,
    );
    for (row, (inputs, expected)) in rows.iter().enumerate() {
        let values = outputs.iter().map(|column| column[row]);
        let found = match status[row] {
            0 => Ok(values.map(Int::from).collect()),
            1 if values.clone().all(|value| value == UNTOUCHED) => Err(Halt::DivisionByZero),
            other => {
                return Err(format!(
                    "with {simd:?}, {inputs:?} gets the status {other} and {:?}",
                    values.collect_vec()
                ));
            }
        };
        if found != *expected {
            return Err(format!(
                "with {simd:?}, {inputs:?} gives {found:?} in a batch, and {expected:?} alone"
            ));
        }
    }
    assert_eq!(failures.unwrap(), status.iter().filter(|&&status| status == 1).count());
    Ok(())
}
