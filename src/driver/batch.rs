//! A program that runs many rows at once, as machine code in this process.

use crate::base::Error;
use crate::codegen::LoadedBatch;

/// A program compiled for many rows at once, from [`Compiled::load_batch`](crate::Compiled::load_batch).
/// It may be called from many threads at once.
///
/// ```
/// let source = aggc::Source::new("ratio.while", "input a, b; output q; q := a / b")?;
/// let batch = aggc::compile(&source, &aggc::Options::default())?.load_batch()?;
/// let (mut quotients, mut status) = ([0; 3], [0; 3]);
/// let failures = batch.call(&[&[8, 9, 10], &[2, 0, 5]], &mut [&mut quotients], &mut status)?;
/// assert_eq!((failures, quotients, status), (1, [4, 0, 2], [0, 1, 0]));
/// # Ok::<(), aggc::Error>(())
/// ```
pub struct Batch(pub(crate) LoadedBatch);

impl Batch {
    /// Runs each row, and gives how many divided by zero. There is one column for each input and
    /// output, in order, all as long as `status`. A row that fails gets the status 1, and its
    /// outputs are left alone; the others get 0.
    pub fn call(
        &self,
        inputs: &[&[i64]],
        outputs: &mut [&mut [i64]],
        status: &mut [u8],
    ) -> Result<usize, Error> {
        self.0.call(inputs, outputs, status).ok_or_else(|| {
            Error::usage("a batch needs one column for each input and output, all as long as the status")
        })
    }
}
