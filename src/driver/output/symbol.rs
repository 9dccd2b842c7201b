//! The function's name: one that C and C++ accept, and that by default displaces nothing.

use std::path::Path;

use crate::base::{Error, shorten};

const KEYWORDS: &str = include_str!("keywords.txt");
/// The names of the C library's headers, and of the POSIX functions that programs most often link.
const LIBRARY_NAMES: &str = include_str!("library_names.txt");

pub fn from_file_name(file: &str) -> String {
    let stem = ascii_identifier(&Path::new(file).file_stem().unwrap_or_default().to_string_lossy());
    if stem.chars().all(|character| character == '_') || file == "<stdin>" {
        return "program".into();
    }
    let is_taken = |name: &str| is_listed(KEYWORDS, name) || is_listed(LIBRARY_NAMES, name);
    let is_reserved = stem.starts_with("aggc_")
        || stem.ends_with("_t")
        || !stem.starts_with(|first: char| first.is_ascii_alphabetic());
    if is_reserved || is_taken(&stem) { format!("while_{stem}") } else { stem }
}

pub fn checked(name: &str) -> Result<String, Error> {
    let starts_well = name.starts_with(|first: char| !first.is_ascii_digit());
    if starts_well && ascii_identifier(name) == name && !is_listed(KEYWORDS, name) {
        return Ok(name.into());
    }
    Err(Error::usage(format!(
        "`{}` cannot name a C function; use ASCII letters, digits and `_`, and no keyword",
        shorten(name)
    )))
}

pub fn ascii_identifier(name: &str) -> String {
    name.chars().map(|character| if character.is_ascii_alphanumeric() { character } else { '_' }).collect()
}

fn is_listed(list: &str, name: &str) -> bool {
    list.split_whitespace().any(|word| word == name)
}
