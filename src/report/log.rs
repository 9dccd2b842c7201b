//! The log to which each run of the plugin adds what it says of each loop. `place.h` writes it.

use serde_json::Value;

/// Names the log.
pub const LOG: &str = "AGGC_LOG";
/// With this set too, the log also has the loops that are not tried, and all that the source has.
pub const LOG_ALL: &str = "AGGC_LOG_ALL";

/// The verdict under `--strategy paper`.
pub const REWRITTEN: &str = "is rewritten by the paper's method, which has no jumps";

/// One loop, at one of the places where it is inlined.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry {
    /// For a library's loop, the place is that of the call which leads to it.
    pub file: String,
    /// 0 without debug information.
    pub line: usize,
    pub column: usize,
    pub last: usize,
    /// One sentence, without its subject. Empty for a loop as the source has it, before LLVM's work.
    pub verdict: String,
    /// The function that the place is in, and the one into which that was inlined.
    pub function: String,
    pub host: String,
    /// The library's function that has the loop, or nothing.
    pub library: String,
    /// Whether any of the user's code is in it.
    pub is_users: bool,
    /// What it assigns and what else it loads or passes to calls, as far as the source has names for them.
    pub changes: Vec<String>,
    pub uses: Vec<String>,
    pub facts: Vec<(String, String)>,
}

impl Entry {
    pub fn all(log: &str) -> Vec<Entry> {
        log.lines().flat_map(str::parse).map(|object| Entry::of(&object)).collect()
    }

    pub fn is_changed(&self) -> bool {
        is_change(&self.verdict)
    }

    fn of(object: &Value) -> Entry {
        let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        let number = |key: &str| object[key].as_u64().unwrap_or_default() as usize;
        let list = |key: &str| object[key].as_array().into_iter().flatten().map(text).collect();
        let mut said = object["verdict"].as_str().unwrap_or_default().lines();
        Entry {
            file: text(&object["file"]),
            line: number("line"),
            column: number("column"),
            last: number("last"),
            verdict: said.next().unwrap_or_default().into(),
            function: text(&object["function"]),
            host: text(&object["host"]),
            library: text(&object["library"]),
            is_users: object["is_users"] == true,
            changes: list("changes"),
            uses: list("uses"),
            facts: said
                .filter_map(|line| line.split_once(": "))
                .map(|(label, fact)| (label.into(), fact.into()))
                .collect(),
        }
    }
}

pub fn is_change(verdict: &str) -> bool {
    verdict.starts_with("jumps") || verdict.starts_with("folds") || verdict == REWRITTEN
}

/// Files in `folder` are named from there. A dependency's file starts with the name of its crate, and a system's header with its own.
pub fn shortened<'a>(file: &'a str, folder: &str) -> &'a str {
    let in_crate = || Some(file.split_once("/registry/src/")?.1.split_once('/')?.1);
    let in_standard_library = || Some(file.strip_prefix("/rustc/")?.split_once("/library/")?.1);
    let in_header = || Some(file.split_once("/include/c++/")?.1.split_once('/')?.1);
    let own = in_crate().or_else(in_standard_library).or_else(in_header);
    own.or_else(|| file.strip_prefix(folder)?.strip_prefix('/')).unwrap_or(file).trim_start_matches("./")
}
