//! The grammar. Blocks never fail to parse, and a bad statement is skipped, so one run reports
//! several mistakes and nothing is parsed twice.

use chumsky::error::{RichPattern, RichReason};
use chumsky::input::ValueInput;
use chumsky::pratt::{infix, left, prefix};
use chumsky::prelude::*;
use itertools::Itertools;

use super::ast::*;
use super::lexer::{Token, tokens};
use crate::base::Diagnostic;

// Parsers borrow the tokens for `'t`; the tree that they build borrows only the text, for `'a`.
type Mistake<'t, 'a> = Rich<'t, Token<'a>, Span>;
type Rule<'t, 'a, I, T> = Boxed<'t, 't, I, T, extra::Err<Mistake<'t, 'a>>>;
type Body<'a> = Vec<Statement<'a>>;

trait Tokens<'t, 'a>: ValueInput<'t, Token = Token<'a>, Span = Span> {}
impl<'t, 'a: 't, I: ValueInput<'t, Token = Token<'a>, Span = Span>> Tokens<'t, 'a> for I {}

/// Textbooks differ on where `fi` and `od` go. A file may follow any one of them.
#[derive(Clone, Copy, PartialEq)]
enum Closers {
    /// One for each `then` and `do` that has no brace after it.
    Plain,
    /// One `fi` for a whole `else if` chain.
    OnePerChain,
    /// Also after braces.
    AfterBraces,
}

pub fn parse(text: &str) -> Result<File<'_>, Vec<Diagnostic>> {
    let tokens = tokens(text)?;
    let Some(&(_, last)) = tokens.last() else {
        return Err(vec![Diagnostic::new(0..0, "there is no program in this file")]);
    };
    let read = |closers: Closers| {
        let input = tokens.as_slice().map((last.end..last.end).into(), |(token, span)| (token, span));
        let (body, errors) = file(closers).parse(input).into_output_errors();
        let problems = errors.iter().map(|error| describe(error, text)).collect();
        File { body: body.unwrap_or_default(), problems }
    };
    let plain = read(Closers::Plain);
    if plain.problems.is_empty()
        || !tokens.iter().any(|(token, _)| matches!(token, Token::Fixed("fi" | "od")))
    {
        return Ok(plain);
    }
    let others = [Closers::OnePerChain, Closers::AfterBraces].into_iter().map(read);
    Ok(others.into_iter().find(|file| file.problems.is_empty()).unwrap_or(plain))
}

fn file<'t, 'a: 't, I: Tokens<'t, 'a>>(closers: Closers) -> Rule<'t, 'a, I, Body<'a>> {
    let body = recursive(|body| {
        let body = body.boxed();
        let statement = choice((
            simple_statement(),
            conditional(body.clone(), closers),
            repetition(body.clone(), closers),
        ))
        .labelled("a statement")
        .recover_with(via_parser(unreadable(body)))
        .map_with(|kind, extra| Statement { kind, span: extra.span() });
        let separators = fixed(";").repeated();
        separators.clone().ignore_then(statement.then_ignore(separators).repeated().collect::<Body>())
    });
    let stray = any().validate(|token, extra, emitter| {
        let word = if let Token::Fixed(word) = token { word } else { "this" };
        emitter.emit(mistake(
            extra.span(),
            &format!("`{word}` has nothing to belong to"),
            "remove it, or add what it should close",
        ));
    });
    body.clone().then_ignore(stray.then(body).repeated()).boxed()
}

fn simple_statement<'t, 'a: 't, I: Tokens<'t, 'a>>() -> Rule<'t, 'a, I, StatementKind<'a>> {
    let equals = just(Token::Operator(Binary::Equal)).validate(|_, extra, emitter| {
        emitter.emit(mistake(extra.span(), "`=` compares; it does not assign", "write `:=` to assign"));
    });
    let assigns = fixed(":=").ignored().or(equals).labelled("`:=`");
    let index = closed_by(fixed("[").ignore_then(expression()).boxed(), "[", "]");
    let assignment = name().then(index.or_not()).then_ignore(assigns.clone()).then(expression());
    let declared = name()
        .and_is(name().then(assigns).not())
        .then(fixed(":").ignore_then(shape()).or_not())
        .map(|(name, array)| Declared { name, array });
    let declaration = |word: &'a str, storage: Storage, fewest: usize| {
        let list = declared.clone().separated_by(fixed(",")).at_least(fewest).collect();
        just(Token::Name(word)).ignore_then(list).map(move |list| StatementKind::Declare(storage, list))
    };
    choice((
        assignment.map(|((name, index), value)| match index {
            Some(index) => StatementKind::Store(name, index, value),
            None => StatementKind::Assign(name, value),
        }),
        declaration("input", Storage::Input, 0),
        declaration("output", Storage::Output, 0),
        declaration("local", Storage::Local, 1),
        fixed("skip").to(StatementKind::Skip),
        fixed("break").to(StatementKind::Break),
        fixed("continue").to(StatementKind::Continue),
    ))
    .boxed()
}

