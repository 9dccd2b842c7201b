//! The verdicts of `aggc verify` on a file's loops. They are made under clang, and come back through
//! a file, a line of JSON each.

use indexmap::IndexMap;
use itertools::Itertools;
use serde_json::{Value, json};

use crate::base::{Integer, parse_integer};
use crate::verify::Verdict;

const TRUSTED: &str = "the reading of LLVM IR, and the way that shortcuts are put back into it";

/// `function` is where the loop is.
pub fn line(function: &str, verdict: &Verdict) -> String {
    let placed = |text: &str| format!("{text}, in `{function}`");
    let placed_parts = |parts: &[(String, usize)]| {
        parts.iter().map(|(about, claims)| (placed(about), *claims)).collect_vec()
    };
    let object = match verdict {
        Verdict::Proved { parts, trusted, .. } => json!({ "parts": placed_parts(parts), "trusted": trusted }),
        Verdict::Undecided { reasons, parts, trusted } => {
            let open = reasons.iter().map(|reason| placed(reason)).collect_vec();
            json!({ "open": open, "parts": placed_parts(parts), "trusted": trusted })
        }
        Verdict::Refuted { claim, counterexample } => {
            let values = counterexample.iter().map(|(name, value)| [name.clone(), value.to_string()]);
            json!({ "false": placed(claim), "values": values.collect_vec() })
        }
    };
    format!("{object}\n")
}

/// The verdict on all the loops together.
pub fn merge(lines: &str) -> Verdict {
    let objects: Vec<Value> = lines.lines().flat_map(str::parse).collect();
    let texts = |key: &str| {
        let all = objects.iter().filter_map(|object| object[key].as_array()).flatten();
        all.filter_map(Value::as_str).unique().map(String::from).collect_vec()
    };
    if let Some((claim, values)) =
        objects.iter().find_map(|object| object["false"].as_str().zip(object["values"].as_array()))
    {
        let named =
            |pair: &Value| Some((pair[0].as_str()?.into(), Integer(parse_integer(pair[1].as_str()?).ok()?)));
        return Verdict::Refuted {
            claim: claim.into(),
            counterexample: values.iter().filter_map(named).collect(),
        };
    }
    let mut parts = IndexMap::<String, usize>::new();
    for part in objects.iter().filter_map(|object| object["parts"].as_array()).flatten() {
        let (about, claims) = (part[0].as_str().unwrap_or_default(), part[1].as_u64().unwrap_or_default());
        *parts.entry(about.into()).or_default() += claims as usize;
    }
    let (claims, parts) = (parts.values().sum(), parts.into_iter().collect());
    let last = if objects.is_empty() { "nothing, since no loop was changed" } else { TRUSTED };
    let trusted = [texts("trusted"), vec![last.into()]].concat();
    match texts("open") {
        reasons if reasons.is_empty() => Verdict::Proved { claims, parts, trusted },
        reasons => Verdict::Undecided { reasons, parts, trusted },
    }
}
