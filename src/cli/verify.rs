//! `aggc verify`

use std::process::ExitCode;

use aggc::{Error, ErrorKind, Verdict};
use clap::Args;
use itertools::Itertools;
use serde_json::json;

use super::common::{self, Common};
use super::terminal;

/// Have Z3 check the optimised program against the source
#[derive(Args)]
#[command(after_help = "Example:\n  aggc verify fib.while --strategy paper --unroll 8")]
pub struct Verify {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    common: Common,
}

impl Verify {
    pub fn execute(&self) -> Result<ExitCode, Error> {
        let compiled = self.common.compile()?;
        let bullets = |lines: &[String]| lines.iter().map(|line| format!("\n  - {line}")).join("");
        let (status, text, object) = match compiled.verify() {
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
            other => return Err(Error::new(ErrorKind::System, format!("unknown verdict {other:?}"))),
        };
        self.common.settings.report_timings(&compiled.timings());
        terminal::print(if self.json { object.to_string() } else { text } + "\n")?;
        Ok(status.into())
    }
}
