//! Tokens, in all their spellings.

use logos::{Lexer, Logos};

use super::ast::{Binary, Span};
use crate::base::Diagnostic;
use crate::base::limits::MAX_NESTING;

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
    #[regex(r":=|[~:;,(){}\[\]]")]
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
    problems.extend(stray_colons(&found).take(Diagnostic::MAX_SHOWN + 1));
    problems.sort_by_key(|problem| problem.span().start);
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

/// A colon belongs only before the type of an array.
fn stray_colons(tokens: &[(Token, Span)]) -> impl Iterator<Item = Diagnostic> {
    let places = tokens.iter().enumerate().filter(|&(index, (token, _))| {
        *token == Token::Fixed(":") && !matches!(tokens.get(index + 1), Some((Token::Name(_), _)))
    });
    places.map(|(_, (_, span))| stray(":", span.into_range()))
}

fn too_deep(tokens: &[(Token, Span)]) -> Option<Diagnostic> {
    let mut depth: usize = 0;
    // Prefix operators and `else if … then` nest without a bracket.
    let mut prefixes = 0;
    for (index, (token, span)) in tokens.iter().enumerate() {
        let before_brace = matches!(tokens.get(index + 1), Some((Token::Fixed("{"), _)));
        match token {
            Token::Fixed("(" | "[" | "{") => depth += 1,
            Token::Fixed("do" | "then") if !before_brace => depth += 1,
            Token::Fixed(")" | "]" | "}" | "od" | "fi") => depth = depth.saturating_sub(1),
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