fn shape<'t, 'a: 't, I: Tokens<'t, 'a>>() -> Rule<'t, 'a, I, Shape<'a>> {
    let length = closed_by(fixed("[").ignore_then(expression().or_not()).boxed(), "[", "]");
    let list = expression().separated_by(fixed(",")).allow_trailing().collect();
    let contents = just(Token::Operator(Binary::Equal))
        .or(fixed(":="))
        .ignore_then(list.delimited_by(fixed("[").labelled("`[`"), fixed("]").labelled("`]`")));
    let whole = name().then(length.labelled("`[`")).then(contents.or_not());
    whole.map(|((element, length), contents)| Shape { element, length, contents }).boxed()
}

fn name<'t, 'a: 't, I: Tokens<'t, 'a>>() -> Rule<'t, 'a, I, Name<'a>> {
    select! { Token::Name(text) = extra => Name { text, span: extra.span() } }.labelled("a name").boxed()
}

fn conditional<'t, 'a: 't, I: Tokens<'t, 'a>>(
    body: Rule<'t, 'a, I, Body<'a>>,
    closers: Closers,
) -> Rule<'t, 'a, I, StatementKind<'a>> {
    let braces = braces(body.clone());
    let then_braces = fixed("then").or_not().ignore_then(braces.clone());
    let else_if = fixed("else").then(fixed("if"));
    let braced = then_braces
        .clone()
        .then(else_if.clone().ignore_then(condition()).then(then_braces).repeated().collect::<Vec<_>>())
        .then(fixed("else").ignore_then(braces.clone()).or_not())
        .then_ignore(fixed("fi").filter(move |_| closers == Closers::AfterBraces).or_not());
    let then_body = fixed("then").ignore_then(body.clone());
    let chained = else_if
        .filter(move |_| closers == Closers::OnePerChain)
        .ignore_then(condition())
        .then(then_body.clone());
    let textbook = then_body
        .then(chained.repeated().collect::<Vec<_>>())
        .then(fixed("else").ignore_then(braces.or(body)).or_not());
    let rest = braced.or(closed_by(textbook.boxed(), "then", "fi"));
    let whole =
        fixed("if").ignore_then(condition()).then(rest).map(|(condition, ((first, mut arms), otherwise))| {
            arms.insert(0, (condition, first));
            StatementKind::If(arms, otherwise.unwrap_or_default())
        });
    whole.boxed()
}

fn repetition<'t, 'a: 't, I: Tokens<'t, 'a>>(
    body: Rule<'t, 'a, I, Body<'a>>,
    closers: Closers,
) -> Rule<'t, 'a, I, StatementKind<'a>> {
    let braced = fixed("do")
        .or_not()
        .ignore_then(braces(body.clone()))
        .then_ignore(fixed("od").filter(move |_| closers == Closers::AfterBraces).or_not());
    let textbook = closed_by(fixed("do").ignore_then(body).boxed(), "do", "od");
    let whole = fixed("while").ignore_then(condition()).then(braced.or(textbook));
    whole.map(|(condition, body)| StatementKind::While(condition, body)).boxed()
}

fn braces<'t, 'a: 't, I: Tokens<'t, 'a>>(body: Rule<'t, 'a, I, Body<'a>>) -> Rule<'t, 'a, I, Body<'a>> {
    closed_by(fixed("{").ignore_then(body).boxed(), "{", "}")
}

/// `opened` starts with `opener`; a missing `closer` is reported there and taken as read.
fn closed_by<'t, 'a: 't, I: Tokens<'t, 'a>, T: 't>(
    opened: Rule<'t, 'a, I, T>,
    opener: &'static str,
    closer: &'static str,
) -> Rule<'t, 'a, I, T> {
    let checked = opened.then(fixed(closer).or_not()).validate(move |(inside, closed), extra, emitter| {
        if closed.is_none() {
            let start = extra.span().start;
            let message = format!("this `{opener}` is never closed");
            emitter.emit(mistake(
                (start..start + opener.len()).into(),
                &message,
                &format!("add the `{closer}` that ends it"),
            ));
        }
        inside
    });
    checked.boxed()
}

/// Skips to the next statement, and reads the blocks on the way for their own mistakes.
fn unreadable<'t, 'a: 't, I: Tokens<'t, 'a>>(
    body: Rule<'t, 'a, I, Body<'a>>,
) -> Rule<'t, 'a, I, StatementKind<'a>> {
    let ends = select! { Token::Fixed(";" | "}" | "od" | "fi" | "else") => () };
    let starts = select! { Token::Fixed("if" | "while" | "skip" | "break" | "continue") => () }
        .or(select! { Token::Name(_) => () }.then_ignore(fixed(":=")));
    let otherwise = fixed("else").then(fixed("if").or_not()).or_not();
    let block = choice((
        braces(body.clone()).then(otherwise).ignored(),
        fixed("do").then(body.clone()).then(fixed("od").or_not()).ignored(),
        fixed("then")
            .then(body.clone())
            .then(fixed("else").then(body).or_not())
            .then(fixed("fi").or_not())
            .ignored(),
    ))
    .boxed();
    let word = ends.or(select! { Token::Fixed("{" | "do" | "then") => () }).not().then(any());
    let words = word.then(starts.not().then(word).repeated());
    words.then(block.clone().or_not()).ignored().or(block).to(StatementKind::Unreadable).boxed()
}

