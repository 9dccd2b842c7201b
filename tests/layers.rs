//! Imports between the folders of `src` go one way.
//!
//! Every path that leaves its folder counts, in a `use`, an expression or a macro, and also when it goes
//! through a name that `lib.rs` re-exports. Comments and code that is only for tests do not count.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// A folder may import from those before it.
const LAYERS: &[&str] = &[
    "base",
    "algebra",
    "ir",
    "target",
    "analysis",
    "front",
    "recurrence",
    "jump",
    "stream",
    "aggregate",
    "verify",
    "codegen",
    "report",
    "driver",
    "cli",
];
const MAX_LOOSE_FILES: usize = 4;
const SRC: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/src");

#[test]
fn imports_go_one_way() {
    let owners = owners(&fs::read_to_string(Path::new(SRC).join("lib.rs")).unwrap());
    let (mut faults, mut imports) = (Vec::new(), 0);
    for folder in entries(Path::new(SRC)).filter(|path| path.is_dir() && !is_for_tests(path)) {
        let own = folder.file_name().and_then(|name| rank(name.to_str()?));
        let own = own.unwrap_or_else(|| panic!("{} has no place in LAYERS", folder.display()));
        for file in rust_files(&folder) {
            let file_in_src = file.strip_prefix(SRC).unwrap();
            let depth = file_in_src.iter().count() - usize::from(file.ends_with("mod.rs"));
            for name in names_from_root(&fs::read_to_string(&file).unwrap(), depth) {
                imports += 1;
                // The rest of the root, and a glob of it, may lead anywhere: only the last layer may use that.
                let layer = rank(&name).or(owners.get(&name).copied()).unwrap_or(LAYERS.len() - 1);
                if layer > own {
                    faults.push(format!("src/{} imports crate::{name}", file_in_src.display()));
                }
            }
        }
    }
    assert!(imports > 0 && faults.is_empty(), "these import from a later layer:\n{}", faults.join("\n"));
}

#[test]
fn few_files_are_outside_the_layers() {
    let loose: Vec<_> = entries(Path::new(SRC)).filter(|path| path.is_file()).collect();
    assert!(loose.len() <= MAX_LOOSE_FILES, "{loose:?}");
}

#[test]
fn every_spelling_of_an_import_is_seen() {
    for (code, expected) in [
        ("use crate::a::{X, Y};", "a"),
        ("use crate::{a::{X, Y}, B as C}; use crate::*;", "a B *"),
        ("use crate as root;", "*"),
        ("pub(crate) fn f() { g!(crate::a::h(), $crate::B) }", "a B"),
        ("use super::a; use super::super::b;", "b"),
        ("mod m { use super::super::a; use super::super::super::b; }", "b"),
        ("/// [`crate::a`]\nconst S: &str = \"crate::b\"; // crate::c", ""),
        ("#[cfg(test)] mod tests { use crate::a; } use crate::b;", "b"),
        ("#[cfg(test)] use crate::a; #[cfg(not(test))] use crate::b;", "b"),
    ] {
        assert_eq!(names_from_root(code, 2).join(" "), expected, "{code}");
    }
    let owners = owners("pub use base::{A, B as C}; pub use driver::output::D;");
    assert_eq!(["A", "C", "D"].map(|name| LAYERS[owners[name]]), ["base", "base", "driver"]);
}

fn rank(layer: &str) -> Option<usize> {
    LAYERS.iter().position(|&name| name == layer)
}

/// The layer of each name that the crate's root imports.
fn owners(root: &str) -> HashMap<String, usize> {
    let mut owners = HashMap::new();
    for item in tokens(root.parse().unwrap()).split(|token| is(token, ";")) {
        let path = item.iter().skip_while(|token| !is(token, "use")).map(ToString::to_string);
        let path = path.collect::<Vec<_>>().join(" ");
        let mut words = path.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
        if let Some(layer) = words.find_map(rank) {
            owners.extend(words.map(|word| (word.to_string(), layer)));
        }
    }
    owners
}

/// The first name of each path that starts at the crate's root, in a module `depth` levels below it.
fn names_from_root(code: &str, depth: usize) -> Vec<String> {
    let mut names = Vec::new();
    collect(&tokens(code.parse().unwrap()), depth, &mut names);
    names
}

fn collect(mut code: &[TokenTree], depth: usize, names: &mut Vec<String>) {
    while let [first, rest @ ..] = code {
        let supers = code.chunks(3).take_while(|step| is(&step[0], "super") && step.len() == 3);
        let supers = supers.take_while(|step| is(&step[1], ":")).count();
        code = match (first, rest) {
            (_, [attribute, item @ ..]) if is(first, "#") && is(attribute, "[cfg(test)]") => after_item(item),
            (_, [_, TokenTree::Group(body), rest @ ..]) if is(first, "mod") => {
                collect(&tokens(body.stream()), depth + 1, names);
                rest
            }
            (_, [next, ..]) if is(first, "crate") && is(next, "as") => {
                names.push("*".into());
                rest
            }
            (_, [colon, _, next, ..]) if is(first, "crate") && is(colon, ":") => {
                names.extend(first_names(next));
                rest
            }
            _ if supers == depth => {
                names.extend(first_names(&code[3 * supers]));
                &code[3 * supers..]
            }
            (TokenTree::Group(group), _) => {
                collect(&tokens(group.stream()), depth, names);
                rest
            }
            _ => rest,
        };
    }
}

/// `a` of `a`, and `a` and `c` of `{a::b, c}`.
fn first_names(tree: &TokenTree) -> Vec<String> {
    let TokenTree::Group(list) = tree else { return vec![tree.to_string()] };
    tokens(list.stream())
        .split(|token| is(token, ","))
        .filter_map(<[_]>::first)
        .flat_map(first_names)
        .collect()
}

/// An item ends at its semicolon or its braces, and a field at its comma.
fn after_item(code: &[TokenTree]) -> &[TokenTree] {
    let end = code.iter().position(|token| match token {
        TokenTree::Group(group) => group.delimiter() == Delimiter::Brace,
        _ => is(token, ";") || is(token, ","),
    });
    end.map_or(&[], |end| &code[end + 1..])
}

fn tokens(stream: TokenStream) -> Vec<TokenTree> {
    stream.into_iter().collect()
}

fn is(token: &TokenTree, text: &str) -> bool {
    token.to_string().replace(' ', "") == text
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

fn is_for_tests(path: &Path) -> bool {
    path.ends_with("tests") || path.ends_with("tests.rs")
}

fn rust_files(path: &Path) -> Vec<PathBuf> {
    if path.is_dir() {
        entries(path).filter(|path| !is_for_tests(path)).flat_map(|path| rust_files(&path)).collect()
    } else {
        path.extension().filter(|&extension| extension == "rs").map(|_| path.into()).into_iter().collect()
    }
}
