//! Errors that give the cause, the place and the mend.

mod stored;

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use itertools::Itertools;

pub(crate) use stored::StoredError;

use crate::base::option::{Spelling, as_flag, is_mark, spell};

/// The result of anything here that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// What sort of failure an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input is wrong.
    Input,
    /// A value is not defined at this point, as a quotient by zero is not.
    Undefined,
    /// The job is over a limit, or over the budget.
    TooLarge,
    /// The input asks for field arithmetic on symbols that are only labels.
    NoArithmetic,
    /// A file could not be read or written.
    Io,
    /// One of the checks that sumrate makes on its own results failed.
    Internal,
    /// The run was cancelled.
    Cancelled,
    /// Work that was shared with another process failed there, or came back missing, doubled, damaged or mismatched.
    Executor,
}

/// A failure. Its `Display` shows the cause, the place in the input, and how to mend it.
#[derive(Clone)]
pub struct Error(Box<Details>);

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.kind())
    }
}

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    /// This and the help have their options marked.
    message: String,
    help: Option<String>,
    span: Option<Span>,
    spelling: Spelling,
    spelled_message: OnceLock<String>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let (message, spelled_message) = (message.into(), OnceLock::new());
        Self(Box::new(Details { kind, message, help: None, span: None, spelling: as_flag, spelled_message }))
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn undefined(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Undefined, message)
    }

    pub(crate) fn too_large(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::TooLarge, message)
    }

    pub(crate) fn internal(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Internal, message).help("this is a fault in sumrate: please report the command")
    }

    pub(crate) fn io(action: &str, path: &std::path::Path, cause: &std::io::Error) -> Self {
        Self::new(ErrorKind::Io, format!("cannot {action} {}: {cause}", path.display()))
    }

    /// An unknown `name`, with the nearest of the `known` ones, or all of them.
    pub(crate) fn unknown<S: AsRef<str>>(what: &str, name: &str, known: impl IntoIterator<Item = S>) -> Self {
        Self::not_among(what, name, known.into_iter().map(|name| name.as_ref().to_owned()).collect())
    }

    fn not_among(what: &str, name: &str, known: Vec<String>) -> Self {
        let known = known.into_iter().unique().collect_vec();
        Self::input(format!("unknown {what} `{}`", shorten(name))).help(match nearest(name, &known) {
            Some(near) => format!("did you mean `{near}`?"),
            None if known.is_empty() => format!("no {what} is known here"),
            None => format!("choose from: {}", known.iter().take(40).join(", ")),
        })
    }

    pub(crate) fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Adds another way to mend it.
    pub(crate) fn or_else(self, other: &str) -> Self {
        let help =
            self.0.help.iter().map(|help| format!("{help}{} ", if help.ends_with('?') { "" } else { ";" })).join("")
                + other;
        self.help(help)
    }

    /// Points at `span`, unless a narrower place is known already.
    pub(crate) fn at(mut self, span: &Span) -> Self {
        self.0.span.get_or_insert_with(|| span.clone());
        self
    }

    pub(crate) fn unplaced(mut self) -> Self {
        self.0.span = None;
        self
    }

    /// Names the file before a message that may start with a line number.
    pub(crate) fn in_file(self, name: &str) -> Self {
        let mark = if self.0.message.starts_with("line ") { ',' } else { ':' };
        self.prefixed(&format!("{name}{mark} "))
    }

    pub(crate) fn context(self, context: impl fmt::Display) -> Self {
        self.prefixed(&format!("{context}: "))
    }

    fn prefixed(mut self, prefix: &str) -> Self {
        self.0.message.insert_str(0, prefix);
        self.0.spelled_message.take();
        self
    }

    /// The error with the options that it names written as a front end has them.
    ///
    /// ```
    /// use sumrate::{ReadOptions, Source};
    ///
    /// let error = Source::from_table("t", b"a,b,p\n0,0,1/2\n", &ReadOptions::default()).err().unwrap();
    /// assert!(error.to_string().ends_with("with --normalize"));
    /// assert!(error.spelled(|name, _| format!("{name}=True")).to_string().ends_with("with normalize=True"));
    /// ```
    #[must_use]
    pub fn spelled(mut self, spelling: Spelling) -> Self {
        self.0.spelling = spelling;
        self.0.spelled_message.take();
        self
    }

    /// The sort of failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause alone, on one line.
    pub fn message(&self) -> &str {
        self.0.spelled_message.get_or_init(|| spell(&self.0.message, self.0.spelling))
    }

    /// The cause and the mend, on one line, with options still marked.
    pub(crate) fn reason(&self) -> String {
        match &self.0.help {
            Some(help) => format!("{}; {help}", self.0.message),
            None => self.0.message.clone(),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { help, span, spelling, .. } = &*self.0;
        let message = printable(self.message());
        match span {
            Some(span) => {
                let (line, column) = span.line_and_column();
                let (excerpt, range) = span.excerpt();
                let place = span.document.name.as_ref().map(|name| format!("{name}, line {line}, column {column}: "));
                let snippet =
                    Snippet::source(&excerpt).line_start(line).annotation(AnnotationKind::Primary.span(range));
                let title = Level::ERROR.primary_title(format!("{}{message}", place.unwrap_or_default()));
                let report = Renderer::plain().render(&[title.element(snippet)]);
                f.write_str(report.strip_prefix("error: ").unwrap_or(&report))?;
            }
            None => f.write_str(&message)?,
        }
        help.iter().try_for_each(|help| write!(f, "\n  = help: {}", printable(&spell(help, *spelling))))
    }
}

