//! Whole programs through every stage, on every engine.

mod files;
mod mixed_c;
mod random;
