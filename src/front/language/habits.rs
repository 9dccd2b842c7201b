//! What people bring from other languages, with the spelling that this one has.
//!
//! None of these words is reserved, so they are looked for only in a program that has been refused.

use itertools::Itertools;
use logos::Logos;

use super::lexer::Token;
use crate::base::{Diagnostic, shorten};

/// A token as it was written, even if it is none of the language's.
struct Word<'a> {
    token: Option<Token<'a>>,
    text: &'a str,
    start: usize,
}

/// `problems`, with a hint in place of those on each line that shows such a habit.
pub fn explain(text: &str, mut problems: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let line_ends = text.match_indices('\n').map(|(offset, _)| offset).collect_vec();
    let line = |offset: usize| line_ends.partition_point(|&end| end < offset);
    let words = Token::lexer(text).spanned();
    let words = words
        .map(|(token, span)| Word { token: token.ok(), start: span.start, text: &text[span] })
        .collect_vec();
    let hints = (0..words.len()).filter_map(|index| {
        let (before, rest) = (index.checked_sub(1).map(|index| &words[index]), &words[index..]);
        let starts_statement = before.is_none_or(|before| {
            matches!(before.text, ";" | "{" | "}" | "do" | "then" | "else" | "od" | "fi")
                || (line(before.start) < line(rest[0].start) && before.may_end_statement())
        });
        starts_statement.then(|| statement(rest)).flatten().or_else(|| expression(rest))
    });
    let hints = hints.unique_by(|hint| line(hint.span().start)).take(Diagnostic::MAX_SHOWN + 1).collect_vec();
    problems.retain(|problem| hints.iter().all(|hint| line(hint.span().start) != line(problem.span().start)));
    problems.extend(hints);
    problems.sort_by_key(|problem| problem.span().start);
    problems
}

fn statement(words: &[Word]) -> Option<Diagnostic> {
    let (first, is_name) = (&words[0], matches!(words[0].token, Some(Token::Name(_))));
    let name = shorten(first.text);
    let update = |length: usize, operator: &str, operand: &str| {
        let help = format!("write `{name} := {name} {operator} {operand}`");
        hint(
            &words[1..length],
            &format!("there is no `{}`", words[1..length].iter().map(|word| word.text).join("")),
            &help,
        )
    };
    let (message, help) = match texts(words) {
        [_, sign @ ("+" | "-"), again, _] if is_name && sign == again => return update(3, sign, "1"),
        [_, operator, "=", _] if is_name && matches!(words[1].token, Some(Token::Operator(_))) => {
            return update(3, operator, "…");
        }
        [sign @ ("+" | "-"), again, name, _] if sign == again => {
            let help = format!("write `{0} := {0} {sign} 1`", shorten(name));
            return hint(&words[..2], &format!("there is no `{sign}{sign}`"), &help);
        }
        [_, ":=" | "=" | "[", ..] => return None,
        ["for" | "foreach", ..] => ("there is no `for`", "write `i := 0; while i < n { …; i := i + 1 }`".into()),
        ["do", "{", ..] | ["loop" | "repeat", ..] => {
            ("the only loop is `while`", "write `while true { …; if … { break } }`".into())
        }
        ["return" | "print" | "printf" | "println" | "puts" | "cout", ..] => {
            ("a program gives its results as outputs", "name them at the top, as in `output x;`, and assign to them".into())
        }
        ["scanf" | "cin" | "read", ..] => ("a program is given its inputs", "name them at the top, as in `input n;`".into()),
        ["elif" | "elsif" | "elseif", ..] => ("this is not a keyword", "write `else if`".into()),
        ["switch" | "match", ..] => ("the only branch is `if`", "write `if x = 1 { … } else if x = 2 { … }`".into()),
        [word, _, "(", _] if is_type(word) || matches!(word, "fn" | "def" | "func" | "function") => (
            "there are no functions",
            "the file is one: start it with `input n; output x;`, or name it `.c` or `.rs` if it is C or Rust".into(),
        ),
        [word, name, "[", _] if is_type(word) => {
            ("an array is declared with `local`", format!("write `local {}: i64[10]` at the top", shorten(name)))
        }
        [word, ..] if is_type(word) => {
            let is_variable = |word: &&Word| matches!(word.token, Some(Token::Name(name)) if !is_type(name));
            let name = words.iter().take(6).find(is_variable).map_or("x".into(), |word| shorten(word.text));
            ("variables are not declared", format!("write `{name} := …`; each is an integer, and starts at 0"))
        }
        _ => return None,
    };
    hint(&words[..1], message, &help)
}

fn expression(words: &[Word]) -> Option<Diagnostic> {
    let is_number = matches!(words[0].token, Some(Token::Number(_)));
    match texts(words) {
        ["*", "*", ..] => hint(
            &words[..2],
            "there is no operator for powers",
            "multiply, or write `1 << k` for a power of 2",
        ),
        ["?", ..] => hint(&words[..1], "there is no `? :`", "write `if … { x := a } else { x := b }`"),
        ["<", ">", ..] => hint(&words[..2], "there is no `<>`", "write `!=`"),
        [number, ..] if is_number => {
            let digits = number.trim_end_matches(['u', 'U', 'l', 'L']);
            if digits != number {
                return hint(&words[..1], "a literal has no suffix", &format!("write `{}`", shorten(digits)));
            }
            let (digits, exponent) = number.split_once(['e', 'E'])?;
            let (digits, zeros) = (digits.parse::<u64>().ok()?, exponent.parse::<u8>().ok()?);
            let help = format!("write `{}`", shorten(&format!("{digits}{}", "0".repeat(zeros.into()))));
            hint(&words[..1], "a literal has no exponent", &help)
        }
        _ => None,
    }
}

fn is_type(word: &str) -> bool {
    const WORDS: [&str; 17] = [
        "int", "long", "short", "char", "unsigned", "signed", "bool", "float", "double", "void", "size_t",
        "static", "const", "auto", "var", "let", "mut",
    ];
    let width = word.strip_suffix("_t").and_then(|word| word.trim_start_matches('u').strip_prefix("int"));
    WORDS.contains(&word) || matches!(width.or(word.strip_prefix(['i', 'u'])), Some("8" | "16" | "32" | "64"))
}

fn texts<'a>(words: &[Word<'a>]) -> [&'a str; 4] {
    std::array::from_fn(|index| words.get(index).map_or("", |word| word.text))
}

fn hint(words: &[Word], message: &str, help: &str) -> Option<Diagnostic> {
    let (first, last) = words.first().zip(words.last())?;
    Some(Diagnostic::new(first.start..last.start + last.text.len(), message).help(help))
}

impl Word<'_> {
    fn may_end_statement(&self) -> bool {
        match self.token {
            Some(Token::Name(name)) => !matches!(name, "input" | "output" | "local"),
            Some(Token::Fixed(word)) => matches!(word, ")" | "]" | ":" | "skip" | "break" | "continue"),
            Some(Token::Number(_)) => true,
            _ => false,
        }
    }
}
