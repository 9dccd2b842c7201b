//! A few lines on each loop of a file: where it is, what it computes, and what became of it.

use std::path::Path;

use itertools::Itertools;

use super::facts::{self, Facts};
use super::log::{Entry, is_change, shortened};
use super::{advice, counted};
use crate::base::Source;
use crate::ir::Lines;

const MAX_QUOTED_LINES: usize = 4;
const MAX_QUOTED_CHARACTERS: usize = 110;
const REMOVED: &str = "is gone before aggc looks: LLVM unrolled it, merged it with another, put a formula or a library call in its place, or found it unused";

/// The verdict on one loop.
pub struct Remark {
    pub place: String,
    /// 0 for a loop that is in another file.
    pub lines: Lines,
    /// One sentence, without its subject.
    pub verdict: String,
    pub facts: Facts,
}

impl Remark {
    pub fn new(place: String, lines: Lines, verdict: String, mut facts: Facts) -> Remark {
        facts.extend(advice::for_verdict(&verdict).map(|advice| ("to change".into(), advice.into())));
        Remark { place, lines, verdict, facts }
    }
}

/// One for each loop of the user's, and for each of a library's that changed. `all` adds the library's others.
pub fn from_log(
    log: &str,
    (file, source): (&Path, Option<&Source>),
    folder: &Path,
    all: bool,
) -> Vec<Remark> {
    let (written, judged): (Vec<Entry>, Vec<Entry>) =
        Entry::all(log).into_iter().partition(|entry| entry.verdict.is_empty());
    let mut loops: Vec<(Entry, Vec<Entry>)> = (written.into_iter())
        .filter(|entry| entry.library.is_empty() && entry.line > 0)
        .sorted()
        .dedup_by(is_same_place)
        .map(|entry| (entry, Vec::new()))
        .collect();
    let in_source = loops.len();
    for entry in judged.into_iter().filter(|entry| all || entry.is_users || entry.is_changed()) {
        let exact = loops.iter().position(|(site, _)| is_same_place(site, &entry));
        match exact.or_else(|| nearest(&loops[..in_source], &entry)) {
            Some(index) => loops[index].1.push(entry),
            None => loops.push((entry.clone(), vec![entry])),
        }
    }
    let is_here = |site: &Entry| folder.join(&site.file) == folder.join(file);
    loops.sort_by_key(|(site, _)| (!is_here(site), site.file.clone(), site.line, site.column));
    let folder = folder.to_string_lossy();
    let source = source.iter().flat_map(|source| source.text().lines()).collect_vec();
    loops
        .iter()
        .map(|(site, copies)| remark(site, copies, is_here(site).then_some(&source), &folder))
        .collect()
}

/// Without lines, loops cannot be told apart, and each counts as its own.
fn is_same_place(a: &Entry, b: &Entry) -> bool {
    a.line > 0 && (&a.file, a.line, a.column, &a.library) == (&b.file, b.line, b.column, &b.library)
}

/// Where the compiler marks no loops, as rustc does not, the code of one may have moved a little.
fn nearest(loops: &[(Entry, Vec<Entry>)], entry: &Entry) -> Option<usize> {
    require!(entry.library.is_empty());
    let around = loops.iter().enumerate().filter(|(_, (site, _))| {
        site.file == entry.file && site.line <= entry.line && entry.last.max(entry.line) <= site.last
    });
    around.min_by_key(|(_, (site, _))| site.last - site.line).map(|(index, _)| index)
}

/// A loop that is inlined in several places may fare differently in each. The best comes first.
/// `source` has the lines of the loop's file, if that is the one being explained.
fn remark(site: &Entry, copies: &[Entry], source: Option<&[&str]>, folder: &str) -> Remark {
    let file = shortened(&site.file, folder);
    let place = match (site.line, site.column) {
        (0, _) => file.into(),
        (line, column) => format!("{file}:{line}:{column}"),
    };
    let lines =
        source.map_or(Lines::default(), |_| Lines { first: site.line, last: site.last.max(site.line) });
    let copies =
        copies.iter().sorted_by_key(|copy| (!copy.is_changed(), copy.host != site.function)).collect_vec();
    let mut function = format!("`{}`", site.function);
    if !site.library.is_empty() && site.library != site.function {
        function += &format!(", from the library's `{}`", site.library);
    }
    let mut facts = vec![("in".into(), function)];
    let best = copies.first();
    if !best.is_some_and(|best| facts::has_formula(&best.facts)) {
        let spelling = source.map(|source| within(source, lines).join("\n"));
        facts.extend(touches(site, best.copied(), spelling).map(|text| ("computes".into(), text)));
    }
    let Some(best) = best else {
        return Remark::new(place, lines, REMOVED.into(), facts);
    };
    facts.extend(best.facts.iter().cloned());
    for other in copies.iter().unique_by(|copy| &copy.verdict).skip(1) {
        facts.push(("also".into(), format!("a copy in `{}` {}", other.host, other.verdict)));
    }
    Remark::new(place, lines, best.verdict.clone(), facts)
}

