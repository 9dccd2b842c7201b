//! Rewrites a kernel in ways that keep its meaning. Kernels have one statement to a line.

use itertools::Itertools;

#[derive(Clone, Copy)]
pub enum Spelling {
    /// Each loop that counts up runs on a second counter that counts down, and the other way round.
    Reversed,
    Reordered,
    Temporaries,
    SwappedBranches,
    LeftByBreak,
}

impl Spelling {
    pub const ALL: [Spelling; 5] = [
        Spelling::Reversed,
        Spelling::Reordered,
        Spelling::Temporaries,
        Spelling::SwappedBranches,
        Spelling::LeftByBreak,
    ];
}

pub fn respell(text: &str, spellings: &[Spelling]) -> String {
    let lines = text
        .lines()
        .filter(|line| !line.starts_with("//"))
        .map(|line| line.trim().trim_end_matches(';').to_string())
        .collect();
    let lines = spellings.iter().fold(lines, |lines: Vec<String>, spelling| match spelling {
        Spelling::Reversed => lines
            .iter()
            .enumerate()
            .map(|(number, line)| reversed(line, number, &lines).unwrap_or(line.clone()))
            .collect(),
        Spelling::Reordered => reordered(lines),
        Spelling::Temporaries => each(lines, |line| {
            assignment(line)
                .map(|(target, value)| format!("new_{target} := {value}; {target} := new_{target}"))
        }),
        Spelling::SwappedBranches => each(lines, swapped),
        Spelling::LeftByBreak => each(lines, |line| {
            let (before, rest) = line.split_once("while ")?;
            let (test, after) = rest.split_once(" {")?;
            Some(format!("{before}while true {{ if !({test}) {{ break }} {after}"))
        }),
    });
    lines.join("\n")
}

fn each(lines: Vec<String>, rewrite: impl Fn(&str) -> Option<String>) -> Vec<String> {
    lines.into_iter().map(|line| rewrite(&line).unwrap_or(line)).collect()
}

fn assignment(line: &str) -> Option<(&str, &str)> {
    line.split_once(" := ").filter(|_| !line.contains(['{', '}']))
}

fn reversed(line: &str, number: usize, lines: &[String]) -> Option<String> {
    let (left, comparison, right) =
        line.strip_prefix("while ")?.strip_suffix(" {")?.split(' ').collect_tuple()?;
    let has = |step: &str| lines.contains(&format!("{left} := {left} {step}"));
    let (other, bound) = (format!("other{number}"), format!("bound{number}"));
    match comparison {
        "<" if has("+ 1") => {
            Some(format!("{other} := {right} - {left}; while {other} > 0 {{ {other} := {other} - 1;"))
        }
        ">" if has("- 1") => Some(format!(
            "{other} := {right}; {bound} := {left}; while {other} < {bound} {{ {other} := {other} + 1;"
        )),
        _ => None,
    }
}

/// Swaps neighbouring assignments that have nothing to do with each other.
fn reordered(mut lines: Vec<String>) -> Vec<String> {
    let mentions = |line: &str, name: &str| {
        line.split(|character: char| !character.is_alphanumeric() && character != '_').contains(&name)
    };
    for index in 1..lines.len() {
        if let (Some((first, _)), Some((second, _))) =
            (assignment(&lines[index - 1]), assignment(&lines[index]))
            && !mentions(&lines[index], first)
            && !mentions(&lines[index - 1], second)
        {
            lines.swap(index - 1, index);
        }
    }
    lines
}

fn swapped(line: &str) -> Option<String> {
    let (test, rest) = line.strip_prefix("if ")?.split_once(" { ")?;
    let sides = rest.strip_suffix(" }")?;
    let (then, otherwise) = sides.split_once(" } else { ").unwrap_or((sides, "skip"));
    Some(format!("if !({test}) {{ {otherwise} }} else {{ {then} }}"))
}