impl std::error::Error for Error {}

fn nearest<'a>(name: &str, known: &'a [String]) -> Option<&'a String> {
    let name = shorten(name).to_lowercase();
    let allowed = name.chars().count().div_ceil(3).min(name.chars().count().saturating_sub(1));
    let distances = known.iter().map(|candidate| (strsim::osa_distance(&name, &candidate.to_lowercase()), candidate));
    distances.filter(|(distance, _)| *distance <= allowed).min_by_key(|(distance, _)| *distance).map(|(_, near)| near)
}

/// Users' text, cut to a length that fits in a message.
pub(crate) fn shorten(text: &str) -> String {
    let shortened = match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    };
    shortened.replace(is_mark, " ")
}

/// Users' text without control characters, which a terminal would obey and XML forbids.
pub(crate) fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { ' ' } else { c }).collect()
}

/// A text that errors can point into: a file, or an expression as typed.
#[derive(Debug)]
pub(crate) struct Document {
    pub name: Option<String>,
    pub text: String,
}

/// A stretch of a [`Document`].
#[derive(Clone)]
pub(crate) struct Span {
    pub document: Arc<Document>,
    pub range: Range<usize>,
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", shorten(self.text()))
    }
}

impl Span {
    pub fn whole(name: Option<&str>, text: impl Into<String>) -> Self {
        let document = Arc::new(Document { name: name.map(str::to_owned), text: text.into() });
        Self { range: 0..document.text.len(), document }
    }

    /// Another stretch of the same document.
    pub fn with_range(&self, range: Range<usize>) -> Self {
        let text = &self.document.text;
        let start = text.floor_char_boundary(range.start);
        Self { document: self.document.clone(), range: start..text.ceil_char_boundary(range.end).max(start) }
    }

    pub fn text(&self) -> &str {
        &self.document.text[self.range.clone()]
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(message).at(self)
    }

    fn line_start(&self) -> usize {
        self.document.text[..self.range.start].rfind('\n').map_or(0, |newline| newline + 1)
    }

    pub fn line_and_column(&self) -> (usize, usize) {
        let before = &self.document.text[..self.range.start];
        (before.matches('\n').count() + 1, before[self.line_start()..].chars().count() + 1)
    }

    /// The nearby part of the span's first line, and the span within it.
    fn excerpt(&self) -> (String, Range<usize>) {
        const REACH: usize = 60;
        let (text, start) = (&self.document.text, self.range.start);
        let line_end = text[start..].find(['\r', '\n']).map_or(text.len(), |offset| start + offset);
        let from = text.ceil_char_boundary(start.saturating_sub(REACH).max(self.line_start()));
        let to = text.floor_char_boundary((start + REACH).min(line_end));
        let end = self.range.end.min(to);
        let [before, inside, after] = [from..start, start..end, end..to].map(|part| printable(&text[part]));
        let range = before.len()..before.len() + inside.len();
        (before + &inside + &after, range)
    }
}
