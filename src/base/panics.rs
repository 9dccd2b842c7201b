//! Keeps a fault in one piece of work from costing the others.

use std::panic::{self, AssertUnwindSafe};

/// The error is a clause for a remark. `work` must change nothing that outlives it.
pub fn contain_panic<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        format!("aggc has a bug ({})", message.and_then(|text| text.lines().next()).unwrap_or("a panic"))
    })
}
