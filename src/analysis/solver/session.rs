//! A Z3 context that nothing else has used.
//!
//! A context numbers its terms, and the numbers steer the search. So whether a question is settled
//! within its budget can depend on all that the context was asked before.

#![allow(unsafe_code, reason = "the bindings ask for `Send` where no thread is involved")]

use std::cell::{Cell, OnceCell};

use z3::{Config, Context};

/// The context is made on first use: most loops get no question, and it takes milliseconds.
#[derive(Default)]
pub struct Session(OnceCell<Context>);

impl Session {
    /// Runs `work` in the context that it holds. No term of Z3's may pass in or out.
    pub fn run<T: Send + Sync>(&self, work: impl FnOnce() -> T) -> T {
        let work = OnThisThread(work);
        z3::with_z3_context(self.0.get_or_init(unused_context), || work.into_inner()())
    }
}

fn unused_context() -> Context {
    thread_local!(static IS_DEFAULT_TAKEN: Cell<bool> = const { Cell::new(false) });
    // The bindings make a default context for each thread in any case.
    if IS_DEFAULT_TAKEN.replace(true) {
        z3::with_z3_config(&Config::new(), || OnThisThread(Context::thread_local())).into_inner()
    } else {
        Context::thread_local()
    }
}

struct OnThisThread<T>(T);

// SAFETY: it is only given to `with_z3_context` and `with_z3_config`, which call back on the same thread.
unsafe impl<T> Send for OnThisThread<T> {}
// SAFETY: as for `Send`.
unsafe impl<T> Sync for OnThisThread<T> {}

impl<T> OnThisThread<T> {
    fn into_inner(self) -> T {
        self.0
    }
}

#[cfg(test)]
mod tests {
    use super::Session;

    #[test]
    fn a_session_sees_only_its_own_past() {
        let next_name = |session: &Session| session.run(|| z3::ast::Bool::fresh_const("x").to_string());
        let sessions: [Session; 3] = Default::default();
        let [first, second] = [(); 2].map(|()| sessions.each_ref().map(next_name));
        assert_ne!(first[0], second[0]);
        assert!(first.iter().all(|name| *name == first[0]) && second.iter().all(|name| *name == second[0]));
    }
}
