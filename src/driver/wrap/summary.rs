//! What a whole build gained, from the log that each run of the plugin adds to.

use std::collections::BTreeSet;

use itertools::Itertools;

use crate::report::log::{Entry, shortened};
use crate::report::{advice, counted};

/// Files in `folder` are named from there.
pub fn summarize(log: &str, folder: &str) -> String {
    let entries = Entry::all(log).into_iter().filter(|entry| !entry.verdict.is_empty());
    let entries = entries.map(|entry| Entry {
        file: shortened(&entry.file, folder).into(),
        column: 0,
        last: 0,
        ..entry
    });
    let (mut changed, mut missed): (Vec<Entry>, Vec<Entry>) = entries.sorted().partition(Entry::is_changed);
    // What was missed in its own file may have been taken at the link.
    let places: BTreeSet<_> = changed.iter().map(|entry| (&entry.file, entry.line, &entry.host)).collect();
    missed.retain(|entry| entry.line == 0 || !places.contains(&(&entry.file, entry.line, &entry.host)));
    // A loop that is inlined in many places is one loop.
    for entries in [&mut changed, &mut missed] {
        entries.dedup_by(|a, b| a.line > 0 && (&a.file, a.line, &a.verdict) == (&b.file, b.line, &b.verdict));
    }
    if changed.is_empty() && missed.is_empty() {
        return "aggc changed no loop. It sees only what is compiled anew, with optimisation, by `aggc cc` or `aggc cargo`.".into();
    }
    let mut text = format!("aggc changed {}{}", counted(changed.len(), "loop"), list(&changed));
    if !missed.is_empty() {
        text += &format!("\naggc tried and left {}{}", counted(missed.len(), "loop"), list(&missed));
    }
    text
}

/// A note that many loops share is given once.
fn list(entries: &[Entry]) -> String {
    let (mut text, mut given) = (String::new(), BTreeSet::new());
    for Entry { file, line, verdict, function, facts, .. } in entries {
        text += &match line {
            0 => format!("\n  {file}, in {function}: {verdict}"),
            _ => format!("\n  {file}:{line}: {verdict}"),
        };
        let done = facts
            .iter()
            .find(|(label, _)| label == "done")
            .map(|(_, fact)| ("why it is faster", fact.as_str()));
        let note = done.or_else(|| Some(("to change", advice::for_verdict(verdict)?)));
        if let Some((label, note)) = note.filter(|&note| given.insert(note)) {
            text += &format!("\n    {label}: {note}");
        }
    }
    text
}
