//! Tokens, in all their spellings.

use logos::{Lexer, Logos};

use super::ast::{Binary, Span};
use crate::error::Diagnostic;
use crate::expr::Int;

const MAX_NESTING: usize = 1000;
const MAX_LITERAL_LENGTH: usize = 1_000_000;

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip r"[\s\u{feff}\u{200b}]+")]
#[logos(skip(r"(//|#)[^\n]*", allow_greedy = true))]
#[logos(skip(r"/\*", block_comment))]
pub enum Token<'a> {
    #[regex(r"[\p{XID_Start}_]\p{XID_Continue}*")]
    Name(&'a str),
    #[regex(r"[0-9][0-9A-Za-z_]*")]
    Number(&'a str),
    #[token("||", |_| Binary::Or)]
    #[token("or", |_| Binary::Or)]
    #[token("∨", |_| Binary::Or)]
    #[token("&&", |_| Binary::And)]
    #[token("and", |_| Binary::And)]
    #[token("∧", |_| Binary::And)]
    #[token("<", |_| Binary::Less)]
    #[regex("<=|≤", |_| Binary::LessOrEqual)]
    #[token(">", |_| Binary::Greater)]
    #[regex(">=|≥", |_| Binary::GreaterOrEqual)]
    #[regex("==?", |_| Binary::Equal)]
    #[regex("!=|≠", |_| Binary::NotEqual)]
    #[token("|", |_| Binary::BitOr)]
    #[token("^", |_| Binary::BitXor)]
    #[token("&", |_| Binary::BitAnd)]
    #[token("<<", |_| Binary::ShiftLeft)]
    #[token(">>", |_| Binary::ShiftRight)]
    #[token(">>>", |_| Binary::ShiftZerosIn)]
    #[token("+", |_| Binary::Add)]
    #[regex("-|−", |_| Binary::Subtract)]
    #[token("*", |_| Binary::Multiply)]
    #[token("/", |_| Binary::Divide)]
    #[token("%", |_| Binary::Remainder)]
    Operator(Binary),
    #[token("!")]
    #[token("not")]
    #[token("¬")]
    Not,
    /// A keyword or a mark, by its text.
    #[regex("if|then|else|fi|while|do|od|skip|break|continue|true|false", priority = 10)]
    #[regex(r":=|[~;,(){}]")]
    Fixed(&'a str),
}

fn block_comment<'a>(lexer: &mut Lexer<'a, Token<'a>>) -> Result<(), ()> {
    let end = lexer.remainder().find("*/");
    lexer.bump(end.map_or(lexer.remainder().len(), |end| end + 2));
    end.map(drop).ok_or(())
}

/// The tokens of `text`. Characters that make no token are reported and left out.
pub fn tokens(text: &str) -> Result<Vec<(Token<'_>, Span)>, Vec<Diagnostic>> {
    let (mut found, mut problems) = (Vec::new(), Vec::new());
    for (token, span) in Token::lexer(text).spanned() {
        match token {
            Ok(token) => found.push((token, span.into())),
            Err(()) if problems.len() <= Diagnostic::MAX_SHOWN => {
                problems.push(stray(&text[span.clone()], span))
            }
            Err(()) => break,
        }
    }
    problems.extend(too_deep(&found));
    if problems.is_empty() { Ok(found) } else { Err(problems) }
}

fn stray(text: &str, span: std::ops::Range<usize>) -> Diagnostic {
    if text.starts_with("/*") {
        return Diagnostic::new(span.start..span.start + 2, "this comment is never closed")
            .help("end it with `*/`");
    }
    let problem = Diagnostic::new(span, format!("unexpected character `{}`", text.escape_debug()));
    match text {
        ":" => problem.help("an assignment is written `:=`, with no space inside"),
        "." => problem.help("all values are integers"),
        "–" | "—" => problem.help("a minus is written `-`"),
        _ => problem,
    }
}

fn too_deep(tokens: &[(Token, Span)]) -> Option<Diagnostic> {
    let mut depth: usize = 0;
    // Prefix operators and `else if … then` nest without a bracket.
    let mut prefixes = 0;
    for (index, (token, span)) in tokens.iter().enumerate() {
        let before_brace = matches!(tokens.get(index + 1), Some((Token::Fixed("{"), _)));
        match token {
            Token::Fixed("(" | "{") => depth += 1,
            Token::Fixed("do" | "then") if !before_brace => depth += 1,
            Token::Fixed(")" | "}" | "od" | "fi") => depth = depth.saturating_sub(1),
            Token::Not | Token::Fixed("~") | Token::Operator(Binary::Subtract) => prefixes += 1,
            _ => prefixes = 0,
        }
        if depth.max(prefixes) > MAX_NESTING {
            return Some(Diagnostic::new(
                *span,
                format!("nested more deeply than the limit of {MAX_NESTING}"),
            ));
        }
    }
    None
}

/// Reads a literal such as `1_000`, `0xFF` or `0b101`, with a sign if it has one.
pub fn parse_integer(text: &str) -> Result<Int, String> {
    if text.len() > MAX_LITERAL_LENGTH {
        return Err(format!("is longer than the limit of {MAX_LITERAL_LENGTH} characters"));
    }
    let magnitude = text.strip_prefix(['-', '−', '+']).unwrap_or(text).to_ascii_lowercase();
    let (radix, digits) = match magnitude.split_at_checked(2) {
        Some(("0x", digits)) => (16, digits),
        Some(("0b", digits)) => (2, digits),
        _ => (10, magnitude.as_str()),
    };
    let value =
        Int::from_str_radix(&digits.replace('_', ""), radix).ok().filter(|_| !digits.starts_with(['-', '+']));
    let value = value.ok_or("is not an integer such as `42`, `1_000`, `0xFF` or `0b101`")?;
    Ok(if text.starts_with(['-', '−']) { -value } else { value })
}
