//! The tokens of the text form. Line ends mean nothing.

use logos::Logos;

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip r"\s+", skip(r"//[^\n]*", allow_greedy = true))]
pub enum Kind {
    /// A keyword or a name. `$1` names an expression, and `#1` a routine's variable.
    #[regex(r#"([\p{Alphabetic}_][\p{Alphabetic}\p{N}_.]*|"([^"\\]|\\.)*")('[0-9]+)?|[$#][0-9]+"#)]
    Word,
    #[regex(r"[0-9]+(_[a-z0-9]+)?")]
    Number,
    #[regex(r":=|==|!=|<=?u?|<<|>>>?|[/%]u?|&&?|\|\|?|\.\.|[-+*^~!?:,=@(){}\[\]]")]
    Symbol,
    End,
}

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    /// In bytes.
    pub offset: usize,
}

/// The last token is the end.
pub fn tokens(text: &str) -> Result<Vec<Token<'_>>, String> {
    let token = |(kind, span): (Result<Kind, ()>, logos::Span)| match kind {
        Ok(kind) => Ok(Token { kind, offset: span.start, text: &text[span] }),
        Err(()) => Err(format!("line {}: a stray character", line_at(text, span.start))),
    };
    let end = Token { kind: Kind::End, text: "the end", offset: text.len() };
    Kind::lexer(text).spanned().map(token).chain([Ok(end)]).collect()
}

pub fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}
