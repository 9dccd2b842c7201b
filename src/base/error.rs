//! Errors as data, and their one renderer.

use std::fmt;
use std::ops::Range;

use ariadne::{Color, Config, IndexType, Label, Report, ReportKind};

use super::Source;

/// Longer names and values are cut short in messages.
const MAX_QUOTED_CHARACTERS: usize = 60;
/// A mistake on a longer line is shown with only its surroundings.
const MAX_SHOWN_LINE_BYTES: usize = 400;

/// One mistake in a source file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    span: Range<usize>,
    message: String,
    help: Option<String>,
}

impl Diagnostic {
    pub(crate) const MAX_SHOWN: usize = 20;

    pub(crate) fn new(span: impl Into<Range<usize>>, message: impl Into<String>) -> Diagnostic {
        Diagnostic { span: span.into(), message: message.into(), help: None }
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Diagnostic {
        Diagnostic { help: Some(help.into()), ..self }
    }

    /// The bytes of [`Source::text`] that it points at.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// How to mend it, where that is known.
    pub fn suggestion(&self) -> Option<&str> {
        self.help.as_deref()
    }

    pub(crate) fn render_as_warning(&self, source: &Source, colour: bool) -> String {
        self.render(ReportKind::Warning, source, colour)
    }

    fn render(&self, kind: ReportKind, source: &Source, colour: bool) -> String {
        let text = source.text();
        let line_start = text[..self.span.start].rfind('\n').map_or(0, |end| end + 1);
        let line_end = text[self.span.end..].find('\n').map_or(text.len(), |end| self.span.end + end);
        if self.span.is_empty() || line_end - line_start > MAX_SHOWN_LINE_BYTES {
            let line = text[..line_start].matches('\n').count() + 1;
            let column = text[line_start..self.span.start].chars().count() + 1;
            let excerpt = shorten(
                text[if self.span.is_empty() { line_start } else { self.span.start }..]
                    .lines()
                    .next()
                    .unwrap_or(""),
            );
            let help = self.help.as_ref().map_or(String::new(), |help| format!("  Help: {help}\n"));
            return format!(
                "{kind}: {}\n  {}:{line}:{column}: {excerpt}\n{help}",
                self.message,
                source.name()
            );
        }
        let place = (source.name(), self.span());
        let report = Report::build(kind, place.clone())
            .with_config(Config::new().with_color(colour).with_index_type(IndexType::Byte))
            .with_message(&self.message)
            .with_label(
                Label::new(place)
                    .with_message(self.help.as_deref().unwrap_or("here"))
                    .with_color(if kind == ReportKind::Error { Color::Red } else { Color::Yellow }),
            );
        let mut rendered = Vec::new();
        // Ariadne would count a form feed as a line end; a space keeps every offset.
        let lines = ariadne::Source::from(text.replace(['\x0b', '\x0c'], " "));
        match report.finish().write((source.name(), lines), &mut rendered) {
            Ok(()) => String::from_utf8_lossy(&rendered).into_owned(),
            Err(_) => format!("{kind}: {}\n", self.message),
        }
    }
}

/// What kind of failure an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The source file is wrong or unreadable.
    Source,
    /// An option or an input is wrong.
    Usage,
    /// The program divided by zero.
    DivisionByZero,
    /// An exact value outgrew its limit.
    TooLarge,
    /// LLVM, a tool or the file system failed.
    System,
    /// The program used an index outside its array, or gave an array a negative length.
    OutsideArray,
}

/// Why a compilation or a run failed.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    mistakes: Option<(Source, Vec<Diagnostic>)>,
}

impl Error {
    /// An error with a message of one's own.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Error {
        Error { kind, message: message.into(), mistakes: None }
    }

    pub(crate) fn usage(message: impl Into<String>) -> Error {
        Error::new(ErrorKind::Usage, message)
    }

    pub(crate) fn system(message: impl ToString) -> Error {
        Error::new(ErrorKind::System, message.to_string())
    }

    pub(crate) fn in_source(source: &Source, diagnostics: Vec<Diagnostic>) -> Error {
        Error {
            kind: ErrorKind::Source,
            message: String::new(),
            mistakes: Some((source.clone(), diagnostics)),
        }
    }

    /// What kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The mistakes in the source, in order; empty for other errors.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        self.mistakes.as_ref().map_or(&[], |(_, diagnostics)| diagnostics)
    }

    /// The error as the command line prints it.
    pub fn render(&self, colour: bool) -> String {
        let Some((source, diagnostics)) = &self.mistakes else {
            let label = if colour { "\x1b[31mError:\x1b[0m" } else { "Error:" };
            return format!("{label} {}\n", self.message);
        };
        let shown = diagnostics
            .iter()
            .take(Diagnostic::MAX_SHOWN)
            .map(|diagnostic| diagnostic.render(ReportKind::Error, source, colour));
        let rest = (diagnostics.len() > Diagnostic::MAX_SHOWN)
            .then(|| "More mistakes follow; these are the first.\n".into());
        shown.chain(rest).collect()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.render(false).trim_start_matches("Error: ").trim_end())
    }
}

impl std::error::Error for Error {}

pub fn shorten(text: &str) -> String {
    match text.char_indices().nth(MAX_QUOTED_CHARACTERS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}

/// The candidate that `name` is most likely a misspelling of.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let fold = |text: &str| shorten(text).to_lowercase();
    let distances = candidates
        .into_iter()
        .map(|candidate| (strsim::osa_distance(&fold(name), &fold(candidate)), candidate));
    let (distance, candidate) = distances.min_by_key(|&(distance, _)| distance)?;
    (distance <= name.chars().count().div_ceil(2)).then_some(candidate)
}
