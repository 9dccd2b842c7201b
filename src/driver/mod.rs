//! The pipeline, the public interface, output files, and both ends of the plugin's protocol.
//!
//! Invariant: this layer orders the work of those below it, and changes no program itself.

mod batch;
mod compiled;
mod layout;
mod locator;
mod native;
pub mod output;
mod parameters;
mod pipeline;
pub(crate) mod plugin;
pub(crate) mod wrap;

#[cfg(test)]
mod tests;

pub use batch::Batch;
pub use compiled::{Compiled, Cost, compile};
pub(crate) use compiled::{Side, Stepped};
pub(crate) use locator::Locator;
pub use native::Native;
pub use plugin::Plugin;
