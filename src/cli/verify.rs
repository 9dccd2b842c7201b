//! `aggc verify`

use std::process::ExitCode;

use clap::Args;
use itertools::Itertools;
use serde_json::json;

use super::common::{self, Common};
use super::plugin::ForClang;
use super::terminal;
use crate::{Error, Strategy, Verdict};

/// Have the Z3 solver check the optimised program against the source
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
        let listed = |parts: &[(String, usize)]| {
            parts.iter().map(|(about, claims)| format!("\n  {claims:>5} {about}")).join("")
        };
        let objects = |parts: &[(String, usize)]| {
            parts.iter().map(|(about, claims)| json!({ "about": about, "claims": claims })).collect_vec()
        };
        let (status, text, object) = match verdict {
            Verdict::Proved { claims, parts, trusted, .. } => (
                0,
                format!(
                    "proved: all {claims} claims hold{}\ntaken on trust:{}",
                    listed(&parts),
                    bullets(&trusted)
                ),
                json!({ "result": "proved", "claims": claims, "trusted": trusted, "parts": objects(&parts) }),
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
            Verdict::Undecided { reasons, parts, trusted, .. } => {
                let claims: usize = parts.iter().map(|(_, claims)| claims).sum();
                let (open, held, trust) = (bullets(&reasons), listed(&parts), bullets(&trusted));
                (
                    4,
                    format!(
                        "undecided:{open}\nother claims that hold: {claims}{held}\ntaken on trust:{trust}"
                    ),
                    json!({ "result": "undecided", "reasons": reasons, "claims": claims, "trusted": trusted, "parts": objects(&parts) }),
                )
            }
        };
        terminal::print(if self.json { object.to_string() } else { text } + "\n")?;
        Ok(status.into())
    }
}
