//! `aggc verify`

use std::process::ExitCode;

use clap::Args;
use itertools::Itertools;
use serde_json::json;

use super::common::{self, Common};
use super::plugin::ForClang;
use super::terminal;
use crate::{Error, Strategy, Verdict};

/// Have Z3 check the optimised program against the source
#[derive(Args)]
#[command(
    after_help = "Examples:\n  aggc verify fib.while --strategy paper --unroll 8\n  aggc verify crc.c -- -Iinclude"
)]
pub struct Verify {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    clang: ForClang,
}

impl Verify {
    pub fn execute(&self) -> Result<ExitCode, Error> {
        let verdict = match self.clang.plugin_for(&self.common)? {
            Some(plugin) => plugin.verify(
                &self.common.file,
                &self.common.settings.options(Strategy::Auto),
                &self.clang.arguments,
            )?,
            None => {
                let compiled = self.common.compile()?;
                let verdict = compiled.verify();
                self.common.settings.report_timings(&compiled.timings());
                verdict
            }
        };
        let bullets = |lines: &[String]| lines.iter().map(|line| format!("\n  - {line}")).join("");
        let (status, text, object) = match verdict {
            Verdict::Proved { claims, trusted, .. } => (
                0,
                format!("proved: all {claims} claims hold\ntaken on trust:{}", bullets(&trusted)),
                json!({ "result": "proved", "claims": claims, "trusted": trusted }),
            ),
            Verdict::Refuted { claim, counterexample, .. } => {
                let shown = counterexample.iter().map(|(name, value)| format!("{name}={value}")).join(" ");
                let values: serde_json::Value =
                    counterexample.iter().map(|(name, value)| (name, common::json_number(value))).collect();
                (
                    1,
                    format!("refuted: it is false that {claim}\ncounterexample: {shown}"),
                    json!({ "result": "refuted", "claim": claim, "counterexample": values }),
                )
            }
            Verdict::Undecided { reasons, .. } => (
                4,
                format!("undecided:{}", bullets(&reasons)),
                json!({ "result": "undecided", "reasons": reasons }),
            ),
        };
        terminal::print(if self.json { object.to_string() } else { text } + "\n")?;
        Ok(status.into())
    }
}