/// An expression, or the assignment that is often written for a comparison.
fn condition<'t, 'a: 't, I: Tokens<'t, 'a>>() -> Rule<'t, 'a, I, Expression<'a>> {
    let assigns = fixed(":=").validate(|_, extra, emitter| {
        emitter.emit(mistake(extra.span(), "`:=` assigns; it does not compare", "write `=` to compare"));
    });
    let misspelt =
        any().then(assigns).then(expression()).map_with(|_, extra| vec![(Item::Truth(true), extra.span())]);
    expression().or(misspelt).boxed()
}

fn expression<'t, 'a: 't, I: Tokens<'t, 'a>>() -> Rule<'t, 'a, I, Expression<'a>> {
    fn finish<'a>(mut operands: Expression<'a>, item: Item<'a>, span: Span) -> Expression<'a> {
        operands.push((item, span));
        operands
    }
    let whole = recursive(|expression| {
        let single = select! {
            Token::Name(text) => Item::Name(text),
            Token::Number(text) => Item::Number(text),
            Token::Fixed(text @ ("true" | "false")) => Item::Truth(text == "true"),
        };
        let single = single.map_with(|item, extra| vec![(item, extra.span())]);
        let length = just(Token::Name("len"))
            .ignore_then(name().delimited_by(fixed("("), fixed(")")))
            .map_with(|array, extra| vec![(Item::Length(array), extra.span())]);
        let element = name()
            .then(closed_by(fixed("[").ignore_then(expression.clone()).boxed(), "[", "]"))
            .map_with(|(array, index), extra| finish(index, Item::Element(array), extra.span()));
        // A name before `:=` starts the next statement.
        let atom = any()
            .then(fixed(":="))
            .not()
            .ignore_then(choice((length, element, single)))
            .or(closed_by(fixed("(").ignore_then(expression).boxed(), "(", ")"))
            .labelled("an expression");
        let unary = |level: u16, token: Token<'a>, operator: Unary| {
            prefix(level, just(token).labelled("an expression"), move |_, operand, extra| {
                finish(operand, Item::Unary(operator), extra.span())
            })
        };
        let binary = |level: u16| {
            let operator = select! { Token::Operator(operator) if operator.level() == level => operator };
            infix(left(level), operator, |mut left: Expression<'a>, operator, right, extra| {
                left.extend(right);
                finish(left, Item::Binary(operator), extra.span())
            })
        };
        let prefixes = vec![
            unary(NOT_LEVEL, Token::Not, Unary::Not),
            unary(PREFIX_LEVEL, Token::Operator(Binary::Subtract), Unary::Negate),
            unary(PREFIX_LEVEL, Token::Fixed("~"), Unary::Complement),
        ];
        atom.pratt((prefixes, (1..PREFIX_LEVEL).map(binary).collect_vec()))
    });
    // An operator that is left over lacks its right side, which is the mistake to report.
    whole.then_ignore(select! { Token::Operator(_) => () }.not()).boxed()
}

fn fixed<'t, 'a: 't, I: Tokens<'t, 'a>>(
    text: &'a str,
) -> impl Parser<'t, I, Token<'a>, extra::Err<Mistake<'t, 'a>>> + Clone {
    just(Token::Fixed(text))
}

fn mistake<'t, 'a>(span: Span, message: &str, help: &str) -> Mistake<'t, 'a> {
    Rich::custom(span, format!("{message}\n{help}"))
}

fn describe(error: &Mistake, text: &str) -> Diagnostic {
    let span = *error.span();
    if let RichReason::Custom(both) = error.reason()
        && let Some((message, help)) = both.split_once('\n')
    {
        return Diagnostic::new(span, message).help(help);
    }
    let expected = error.expected().filter_map(|pattern| match pattern {
        RichPattern::Label(label) => Some(label.to_string()),
        RichPattern::Token(token) => match **token {
            Token::Fixed(word @ ("{" | ")" | "do" | "then")) => Some(format!("`{word}`")),
            _ => None,
        },
        _ => None,
    });
    let expected = expected.unique().join(" or ");
    let found = match text.get(span.into_range()).filter(|found| !found.is_empty()) {
        Some(found) => format!("`{}`", crate::base::shorten(found)),
        None => "the end of the file".into(),
    };
    let problem = Diagnostic::new(
        span,
        if expected.is_empty() {
            format!("unexpected {found}")
        } else {
            format!("expected {expected}, found {found}")
        },
    );
    match error.found() {
        Some(Token::Operator(_)) if expected == "`:=`" => {
            problem.help("write the assignment in full, as in `x := x + 1`")
        }
        _ => problem,
    }
}
