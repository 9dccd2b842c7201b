//! What a whole build gained, from the log that each run of the plugin adds to.

use std::collections::BTreeSet;

use itertools::Itertools;

/// Names the log. `place.h` has its format.
pub const LOG: &str = "AGGC_LOG";

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Entry<'a> {
    file: &'a str,
    line: usize,
    verdict: &'a str,
    function: &'a str,
}

/// Files in `folder` are named from there.
pub fn summarize(log: &str, folder: &str) -> String {
    let entries = log.lines().filter_map(|line| {
        let (file, line, function, verdict) = line.splitn(4, '\t').collect_tuple()?;
        Some(Entry { file: shortened(file, folder), line: line.parse().ok()?, verdict, function })
    });
    let (mut missed, mut changed): (Vec<Entry>, Vec<Entry>) =
        entries.sorted().partition(|entry| entry.verdict.starts_with("does not"));
    // What was missed in its own file may have been taken at the link.
    let places: BTreeSet<_> = changed.iter().map(|entry| (entry.file, entry.line, entry.function)).collect();
    missed.retain(|entry| entry.line == 0 || !places.contains(&(entry.file, entry.line, entry.function)));
    // A loop that is inlined in many places is one loop.
    for entries in [&mut changed, &mut missed] {
        entries.dedup_by(|a, b| a.line > 0 && (a.file, a.line, a.verdict) == (b.file, b.line, b.verdict));
    }
    if changed.is_empty() && missed.is_empty() {
        return "aggc changed no loop. It sees only what is compiled anew, with optimisation, by `aggc cc` or `aggc cargo`.".into();
    }
    let count =
        |entries: &[Entry]| format!("{} loop{}", entries.len(), if entries.len() == 1 { "" } else { "s" });
    let mut text = format!("aggc changed {}{}", count(&changed), list(&changed));
    if !missed.is_empty() {
        text += &format!("\naggc tried and left {}{}", count(&missed), list(&missed));
    }
    text
}

/// A dependency's file starts with the name of its crate.
fn shortened<'a>(file: &'a str, folder: &str) -> &'a str {
    let in_crate = || Some(file.split_once("/registry/src/")?.1.split_once('/')?.1);
    let in_standard_library = || Some(file.strip_prefix("/rustc/")?.split_once("/library/")?.1);
    in_crate()
        .or_else(in_standard_library)
        .or_else(|| file.strip_prefix(folder)?.strip_prefix('/'))
        .unwrap_or(file)
}

fn list(entries: &[Entry]) -> String {
    let lines = entries.iter().map(|Entry { file, line, verdict, function }| match line {
        0 => format!("\n  {file}, in {function}: {verdict}"),
        _ => format!("\n  {file}:{line}: {verdict}"),
    });
    lines.collect()
}