/// The loop as written knows its variables best, but an array that an iterator walks shows only after inlining.
fn touches(site: &Entry, copy: Option<&Entry>, spelling: Option<String>) -> Option<String> {
    let is_spelt = |name: &str| {
        let is_sign = |character: char| !character.is_alphanumeric() && character != '_';
        let first = name.split(is_sign).find(|word| !word.is_empty());
        spelling.as_ref().is_none_or(|text| text.split(is_sign).any(|word| Some(word) == first))
    };
    let is_indexed = |array: &str| site.changes.iter().chain(&site.uses).any(|name| name.starts_with(array));
    let arrays = copy.iter().flat_map(|copy| &copy.uses);
    let arrays = arrays.filter(|name| name.strip_suffix("…]").is_some_and(|array| !is_indexed(array)));
    let uses = site.uses.iter().chain(arrays).collect_vec();
    // An array's element says more than its name.
    let is_part =
        |name: &str, of: &str| name.strip_prefix(of).is_some_and(|rest| rest.starts_with(['[', '.', '-']));
    let is_least =
        |whole: &&String| !site.changes.iter().chain(uses.iter().copied()).any(|name| is_part(name, whole));
    let list = |verb: &str, names: Vec<&String>| {
        let bare = names
            .iter()
            .map(|name| name.strip_prefix("this->").filter(|_| !is_spelt("this")).unwrap_or(name));
        // Macros bring variables of their own.
        facts::listed(bare.filter(|name| is_spelt(name))).map(|names| format!("{verb} {names}"))
    };
    let clauses = [
        list("assigns", site.changes.iter().collect()),
        list("uses", uses.iter().copied().filter(is_least).collect()),
    ];
    clauses.into_iter().flatten().reduce(|a, b| format!("{a}, and {b}")).map(|text| format!("it {text}"))
}

fn within<'a>(source: &'a [&'a str], Lines { first, last }: Lines) -> &'a [&'a str] {
    first.checked_sub(1).and_then(|start| source.get(start..last)).unwrap_or_default()
}

/// How many loops there are, and what became of them.
pub fn headline(remarks: &[Remark]) -> String {
    let changed = remarks.iter().filter(|remark| is_change(&remark.verdict)).count();
    let removed = remarks.iter().filter(|remark| remark.verdict == REMOVED).count();
    let left = remarks.len() - changed - removed;
    match (remarks.len(), removed) {
        (0, _) => "no loops".into(),
        (all, 0) => format!("{}: {changed} changed, {left} left as written", counted(all, "loop")),
        (all, _) => {
            format!(
                "{}: {changed} changed, {left} left as written, {removed} removed by LLVM",
                counted(all, "loop")
            )
        }
    }
}

pub fn text(title: &str, remarks: &[Remark], source: Option<&Source>) -> String {
    let mut text = String::new();
    let source = source.iter().flat_map(|source| source.text().lines()).collect_vec();
    for Remark { place, lines, verdict, facts } in remarks {
        text += &format!("{place}: loop {verdict}\n");
        text.extend(quoted(&source, *lines));
        text.extend(facts.iter().map(|(label, fact)| format!("{label:>11}: {fact}\n")));
        text += "\n";
    }
    text + &format!("{title} has {}\n", headline(remarks))
}

fn quoted(source: &[&str], extent: Lines) -> Vec<String> {
    let (first, lines) = (extent.first, within(source, extent));
    let indent = lines.first().map_or("", |line| &line[..line.len() - line.trim_start().len()]);
    let is_code = |(_, line): &(usize, &&str)| !["", "{", "}"].contains(&line.trim());
    let mut code = (first..).zip(lines).filter(is_code).map(|(number, line)| {
        let line = line.strip_prefix(indent).unwrap_or(line).trim_end().replace('\t', "    ");
        let rest = if line.chars().count() > MAX_QUOTED_CHARACTERS { "…" } else { "" };
        format!("{number:>10} | {line:.MAX_QUOTED_CHARACTERS$}{rest}\n")
    });
    let mut shown = code.by_ref().take(MAX_QUOTED_LINES).collect_vec();
    shown.extend(code.at_most_one().unwrap_or_else(|_| Some(format!("{:>10} | …\n", ""))));
    shown
}
