//! Generated code on each vector unit and each system.

mod batches;
mod targets;
